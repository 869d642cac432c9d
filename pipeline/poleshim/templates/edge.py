"""One pole edge, as the conformal maps see it."""

from dataclasses import dataclass
from typing import Any

from poleshim.errors import InputError
from poleshim.geometry import Case, Condition, Domain, Outline, Region
from poleshim.geometry.case import Geometry
from poleshim.materials import IDEAL_IRON
from poleshim.templates.parameters import GivenMaterial, parameter
from poleshim.templates.shims import FlatPole, left_handed
from poleshim.units import MU0

WINDOW = 2000.0
"""The distance to the coil and the return path, in half gaps. Their effect under the pole falls as
the square of this distance."""

ROUND_WINDOW = 8.0
"""The same for a round pole, in radii. A longer core costs much mesh, and changes little."""


@dataclass(frozen=True, kw_only=True)
class PoleEdge(FlatPole):
    """A straight-sided pole whose coil and return path are far away, with about 1 T in the gap.

    It is what the analytic shims assume. It is meant for ideal iron, since so long a pole of real
    steel takes most of the ampere-turns. It also has the parameters of `FlatPole`: `half_gap`,
    `shim`, `shim_width`, `shim_height` and `shim_profile`.

    Attributes:
        pole_half_width: The face's half-width, or its radius, in m. By default ten half gaps.
        geometry: "planar" or "axisymmetric".
        material: The pole's material, or a name such as "1010". By default ideal iron.
        inner_radius: In m. It makes the pole a ring, with a shim at both edges.
        inner_shim_width: The width of a ring's inner shim, in m. By default the outer one's.
        window: The distance to the coil, in m. By default 8 half-widths, and in a planar case at
            least 2000 half gaps.

    Example:
        >>> import poleshim
        >>> pole = poleshim.PoleEdge(half_gap=0.02, shim="rectangular", shim_height=0.002)
        >>> [region.name for region in pole.case().regions]
        ['pole', 'coil']
    """

    pole_half_width: float | None = parameter("length", None)
    geometry: Geometry = parameter("choice", "planar", choices=("planar", "axisymmetric"))
    material: GivenMaterial = parameter("material", IDEAL_IRON)
    inner_radius: float | None = parameter("length", None)
    inner_shim_width: float | None = parameter("length", None, sign="not negative")
    window: float | None = parameter("length", None)

    @property
    def edge(self) -> float:
        """The x of the outer edge, in m."""
        return self.pole_half_width or 10 * self.half_gap

    def case(self) -> Case:
        gap, edge, inner = self.half_gap, self.edge, self.inner_radius or 0.0
        if inner >= edge:
            raise InputError("it is not inside the pole", place="inner_radius")
        far = self.window or max(WINDOW * gap * (self.geometry == "planar"), ROUND_WINDOW * edge)
        room = (edge - inner) / 2 if inner else edge
        start: list[Any] = [(0.0, gap)]
        if inner:
            start = left_handed(self._shim(width=self.inner_shim_width).steps(-inner, gap, room))
        pole = Outline.of([*start, *self._shim().steps(edge, gap, room), (edge, far), (inner, far)])
        coil = Outline.box((edge + 0.6 * far, edge + far), (0.6 * far, far))
        sign = 1 if self.geometry == "axisymmetric" else -1
        normal: Condition = "flux-normal"
        domain = Domain.box((0, edge + far), (0, far), bottom=normal, top=normal, right=normal)
        regions = Region("pole", pole, self.material), Region("coil", coil, None, sign * gap / MU0)
        centre = ((inner + edge) / 2 if inner else 0.0, 0.0)
        return Case(self.geometry, domain, regions, self.name, centre)
