"""The `[ends]` table of a case file, which makes a straight magnet of its cross-section."""

from collections.abc import Sequence

from poleshim.formats.base.sections import Section
from poleshim.geometry import Region
from poleshim.geometry.ends import Chamfer, Ends

_COIL = ("coil_clearance", "coil_corner_radius")
_CHAMFER = "chamfer = { depth = …, height = … }"


def in_section(region: Region) -> bool:
    """Whether a region reaches z = 0."""
    return not region.z or region.z[0] == 0


def ends_of(top: Section, regions: Sequence[Region]) -> Ends | None:
    """A file's ends, with those of its `regions` that do not reach z = 0."""
    if "ends" not in top:
        for region in regions:
            if region.z:
                mend = "Add [ends] with the iron's length, or remove z"
                raise top.error(f"region '{region.name}', z", "the case has no ends", mend)
        return None
    entry = top.section("ends").allow("length", "chamfer", "pole_axis", *_COIL)
    if "length" not in entry:
        raise entry.error("", "the key 'length' is missing", "Give the length of the iron")
    with entry.at():
        return Ends(
            entry.length("length"),
            _chamfer(entry),
            entry.number("pole_axis", None, "angle"),
            entry.length("coil_clearance", None),
            entry.length("coil_corner_radius", None),
            tuple(region for region in regions if not in_section(region)),
        )


def template_ends(top: Section, regions: Sequence[Region]) -> Ends | None:
    """The same for a template, which leaves only the iron beyond z = 0 to be drawn."""
    for region in filter(in_section, regions):
        cause = "it reaches z = 0, where the template draws all the iron and coils"
        mend = "Give a plate or a clamp a z that starts above 0, or draw the magnet as polygons"
        raise top.error(f"region '{region.name}'", cause, mend)
    return ends_of(top, regions)


def _chamfer(ends: Section) -> Chamfer | None:
    if "chamfer" not in ends:
        return None
    if not isinstance(ends.raw("chamfer"), dict):
        raise ends.error("chamfer", "it is not a depth and a height", f"Write {_CHAMFER}")
    entry = ends.section("chamfer").allow("depth", "height")
    with entry.at():
        return Chamfer(entry.length("depth"), entry.length("height"))
