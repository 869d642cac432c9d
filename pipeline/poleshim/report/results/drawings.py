"""The workshop's drawing of a designed pole."""

from poleshim.design.dipole import CheckedDipole
from poleshim.formats.outputs.profile import profile_files


def drawing_files(design: CheckedDipole) -> dict[str, str]:
    """The text of profile.dxf and profile.csv."""
    return profile_files(design.profile.tolist())
