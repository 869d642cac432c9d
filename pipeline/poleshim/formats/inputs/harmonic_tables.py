"""Lists of harmonics and changes of a pole's face, in files and on the command line."""

import re
from pathlib import Path

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError, located
from poleshim.formats.base.tables.table import read_table
from poleshim.formats.base.text import FilePath
from poleshim.formats.inputs.harmonics import read_harmonics
from poleshim.multipoles.bore import Bore
from poleshim.multipoles.trimming import FaceChange
from poleshim.quality.harmonics import Harmonics, Term
from poleshim.templates.multipole_face import IdealFace
from poleshim.units import parse_quantity, split_quantity, unit_factor, unit_kind

_MOST_IN_RANGE = 1000
_SAME_PLACE = 2e-3
"""Radians: the rounding of an angle that is written to a tenth of a degree, and of a distance."""


def load_terms(source: str, bore: Bore) -> Harmonics:
    """The harmonics in a file, or in a text such as `b3=1.2,a4=-0.5`."""
    try:
        is_file = "=" not in source or Path(source).is_file()
    except OSError:
        is_file = False
    if is_file:
        return read_harmonics(source, bore.order, bore.reference, bore.radius)
    return Harmonics.of(parse_terms(source), bore.reference, bore.order)


def parse_terms(text: str) -> list[Term]:
    """`b3=1.2,a4=-0.5` in units. Without its letter an entry is for both, and `3-6` is a range."""
    terms = []
    for entry in text.split(","):
        match = re.fullmatch(r"\s*([ab]?)_?(\d{1,6})(?:-\1?(\d{1,6}))?\s*=(.*)", entry.lower())
        if not match or not 0 <= int(match[3] or match[2]) - int(match[2]) < _MOST_IN_RANGE:
            raise InputError(f"'{entry}' is not a harmonic", mend="Write it like b3=1.2 or 3-6=0.5")
        value, unit = split_quantity(match[4])
        if unit not in ("", "unit", "units"):
            raise InputError(f"'{entry}' is not in units", mend="Give a number of 1e-4 of B_N")
        parts = [match[1] == "a"] if match[1] else [False, True]
        orders = range(int(match[2]), int(match[3] or match[2]) + 1)
        terms += [Term(n, skew, value) for n in orders for skew in parts]
    return terms


def load_change(source: str, bore: Bore) -> FaceChange:
    """The change in a file, or in a text such as `10mm=0,15mm=0.1mm,20mm=0`. A place on the face
    is a distance from the pole's axis, or an angle α."""
    face = IdealFace(bore.order, bore.radius)
    if "=" not in source:
        return read_change(source, face)
    angles, thickness = [], []
    for entry in source.split(","):
        place, _, size = entry.partition("=")
        is_angle = unit_kind(split_quantity(place)[1]) == "angle"
        where = parse_quantity(place, "angle" if is_angle else "length")
        angles.append(where if is_angle else face.angle(where))
        thickness.append(parse_quantity(size, "length"))
    return _checked(np.array(angles), np.array(thickness))


def read_change(file: FilePath, face: IdealFace) -> FaceChange:
    """The change in a table with the columns `y` or `alpha`, and `thickness`."""
    table = read_table(file)
    distance, angle = table.find("y", "distance"), table.find("alpha", "α")
    place, thickness = angle or distance, table.find("thickness", "h")
    with located(file):
        if place is None or thickness is None:
            raise InputError(
                "it has no columns y and thickness", mend="Head it: y (mm),thickness (mm)"
            )
        table.require_filled(place, thickness)
        places = table.in_si(place, "angle" if angle else "length")
        angles = places if angle else np.array([face.angle(y) for y in places])
        change = _checked(angles, table.in_si(thickness, "length"))
        if angle and distance:
            usable = not distance.fault and unit_kind(distance.unit) == "length"
            across = distance.values * unit_factor(distance.unit, "length") if usable else ()
            same = usable and np.allclose([face.angle(y) for y in across], angles, atol=_SAME_PLACE)
            why = "it follows from the angle" if same else "it is not where the angle is"
            table.explain(distance, why, harmless=same)
    table.used += [place, thickness]
    table.account()
    return change


def _checked(angles: Floats, thickness: Floats) -> FaceChange:
    if (np.diff(angles) <= 0).all():
        angles, thickness = angles[::-1], thickness[::-1]
    if len(angles) < 2 or not (np.diff(np.r_[0, angles, np.pi / 2]) >= 0).all():
        raise InputError(
            "the corners do not run in order along half a pole's face",
            mend="Give two or more, from the pole's axis outward, with α from 0 to 90°",
        )
    return FaceChange(angles, thickness)
