"""The shims of electrostatic plates against finite elements.

A conductor and ideal iron are both equipotentials, so the solver's B/B0 is the plates' E/E0.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from poleshim.analytic.plates import PlateShim, plate_shim
from poleshim.arrays import Floats
from poleshim.estimates import Estimate
from poleshim.fem.solver import Goal, Solver
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.tables import Rounded
from poleshim.geometry import Case, Curve, Outline
from poleshim.geometry.edges import SplineEdge
from poleshim.studies.base.findings import ANALYTIC_DIGIT, Findings, compared_cells
from poleshim.studies.base.ideal_edges import HALF_GAP, on_median_plane, overhang
from poleshim.studies.base.keys import key
from poleshim.studies.base.study import BaseStudy, Results, Solve, Task
from poleshim.templates.edge import PoleEdge

PLATE = PoleEdge(half_gap=HALF_GAP, pole_half_width=10 * HALF_GAP)

STAND_OFF = 1e-3
"""The surface field is read off the surface, by this share of the distance between two points. On
it, a point might fall on the metal's side of the mesh's edge. The field falls by this times the
angle that the surface turns between the points, which is under a tenth of a radian."""

REACH = 4.0
"""The face and the side are read this many half gaps beyond the shim. Further on, the field only
settles to the gap's, or falls."""


def plate_case(shim: PlateShim) -> Case:
    """A wide plate with this shim, whose nose is the spline through the points of its outline."""
    case = PLATE.case()
    plate, far = case.regions[0], case.domain.bounds[1, 1]
    foot, step, *nose, side = ((PLATE.edge, HALF_GAP) - HALF_GAP * shim.outline()).tolist()
    path = [(0.0, HALF_GAP), foot, step, Curve(nose), side, (PLATE.edge, far), (0.0, far)]
    return replace(case, regions=(replace(plate, outline=Outline.of(path)), *case.regions[1:]))


def surface_points(case: Case) -> tuple[Floats, Floats]:
    """Points just off the drawn plate: on its nose, and on its face, its step and its side."""
    face, step, nose, side = case.regions[0].outline.edges[:4]
    assert isinstance(nose, SplineEdge)
    near = np.geomspace(1e-3, REACH, 12) * HALF_GAP
    stations = (
        (nose, (nose.knots[1:] + nose.knots[:-1]) / 2),
        (face, 1 - near / abs(face.chord)),
        (step, np.linspace(0.1, 0.9, 5)),
        (side, near / abs(side.chord)),
    )
    found = []
    for edge, t in stations:
        along = edge.at(t + 1e-7) - edge.at(t - 1e-7)
        outward = along[:, ::-1] * [1, -1] / np.hypot(*along.T)[:, None]
        spacing = np.hypot(*np.gradient(edge.at(t), axis=0).T)[:, None]
        found.append(edge.at(t) + STAND_OFF * spacing * outward)
    return found[0], np.vstack(found[1:])


class PlatesStudy(BaseStudy):
    """For each of the `limits` on the surface, at one `field` in the gap, the shim is drawn as
    `poleshim shim rounded` gives it, and solved."""

    field = key(Section.number, kind="electric field")
    limits = key(Section.numbers, kind="electric field")
    flatness = key(Section.number)
    tolerance = key(Section.number)
    surface_tolerance = key(Section.number)
    spline_allowance = key(Section.number)

    @cached_property
    def _shims(self) -> dict[str, PlateShim]:
        return {f"{limit / 1e6:g} MV/m": plate_shim(self.field, limit) for limit in self.limits}

    def tasks(self) -> list[Task]:
        return [
            Solve(f"{name}: {part}", draw, read, name)
            for name in self._shims
            for part, draw, read in (
                ("surface", self._draw_surface, self._read_surface),
                ("overhang", self._draw_median, self._read_overhang),
            )
        ]

    def _draw_surface(self, name: str) -> tuple[Case, Goal]:
        case = plate_case(self._shims[name])
        return case, Goal(np.vstack([(0, 0), *surface_points(case)]), self.surface_tolerance)

    def _read_surface(self, solver: Solver) -> Estimate[Floats]:
        """E/E0: the largest on the nose, and the largest elsewhere."""
        solution = solver.solve(1.0)
        count = len(surface_points(solution.case)[0])

        def extremes(b: Floats) -> Floats:
            centre, nose, rest = np.split(np.hypot(*b.T), [1, 1 + count])
            return np.array([nose.max(), rest.max()]) / centre

        return solution.samples.derive(extremes)

    def _draw_median(self, name: str) -> tuple[Case, Goal]:
        x = np.r_[0, PLATE.edge / HALF_GAP - np.linspace(0.5, 3.5, 13)]
        return plate_case(self._shims[name]), Goal(on_median_plane(x), self.tolerance)

    def _read_overhang(self, solver: Solver) -> Estimate[float]:
        line = on_median_plane(np.linspace(0, PLATE.edge / HALF_GAP, 2001))
        return overhang(solver.solve(1.0).sample(line), PLATE, self.flatness)

    def examine(self, results: Results, out: Findings) -> None:
        for name, shim in self._shims.items():
            found, needed = results[f"{name}: surface"], results[f"{name}: overhang"]
            most, rest = map(Estimate, found.value.tolist(), found.error.tolist())
            limit, promised = shim.surface_limit / self.field, shim.overhang(self.flatness)
            allowance, family = self.spline_allowance * limit, "a plate's surface field"
            out.within_error(family, f"{name}: largest E/E0 on the nose", most, limit, allowance)
            excess = Estimate(max(rest.value - limit, 0.0), rest.error)
            out.within_error(family, f"{name}: E/E0 over the limit on the face or the side", excess)
            out.within_error("a plate's overhang", f"{name}: overhang", needed, promised)
            megavolts = self.field / 1e6
            row = {
                "gap field (MV/m)": megavolts,
                "surface limit (MV/m)": shim.surface_limit / 1e6,
                "width (half gaps)": Rounded(shim.width, ANALYTIC_DIGIT),
                "height (half gaps)": Rounded(shim.height, ANALYTIC_DIGIT),
                "FEM largest on the nose (MV/m)": most.times(megavolts),
                "FEM largest elsewhere (MV/m)": rest.times(megavolts),
                "flatness": self.flatness,
            }
            out.row("plates", row, compared_cells("overhang", promised, needed))
