"""The fast solver against the plain scikit-fem one, on saturated magnets."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from poleshim.arrays import Floats
from poleshim.checks import Check
from poleshim.estimates import Estimate, Samples
from poleshim.fem.saturation import SATURATED_PERMEABILITY
from poleshim.fem.weak_form import solve_plainly
from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.formats.outputs.tables import Rounded, Rows
from poleshim.geometry import Case
from poleshim.meshing.generate import mesh_case
from poleshim.meshing.refine import Refinement
from poleshim.quality.solving import solve
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task
from poleshim.studies.sweep import SHARE_ERROR

MESHES = ((1.0, 3), (1.6, 4))
"""The plain solver's two meshes: the fineness, and the rings cut around each corner. The finer is
several times better, so their difference is more than its error."""

FOCUS = 0.15
"""At a compared point, an element's size over its distance from the nearest corner."""

POINTS_ON_A_LINE = 16


@dataclass(frozen=True, eq=False)
class Routes:
    """One magnet's field by the `fast` solver, and by the plain one on a `coarse` and a `fine`
    mesh; the largest `saturated` share of a region, and |B| in the `shim`."""

    fast: Samples
    coarse: Floats
    fine: Floats
    saturated: float
    shim: Estimate[float]

    @property
    def difference(self) -> float:
        """The largest between the solvers, in tesla."""
        return _largest(self.fast.b - self.fine)

    @property
    def errors(self) -> tuple[float, float]:
        """The fast solver's and the plain one's, in tesla."""
        return float(self.fast.error.max()), _largest(self.fine - self.coarse)


class Study(BaseStudy):
    """Each of the `[[magnets]]` is solved both ways, at the current that gives its `field`."""

    keys = ("tolerance", "reach", "heights", "magnets")

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        self.tolerance = settings.number("tolerance")
        along = np.linspace(0, settings.length("reach"), POINTS_ON_A_LINE)
        heights = settings.numbers("heights", kind="length")
        self.points = np.array([(x, y) for y in heights for x in along])
        self.magnets = {
            entry.allow("name", "case", "field", "shim").text("name"): entry
            for entry in settings.sections("magnets", "magnet")
        }

    def tasks(self) -> list[Task]:
        return [Computation(name, partial(self._routes, e)) for name, e in self.magnets.items()]

    def _routes(self, entry: Section) -> Routes:
        case, field = read_case(entry.path("case")), entry.number("field", kind="field")
        scale = solve(case, central_field=field, tolerance=self.tolerance).scale
        fast = solve(case, self.points, scale=scale, tolerance=self.tolerance)
        shim = fast.sample([entry.numbers("shim", kind="length", count=2)]).derive(_largest)
        saturated = max((region.saturated_share for region in fast.saturation), default=0.0)
        coarse, fine = (plain_field(case, self.points, scale, *mesh) for mesh in MESHES)
        return Routes(fast.samples, coarse, fine, saturated, shim)

    def checks(self, results: Results) -> list[Check]:
        reason, family = "the two solvers' errors", "fast solver against the plain one"
        return [
            Check(
                f"{name}: fast − plain solver (T)", r.difference, 0, sum(r.errors), reason, family
            )
            for name, r in results.items()
        ]

    def tables(self, results: Results) -> dict[str, Rows]:
        rows: Rows = [
            {
                "magnet": name,
                "central field (T)": self.magnets[name].number("field", kind="field"),
                "field in the shim (T)": routes.shim,
                "saturated share": Rounded(routes.saturated, SHARE_ERROR),
                "largest difference (T)": Estimate(routes.difference, sum(routes.errors)),
            }
            for name, routes in results.items()
        ]
        return {"differences": rows}

    def notes(self, results: Results) -> list[str]:
        return [
            f"{name}: the shim carries {routes.shim.value:.2f} T, and {routes.saturated:.0%} of "
            f"the steel has μr under {SATURATED_PERMEABILITY:g}. The solvers differ by at most "
            f"{routes.difference:.1e} T; the fast one's error is {routes.errors[0]:.1e} T, and the "
            f"plain one's {routes.errors[1]:.1e} T."
            for name, routes in results.items()
        ]


def plain_field(case: Case, points: Floats, scale: float, fineness: float, rings: int) -> Floats:
    """B at the points by the plain solver, on one of the `MESHES`."""
    mesh = mesh_case(case, points, focus=FOCUS, fineness=fineness)
    graded = Refinement.of(mesh).graded(rings * (mesh.corners.kink > 0)).mesh
    return solve_plainly(graded, scale=scale).field(points)


def _largest(b: Floats) -> float:
    return float(np.hypot(*b.T).max())
