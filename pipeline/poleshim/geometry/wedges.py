"""The part of the plane that lies between a magnet's symmetry planes, and its mirror images."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from poleshim.arrays import Flags, Floats
from poleshim.errors import InputError
from poleshim.geometry.case import Case
from poleshim.geometry.outline import Outline
from poleshim.geometry.points import pairs, xy
from poleshim.geometry.poles import image_count
from poleshim.geometry.regions import Condition, Domain
from poleshim.geometry.symmetry import mirror_planes

WIDEST_CHORD = math.pi / 4
"""A wedge is closed by chords that each span at most this angle."""

ON_PLANE = 1e-5
"""Radians. A direction this near a symmetry plane lies in it: drawings round their angles."""


@dataclass(frozen=True)
class Wedge:
    """The directions from `first` to `first` + `span` about a `centre`, in radians.

    `parities` are those of its two planes: +1 where the flux is parallel and the scalar potential
    even, and −1 where the flux is normal and the potential odd. The whole plane has none.
    """

    centre: complex
    first: float = 0.0
    span: float = 2 * math.pi
    parities: tuple[float, ...] = ()

    @classmethod
    def of(cls, case: Case) -> "Wedge":
        """The wedge that a planar case draws."""
        centre = complex(*case.centre)
        planes = [(complex(*normal), parity) for normal, parity in mirror_planes(case)]
        if not planes:
            return cls(centre)
        middle = sum(normal for normal, _ in planes)
        planes.sort(key=lambda plane: -cmath.phase(plane[0] / middle))
        (low, even), (high, other) = planes[0], planes[-1]
        sectors = image_count(case) // 2
        if not sectors or (even * other) ** sectors < 0:
            raise InputError(
                "its mirror images in the symmetry planes do not make a whole magnet",
                place="domain",
                mend="Check the sides through the centre: the angle between them, and their kinds",
            )
        span = math.pi - cmath.phase(low / high)
        return cls(centre, cmath.phase(low / 1j), span, (even, other))

    def images(self) -> Iterator[tuple[Floats, float]]:
        """Each mirror image, itself first: the matrix that makes it from offsets from the centre,
        and the factor on the scalar potential there. That on a current is the factor times the
        matrix's determinant."""
        matrix, parity = np.eye(2), 1.0
        count = round(2 * math.pi / self.span)
        for k in range(1, count + 1):
            yield matrix, parity
            if self.parities:
                matrix = reflection(self.first + 2 * math.pi * k / count) @ matrix
                parity *= self.parities[k % 2]

    def whole(self, shape: shapely.Geometry) -> list[tuple[shapely.Geometry, float]]:
        """A shape's mirror images, each with the factor on a current in it."""
        return [
            (self.mapped(shape, matrix), parity * round(np.linalg.det(matrix)))
            for matrix, parity in self.images()
        ]

    def mapped(self, shape: shapely.Geometry, matrix: Floats) -> shapely.Geometry:
        """A shape turned or mirrored about the centre."""
        centre = np.array(xy(self.centre))
        return shapely.transform(shape, lambda points: (points - centre) @ matrix.T + centre)

    def outline(self, radius: float) -> Outline:
        """The part of the wedge that holds all within `radius` of the centre. Unless it is the
        whole plane, its first and its last edge lie on the planes."""
        count = math.ceil(self.span / WIDEST_CHORD - 1e-3)
        turns = np.exp(1j * (self.first + self.span * np.arange(count + 1) / count))
        offsets = np.round(turns, 15) * radius / math.cos(self.span / count / 2)
        corners = self.centre + (np.r_[0, offsets] if self.parities else offsets[:-1])
        return Outline.of(map(tuple, pairs(corners).tolist()))

    def domain(self, radius: float) -> Domain:
        """That part as a domain, which the flux does not leave."""
        outline = self.outline(radius)
        sides: list[Condition] = ["flux-parallel"] * len(outline.edges)
        for edge, parity in zip((0, -1), self.parities, strict=False):
            sides[edge] = "flux-parallel" if parity > 0 else "flux-normal"
        return Domain(outline, tuple(sides))

    def on_odd_planes(self, points: Floats, near: float) -> list[Flags]:
        """For each plane on which the scalar potential is zero, which points are `near` it."""
        found = []
        for angle, parity in zip((self.first, self.first + self.span), self.parities, strict=False):
            along = (points @ [1, 1j] - self.centre) * cmath.exp(-1j * angle)
            if parity < 0:
                found.append((abs(along.imag) <= near + 1e-7 * along.real) & (along.real >= -near))
        return found

    def narrowed(self, planes: Sequence[tuple[float, float]]) -> "Wedge":
        """The first wedge within this one between two of the `planes`, which are all of a magnet's
        symmetry planes, each as a direction and a parity."""
        turn = 2 * math.pi
        rays = sorted(
            ((angle + half - self.first + ON_PLANE) % turn - ON_PLANE, parity)
            for angle, parity in planes
            for half in (0, math.pi)
        )
        if not rays or rays[1][0] - rays[0][0] > self.span - 2 * ON_PLANE:
            return self
        (low, even), (high, other) = rays[:2]
        low = 0.0 if self.parities else low
        return Wedge(self.centre, self.first + low, high - low, (even, other))


def reflection(direction: float) -> Floats:
    """The matrix that mirrors in the line through the origin in a direction."""
    c, s = math.cos(2 * direction), math.sin(2 * direction)
    return np.array([[c, s], [s, -c]])
