"""A normal 2N-pole: truncated ideal poles with shims, their coils and a polygonal yoke.

Pole k, from 1 to 2N, lies at (2k − 1) 90°/N from +x. From its edge a pole's side follows a field
line for `land`, and then leans outward by `side_angle` from the pole's axis for `pole_length`.
There the yoke's inner wall runs across for `window_width`, and turns to meet the plane between two
poles squarely. The coil fills that window from `coil_offset` behind the edge, less a clearance.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import shapely

from poleshim.arrays import Floats
from poleshim.errors import InputError, located
from poleshim.geometry import Case, Condition, Domain, Outline, Region
from poleshim.geometry.outline import map_steps, reverse_steps
from poleshim.geometry.points import Point
from poleshim.materials import bundled_steel
from poleshim.templates.multipole_face import IdealFace
from poleshim.templates.parameters import GivenMaterial, Template, parameter
from poleshim.templates.shims import SHAPES, EdgeShim, Rows
from poleshim.units import MU0

QUADRANTS = {"sector": 0, "quadrant": 1, "half": 2, "whole": 4}
"""How many quadrants each extent has. A quadrant holds N half poles, and a sector only one."""

HIGHEST_ORDER = 30
"""It lies far above any real magnet's order, and bounds the size of a whole magnet's case."""

USUAL_WIDTHS = (3.0, 1.8, 1.6)
"""The default pole's tan α, for N = 1, 2 and beyond. This is the half-width of the equivalent
dipole in half gaps. A wider pole gives a better field, and leaves less room for the coils."""

USUAL_TIP_FIELD = 0.5
"""Tesla. The default ampere-turns would give this with ideal iron. Steel is nearly linear there."""

BOX_MARGIN = 8.0
"""Yoke radii of air inside a box. A box lacks the magnet's symmetry, and a near one turns the
stray field of a saturated sextupole into a tenth of a unit of dipole."""

Motion = Callable[[complex], complex]


@dataclass(frozen=True, kw_only=True)
class Multipole(Template):
    """A normal magnet with 2 × `order` poles, whose faces are truncated ideal ones.

    Only `order` and `bore_radius` are needed. The other dimensions follow from them, and
    `explicit()` shows what they come to. Lengths are in m, and angles in radians.

    Attributes:
        order: N, half the number of poles: 2 for a quadrupole, 3 for a sextupole.
        bore_radius: From the centre to a pole's tip.
        pole_half_width: From the pole's axis to the edge of its ideal face.
        material: The iron's material, or a name: "1010" (the default), "pure-iron",
            "silicon-steel", "cobalt-iron" or "ideal".
        ampere_turns: Those of one pole, in A. Positive ones make B_N positive. By default they
            would give 0.5 T at the tip of ideal iron.
        extent: The part that is modelled: "sector" (half a pole), "quadrant", "half" or "whole".
        shim: "none", "rectangular", "rounded" or "profile". It is drawn on the equivalent dipole,
            which a conformal map makes of the pole, at the scale of the pole's edge.
        shim_width: Along the face. By default the width that is right for ideal iron.
        shim_height: Across the face.
        shim_profile: For the shim "profile", rows of (distance from the edge, height).
        face_change: Rows of (distance from the pole's axis, thickness of added iron).
        land: How far the pole's side follows a field line from the edge.
        side_angle: How far the side then leans outward from the pole's axis. By default 45°/N.
        pole_length: Along the pole's axis, from the end of the land to the root.
        window_width: Across the pole's axis, from the root to the yoke's wall.
        coil_offset: Along the pole's axis, from the end of the land to the coil.
        coil_clearance: From the coil to the iron and to the plane between two poles.
        yoke_thickness: By default 1.2 times the half-width of the pole's root.
        air_margin: From the yoke to the domain's sides.
        perturbed_pole: The pole that has the four errors below. Pole 1 is the first above +x.
            Any error needs `extent="whole"`.
        radial_shift: That pole's shift away from the centre.
        azimuthal_shift: Its shift across its axis, counter-clockwise.
        rotation: Its turn about the magnet's centre, counter-clockwise.
        excitation_error: The relative error of its ampere-turns.

    Example:
        >>> import poleshim
        >>> quadrupole = poleshim.Multipole(order=2, bore_radius=0.03, material="1010")
        >>> round(quadrupole.explicit().pole_half_width, 4)
        0.0218
    """

    order: int = parameter("count")
    bore_radius: float = parameter("length")
    pole_half_width: float | None = parameter("length", None)
    material: GivenMaterial = parameter("material", bundled_steel("1010"))
    ampere_turns: float | None = parameter("current", None, sign="any")
    extent: str = parameter("choice", "sector", choices=tuple(QUADRANTS))
    shim: str = parameter("choice", "none", choices=SHAPES)
    shim_width: float | None = parameter("length", None, sign="not negative")
    shim_height: float | None = parameter("length", None, sign="not negative")
    shim_profile: Rows = parameter("length rows", ())
    face_change: Rows = parameter("length rows", ())
    land: float = parameter("length", 0.0, sign="not negative")
    side_angle: float | None = parameter("angle", None, sign="not negative")
    pole_length: float | None = parameter("length", None)
    window_width: float | None = parameter("length", None)
    coil_offset: float | None = parameter("length", None, sign="not negative")
    coil_clearance: float | None = parameter("length", None)
    yoke_thickness: float | None = parameter("length", None)
    air_margin: float | None = parameter("length", None)
    perturbed_pole: int = parameter("count", 1)
    radial_shift: float = parameter("length", 0.0, sign="any")
    azimuthal_shift: float = parameter("length", 0.0, sign="any")
    rotation: float = parameter("angle", 0.0, sign="any")
    excitation_error: float = parameter("number", 0.0, sign="any")

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "order", int(self.order))
        if self.order > HIGHEST_ORDER:
            raise InputError(
                f"{self.order} is not a whole number from 1 to {HIGHEST_ORDER}",
                place="order",
                mend="Give half the number of poles: 2 for a quadrupole",
            )
        if self.perturbed_pole > 2 * self.order:
            raise InputError(f"the poles are 1 to {2 * self.order}", place="perturbed_pole")
        if self.material is None:
            raise InputError("the poles cannot be of air", place="material")

    @property
    def face(self) -> IdealFace:
        """The ideal face, of which the pole has a part."""
        return IdealFace(self.order, self.bore_radius)

    @cached_property
    def edge_angle(self) -> float:
        """Halbach's angle α of the pole's edge, in radians: N times its angle from the axis."""
        if self.pole_half_width is None:
            return math.atan(USUAL_WIDTHS[min(self.order, 3) - 1])
        with located(place="pole_half_width"):
            return self.face.angle(self.pole_half_width)

    @property
    def flat_end(self) -> float:
        """The α at which the ideal face ends: at the shim, or else at the edge."""
        return self.face.shim_start(self.edge_angle, self._shim)

    @property
    def _shim(self) -> EdgeShim:
        return EdgeShim(self.shim, self.shim_width, self.shim_height, self.shim_profile)

    @property
    def current_density(self) -> float:
        """The current density over the coil's whole cross-section, in A/m²."""
        return abs(self.current) / shapely.Polygon(self.coil.polygon).area

    @property
    def current(self) -> float:
        """The ampere-turns of one pole, as given or else as derived."""
        usual = USUAL_TIP_FIELD * self.bore_radius / (self.order * MU0)
        return usual if self.ampere_turns is None else self.ampere_turns

    @property
    def errors(self) -> Floats:
        """For each pole: its excitation error, radial shift, azimuthal shift and rotation."""
        errors = np.zeros((2 * self.order, 4))
        own = self.excitation_error, self.radial_shift, self.azimuthal_shift, self.rotation
        errors[int(self.perturbed_pole) - 1] = own
        return errors

    @cached_property
    def profile(self) -> list[Any]:
        """Half a pole in its own frame, with its axis along +x: from the tip to the root."""
        path = self.face.steps(self.edge_angle, self._shim, self.face_change, self.land)
        return [*path, _point(self._root)]

    @cached_property
    def coil(self) -> Outline:
        """One side of a pole's coil, in the pole's frame."""
        start = complex(*self.profile[-2])
        corners = [start, self._root, self._shoulder, *map(self._foot, (self._shoulder, start))]
        window = shapely.make_valid(shapely.Polygon([_point(z) for z in corners]))
        far = 2 * abs(self._shoulder)
        behind = shapely.box(self._knee.real + self._offset, 0, far + self._offset, far)
        coil = window.buffer(-self._clearance, join_style="mitre").intersection(behind)
        if coil.is_empty or not isinstance(coil, shapely.Polygon):
            raise InputError(
                "there is no room for the coil",
                mend="Lessen coil_clearance, coil_offset or side_angle, or lengthen the pole",
            )
        return Outline.of(coil.normalize().exterior.coords[:-1])

    def explicit(self) -> "Multipole":
        """The same magnet, with its derived dimensions given."""
        return replace(
            self,
            pole_half_width=self.face.distance(self.edge_angle),
            ampere_turns=self.current,
            side_angle=cmath.phase(self._root - self._knee),
            pole_length=self._length,
            window_width=abs(self._shoulder - self._root),
            coil_offset=self._offset,
            coil_clearance=self._clearance,
            yoke_thickness=self._thickness,
        )

    def case(self) -> Case:
        return self.perturbed(np.zeros((2 * self.order, 4)))

    def perturbed(self, errors: Floats) -> Case:
        """The cross-section with further `errors` of its poles, laid out as `self.errors`.

        A pole moves with its coil and its part of the yoke. The joints stay closed.
        """
        errors = errors + self.errors
        if errors.any() and self.extent != "whole":
            mend = 'Set extent = "whole"'
            raise InputError("a perturbed magnet has no symmetry", place="extent", mend=mend)
        motions = [self._motion(pole, *own[1:]) for pole, own in enumerate(errors)]
        halves = self.order * QUADRANTS[self.extent] or 1
        regions = []
        for pole in range((halves + 1) // 2):
            sides = (-1, 1)[: halves - 2 * pole]
            outline = self._iron(motions, pole, sides)
            regions.append(Region(f"pole {pole + 1}", outline, self.material))
            for side in sides:
                coil = self.coil.mapped(partial(_moved, motions[pole], side))
                current = side * (-1) ** pole * self.current * (1 + float(errors[pole, 0]))
                regions.append(Region(f"coil {pole + 1}{'ab'[side > 0]}", coil, None, current))
        return Case("planar", self._domain(), tuple(regions), self.name)

    @property
    def _between(self) -> complex:
        """The direction of the plane between this pole and the next."""
        return cmath.exp(0.5j * math.pi / self.order)

    def _foot(self, z: complex) -> complex:
        """The point of that plane that is nearest to z."""
        return self._between * (z / self._between).real

    @property
    def _knee(self) -> complex:
        """The end of the land, where the side begins to slope."""
        land = self.land / self.face.half_gap(self.edge_angle)
        return complex(self.face.unmapped(complex(1 + land, math.tan(self.edge_angle))))

    @property
    def _length(self) -> float:
        return self.pole_length or abs(self._knee) * math.expm1(1.5 / max(self.order, 2) ** 0.5)

    @property
    def _offset(self) -> float:
        return 0.2 * self._length if self.coil_offset is None else self.coil_offset

    @property
    def _clearance(self) -> float:
        return self.coil_clearance or 0.3 * self.face.half_gap(self.edge_angle)

    @property
    def _thickness(self) -> float:
        return self.yoke_thickness or 1.2 * self._root.imag

    @cached_property
    def _root(self) -> complex:
        """The corner between the pole's side and the yoke."""
        most = math.pi / 2 / self.order
        angle = 0.5 * most if self.side_angle is None else self.side_angle
        if angle > 0.9 * most:
            mend = f"Give at most {math.degrees(0.9 * most):.4g}°"
            raise InputError("it leaves no room for the coil", place="side_angle", mend=mend)
        return self._knee + self._length * complex(1, math.tan(angle))

    @cached_property
    def _shoulder(self) -> complex:
        """The far corner of the window, where the yoke's inner wall turns."""
        room = abs(self._root - self._foot(self._root))
        shoulder = self._root + 1j * (self.window_width or room / 2)
        if cmath.phase(shoulder / self._between) > -1e-3 / self.order:
            mend = f"Give less than {1e3 * room:.4g} mm"
            raise InputError("it reaches the next pole's window", place="window_width", mend=mend)
        return shoulder

    def _outside(self, margin: float = 0.0) -> list[complex]:
        """The yoke's outer wall, or one a `margin` beyond: between the poles, at its corner, and
        on the pole's axis."""
        thickness = self._thickness + margin
        corner = self._shoulder + thickness * (1 + self._between) / (1 + self._between.real)
        return [self._foot(corner), corner, complex(corner.real)]

    def _motion(self, pole: int, radial: float, azimuthal: float, rotation: float) -> Motion:
        """The move from a pole's own frame to its place in the magnet."""
        axis = self._between ** (2 * pole + 1)
        return lambda z: axis * (z * cmath.exp(1j * rotation) + complex(radial, azimuthal))

    def _iron(self, motions: list[Motion], pole: int, sides: tuple[int, ...]) -> Outline:
        """A pole with its part of the yoke, or their clockwise half."""
        halves = []
        joint, corner, back = self._outside()
        for side in sides:
            own = partial(_moved, motions[pole], side)
            other = partial(_moved, motions[(pole + side) % len(motions)], -side)
            shared = [
                np.mean([own(*_point(z)), other(*_point(z))], axis=0)
                for z in (self._foot(self._shoulder), joint)
            ]
            inside = map_steps([*self.profile, _point(self._shoulder)], own)
            halves.append([*inside, *shared, own(*_point(corner))])
        if len(halves) == 1:
            return Outline.of([*halves[0], _point(motions[pole](back))])
        return Outline.of([*halves[0], *reverse_steps(halves[1])[:-1]])

    def _domain(self) -> Domain:
        size = abs(self._outside()[1])
        air = self.air_margin or size * math.expm1(4 / max(self.order, 2))
        if self.extent == "sector" and self.order > 1:
            wall = [_point(z.conjugate() * self._between) for z in self._outside(air)]
            outline = Outline.of([(0.0, 0.0), (wall[0][0], 0.0), *wall[1:]])
            return Domain(outline, ("flux-normal", *("flux-parallel",) * 3))
        far = size + (self.air_margin or BOX_MARGIN * size)
        if self.extent == "whole":
            return Domain.box((-far, far), (-far, far))
        if self.extent == "half":
            return Domain.box((-far, far), (0, far), bottom="flux-normal")
        left: Condition = "flux-parallel" if self.order % 2 else "flux-normal"
        return Domain.box((0, far), (0, far), bottom="flux-normal", left=left)


def _point(z: complex) -> Point:
    """The point as a pair. A coordinate that is zero but for rounding becomes zero."""
    noise = 1e-13 * abs(z)
    return z.real if abs(z.real) > noise else 0.0, z.imag if abs(z.imag) > noise else 0.0


def _moved(motion: Motion, side: int, x: float, y: float) -> Point:
    return _point(motion(complex(x, side * y)))
