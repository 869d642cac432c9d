"""A FEMM magnetics model as a case."""

import math
from pathlib import Path

import shapely

from poleshim.errors import InputError, located
from poleshim.formats.base.accounts import Omission, give_account
from poleshim.formats.base.text import FilePath
from poleshim.formats.inputs.femm.account import what_was_left, what_was_used
from poleshim.formats.inputs.femm.borders import Borders
from poleshim.formats.inputs.femm.currents import Area, ampere_turns
from poleshim.formats.inputs.femm.labels import labelled_areas, read_labels
from poleshim.formats.inputs.femm.properties import (
    check_static,
    is_axisymmetric,
    length_unit,
    material_of,
    unmodelled,
)
from poleshim.formats.inputs.femm.syntax import Document, Record, Row, parse_document
from poleshim.geometry import Case, Region
from poleshim.geometry.case import Geometry
from poleshim.geometry.edges import ArcEdge, Edge, LineEdge, Point
from poleshim.geometry.faces import Drawing, extent_of, in_millimetres
from poleshim.materials import Material
from poleshim.quality.recentring import centred_in_gap

SNAP = 1e-6
"""Points closer than this share of the model's size are one, unless a short edge joins them."""


def femm_case(text: str, file: FilePath, unit: float | None = None) -> Case:
    """The case in the text of a `.fem` or an `.ans`, with a likely centre.

    A `unit`, in metres, takes the place of the model's own.
    """
    with located(file):
        document = parse_document(text)
        _check_kind(document)
        _check_counts(document, text)
        named_unit = (
            f"units of {1e3 * unit:g} mm, as given" if unit else document.top.text("lengthunits")
        )
        unit, axisymmetric = unit or length_unit(document.top), is_axisymmetric(document.top)
        borders = _borders(document, unit, axisymmetric)
        labels = read_labels(document, unit, axisymmetric)
        areas = labelled_areas(borders.drawing, labels, document.passed)
        blocks = list(dict.fromkeys(area.block for area in areas))
        circuits = [area.label.circuit for area in areas if area.label.circuit]
        materials = {block: material_of(block, file) for block in blocks}
        check_static(document, [*blocks, *circuits], file)
        currents = ampere_turns(areas, axisymmetric, document.top.number("format", 4), file)
        areas = _driven_part(borders.parts(areas), currents, document.passed)
        domain = borders.domain(areas)
        is_fixed = any("flux-parallel" in own.conditions for own in (domain, *domain.holes))
        _check_points(document, unit, borders, is_fixed)
        give_account(
            file, what_was_used(document, areas, named_unit), what_was_left(document, areas)
        )
        geometry: Geometry = "axisymmetric" if axisymmetric else "planar"
        return centred_in_gap(
            Case(geometry, domain, _regions(areas, materials, currents), Path(file).stem)
        )


def _regions(
    areas: list[Area], materials: dict[Record, Material | None], currents: dict[Area, float]
) -> tuple[Region, ...]:
    """The areas that are not plain air; all of them in a model that is still only a drawing."""
    kept = [a for a in areas if materials[a.block] or currents[a] or a.label.circuit] or areas
    return tuple(
        Region(
            f"{area.block.name} {number}".strip(),
            area.outlines[0],
            materials[area.block],
            currents[area],
            tuple(area.outlines[1:]),
        )
        for number, area in enumerate(kept, 1)
    )


def _check_kind(document: Document) -> None:
    if "conductorprops" in document.top.entries:
        raise InputError(
            "it is a FEMM model of electrostatics, heat or current flow", mend="Give a .fem"
        )
    if "numpoints" not in document.top.lists:
        raise InputError("it is a material library or is cut short: it has no [NumPoints]")
    if "numblocklabels" not in document.top.lists:
        raise InputError("it has no [NumBlockLabels]", mend="The file is cut short: save it again")


def _check_counts(document: Document, text: str) -> None:
    """Labels and edges name a property by its place, so a lost one shifts those after it."""
    for group, records in document.groups.items():
        if (count := document.top.number(f"{group}props", len(records))) != len(records):
            raise InputError(
                f"it declares {count:g} {group} properties, but {len(records)} follow",
                place=f"line {document.top.entries[f'{group}props'][0]}",
                mend="Mend the count, and check in FEMM which property each label and edge has",
            )
    labels = document.top.rows("numblocklabels")
    is_short = len(labels) > 1 and all(len(labels[-1].values) < len(r.values) for r in labels[:-1])
    if is_short and labels[-1].line == text.count("\n") + 1:
        raise InputError(
            "it ends inside a block label", mend="The file is cut short: save it again"
        )


def _borders(document: Document, unit: float, axisymmetric: bool) -> Borders:
    top = document.top
    points = [(unit * row.values[0], unit * row.values[1]) for row in top.rows("numpoints")]
    edges: list[Edge] = [LineEdge(*_ends(row, points)) for row in top.rows("numsegments")]
    marks: list[Record | None] = [document.named_in(r, 3, "bdry") for r in top.rows("numsegments")]
    for row in top.rows("numarcsegments"):
        if not 1e-6 < abs(row.values[2]) < 359.999:
            raise InputError(f"an arc cannot turn by {row.values[2]:g}°", place=f"line {row.line}")
        edges.append(ArcEdge(*_ends(row, points), math.radians(row.values[2])))
        marks.append(document.named_in(row, 4, "bdry"))
    size = extent_of(edges)
    lengths = (math.dist(edge.start, edge.end) for edge in edges)
    shortest = min((length for length in lengths if length > 1e-9 * size), default=size)
    return Borders(Drawing.of(edges, min(SNAP * size, shortest / 10)), marks, axisymmetric)


def _ends(row: Row, points: list[Point]) -> tuple[Point, Point]:
    first, second = row.integer(0), row.integer(1)
    if not (0 <= first < len(points) and 0 <= second < len(points)):
        raise InputError(
            f"it joins the points {first} and {second}, but the file has {len(points)}",
            place=f"line {row.line}",
        )
    return points[first], points[second]


def _driven_part(
    parts: list[list[Area]], currents: dict[Area, float], passed: list[Omission]
) -> list[Area]:
    """The one part that has a current. The others have no field, and are left out."""

    def spot(part: list[Area]) -> str:
        return in_millimetres(shapely.point_on_surface(part[0].face).coords[0])

    driven = [part for part in parts if any(currents[area] for area in part)] or parts[:1]
    if len(driven) > 1:
        raise InputError(
            f"it holds separate models, around {spot(driven[0])} and {spot(driven[1])}",
            mend="Surround them with air, or save each on its own",
        )
    for part in parts:
        if part is not driven[0]:
            why = "implausible: no flux can reach it, as A = 0 or a void cuts it off from the coils"
            passed.append(Omission(f"the '{part[0].block.name}' around {spot(part)}", why))
    return driven[0]


def _check_points(document: Document, unit: float, borders: Borders, is_fixed: bool) -> None:
    """Refuse point properties, but for those that only choose the potential's constant."""
    rows = document.top.rows("numpoints")
    marked = [(row, own) for row in rows if (own := document.named_in(row, 2, "point"))]
    for row, own in marked:
        place, point = f"point property '{own.name}'", [unit * x for x in row.values[:2]]
        if own.uses("i_re", "i_im"):
            raise unmodelled("point currents", place, "Draw the conductor as a small area")
        is_gauge = len(marked) == 1 and not is_fixed and not borders.axisymmetric
        if not is_gauge and (own.uses("a_re", "a_im") or not borders.fixes_potential(point)):
            raise unmodelled("a potential prescribed at a point", place, "Remove the property")
