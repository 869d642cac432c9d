"""Which lengths of a pole's outline a drawing dimensions. Places are x + i y, in mm.

Every dimension is measured on the outline. It gets the tolerance only if it is one of the design's
own dimensions, since the field has been checked for errors of those alone.
"""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from poleshim.arrays import Complexes, Floats
from poleshim.design.added import AddedShims
from poleshim.design.dipole import CheckedDipole
from poleshim.design.multipole import MultipoleDesign
from poleshim.formats.outputs.profile import profile_points
from poleshim.formats.outputs.sheet.contents import Detail, Measure
from poleshim.templates.multipole import Multipole

SAME = 1e-6
"""mm. Lengths that differ by less are one length, rounded in two ways."""

FACETED = 0.02
"""The tallest corner of a curved shim's flats is within this share of the curve's height."""

FLANK = 0.1
"""Half gaps. Unless the design says where the face ends, it ends at the first rise of this height
that is steeper than 45°."""

GUIDE_POINTS = 33

_NAMED = re.compile(
    r"(upper_|lower_)?(inner_|left_|right_)?(?:(?:shim|cut)_(width|height|depth)|(height)_at_.*mm)"
)
_OFF_THE_POLE = re.compile("coil|yoke|clearance|gradient")


class DipoleMeasures:
    """The `measures` of a dipole's main view, and the `details` of its edges from left to right."""

    def __init__(self, design: CheckedDipole) -> None:
        self.design, self.centre = design, 1e3 * complex(*design.case.centre)
        self.sizes = {size.name: 1e3 * size.value for size in design.sizes}
        points = 1e3 * design.profile @ [1, 1j] - self.centre
        self.up = float(np.sign(points[np.abs(points).argmin()].imag))
        self.pole = "upper" if self.up > 0 else "lower"
        halves = {side: _half(side * points.real + 1j * self.up * points.imag) for side in (-1, 1)}
        left, right = halves.values()
        if len(left) < 2 or (left.shape == right.shape and np.allclose(left, right, 0, SAME)):
            del halves[-1]
        self.tip = self.centre + 1j * self.up * max(right, left, key=len)[0].imag
        edges = [_Edge(self, side, path) for side, path in halves.items() if len(path) > 1]
        self.measures = [measure for edge in edges for measure in edge.measures]
        self.details = [edge.detail for edge in edges if edge.detail]


def _half(points: Complexes) -> Complexes:
    """The part of an upper pole's outline that runs to the right from where it meets the axis."""
    x, crossings = points.real, []
    for k in np.flatnonzero(
        (np.minimum(x[:-1], x[1:]) <= SAME) & (np.maximum(x[:-1], x[1:]) > SAME)
    ):
        inner, path = (
            (points[k], points[k + 1 :]) if x[k] < x[k + 1] else (points[k + 1], points[k::-1])
        )
        y = np.interp(0, [inner.real, path[0].real], [inner.imag, path[0].imag])
        crossings.append(np.r_[1j * y, path[np.cumprod(path.real > SAME).astype(bool)]])
    return min(
        crossings, key=lambda path: abs(path[0]), default=points[np.abs(points).argmin()][None]
    )


@dataclass(frozen=True, eq=False)
class _Edge:
    """One `side` of a pole. Its `path` is mirrored into the right half of an upper pole."""

    of: DipoleMeasures
    side: int
    path: Complexes

    def place(self, point: complex) -> complex:
        return self.of.centre + complex(self.side * point.real, self.of.up * point.imag)

    def measure(
        self, start: complex, end: complex, held: bool, *, upright: bool = False
    ) -> Measure:
        along, aside = (1j, -self.side) if upright else (1, -1j * self.of.up)
        radius = self.of.design.case.axisymmetric and not (upright or start.real)
        return Measure(self.place(start), self.place(end), along, aside, held, "R" * radius)

    def named(self, *kinds: str) -> list[float]:
        """The sizes whose names say that they are of these kinds, and of this edge. A name without
        a side is of the right edge, and of the left one if that has none of its own."""
        own, either = [], []
        for name, size in self.of.sizes.items():
            match = _NAMED.fullmatch(name)
            if match and (match[3] or match[4]) in kinds and match[1] in (None, f"{self.of.pole}_"):
                if match[2] is None:
                    either.append(abs(size))
                elif (match[2] == "right_") == (self.side > 0):
                    own.append(abs(size))
        return own or either

    def is_size(self, length: float) -> bool:
        """Whether a size of the user's own naming has this length."""
        return any(
            abs(abs(size) - length) < SAME
            for name, size in self.of.sizes.items()
            if not (_NAMED.fullmatch(name) or _OFF_THE_POLE.search(name))
        )

    @cached_property
    def end(self) -> float:
        """The x at which the face ends."""
        x, centre = self.path.real, self.of.centre.real
        width = self.of.sizes.get("pole_half_width", 0.0)
        if width and np.abs(x - width).min() < SAME:
            return width
        added = self.of.design.edges if isinstance(self.of.design, AddedShims) else ()
        edges = (edge for edge in added if edge.pole == self.of.pole)
        if told := [own for e in edges if (own := self.side * (1e3 * e.x - centre)) > 0]:
            return min(told)
        steps = np.diff(self.path)
        flanks = np.abs(steps.imag) > np.maximum(steps.real, FLANK * self.path[0].imag)
        rising = (steps.imag > 0) | (self.path[1:].imag < SAME)
        return float(x[np.argmax(np.r_[flanks & rising, True] & (x > 0))])

    @cached_property
    def face(self) -> Complexes:
        """The path up to the first point at the `end`."""
        k = int(np.argmax(self.path.real > self.end - SAME)) or len(self.path) - 1
        before, after = self.path[k - 1 : k + 1]
        y = np.interp(self.end, [before.real, after.real], [before.imag, after.imag])
        return np.r_[self.path[:k], complex(self.end, y)]

    def level(self, x: Floats) -> Floats:
        """The height of the face if it is flat, or the hyperbola of a gradient."""
        length = self.of.sizes.get("gradient_length", np.inf)
        return self.path[0].imag / (1 + self.side * x / length)

    @cached_property
    def foot(self) -> int | None:
        """The number of the point at which the shim begins, if there is one."""
        for width in self.named("width"):
            if len(at := np.flatnonzero(np.abs(self.face.real - self.end + width) < SAME)):
                return int(at[0])
        off = np.flatnonzero(np.abs(self.face.imag - self.level(self.face.real)) > SAME)
        return int(off[0]) - 1 if len(off) else None

    @cached_property
    def width(self) -> Measure | None:
        """Of the shim from the edge, if that is a size."""
        if self.foot is None:
            return None
        step = self.face[np.abs(self.face.real - self.face[self.foot].real) < SAME]
        foot, corner = step[step.imag.argmin()], self.face[-1]
        width = (corner - foot).real
        held = self.is_size(width) or any(abs(size - width) < SAME for size in self.named("width"))
        return self.measure(foot, corner, True) if held else None

    @cached_property
    def height(self) -> Measure | None:
        """Of the step at the shim's foot, or else of its tallest corner over the level face. It
        runs towards the gap."""
        shim, sizes = self.face[self.foot :], self.named("height", "depth")
        relief = self.level(shim.real) - shim.imag
        if any(abs(abs(shim[1] - shim[0]) - size) < SAME for size in sizes):
            ends = [shim[0], shim[1]]
        elif abs(relief[0]) < SAME:
            k = int(np.argmax(np.abs(relief) > np.abs(relief).max() - SAME))
            ends = [shim[k] + 1j * relief[k], shim[k]]
        else:
            return None
        start, end = sorted(ends, key=lambda point: -point.imag)
        if (height := (start - end).imag) < SAME:
            return None
        held = self.is_size(height) or any(-SAME < size - height < FACETED * size for size in sizes)
        return self.measure(start, end, held, upright=True)

    @cached_property
    def detail(self) -> Detail | None:
        if self.foot is None:
            return None
        shim = self.face[self.foot :]
        x = np.linspace(shim[0].real, self.end, GUIDE_POINTS)
        is_level = abs(self.level(x)[0] - shim[0].imag) < SAME
        guide = [*map(self.place, x + 1j * self.level(x))] * bool(is_level)
        return Detail([*map(self.place, shim), *guide], self.width, self.height, guide)

    @property
    def measures(self) -> list[Measure]:
        """From the axis: to the edge, and to the shim's foot if its width is no size."""
        tip, named = self.path[0], self.of.sizes.get("pole_half_width")
        found = [self.measure(tip, self.face[-1], self.end == named or self.is_size(self.end))]
        if self.foot and not self.width:
            found.append(self.measure(tip, foot := self.face[self.foot], self.is_size(foot.real)))
        return found


def multipole_measures(design: MultipoleDesign) -> tuple[list[Measure], list[Detail]]:
    """The same for a multipole, whose axis is along +y."""
    magnet = design.magnet
    z = 1e-3 * profile_points(magnet.profile[:-1])
    corner, details = (z[-1], _thickest(design)) if design.shape == "polygon" else _shim(magnet, z)
    return [Measure(_upright(z[0]), _upright(corner), 1, -1j)], details


def _upright(point: complex) -> complex:
    """From metres in a multipole's own frame, where its axis is along +x."""
    return 1e3j * complex(point).conjugate()


def _between(first: complex, last: complex, *, held: bool = True) -> Measure:
    """The straight distance between two points of that frame."""
    along = _upright(last - first) / (1e3 * abs(last - first))
    return Measure(_upright(first), _upright(last), along, -1j * along, held)


def _thickest(design: MultipoleDesign) -> list[Detail]:
    """Of a polygon's corners. Its thickness is no size if it lies on an earlier change."""
    face, (places, thickness) = design.magnet.face, np.transpose(design.magnet.face_change)
    k = int(np.abs(thickness).argmax())
    if 1e3 * abs(thickness[k]) < SAME:
        return []
    inner, outer = face.at(face.angle(places[k]), sorted([0, thickness[k]]))
    held = any(1e3 * abs(size.value - thickness[k]) < SAME for size in design.sizes)
    height, near = _between(inner, outer, held=held), places[max(k - 1, 0) : k + 2]
    angles = np.linspace(face.angle(near[0]), face.angle(near[-1]), GUIDE_POINTS)
    guide = [*map(_upright, face.at(angles))]
    return [Detail([*guide, height.start, height.end], None, height, guide)]


def _shim(magnet: Multipole, z: Complexes) -> tuple[complex, list[Detail]]:
    """The pole's corner, and its shim. Both are found among the points `z` of the outline by
    mapping these onto the equivalent dipole, whose face is flat."""
    face, (start, edge) = magnet.face, np.tan([magnet.flat_end, magnet.edge_angle])
    w, near = (z / face.bore_radius) ** face.order, 1e-6 * edge
    foot, last = (int(np.argmax(w.imag > place - near)) for place in (start, edge))
    crest = foot + int(np.argmax(w.real[foot:] < w.real[foot : last + 1].min() + near))
    height = _between(complex(face.unmapped(1 + 1j * w.imag[crest])), z[crest])
    width = _between(z[crest if abs(w.imag[crest] - start) < near else foot], z[last])
    guide = [*map(_upright, face.unmapped(1 + 1j * np.linspace(start, edge, GUIDE_POINTS)))]
    return z[last], [Detail([*map(_upright, z[foot : last + 1]), *guide], width, height, guide)]
