"""One pole edge, as the conformal maps see it."""

from dataclasses import dataclass
from typing import cast

from poleshim.errors import InputError
from poleshim.geometry import Case, Condition, Domain, Outline, Region
from poleshim.geometry.case import Geometry
from poleshim.geometry.outline import Step, map_steps, reverse_steps
from poleshim.materials import IDEAL_IRON, Material
from poleshim.templates.parameters import Template, parameter
from poleshim.templates.shims import SHAPES, EdgeShim, Rows
from poleshim.units import MU0

WINDOW = 2000.0
"""Half gaps to the coil and the return path. Their effect under the pole falls as its square."""

ROUND_WINDOW = 8.0
"""The same for a round pole, in radii. A longer core costs much mesh, and changes little."""


@dataclass(frozen=True, kw_only=True)
class PoleEdge(Template):
    """A straight-sided pole whose coil and return path are far away, with about 1 T in the gap.

    It is meant for ideal iron: so long a pole of real steel takes most of the ampere-turns.
    An axisymmetric pole with an `inner_radius` is a ring, with a shim at both edges.
    """

    half_gap: float = parameter("length")
    pole_half_width: float | None = parameter("length", None)
    geometry: str = parameter("choice", "planar", choices=("planar", "axisymmetric"))
    material: Material = parameter("material", IDEAL_IRON)
    shim: str = parameter("choice", "none", choices=SHAPES)
    shim_width: float | None = parameter("length", None, sign="not negative")
    shim_height: float | None = parameter("length", None, sign="not negative")
    shim_profile: Rows = parameter("length rows", ())
    inner_radius: float | None = parameter("length", None)
    inner_shim_width: float | None = parameter("length", None, sign="not negative")
    window: float | None = parameter("length", None)

    @property
    def edge(self) -> float:
        """x of the outer edge; by default ten half gaps."""
        return self.pole_half_width or 10 * self.half_gap

    def case(self) -> Case:
        gap, edge, inner = self.half_gap, self.edge, self.inner_radius or 0.0
        if inner >= edge:
            raise InputError("it is not inside the pole", place="inner_radius")
        far = self.window or max(WINDOW * gap * (self.geometry == "planar"), ROUND_WINDOW * edge)
        room = (edge - inner) / 2 if inner else edge
        shim = EdgeShim(self.shim, self.shim_width, self.shim_height, self.shim_profile)
        start: list[Step] = [(0.0, gap)]
        if inner:
            width = self.shim_width if self.inner_shim_width is None else self.inner_shim_width
            other = EdgeShim(self.shim, width, self.shim_height, self.shim_profile)
            start = reverse_steps(map_steps(other.steps(-inner, gap, room), lambda x, y: (-x, y)))
        pole = Outline.of([*start, *shim.steps(edge, gap, room), (edge, far), (inner, far)])
        coil = Outline.box((edge + 0.6 * far, edge + far), (0.6 * far, far))
        sign = 1 if self.geometry == "axisymmetric" else -1
        normal: Condition = "flux-normal"
        domain = Domain.box((0, edge + far), (0, far), bottom=normal, top=normal, right=normal)
        regions = Region("pole", pole, self.material), Region("coil", coil, None, sign * gap / MU0)
        centre = ((inner + edge) / 2 if inner else 0.0, 0.0)
        return Case(cast(Geometry, self.geometry), domain, regions, self.name, centre)
