"""What the studies of shims in an H dipole of real steel share."""

import math

from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.cases.reader import read_case_file
from poleshim.templates.dipoles import HDipole


def h_dipole(settings: Section, name: str) -> HDipole:
    """The h-dipole template in the case file that a key names."""
    magnet = read_case_file(settings.path(name)).template
    if not isinstance(magnet, HDipole):
        raise settings.error(name, "it is not an h-dipole template")
    return magnet


def side_name(angle: float) -> str:
    """A pole's side in words, from the angle in radians by which it leans."""
    return f"side sloped {math.degrees(angle):g}°" if angle else "straight side"
