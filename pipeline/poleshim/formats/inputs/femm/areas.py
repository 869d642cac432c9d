"""The areas of a FEMM model: the block label in each, and the ampere-turns that it carries."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from poleshim.errors import InputError, warn
from poleshim.formats.base.accounts import Omission
from poleshim.formats.base.text import FilePath
from poleshim.formats.inputs.femm.properties import is_wire, unmodelled
from poleshim.formats.inputs.femm.syntax import EDITED, Document, Record, Row, fault
from poleshim.geometry import Outline
from poleshim.geometry.edges import ArcEdge
from poleshim.geometry.faces import Drawing
from poleshim.geometry.points import Point, in_millimetres, spot_in

_TURNS, _FLAGS = 7, 8
"""Columns of a block label's row."""

_EXTERNAL, _DEFAULT = 1, 2
"""The bits of its flags."""

_SERIES = 1
"""The type of a series circuit. Before format 4 it stood for a voltage, as higher types do."""

THIN_RING = 1.05
"""FEMM lets the current in a solid ring fall as 1/r. Where the ring's radii differ by more than
this factor, so does the current density, and spreading it evenly gives a warning."""


@dataclass(frozen=True, eq=False)
class Label:
    """A block label: what fills the area around `point`. A hole has no `block`."""

    line: int
    point: Point
    block: Record | None = None
    circuit: Record | None = None
    turns: int = 1
    is_default: bool = False


@dataclass(frozen=True, eq=False)
class Area:
    """A face of the drawing with its outline and holes, and what its label gives it."""

    face: shapely.Polygon
    outlines: list[Outline]
    label: Label
    block: Record

    @property
    def size(self) -> float:
        """The area in m², with the arcs' true shape."""
        outer, *holes = (abs(_signed_area(outline)) for outline in self.outlines)
        return outer - sum(holes)

    @property
    def conductivity(self) -> float:
        """The conductivity in MS/m of a solid conductor. A winding has none across its turns."""
        wound = abs(self.label.turns) > 1 or is_wire(self.block)
        return 0.0 if wound else self.block.number("sigma")


def read_areas(document: Document, drawing: Drawing, unit: float, axisymmetric: bool) -> list[Area]:
    """The faces of the drawing that are not holes, in the order of their labels."""
    labels = [Label(row.line, row.point(unit)) for row in document.top.rows("numholes")]
    for row in document.top.rows("numblocklabels"):
        labels.append(_label(document, row, unit, axisymmetric))
    default = next((label for label in reversed(labels) if label.is_default), None)
    owners, areas = _owners(drawing, labels, document.left_out), []
    for number, face in enumerate(drawing.faces):
        label = owners.get(number, default)
        if label is None:
            cause = f"the area around {spot_in(face)} has no block label"
            raise InputError(cause, mend="Give it one")
        if label.block:
            areas.append(Area(face, drawing.outlines(face), label, label.block))
    if not areas:
        raise InputError("it has no closed area with a block label")
    return sorted(areas, key=lambda area: area.label.line)


def _label(document: Document, row: Row, unit: float, axisymmetric: bool) -> Label:
    point, flags = row.point(unit), row.integer(_FLAGS)
    block, circuit = document.named_in(row, 2, "block"), document.named_in(row, 4, "circuit")
    if block is None:
        cause = f"the block label at {in_millimetres(point)} has no material"
        raise fault(row.line, cause, "Give it one in FEMM")
    if flags & _EXTERNAL and axisymmetric:
        raise unmodelled("external regions (the Kelvin transformation)", f"line {row.line}")
    if circuit and len(row.values) <= _TURNS and document.top.number("format", 4) >= 4:
        raise fault(row.line, "the label is in a circuit, but has no turns", EDITED)
    return Label(row.line, point, block, circuit, row.integer(_TURNS, 1), bool(flags & _DEFAULT))


def _owners(drawing: Drawing, labels: list[Label], left_out: list[Omission]) -> dict[int, Label]:
    """The label in each face, by the face's number. A stray label without current is left out."""
    tree = shapely.STRtree(drawing.faces)
    owners: dict[int, Label] = {}
    for label in labels:
        faces = tree.query(shapely.Point(label.point), "intersects").tolist()
        what = f"the block label at {in_millimetres(label.point)}"
        if len(faces) > 1:
            raise fault(label.line, f"{what} lies on an edge", "Move it into its area")
        if not faces and label.block and not label.is_default:
            if label.circuit or label.block.uses("j_re"):
                raise fault(label.line, f"{what} is in no closed area", "Close it")
            left_out.append(Omission(f"{what} on line {label.line}", "it is in no closed area"))
        owner = owners.setdefault(faces[0], label) if faces else label
        if owner is not label and (
            owner.block is not label.block or owner.circuit or label.circuit
        ):
            cause = f"{what} shares its area with that at {in_millimetres(owner.point)}"
            raise fault(label.line, cause, "Close the outline between them, or delete one")
    return owners


def ampere_turns(
    areas: list[Area], axisymmetric: bool, version: float, file: FilePath
) -> dict[Area, float]:
    """The current in each area, in A.

    Each label of a series circuit carries its turns times the current. The labels of a parallel
    circuit share the current by their conductance, or by their area if none conducts.
    """
    currents = {area: 1e6 * area.block.number("j_re") * area.size for area in areas}
    branches: dict[tuple[Record, Label | None], list[Area]] = {}
    for area in areas:
        if circuit := area.label.circuit:
            series = circuit.number("circuittype") == _SERIES
            if circuit.uses("circuittype") and (version < 4 or not series):
                raise unmodelled("circuits driven by a voltage", f"circuit '{circuit.name}'")
            branches.setdefault((circuit, area.label if series else None), []).append(area)
    for (circuit, label), members in branches.items():
        total = circuit.number("totalamps_re") * (label.turns if label else 1)
        rest = total - sum(currents[area] for area in members)
        weights = [_conductance(area, axisymmetric) for area in members]
        if any(weights) and any(a.block.uses("sigma") and not a.conductivity for a in members):
            what = "windings in parallel with solid conductors"
            raise unmodelled(what, f"circuit '{circuit.name}'", "Give each its own circuit")
        weights = weights if any(weights) else [area.size for area in members]
        for area, weight in zip(members, weights, strict=True):
            currents[area] += rest * weight / sum(weights)
            inner, _, outer, _ = area.face.bounds
            if axisymmetric and rest and area.conductivity and outer > THIN_RING * inner:
                warn(
                    f"{file}: line {area.label.line}: FEMM lets the current of this solid "
                    f"'{area.block.name}' fall as 1/r. Here it is spread evenly, as in a winding."
                )
    return currents


def _conductance(area: Area, axisymmetric: bool) -> float:
    if not axisymmetric or not area.conductivity:
        return abs(area.conductivity) * area.size
    fine = shapely.orient_polygons(area.face.segmentize(area.face.length / 1000))
    total = 0.0
    for ring in shapely.get_rings(fine):  # the integral of 1/r over the area is that of ln r dz
        r, z = shapely.get_coordinates(ring).T
        total += np.log(np.maximum((r[1:] + r[:-1]) / 2, 1e-12)) @ np.diff(z)
    return abs(area.conductivity) * total


def _signed_area(outline: Outline) -> float:
    origin, total = complex(*outline.edges[0].start), 0.0
    for edge in outline.edges:
        total += ((complex(*edge.start) - origin).conjugate() * edge.chord).imag / 2
        if isinstance(edge, ArcEdge):
            radius = abs(edge.chord) / (2 * math.sin(edge.angle / 2))
            total += radius**2 * (edge.angle - math.sin(edge.angle)) / 2
    return total
