"""A window-frame dipole: a rectangular yoke without poles, whose coil stands in the gap.

With ideal iron, a coil that fills the window's height gives a perfectly uniform field between its
two sides. Every clearance that a real coil needs spoils that near the coil.
"""

from dataclasses import dataclass

from poleshim.errors import InputError
from poleshim.geometry import Case, Domain, Outline, Region
from poleshim.geometry.outline import Step
from poleshim.materials import bundled_steel
from poleshim.templates.dipoles import YOKE_MARGIN
from poleshim.templates.parameters import GivenMaterial, parameter
from poleshim.templates.shims import FlatPole
from poleshim.units import MU0

PROPORTIONS = {"coil_width": 4.0, "coil_clearance": 0.04, "leg_clearance": 0.04}
"""The default dimensions, in half gaps. With a half gap of 25 mm the coil carries 8 A/mm² at 1 T,
and has a millimetre for its insulation."""


@dataclass(frozen=True, kw_only=True)
class WindowFrame(FlatPole):
    """A quarter of a window-frame dipole, with its median plane at y = 0.

    It needs `half_gap` and `pole_half_width`, and has the parameters of `FlatPole`. Its shim lies
    on the face, and ends where the coil begins. Below, g is the half gap.

    Attributes:
        pole_half_width: From the centre to the coil, in m.
        shim_height: How far the shim stands into the gap, in m. A negative one makes a rectangular
            shim a groove. A shim needs its `shim_width` too.
        material: The yoke's material, or a name: "1010" (the default), "pure-iron",
            "silicon-steel", "cobalt-iron", "ideal" or "air".
        ampere_turns: Those above the median plane, in A. Positive ones make a positive central
            field. By default they are what ideal iron would need for 1 T.
        coil_width: In m. By default 4 g.
        coil_clearance: From the coil's top to the yoke, in m. By default 0.04 g.
        coil_bottom: The coil's distance from the median plane, in m.
        leg_clearance: From the coil to the return leg, in m. By default 0.04 g.
        yoke_thickness: In m. By default 1.2 times the x of the coil's middle.
        air_margin: From the yoke to the domain's sides, in m. By default half the yoke's size.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.WindowFrame(half_gap=0.025, pole_half_width=0.05, material="ideal")
        >>> print(f"{poleshim.solve(magnet.case(), [(0, 0)]).samples.b[0, 1]:.3f} T")
        1.000 T
    """

    pole_half_width: float = parameter("length")
    shim_height: float | None = parameter("length", None, sign="any")
    material: GivenMaterial = parameter("material", bundled_steel("1010"))
    ampere_turns: float | None = parameter("current", None, sign="any")
    coil_width: float | None = parameter("length", None)
    coil_clearance: float | None = parameter("length", None, sign="not negative")
    coil_bottom: float = parameter("length", 0.0, sign="not negative")
    leg_clearance: float | None = parameter("length", None, sign="not negative")
    yoke_thickness: float | None = parameter("length", None)
    air_margin: float | None = parameter("length", None, sign="not negative")

    def size(self, name: str) -> float:
        """One of the dimensions in `PROPORTIONS`, in m, as given or else as derived."""
        given = getattr(self, name)
        return PROPORTIONS[name] * self.half_gap if given is None else given

    def case(self) -> Case:
        gap, edge, width = self.half_gap, self.pole_half_width, self.size("coil_width")
        if (coil_top := gap - self.size("coil_clearance")) <= self.coil_bottom:
            mend = f"Keep coil_clearance and coil_bottom together under {1e3 * gap:g} mm"
            raise InputError("there is no room for the coil", place="coil_clearance", mend=mend)
        wall = edge + width + self.size("leg_clearance")
        thickness = self.yoke_thickness or YOKE_MARGIN * (edge + width / 2)
        outside, top = wall + thickness, gap + thickness
        back = [(wall, gap), (wall, 0), (outside, 0), (outside, top), (0, top)]
        coil = Outline.box((edge, edge + width), (self.coil_bottom, coil_top))
        current = gap / MU0 if self.ampere_turns is None else self.ampere_turns
        regions = (
            Region("yoke", Outline.of([(0.0, gap), *self._shim_steps(), *back]), self.material),
            Region("coil", coil, None, -current),
        )
        air = max(outside, top) / 2 if self.air_margin is None else self.air_margin
        domain = Domain.box((0, outside + air), (0, top + air), bottom="flux-normal")
        return Case("planar", domain, regions, self.name)

    def _shim_steps(self) -> list[Step]:
        """The path over the shim, from the face and back to it."""
        if self.shim in ("rectangular", "rounded") and self.shim_width is None:
            mend = "Give it: the analytic widths are for the edge of a pole"
            raise InputError("a shim beside a coil needs a width", place="shim_width", mend=mend)
        if self.shim == "rounded" and (self.shim_height or 0) < 0:
            mend = 'Make a groove with shim = "rectangular" or "profile"'
            raise InputError("a rounded shim adds iron", place="shim_height", mend=mend)
        edge = self.pole_half_width
        path = self._shim().steps(edge, self.half_gap, edge)
        return [*path, (edge, self.half_gap)] if len(path) > 1 else []
