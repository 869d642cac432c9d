"""Divide the layout's segments into mesh edges by halving them until each is good enough."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.polynomial import chebyshev

from poleshim.arrays import Flags, Floats, Ints
from poleshim.geometry.edges import SplineEdge
from poleshim.geometry.layout import Layout
from poleshim.meshing.mesh import Traces
from poleshim.meshing.sizes import Sizes

CURVE_DEGREE = 8
"""A curved mesh edge is a polynomial of this degree. A lower one would need shorter edges to follow
an outline as closely."""

_TEST_FRACTIONS = (1 - np.cos(np.linspace(0, np.pi, 2 * CURVE_DEGREE + 1))) / 2
"""Chebyshev's points along an edge: the `CURVE_NODES`, with a test point between each two."""

CURVE_NODES = _TEST_FRACTIONS[::2]
"""The fractions of a curved edge at which its polynomial meets the outline."""

_POWERS = chebyshev.chebvander(2 * _TEST_FRACTIONS - 1, CURVE_DEGREE)
_INTERPOLATE = _POWERS[1::2] @ np.linalg.inv(_POWERS[::2])
"""The matrix from a polynomial's values at the nodes to those at the test points."""

LARGEST_TURN = math.radians(23)
"""A curved edge turns by no more than this, so that its triangle keeps a fair shape. It is just
over 22.5°, so a quarter circle that is halved twice passes."""

STRIP_ASPECT, STRIP_EDGES = 3.0, 24
"""An edge is at most 3 times as long as the strip beside it is wide, unless its segment would then
get more than about 24 edges. A thinner strip gets long triangles, and so does not fill the mesh."""

CORE_ASPECT, CORE_EDGES = 1.0, 100
"""The same for an edge along the axis, against its radius: the flux in a slender core makes the
unknown A_φ/r fall like 1/r² around it, even where there is no field."""


@dataclass(frozen=True, eq=False)
class Divider:
    """The rules for the length of a mesh edge on an outline.

    Attributes:
        layout: The case's outlines, as segments.
        lines: The same segments, for questions of distance.
        sizes: The element size that is allowed at each place.
        longest: The longest edge that is allowed on each segment, in metres.
        fit: How far a curved edge may stray from its outline, as a share of its length.
        fineness: A factor that tightens the rules for curves and for strips.
        axisymmetric: Whether x is a radius.
        strips: Whether the edges beside a thin strip are kept short.
    """

    layout: Layout
    lines: shapely.STRtree
    sizes: Sizes
    longest: Floats
    fit: float
    fineness: float
    axisymmetric: bool
    strips: bool = True

    def divide(self, fixed: list[int]) -> tuple[Floats, Traces]:
        """Halve every edge that breaks a rule, until none does. Gives the points, and the edges
        between them in order along each segment. The potential is zero on the `fixed` segments."""
        segment = np.arange(len(self.layout.segments))
        span = np.tile([0.0, 1.0], (len(segment), 1))
        done = []
        while len(segment):
            coarse = self._too_coarse(segment, span) & (span[:, 1] - span[:, 0] > 1e-9)
            done.append((segment[~coarse], span[~coarse]))
            segment, span = segment[coarse], span[coarse]
            cut = self._cuts(segment, span)
            segment = np.tile(segment, 2)
            span = np.r_[np.c_[span[:, 0], cut], np.c_[cut, span[:, 1]]]
        segment, span = (np.concatenate(part) for part in zip(*done, strict=True))
        order = np.lexsort((span[:, 0], segment))
        segment, span = segment[order], span[order]
        inner = np.flatnonzero(span[:, 0] > 0)
        ends = self.layout.ends[segment]
        ends[inner, 0] = ends[inner - 1, 1] = len(self.layout.vertices) + np.arange(len(inner))
        added = self.layout.at(segment[inner], span[inner, :1])[:, 0]
        edges = Traces(ends, segment, span, np.isin(segment, fixed))
        return np.r_[self.layout.vertices, added], edges

    def _too_coarse(self, segment: Ints, span: Floats) -> Flags:
        """Which edges break a rule. Each covers the shares `span` of its `segment`."""
        start, middle, end = self._at(segment, span, np.array([0, 0.5, 1])).transpose(1, 0, 2)
        length, share = np.hypot(*(end - start).T), np.diff(span)[:, 0]
        coarse = (length > self.longest[segment]) | self.sizes.exceeded(middle, length)
        if self.axisymmetric:
            radius = np.maximum(start[:, 0], end[:, 0])
            slender = np.abs(end - start)[:, 1] * self.fineness > CORE_ASPECT * radius
            coarse |= slender & (radius > 0) & (share > 1 / CORE_EDGES / self.fineness)
        # An edge borders a thin strip if a segment that does not touch its own passes close by.
        wide = np.flatnonzero(~coarse & (share > 1 / STRIP_EDGES / self.fineness) & self.strips)
        near, other = self._neighbours(middle[wide], length[wide] / STRIP_ASPECT * self.fineness)
        own, others = self.layout.ends[segment[wide[near]]], self.layout.ends[other]
        coarse[wide[near[(own[:, :, None] != others[:, None]).all(axis=(1, 2))]]] = True
        curved = np.flatnonzero(~coarse & self.layout.curved[segment])
        if len(curved):
            coarse[curved] = self._too_bent(segment[curved], span[curved])
        return coarse

    def _too_bent(self, segment: Ints, span: Floats) -> Flags:
        """Whether a curved edge turns too far, strays from its outline or crowds a neighbour."""
        points = self._at(segment, span, _TEST_FRACTIONS)
        z = points @ np.array([1, 1j])
        chord = z[:, -1] - z[:, 0]
        z = (z - z[:, :1]) / chord[:, None]
        bent = np.abs(np.angle(np.diff(z))).max(axis=1) > LARGEST_TURN / 2 / self.fineness
        rounding = 1e-14 * np.abs(self.layout.vertices).max() / np.abs(chord)
        bent |= np.abs(z[:, ::2] @ _INTERPOLATE.T - z[:, 1::2]).max(axis=1) > self.fit + rounding
        sagitta = np.abs(z.imag).max(axis=1) * np.abs(chord)
        near, other = self._neighbours(points[:, CURVE_DEGREE], 4 * self.fineness * sagitta)
        # Two outlines that meet tangentially crowd each other at every scale.
        visible = sagitta[near] > 1e-5 * shapely.length(self.lines.geometries[segment[near]])
        bent[near[(other != segment[near]) & visible]] = True
        return bent

    def _at(self, segment: Ints, span: Floats, fractions: Floats) -> Floats:
        return self.layout.at(segment, span[:, :1] + np.diff(span) * fractions)

    def _neighbours(self, points: Floats, reach: Floats) -> Ints:
        return self.lines.query(shapely.points(points), "dwithin", reach)

    def _cuts(self, segment: Ints, span: Floats) -> Floats:
        """Where to cut each edge: in the middle, or on a spline at a knot near the middle, because
        a spline is smooth only between its knots."""
        cut = span.mean(axis=1)
        for k in np.flatnonzero(self.layout.curved[segment]):
            part = self.layout.segments[segment[k]]
            if isinstance(part.edge, SplineEdge):
                offsets = part.shares(part.edge.knots) - cut[k]
                if len(offsets) and np.abs(offsets).min() < 0.3 * (span[k, 1] - span[k, 0]):
                    cut[k] += offsets[np.argmin(np.abs(offsets))]
        return cut
