"""The ampere-turns of each area of a FEMM model, from its circuit, turns and current density."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from poleshim.errors import warn
from poleshim.formats.base.text import FilePath
from poleshim.formats.inputs.femm.properties import is_wire, unmodelled
from poleshim.formats.inputs.femm.syntax import Record
from poleshim.geometry import Outline
from poleshim.geometry.edges import ArcEdge

_SERIES = 1

THIN_RING = 1.05
"""In a solid ring whose radii differ by more than this factor, the current is far from even."""


@dataclass(frozen=True, eq=False)
class Label:
    """A block label: what fills the area around `point`. A hole has no `block`."""

    line: int
    point: tuple[float, float]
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
        """In m², with the arcs' true shape."""
        outer, *holes = (abs(_signed_area(outline)) for outline in self.outlines)
        return outer - sum(holes)

    @property
    def conductivity(self) -> float:
        """That of a solid conductor. A winding has none across its turns."""
        wound = abs(self.label.turns) > 1 or is_wire(self.block)
        return 0.0 if wound else self.block.number("sigma")


def ampere_turns(
    areas: list[Area], axisymmetric: bool, version: float, file: FilePath
) -> dict[Area, float]:
    """Each label of a series circuit carries its turns times the current. The labels of a parallel
    circuit share the current by their conductance, or by their area if none conducts."""
    currents = {area: 1e6 * area.block.number("j_re") * area.size for area in areas}
    branches: dict[tuple[Record, Label | None], list[Area]] = {}
    for area in areas:
        if circuit := area.label.circuit:
            series = circuit.number("circuittype") == _SERIES
            if circuit.uses("circuittype") and (version < 4 or not series):  # 1 was a voltage, too
                raise unmodelled("circuits driven by a voltage", f"circuit '{circuit.name}'")
            branches.setdefault((circuit, area.label if series else None), []).append(area)
    for (circuit, label), members in branches.items():
        total = circuit.number("totalamps_re") * (label.turns if label else 1)
        rest = total - sum(currents[area] for area in members)
        weights = [_conductance(area, axisymmetric) for area in members]
        if any(weights) and any(a.block.uses("sigma") and not a.conductivity for a in members):
            raise unmodelled(
                "windings in parallel with solid conductors",
                f"circuit '{circuit.name}'",
                "Give each its own circuit",
            )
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
        a, b = complex(*edge.start) - origin, complex(*edge.end) - origin
        total += (a.conjugate() * b).imag / 2
        if isinstance(edge, ArcEdge):
            radius = abs(b - a) / (2 * math.sin(edge.angle / 2))
            total += radius**2 * (edge.angle - math.sin(edge.angle)) / 2
    return total
