"""A case file that draws its domain and regions point by point.

An outline is a list of points, with `{ arc = degrees }` or `{ curve = [...] }` between some.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

from poleshim import limits
from poleshim.errors import InputError, located, warn
from poleshim.formats.base.sections import Section, chosen
from poleshim.formats.inputs.cases.ends import ends_of, in_section
from poleshim.geometry import Arc, Case, Condition, Curve, Domain, Outline, Region
from poleshim.geometry.case import SIDES, Geometry
from poleshim.geometry.edges import LineEdge
from poleshim.geometry.layout import SNAP
from poleshim.geometry.outline import Step
from poleshim.geometry.plausibility import warn_of
from poleshim.geometry.poles import side_doubts
from poleshim.geometry.regions import material_named
from poleshim.materials import Material

SHORTEST_BEND = 1e-9
"""Metres. The tangent of a shorter arc is lost to rounding."""

ROUNDING = 3e-6
"""A point within this share of the domain's size from a slanted symmetry plane is meant to lie on
it. With four decimals of a millimetre, a small magnet's points miss it by up to half that."""


def polygon_case(
    top: Section, materials: dict[str, Material], changes: Mapping[str, float]
) -> Case:
    """The case that a file draws, with `changes` in metres in place of some parameters."""
    top = replace(top, names=parameter_values(top, changes))
    geometry = top.choice("geometry", get_args(Geometry))
    domain = _domain(top.section("domain"))
    regions = _onto_planes(drawn_regions(top, materials), domain, top.centre())
    if not regions:
        raise top.error("", "the case has no regions", "Add a [[regions]] table")
    section, ends = tuple(filter(in_section, regions)), ends_of(top, regions)
    x, y = top.centre()
    with top.at():
        case = Case(geometry, domain, section, top.text("name", top.file.stem), (x, y), ends)
    warn_of(side_doubts(case), top.file)
    return case


def _onto_planes(regions: list[Region], domain: Domain, centre: Sequence[float]) -> list[Region]:
    """The regions, with the points that rounding has left beside a slanted symmetry plane on it."""
    reach = (0.3 * SNAP * domain.size, ROUNDING * domain.size)
    planes = [
        edge
        for edge in domain.outline.edges
        if isinstance(edge, LineEdge) and edge.chord.real and edge.chord.imag
        if math.dist(edge.nearest_point(centre), centre) <= reach[0]
    ]
    return [replace(r, outline=r.outline.drawn_onto(planes, reach)) for r in regions]


def drawn_regions(top: Section, materials: dict[str, Material]) -> list[Region]:
    """A file's `[[regions]]`."""
    entries = top.sections("regions", "region")
    with top.at():
        limits.enforce(len(entries), limits.VERTICES // 3, "regions", "Merge some")
    return [_region(entry, k, materials) for k, entry in enumerate(entries, 1)]


def parameter_values(top: Section, changes: Mapping[str, float]) -> dict[str, float]:
    """The parameters, in the file's own unit. Each may use those above it."""
    names: dict[str, float] = {}
    listed, unit = replace(top.section("parameters", {}), names=names), top.length_unit or 1.0
    for name, given in listed.data.items():
        with listed.at(name):
            if name in changes:
                names[name] = changes[name] / unit
            else:
                names[name] = listed.value_of(given, "length" if top.length_unit else None) / unit
    return names


def _domain(entry: Section) -> Domain:
    holes = tuple(_domain(hole) for hole in entry.sections("holes", "hole"))
    if any(hole.holes for hole in holes):
        raise entry.error("holes", "a hole cannot have holes", "Remove the inner ones")
    conditions = get_args(Condition)
    with entry.at():
        if "outline" not in entry:
            entry.allow("x", "y", *SIDES, "holes", "outline")
            sides = {side: entry.choice(side, conditions, "flux-parallel") for side in SIDES}
            x, y = (entry.numbers(axis, kind="length", count=2) for axis in "xy")
            return replace(Domain.box(x, y, **sides), holes=holes)
        entry.allow("outline", "conditions", "holes")
        outline = _checked_outline(entry, entry.raw("outline"))
        given = entry.items("conditions", ["flux-parallel"] * len(outline.edges))
        sides_in_order: Any = tuple(chosen(str(word), conditions) for word in given)
        return Domain(outline, sides_in_order, holes)


def _region(entry: Section, number: int, materials: dict[str, Material]) -> Region:
    entry.allow("name", "outline", "holes", "material", "ampere_turns", "z")
    if "material" not in entry and "ampere_turns" not in entry:
        mend = 'Give one; an empty region has material = "air"'
        raise entry.error("", "it has neither a material nor ampere_turns", mend)
    with entry.at("outline"):
        outline = _checked_outline(entry, entry.raw("outline"))
    with entry.at("holes"):
        holes = tuple(_checked_outline(entry, hole) for hole in entry.items("holes", []))
    with entry.at("material"):
        material = material_named(entry.text("material", "air"), materials)
    current = entry.number("ampere_turns", 0.0, "current")
    name, z = entry.text("name", f"region {number}"), entry.numbers("z", None, "length", 2)
    with entry.at():
        return Region(name, outline, material, current, holes, (z[0], z[1]) if z else None)


def _checked_outline(section: Section, entries: Any) -> Outline:
    """The outline of a list of steps, or of `{ centre = [x, y], radius = r }`."""
    outline = _outline(section, entries)
    bends = (edge for edge in outline.edges if not isinstance(edge, LineEdge))
    if any(abs(edge.chord) < SHORTEST_BEND for edge in bends):
        raise InputError("an arc or a curve is shorter than a nanometre", mend="Remove it")
    return outline


def _outline(section: Section, entries: Any) -> Outline:
    if isinstance(entries, dict):
        circle = replace(section, data=entries).allow("centre", "center", "radius")
        return Outline.circle(circle.centre(), circle.length("radius"))
    if not isinstance(entries, list):
        mend = "Write it like [[0, 0], [1, 0], [0, 1]]"
        raise InputError("it is not a list of points", mend=mend)
    limits.enforce(len(entries), 2 * limits.VERTICES, "entries", "Use arcs or curves")
    steps = []
    for number, entry in enumerate(entries, 1):
        try:
            steps.append(_step(section, entry))
        except InputError as error:
            error.place = ", ".join(filter(None, [error.place, f"entry {number}"]))
            raise
    return Outline.of(steps)


def _step(section: Section, entry: Any) -> Step:
    if not isinstance(entry, dict):
        return section.values_of(entry, "length", 2)
    bend = replace(section, data=entry).allow("arc", "curve")
    if len(entry) != 1:
        raise InputError("it is not one arc or one curve")
    if "curve" in bend:
        return Curve([section.values_of(point, "length", 2) for point in bend.items("curve")])
    with located(place="arc"):
        angle = bend.raw("arc")
        if isinstance(angle, str) and angle.strip().lower().endswith(("deg", "°", "rad")):
            return Arc(section.value_of(angle, "angle"))
        degrees = section.value_of(angle)
        if _looks_like_radians(degrees, str(angle)):
            warn(
                f"{section.file}: {section.place}: arc = {angle} was taken as {degrees:.4g}°. "
                f'If it is in radians, write "{degrees:.6g}rad"; if not, "{degrees:.6g}deg".'
            )
        return Arc(math.radians(degrees))


def _looks_like_radians(angle: float, text: str) -> bool:
    """Whether a small angle is made of pi, or is π over a small number as people type that."""
    near = any(abs(abs(angle) * k / math.pi - 1) < 1e-3 for k in (1, 2, 4))
    return 0 < abs(angle) < 2 * math.pi and (near or bool(re.search(r"\b(?:pi|radians)\b", text)))
