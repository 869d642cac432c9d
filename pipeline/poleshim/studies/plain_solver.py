"""The fast solver against the plain scikit-fem one, on saturated magnets."""

import numpy as np

from poleshim.arrays import Floats
from poleshim.estimates import Estimate, Samples
from poleshim.fem.saturation import SATURATED_PERMEABILITY
from poleshim.fem.weak_form import solve_plainly
from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.formats.outputs.tables import Rounded
from poleshim.meshing.generate import mesh_case
from poleshim.meshing.refine import Refinement
from poleshim.quality.solving import solve
from poleshim.report.results.excitation import SHARE_ERROR
from poleshim.studies.base.findings import Findings, longest
from poleshim.studies.base.keys import key, named_entries
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task

MESHES = ((1.0, 3), (1.6, 4))
"""The plain solver's two meshes: the fineness, and the rings cut around each corner. The finer is
several times better, so their difference is more than its error."""

FOCUS = 0.15
"""At a compared point, an element's size over its distance from the nearest corner. The plain
solver does not refine its mesh, so this trades its error against its time."""


class PlainSolverStudy(BaseStudy):
    """Each of the `[[magnets]]` is solved both ways, at the current that gives its `field`. The
    fields are compared on lines from the axis out to `reach`, at the `heights`."""

    tolerance = key(Section.number)
    reach = key(Section.length)
    heights = key(Section.numbers, kind="length")
    magnets = key(named_entries, "magnet", "case", "field", "shim")

    def tasks(self) -> list[Task]:
        return [Computation(name, self._both, entry) for name, entry in self.magnets.items()]

    def _both(self, entry: Section) -> tuple[Samples, Floats, Floats, float, Estimate[float]]:
        """The field by the fast solver, and by the plain one on each of its meshes; the largest
        share of a region that is saturated; and |B| in the shim."""
        case, field = read_case(entry.path("case")), entry.number("field", kind="field")
        points = np.array([(x, y) for y in self.heights for x in np.linspace(0, self.reach, 16)])
        scale = solve(case, central_field=field, tolerance=self.tolerance).scale
        fast = solve(case, points, scale=scale, tolerance=self.tolerance)
        shim = fast.sample([entry.numbers("shim", kind="length", count=2)]).derive(longest)
        saturated = max((region.saturated_share for region in fast.saturation), default=0.0)

        def plainly(fineness: float, rings: int) -> Floats:
            mesh = mesh_case(case, points, focus=FOCUS, fineness=fineness)
            graded = Refinement.of(mesh).graded(rings * (mesh.corners.kink > 0)).mesh
            return solve_plainly(graded, scale=scale).field(points)

        coarse, fine = (plainly(*mesh) for mesh in MESHES)
        return fast.samples, coarse, fine, saturated, shim

    def examine(self, results: Results, out: Findings) -> None:
        reason, family = "the two solvers' errors", "fast solver against the plain one"
        for name, (fast, coarse, fine, saturated, shim) in results.items():
            miss, errors = longest(fast.b - fine), (float(fast.error.max()), longest(fine - coarse))
            out.check(family, f"{name}: fast − plain solver (T)", miss, 0, sum(errors), reason)
            row = {
                "magnet": name,
                "central field (T)": self.magnets[name].number("field", kind="field"),
                "field in the shim (T)": shim,
                "saturated share": Rounded(saturated, SHARE_ERROR),
                "largest difference (T)": Estimate(miss, sum(errors)),
            }
            out.row("differences", row)
            out.note(
                f"{name}: the shim carries {shim.value:.2f} T, and {saturated:.0%} of the steel "
                f"has μr under {SATURATED_PERMEABILITY:g}. The solvers differ by at most "
                f"{miss:.1e} T; the fast one's error is {errors[0]:.1e} T, and the plain one's "
                f"{errors[1]:.1e} T."
            )
