"""The domain of a FEMM model: the union of its areas, with a condition on each outer edge."""

import math
from dataclasses import replace
from itertools import compress, pairwise

import shapely

from poleshim.errors import InputError
from poleshim.formats.inputs.femm.areas import Area
from poleshim.formats.inputs.femm.properties import condition_of, unmodelled
from poleshim.formats.inputs.femm.syntax import Document, Record, Row, fault
from poleshim.geometry import Condition, Domain, Outline
from poleshim.geometry.edges import ArcEdge, Edge, LineEdge
from poleshim.geometry.faces import Drawing, Piece, connected_groups, extent_of
from poleshim.geometry.points import Point, in_millimetres

SNAP = 1e-6
"""Points that are closer than this share of the model's size are one, unless a short edge joins
them. FEMM's edges share their end points, so only rounding has to be forgiven."""


class Borders:
    """The `drawing` of a model's segments and arcs, and the boundary property of each."""

    def __init__(self, document: Document, unit: float, axisymmetric: bool) -> None:
        self.axisymmetric = axisymmetric
        points = [row.point(unit) for row in document.top.rows("numpoints")]
        lines, arcs = document.top.rows("numsegments"), document.top.rows("numarcsegments")
        edges: list[Edge] = [LineEdge(*_ends(row, points)) for row in lines]
        self.properties = [document.named_in(row, 3, "bdry") for row in lines]
        for row in arcs:
            if not 1e-6 < abs(row.values[2]) < 359.999:
                raise fault(row.line, f"an arc cannot turn by {row.values[2]:g}°")
            edges.append(ArcEdge(*_ends(row, points), math.radians(row.values[2])))
            self.properties.append(document.named_in(row, 4, "bdry"))
        size, lengths = extent_of(edges), [abs(edge.chord) for edge in edges]
        shortest = min((length for length in lengths if length > 1e-9 * size), default=size)
        self.drawing = Drawing.of(edges, min(SNAP * size, shortest / 10))

    def _property(self, piece: Piece) -> Record | None:
        return next(filter(None, (self.properties[k] for k in sorted(piece.sources))), None)

    def condition(self, piece: Piece) -> Condition:
        """The condition that a piece would have as a side. The axis needs none."""
        if self.axisymmetric and isinstance(piece.edge, LineEdge) and piece.edge.is_on_axis:
            return "flux-parallel"
        return condition_of(self._property(piece))

    def parts(self, areas: list[Area]) -> list[list[Area]]:
        """The groups of areas between which no flux passes, the largest first."""
        groups = connected_groups([self._passages(area) for area in areas])
        parts = (list(compress(areas, group)) for group in groups)
        return sorted(parts, key=lambda part: -sum(area.face.area for area in part))

    def _passages(self, area: Area) -> list[shapely.LineString]:
        """The lines around an area that flux can cross."""
        pieces = (p for ring in shapely.get_rings(area.face) for p in self.drawing.around(ring))
        return [piece.line for piece in pieces if self.condition(piece) != "flux-parallel"]

    def domain(self, areas: list[Area]) -> Domain:
        """The domain of one part."""
        shape = shapely.orient_polygons(shapely.union_all([area.face for area in areas]))
        if not isinstance(shape, shapely.Polygon):
            raise InputError("its areas do not join up", mend="Check the drawing in FEMM")
        self._check_inside(shape)
        outer, *holes = (self._border(ring) for ring in shapely.get_rings(shape))
        return replace(outer, holes=tuple(holes))

    def fixes_potential(self, point: Point) -> bool:
        """Whether a point lies on an edge at which the potential is zero."""
        near = shapely.dwithin(self.drawing.lines, shapely.Point(point), self.drawing.snap)
        return "flux-parallel" in map(self.condition, compress(self.drawing.pieces, near))

    def _check_inside(self, shape: shapely.Polygon) -> None:
        for piece in self.drawing.pieces:
            boundary = self._property(piece)
            is_inside = boundary and shape.relate_pattern(piece.line, "T********")
            if boundary and is_inside and self.condition(piece) == "flux-parallel":
                raise unmodelled(
                    f"A = 0 on an edge inside the model, as at {in_millimetres(piece.edge.start)}",
                    f"boundary '{boundary.name}'",
                    "Take the property off that edge",
                )

    def _border(self, ring: shapely.LinearRing) -> Domain:
        """The domain inside a ring. Edges in one line and with one condition become one side."""
        pieces = self.drawing.around(ring)
        firsts = [p for k, p in enumerate(pieces) if not self._continues(pieces[k - 1], p)]
        neighbours = pairwise(piece.edge for piece in (*firsts, firsts[0]))
        edges = tuple(replace(edge, end=following.start) for edge, following in neighbours)
        return Domain(Outline(edges), tuple(map(self.condition, firsts)))

    def _continues(self, a: Piece, b: Piece) -> bool:
        turn = b.edge.chord / a.edge.chord
        is_straight = isinstance(a.edge, LineEdge) and isinstance(b.edge, LineEdge)
        is_alike = self.condition(a) == self.condition(b)
        return is_straight and is_alike and abs(turn.imag) < 1e-9 * turn.real


def _ends(row: Row, points: list[Point]) -> tuple[Point, Point]:
    first, second = row.integer(0), row.integer(1)
    if not (0 <= first < len(points) and 0 <= second < len(points)):
        cause = f"it joins the points {first} and {second}, but the file has {len(points)}"
        raise fault(row.line, cause)
    return points[first], points[second]
