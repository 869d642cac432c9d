"""Divide the layout's segments into mesh edges by halving them until each is good enough."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely
from numpy.polynomial import chebyshev

from poleshim.arrays import Flags, Floats, Ints
from poleshim.geometry.edges import SplineEdge
from poleshim.geometry.layout import Layout
from poleshim.meshing.sizes import Sizes

CURVE_DEGREE = 8
"""A curved mesh edge is a polynomial of this degree."""

CURVE_NODES = (1 - np.cos(np.linspace(0, np.pi, CURVE_DEGREE + 1))) / 2
"""The fractions of a curved edge at which that polynomial meets the outline."""

LARGEST_TURN = math.radians(23)
"""A curved edge turns by no more, so that its triangle keeps a fair shape."""

STRIP_ASPECT = 3.0
"""An edge is at most this many times as long as the strip beside it is wide..."""

STRIP_EDGES = 24
"""...unless its segment would get more edges than this. Thinner strips get long triangles."""

CORE_ASPECT, CORE_EDGES = 1.0, 100
"""The same for an edge along the axis, against its radius: the flux in a slender core makes the
unknown A_φ/r fall like 1/r² around it, even where there is no field."""


@dataclass(frozen=True, eq=False)
class Division:
    """The mesh's points on the outlines, and the edges between them in order along each segment."""

    points: Floats
    ends: Ints
    segment: Ints
    span: Floats

    def paths(self) -> list[Floats]:
        """Each segment as the chain of its edges."""
        chains = np.split(self.ends, np.flatnonzero(np.diff(self.segment)) + 1)
        return [self.points[np.append(chain[:, 0], chain[-1, 1])] for chain in chains]


@dataclass(frozen=True, eq=False)
class Divider:
    """The rules for an edge. `fit` bounds a curved edge's distance from its outline, over its
    length; `fineness` tightens the rules for curves and strips."""

    layout: Layout
    lines: shapely.STRtree
    sizes: Sizes
    longest: Floats
    fit: float
    fineness: float
    axisymmetric: bool

    def divide(self) -> Division:
        """Halve every edge that breaks a rule, until none does."""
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
        return Division(np.r_[self.layout.vertices, added], ends, segment, span)

    def _too_coarse(self, segment: Ints, span: Floats) -> Flags:
        start, middle, end = self._at(segment, span, np.array([0, 0.5, 1])).transpose(1, 0, 2)
        length = np.hypot(*(end - start).T)
        coarse = (length > self.longest[segment]) | self.sizes.exceeded(middle, length)
        if self.axisymmetric:
            radius = np.maximum(start[:, 0], end[:, 0])
            slender = (radius > 0) & (
                np.abs(end - start)[:, 1] * self.fineness > CORE_ASPECT * radius
            )
            coarse |= slender & (np.diff(span)[:, 0] > 1 / CORE_EDGES / self.fineness)
        wide = np.flatnonzero(~coarse & (np.diff(span)[:, 0] > 1 / STRIP_EDGES / self.fineness))
        near, other = self._neighbours(middle[wide], length[wide] / STRIP_ASPECT * self.fineness)
        own, others = self.layout.ends[segment[wide[near]]], self.layout.ends[other]
        coarse[wide[near[(own[:, :, None] != others[:, None]).all(axis=(1, 2))]]] = True
        curved = np.flatnonzero(~coarse & self.layout.curved[segment])
        if len(curved):
            coarse[curved] = self._too_bent(segment[curved], span[curved])
        return coarse

    def _too_bent(self, segment: Ints, span: Floats) -> Flags:
        """Whether a curved edge turns too far, strays from its outline or crowds a neighbour."""
        fractions, interpolate = _fit_test()
        z = self._at(segment, span, fractions) @ np.array([1, 1j])
        chord = z[:, -1] - z[:, 0]
        z = (z - z[:, :1]) / chord[:, None]
        bent = np.abs(np.angle(np.diff(z))).max(axis=1) > LARGEST_TURN / 2 / self.fineness
        rounding = 1e-14 * np.abs(self.layout.vertices).max() / np.abs(chord)
        bent |= np.abs(z[:, ::2] @ interpolate.T - z[:, 1::2]).max(axis=1) > self.fit + rounding
        sagitta = np.abs(z.imag).max(axis=1) * np.abs(chord)
        middle = self._at(segment, span, np.array([0.5]))[:, 0]
        near, other = self._neighbours(middle, 4 * self.fineness * sagitta)
        # Two outlines that meet tangentially crowd each other at every scale.
        visible = sagitta[near] > 1e-5 * shapely.length(self.lines.geometries[segment[near]])
        bent[near[(other != segment[near]) & visible]] = True
        return bent

    def _at(self, segment: Ints, span: Floats, fractions: Floats) -> Floats:
        return self.layout.at(segment, span[:, :1] + np.diff(span) * fractions)

    def _neighbours(self, points: Floats, reach: Floats) -> Ints:
        return self.lines.query(shapely.points(points), "dwithin", reach)

    def _cuts(self, segment: Ints, span: Floats) -> Floats:
        """The middles; on a spline, a knot near the middle, since it is smooth between knots."""
        cut = span.mean(axis=1)
        for k in np.flatnonzero(self.layout.curved[segment]):
            part = self.layout.segments[segment[k]]
            if isinstance(part.edge, SplineEdge):
                offsets = part.shares(part.edge.knots) - cut[k]
                if len(offsets) and np.abs(offsets).min() < 0.3 * (span[k, 1] - span[k, 0]):
                    cut[k] += offsets[np.argmin(np.abs(offsets))]
        return cut


@cache
def _fit_test() -> tuple[Floats, Floats]:
    """The curve's nodes with test points between them, and the matrix from the one to the other."""
    fractions = (1 - np.cos(np.linspace(0, np.pi, 2 * CURVE_DEGREE + 1))) / 2
    powers = chebyshev.chebvander(2 * fractions - 1, CURVE_DEGREE)
    return fractions, powers[1::2] @ np.linalg.inv(powers[::2])
