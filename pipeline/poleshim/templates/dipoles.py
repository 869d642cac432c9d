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
from poleshim.geometry.case import Geometry
from poleshim.geometry.outline import Step
from poleshim.materials import bundled_steel
from poleshim.templates.parameters import GivenMaterial, parameter
from poleshim.templates.shims import EdgeShim, FlatPole, Rows, face_lift, left_handed, on_hyperbola
from poleshim.units import MU0

PROPORTIONS = {
    "land": 0.2,
    "slope_height": 1.6,
    "coil_clearance": 0.32,
    "coil_bottom": 1.4,
    "coil_width": 2.8,
    "coil_height": 2.92,
}
"""The default dimensions, in half gaps. They are those of the abacus's reference magnet."""

FRINGE, YOKE_MARGIN = 2.0, 1.2
"""The default yoke has `YOKE_MARGIN` times the area of a pole that is `FRINGE` half gaps wider at
each edge. The widening allows for the fringe flux. More iron saturates later, and weighs more."""


@dataclass(frozen=True, kw_only=True)
class Dipole(FlatPole):
    """The parameters that `HDipole`, `CDipole` and `PotMagnet` share. Below, g is the half gap.

    Attributes:
        pole_half_width: The face's half-width, or its radius, in m.
        material: The yoke's material, or a name: "1010" (the default), "pure-iron",
            "silicon-steel", "cobalt-iron", "ideal" or "air".
        ampere_turns: Those of one pole, in A. Positive ones make a positive central field. By
            default they are what ideal iron would need for 1 T.
        side_angle: How far the pole's side leans from the vertical, in radians. By default 34°.
        land: The height of the straight part of the side, above the face, in m. By default 0.2 g.
        slope_height: The height of the sloped part, in m. By default 1.6 g.
        coil_clearance: From the coil to the pole's root and to the yoke, in m. By default 0.32 g.
        coil_bottom: The coil's distance from the median plane, in m. By default 1.4 g.
        coil_width: In m. By default 2.8 g.
        coil_height: In m. By default 2.92 g.
        yoke_thickness: In m. By default the yoke has 1.2 times the area of a pole that is 2 g
            wider at each edge.
        air_margin: From the yoke to the domain's sides, in m. By default half the yoke's size,
            and four times its height for a C.
        inner_shim_width: Of the shim at a straight pole's left edge, in m. This and the next two
            are by default those of the right one.
        inner_shim_height: In m.
        inner_shim_profile: Rows of (distance from the edge, height), in m.
        gradient_length: B0/G in m, for a combined-function dipole whose field is B0 + G x. The face
            is then the hyperbola y = g/(1 + x G/B0), cut as flats, and shims stand on that.
    """

    pole_half_width: float = parameter("length")
    material: GivenMaterial = parameter("material", bundled_steel("1010"))
    ampere_turns: float | None = parameter("current", None, sign="any")
    side_angle: float = parameter("angle", math.radians(34), sign="not negative")
    land: float | None = parameter("length", None, sign="not negative")
    slope_height: float | None = parameter("length", None)
    coil_clearance: float | None = parameter("length", None, sign="not negative")
    coil_bottom: float | None = parameter("length", None, sign="not negative")
    coil_width: float | None = parameter("length", None)
    coil_height: float | None = parameter("length", None)
    yoke_thickness: float | None = parameter("length", None)
    air_margin: float | None = parameter("length", None, sign="not negative")
    inner_shim_width: float | None = parameter("length", None, sign="not negative")
    inner_shim_height: float | None = parameter("length", None, sign="not negative")
    inner_shim_profile: Rows = parameter("length rows", ())
    gradient_length: float | None = parameter("length", None, sign="any")

    def size(self, name: str) -> float:
        """One of the dimensions in `PROPORTIONS`, in m, as given or else as derived."""
        given = getattr(self, name)
        return PROPORTIONS[name] * self.half_gap if given is None else given

    @property
    def root(self) -> float:
        """The pole's half-width above its slope, in m."""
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
    def _coil(self) -> Outline:
        left, bottom = self.root + self.size("coil_clearance"), self.size("coil_bottom")
        return Outline.box(
            (left, left + self.size("coil_width")), (bottom, bottom + self.size("coil_height"))
        )

    def _edge(self, shim: EdgeShim, room: float | None = None, slope: float = 0.0) -> list[Step]:
        """The path from the flat face, over the shim and up the right-hand side, to the yoke. With
        a `slope` G/B0 the face is a hyperbola, and the path starts in its middle."""
        edge, top = self.pole_half_width, (self.root, self._ceiling)
        path, lift = shim.steps(edge, self.half_gap, room or edge), 0.0
        if slope:
            path, lift = (
                on_hyperbola(path, self.half_gap, slope),
                face_lift(edge, self.half_gap, slope),
            )
        shoulder = min(self._shoulder + lift, self._ceiling)
        knee = max(self.half_gap + self.size("land") + lift, path[-1][1])
        if slope and knee >= shoulder:
            mend = "Raise the coil with coil_bottom, or take a narrower pole"
            raise InputError("the face rises to the yoke", place="gradient_length", mend=mend)
        if self.side_angle == 0:
            return [*path, top]
        if knee >= shoulder:
            raise InputError("the profile cuts away the pole's slope", place="shim_profile")
        return [*path, (edge, knee), (self.root, shoulder), top]

    @property
    def _whole_face(self) -> list[Step]:
        """The path from the yoke on the left, over both edges, to the yoke on the right."""
        rows = self.inner_shim_profile if len(self.inner_shim_profile) else None
        inner = self._shim(width=self.inner_shim_width, height=self.inner_shim_height, profile=rows)
        length = math.inf if self.gradient_length is None else self.gradient_length
        if abs(length) <= self.pole_half_width:
            raise InputError(
                "the field would pass through zero under the pole",
                place="gradient_length",
                mend="Give B0/G, which must be longer than the pole's half-width",
            )
        left = self._edge(inner, slope=-1 / length)
        return [*left_handed(left), *self._edge(self._shim(), slope=1 / length)]

    @property
    def _coils(self) -> tuple[Region, Region]:
        return (
            Region("outer coil", self._coil, None, -self._current),
            Region("inner coil", self._coil.mapped(lambda x, y: (-x, y)), None, self._current),
        )

    @property
    def _one_sided(self) -> list[str]:
        """The parameters that are given and make the left of the pole differ from its right."""
        lengths = ("inner_shim_width", "inner_shim_height", "gradient_length")
        given = [name for name in lengths if getattr(self, name) is not None]
        return given + ["inner_shim_profile"] * bool(len(self.inner_shim_profile))

    def _closed(self, geometry: Geometry, face: list[Step], plate: float, outside: float) -> Case:
        """A magnet whose return leg is outside its coil. The yoke's top `plate` has that thickness,
        and the leg reaches to x = `outside`."""
        wall, top = self._wall, self._ceiling + plate
        back = [(wall, self._ceiling), (wall, 0), (outside, 0), (outside, top), (0, top)]
        air = max(outside, top) / 2 if self.air_margin is None else self.air_margin
        domain = Domain.box((0, outside + air), (0, top + air), bottom="flux-normal")
        yoke = Region("yoke", Outline.of([*face, *back]), self.material)
        current = -self._current if geometry == "planar" else self._current
        return Case(geometry, domain, (yoke, Region("coil", self._coil, None, current)), self.name)


@dataclass(frozen=True, kw_only=True)
class HDipole(Dipole):
    """A quarter of an H dipole, with its median plane at y = 0; or the upper half, if it has a
    gradient or its two edges differ.

    It needs `half_gap` and `pole_half_width`. Its parameters are those of `Dipole` and `FlatPole`.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.075, material="pure-iron")
        >>> [region.name for region in magnet.case().regions]
        ['yoke', 'coil']
    """

    def case(self) -> Case:
        thickness = self.yoke_thickness or YOKE_MARGIN * self._flux_width
        outside, top = self._wall + thickness, self._ceiling + thickness
        if not self._one_sided:
            face = [(0.0, self.half_gap), *self._edge(self._shim())]
            return self._closed("planar", face, thickness, outside)
        leg: list[Step] = [
            (self._wall, self._ceiling),
            (self._wall, 0),
            (outside, 0),
            (outside, top),
        ]
        yoke = Region(
            "yoke", Outline.of([*self._whole_face, *leg, *left_handed(leg)]), self.material
        )
        air = max(outside, top) / 2 if self.air_margin is None else self.air_margin
        domain = Domain.box((-outside - air, outside + air), (0, top + air), bottom="flux-normal")
        return Case("planar", domain, (yoke, *self._coils), self.name)


@dataclass(frozen=True, kw_only=True)
class CDipole(Dipole):
    """The upper half of a C dipole, with its return leg on the left.

    It needs `half_gap` and `pole_half_width`. Its parameters are those of `Dipole` and `FlatPole`.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.CDipole(half_gap=0.025, pole_half_width=0.075)
        >>> [region.name for region in magnet.case().regions]
        ['yoke', 'outer coil', 'inner coil']
    """

    def case(self) -> Case:
        thickness = self.yoke_thickness or 2 * YOKE_MARGIN * self._flux_width
        wall, outside, top = -self._wall, -self._wall - thickness, self._ceiling + thickness
        back = [(self.root, top), (outside, top), (outside, 0), (wall, 0), (wall, self._ceiling)]
        regions = (
            Region("yoke", Outline.of([*self._whole_face, *back]), self.material),
            *self._coils,
        )
        air = 4 * top if self.air_margin is None else self.air_margin
        domain = Domain.box((outside - air, air - wall), (0, top + air), bottom="flux-normal")
        return Case("planar", domain, regions, self.name)


@dataclass(frozen=True, kw_only=True)
class PotMagnet(Dipole):
    """The upper half of a round magnet, whose `pole_half_width` is the pole's radius.

    It needs that and `half_gap`, and has the parameters of `Dipole` and `FlatPole`.

    Attributes:
        rings: Rings of iron on the face, besides the shim at the edge. Each is (inner radius,
            outer radius, thickness) in m, and a negative thickness is a groove.

    Example:
        >>> import poleshim
        >>> pot = poleshim.PotMagnet(half_gap=0.02, pole_half_width=0.1, rings=[(0, 0.03, 1e-4)])
        >>> pot.case().geometry
        'axisymmetric'
    """

    rings: Rows = parameter("length rows", ())

    def case(self) -> Case:
        for name in self._one_sided:
            raise InputError("a round pole has none", place=name, mend="Leave it out")
        area = YOKE_MARGIN * self._flux_width**2
        plate = self.yoke_thickness or area / (2 * self.root)
        outside = math.sqrt(self._wall**2 + area)
        if self.yoke_thickness:
            outside = self._wall + self.yoke_thickness
        return self._closed("axisymmetric", self._face(), plate, outside)

    def _face(self) -> list[Step]:
        """The path from the axis, over the rings and the edge, to the yoke."""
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
            return [*face, *self._edge(self._shim(), edge - radii[-2])]
        if self.shim != "none":
            raise InputError("a ring takes the place of the shim at the edge", place="rings")
        return [*face, (edge, before or gap), *self._edge(self._shim())[1:]]
