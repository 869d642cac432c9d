"""The domain of a FEMM model: the union of its areas, with a condition on each outer edge."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import shapely

from poleshim.errors import InputError
from poleshim.formats.inputs.femm.currents import Area
from poleshim.formats.inputs.femm.properties import condition_of, unmodelled
from poleshim.formats.inputs.femm.syntax import Record
from poleshim.geometry import Condition, Domain, Outline
from poleshim.geometry.edges import LineEdge
from poleshim.geometry.faces import Drawing, in_millimetres, straightened
from poleshim.geometry.joining import Piece


@dataclass(frozen=True, eq=False)
class Borders:
    """A drawing, and the boundary property of each of the edges that it was made from."""

    drawing: Drawing
    properties: Sequence[Record | None]
    axisymmetric: bool

    def _property(self, piece: Piece) -> Record | None:
        return next(filter(None, (self.properties[k] for k in sorted(piece.sources))), None)

    def condition(self, piece: Piece) -> Condition:
        """The condition that a piece would have as a side. The axis needs none."""
        edge = piece.edge
        if self.axisymmetric and isinstance(edge, LineEdge) and edge.start[0] == 0 == edge.end[0]:
            return "flux-parallel"
        return condition_of(self._property(piece))

    def parts(self, areas: list[Area]) -> list[list[Area]]:
        """The groups of areas between which no flux passes, the largest first."""
        groups = {area: [area] for area in areas}
        first_user: dict[shapely.LineString, Area] = {}
        for area in areas:
            for ring in shapely.get_rings(area.face):
                for piece in self.drawing.around(ring):
                    if self.condition(piece) == "flux-parallel":
                        continue
                    other = first_user.setdefault(self.drawing.line_of(piece), area)
                    small, large = sorted((groups[area], groups[other]), key=len)
                    if small is not large:
                        large += small
                        groups.update(dict.fromkeys(small, large))
        distinct = {id(group): set(group) for group in groups.values()}.values()
        ordered = [[area for area in areas if area in group] for group in distinct]
        return sorted(ordered, key=lambda group: -sum(area.face.area for area in group))

    def domain(self, areas: list[Area]) -> Domain:
        """The domain of one part."""
        shape = shapely.orient_polygons(shapely.union_all([area.face for area in areas]))
        if not isinstance(shape, shapely.Polygon):
            raise InputError("its areas do not join up", mend="Check the drawing in FEMM")
        self._check_inside(shape)
        outer, *holes = (self._border(ring) for ring in shapely.get_rings(shape))
        return replace(outer, holes=tuple(holes))

    def fixes_potential(self, point: Sequence[float]) -> bool:
        """Whether a point lies on an edge at which the potential is zero."""
        near = shapely.dwithin(self.drawing.lines, shapely.Point(point), self.drawing.snap)
        pieces = (
            piece for piece, touches in zip(self.drawing.pieces, near, strict=True) if touches
        )
        return any(self.condition(piece) == "flux-parallel" for piece in pieces)

    def _check_inside(self, shape: shapely.Polygon) -> None:
        for piece, line in zip(self.drawing.pieces, self.drawing.lines, strict=True):
            inner = (boundary := self._property(piece)) and shape.relate_pattern(line, "T********")
            if boundary and inner and self.condition(piece) == "flux-parallel":
                raise unmodelled(
                    f"A = 0 on an edge inside the model, as at {in_millimetres(piece.edge.start)}",
                    f"boundary '{boundary.name}'",
                    "Take the property off that edge",
                )

    def _border(self, ring: shapely.LinearRing) -> Domain:
        pieces = self.drawing.around(ring)
        sides = straightened([p.edge for p in pieces], [self.condition(p) for p in pieces])
        edges, conditions = zip(*sides, strict=True)
        return Domain(Outline(edges), cast(tuple[Condition, ...], conditions))
