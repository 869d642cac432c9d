"""H and C dipoles and the pot magnet: a pole with a sloped side, a coil and a yoke.

From the face, the pole's side rises straight for `land`, leans outward by `side_angle` for
`slope_height`, and goes straight on to the yoke. The coil stands `coil_clearance` from the pole's
root and from the yoke. Dimensions that are not given are in proportion to the half gap.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

from poleshim.errors import InputError
from poleshim.geometry import Case, Domain, Outline, Region
from poleshim.geometry.outline import Step, map_steps, reverse_steps
from poleshim.materials import Material, bundled_steel
from poleshim.templates.parameters import Template, parameter
from poleshim.templates.shims import SHAPES, EdgeShim, Rows
from poleshim.units import MU0

PROPORTIONS = {
    "land": 0.2,
    "slope_height": 1.6,
    "coil_clearance": 0.32,
    "coil_bottom": 1.4,
    "coil_width": 2.8,
    "coil_height": 2.92,
}
"""The reference magnet, in half gaps."""

FRINGE = 2.0
YOKE_MARGIN = 1.2
"""The yoke has this times the area of a pole that is `FRINGE` half gaps wider at each edge."""


@dataclass(frozen=True, kw_only=True)
class Dipole(Template):
    """What the three magnets share. `ampere_turns` are those of one pole, by default what ideal
    iron would need for 1 T; positive ones make a positive central field."""

    half_gap: float = parameter("length")
    pole_half_width: float = parameter("length")
    material: Material = parameter("material", bundled_steel("1010"))
    ampere_turns: float | None = parameter("current", None, sign="any")
    shim: str = parameter("choice", "none", choices=SHAPES)
    shim_width: float | None = parameter("length", None, sign="not negative")
    shim_height: float | None = parameter("length", None, sign="not negative")
    shim_profile: Rows = parameter("length rows", ())
    side_angle: float = parameter("angle", math.radians(34), sign="not negative")
    land: float | None = parameter("length", None, sign="not negative")
    slope_height: float | None = parameter("length", None)
    coil_clearance: float | None = parameter("length", None, sign="not negative")
    coil_bottom: float | None = parameter("length", None, sign="not negative")
    coil_width: float | None = parameter("length", None)
    coil_height: float | None = parameter("length", None)
    yoke_thickness: float | None = parameter("length", None)
    air_margin: float | None = parameter("length", None, sign="not negative")

    def size(self, name: str) -> float:
        """One of the dimensions in `PROPORTIONS`, as given or else as derived."""
        given = getattr(self, name)
        return PROPORTIONS[name] * self.half_gap if given is None else given

    @property
    def root(self) -> float:
        """The pole's half-width above its slope."""
        if self.side_angle > math.radians(85):
            raise InputError("it is more than 85° from the vertical", place="side_angle")
        return self.pole_half_width + self.size("slope_height") * math.tan(self.side_angle)

    @property
    def _shoulder(self) -> float:
        return self.half_gap + self.size("land") + self.size("slope_height")

    @property
    def _ceiling(self) -> float:
        coil_top = self.size("coil_bottom") + self.size("coil_height")
        return max(coil_top + self.size("coil_clearance"), self._shoulder)

    @property
    def _wall(self) -> float:
        return self.root + self.size("coil_width") + 2 * self.size("coil_clearance")

    @property
    def _flux_width(self) -> float:
        return self.pole_half_width + FRINGE * self.half_gap

    @property
    def _current(self) -> float:
        return self.half_gap / MU0 if self.ampere_turns is None else self.ampere_turns

    @property
    def _shim(self) -> EdgeShim:
        return EdgeShim(self.shim, self.shim_width, self.shim_height, self.shim_profile)

    @property
    def _coil(self) -> Outline:
        left, bottom = self.root + self.size("coil_clearance"), self.size("coil_bottom")
        return Outline.box(
            (left, left + self.size("coil_width")), (bottom, bottom + self.size("coil_height"))
        )

    def _edge(self, shim: EdgeShim, room: float | None = None) -> list[Step]:
        """From the flat face over the shim and up the right-hand side to the yoke."""
        edge, top = self.pole_half_width, (self.root, self._ceiling)
        path = shim.steps(edge, self.half_gap, edge if room is None else room)
        if self.side_angle == 0:
            return [*path, top]
        last = path[-1]
        assert isinstance(last, tuple)
        knee = max(self.half_gap + self.size("land"), last[1])
        if knee >= self._shoulder:
            raise InputError("the profile cuts away the pole's slope", place="shim_profile")
        return [*path, (edge, knee), (self.root, self._shoulder), top]

    def _closed(self, face: list[Step], plate: float, outside: float) -> tuple[Outline, Domain]:
        """The yoke and the domain of a magnet whose return leg is outside its coil."""
        wall, top = self._wall, self._ceiling + plate
        back = [(wall, self._ceiling), (wall, 0), (outside, 0), (outside, top), (0, top)]
        air = max(outside, top) / 2 if self.air_margin is None else self.air_margin
        domain = Domain.box((0, outside + air), (0, top + air), bottom="flux-normal")
        return Outline.of([*face, *back]), domain


@dataclass(frozen=True, kw_only=True)
class HDipole(Dipole):
    """A quarter of an H dipole."""

    def case(self) -> Case:
        thickness = self.yoke_thickness or YOKE_MARGIN * self._flux_width
        face = [(0.0, self.half_gap), *self._edge(self._shim)]
        yoke, domain = self._closed(face, thickness, self._wall + thickness)
        coil = Region("coil", self._coil, None, -self._current)
        return Case("planar", domain, (Region("yoke", yoke, self.material), coil), self.name)


@dataclass(frozen=True, kw_only=True)
class CDipole(Dipole):
    """The upper half of a C dipole, with its return leg on the left.

    The `inner_shim_…` parameters are of the edge on that side, and default to the outer edge's.
    """

    inner_shim_width: float | None = parameter("length", None, sign="not negative")
    inner_shim_height: float | None = parameter("length", None, sign="not negative")
    inner_shim_profile: Rows = parameter("length rows", ())

    def case(self) -> Case:
        def mirror(x: float, y: float) -> tuple[float, float]:
            return -x, y

        inner = EdgeShim(
            self.shim,
            self.shim_width if self.inner_shim_width is None else self.inner_shim_width,
            self.shim_height if self.inner_shim_height is None else self.inner_shim_height,
            self.inner_shim_profile if len(self.inner_shim_profile) else self.shim_profile,
        )
        thickness = self.yoke_thickness or 2 * YOKE_MARGIN * self._flux_width
        wall, outside, top = -self._wall, -self._wall - thickness, self._ceiling + thickness
        face = [*reverse_steps(map_steps(self._edge(inner), mirror)), *self._edge(self._shim)]
        back = [(self.root, top), (outside, top), (outside, 0), (wall, 0), (wall, self._ceiling)]
        regions = (
            Region("yoke", Outline.of([*face, *back]), self.material),
            Region("outer coil", self._coil, None, -self._current),
            Region("inner coil", self._coil.mapped(mirror), None, self._current),
        )
        air = 4 * top if self.air_margin is None else self.air_margin
        domain = Domain.box((outside - air, air - wall), (0, top + air), bottom="flux-normal")
        return Case("planar", domain, regions, self.name)


@dataclass(frozen=True, kw_only=True)
class PotMagnet(Dipole):
    """The upper half of a round magnet; `pole_half_width` is the pole's radius.

    Besides the shim at the edge, the face carries `rings`: (inner radius, outer radius, thickness),
    where a negative thickness is a groove.
    """

    rings: Rows = parameter("length rows", ())

    def case(self) -> Case:
        area = YOKE_MARGIN * self._flux_width**2
        plate = self.yoke_thickness or area / (2 * self.root)
        outside = math.sqrt(self._wall**2 + area)
        if self.yoke_thickness:
            outside = self._wall + self.yoke_thickness
        yoke, domain = self._closed(self._face(), plate, outside)
        coil = Region("coil", self._coil, None, self._current)
        return Case("axisymmetric", domain, (Region("yoke", yoke, self.material), coil), self.name)

    def _face(self) -> list[Step]:
        if any(len(ring) != 3 for ring in self.rings):
            raise InputError("a ring is not [inner radius, outer radius, thickness]", place="rings")
        rings, gap, edge = sorted(map(tuple, self.rings)), self.half_gap, self.pole_half_width
        radii = [0.0, *(radius for ring in rings for radius in ring[:2]), edge]
        if any(b < a for a, b in pairwise(radii)) or any(ring[2] >= gap for ring in rings):
            raise InputError("rings overlap, leave the pole or close the gap", place="rings")
        levels = [gap, *(level for ring in rings for level in (gap - ring[2], gap))]
        face: list[Step] = []
        before = None
        for (start, end), level in zip(pairwise(radii), levels, strict=True):
            if end > start and level != before:
                face += [(start, level)] if before is None else [(start, before), (start, level)]
                before = level
        if radii[-2] < edge:
            return [*face, *self._edge(self._shim, edge - radii[-2])]
        if self.shim != "none":
            raise InputError("a ring takes the place of the shim at the edge", place="rings")
        return [*face, (edge, before or gap), *self._edge(self._shim)[1:]]
