"""Energy and forces against closed forms, and against the work of a small move."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.integrate import simpson
from scipy.special import ellipe, ellipk

from poleshim.arrays import Floats
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.formats.outputs.tables import Rounded
from poleshim.geometry import Arc, Case, Domain, Outline, Region
from poleshim.geometry.aperture import inner_points
from poleshim.geometry.outline import Step, reverse_steps
from poleshim.materials import LinearIron, Material, Steel
from poleshim.quality.forces import Forces, energy_and_forces
from poleshim.quality.solving import solve
from poleshim.studies.base.findings import Findings, entry_of
from poleshim.studies.base.keys import key, named_entries, named_steel
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task
from poleshim.units import MU0

Comparisons = dict[str, tuple[Estimate[float], float]]
"""By a quantity's name, what finite elements give and its closed form."""

A, B, C, D = 0.01, 0.02, 0.05, 0.06
"""The radii of the magnets that have closed forms, in metres."""

REFERENCE_ERROR = 1e-10
"""The relative error of a closed form's quadrature, which is under that of any solve."""


def _flux_density(iron: Material, h: Any) -> Any:
    return iron.flux_density(h) if isinstance(iron, Steel) else MU0 * iron.permeability * h


def _integral(function: Callable[[Floats], Floats], low: float, high: float) -> float:
    """An adaptive rule misjudges its error at the knots of a B(H) curve, so the steps are even."""
    x = np.linspace(low, high, 100_001)
    return float(simpson(function(x), x=x))


def _coenergy(iron: Material, h: float) -> float:
    """∫ B dH, from the law B(H), in steps that crowd below the knee. The solver has only H(B)."""
    return _integral(lambda x: 4 * h * x**3 * _flux_density(iron, h * x**4), 0, 1)


def _quarter(radius: float) -> list[Step]:
    return [(radius, 0), Arc(math.pi / 2), (0, radius)]


class ForcesStudy(BaseStudy):
    """The closed forms are for iron of `mu_r`, and for the `steel` at about `field_strength`. Each
    of the `[[moves]]` is a case with a `block` of its steel, which is moved by ± `step`."""

    tolerance = key(Section.number)
    mu_r = key(Section.number)
    steel = key(named_steel)
    field_strength = key(Section.number, kind="magnetic field strength")
    moves = key(named_entries, "move", "case", "block", "step")

    def tasks(self) -> list[Task]:
        tasks: list[Task] = [Computation("two ring coils", self._rings)]
        for kind, iron in (("linear", LinearIron(self.mu_r)), ("saturated", self.steel)):
            tasks.append(Computation(f"{kind} tube", self._tube, iron))
            tasks.append(Computation(f"{kind} core", self._core, iron))
        return tasks + [Computation(name, self._work, move) for name, move in self.moves.items()]

    def _solved(self, case: Case) -> Forces:
        return energy_and_forces(solve(case, inner_points(case)[-1]), self.tolerance)

    def _tube(self, iron: Material) -> Comparisons:
        """A quarter of a wire in an iron tube, where H = I/(2πr). The tube's two joints pull on it
        with B²/2μ0, and the air presses on its curved faces with μ0 H²/2."""
        arm = self.field_strength * B  # H r
        wire = Region("wire", Outline.of([(0, 0), *_quarter(A)]), None, arm * math.pi / 2)
        tube = Region("tube", Outline.of([*_quarter(B), *reverse_steps(_quarter(C))]), iron)
        sides = Domain(
            Outline.of([(0, 0), *_quarter(D)]), ("flux-normal", "flux-parallel", "flux-normal")
        )
        found = self._solved(Case("planar", sides, (wire, tube)))

        linkage = _integral(lambda r: arm * _flux_density(iron, arm / r), B, C)
        # ∫ w' r dr, by parts
        coenergy = (_coenergy(iron, arm / C) * C**2 - _coenergy(iron, arm / B) * B**2 + linkage) / 2
        air = MU0 * arm**2 / 2 * (1 / 4 + math.log(B / A) + math.log(D / C))
        joint = _integral(lambda r: _flux_density(iron, arm / r) ** 2 / (2 * MU0), B, C)
        assert found.energy
        return {
            "energy (J/m)": (found.energy, 2 * math.pi * (linkage - coenergy + air)),
            "force on a quarter of the tube (N/m)": (
                entry_of(found.forces["tube"], 1),
                MU0 * arm**2 / 2 * (1 / B - 1 / C) - joint,
            ),
            "force on a quarter of the wire (N/m)": (
                entry_of(found.forces["wire"], 0),
                -2 * MU0 * arm**2 / (3 * A),
            ),
        }

    def _core(self, iron: Material) -> Comparisons:
        """A length 2A of an endless solenoid with an iron core. H is uniform within the coil."""
        h = self.field_strength
        core = Region("core", Outline.box((0, A), (0, A)), iron)
        coil = Region("coil", Outline.box((B, C), (0, A)), None, h * A)
        sides = Domain.box(
            (0, D), (0, A), bottom="flux-normal", top="flux-normal", right="flux-normal"
        )
        found = self._solved(Case("axisymmetric", sides, (coil, core)))

        pressure, coenergy, depth = MU0 * h**2 / 2, _coenergy(iron, h), C - B
        air = pressure * (B**2 - A**2 + 2 * B * depth / 3 + depth**2 / 6)
        energy = 2 * A * math.pi * (A**2 * (h * float(_flux_density(iron, h)) - coenergy) + air)
        loads, ring = found.radial_loads, 2 * math.pi * A
        assert found.energy and loads
        return {
            "energy (J)": (found.energy, energy),
            "outward load on the core (N)": (loads["core"], ring * A * (coenergy - pressure)),
            "outward load on the coil (N)": (loads["coil"], ring * pressure * (B + depth / 3)),
        }

    def _rings(self) -> Comparisons:
        """A ring coil and its image in open space, against the radial field of current loops."""
        current, radii, heights = 1e4, (C, D), (A, B)
        coil = Region("coil", Outline.box(radii, heights), None, current)
        sides = Domain.box((0, 2 * D), (0, D), bottom="flux-normal", top="open", right="open")
        found = self._solved(Case("axisymmetric", sides, (coil,)))

        nodes, weights = np.polynomial.legendre.leggauss(12)
        across, up = (np.mean(span) + np.ptp(span) / 2 * nodes for span in (radii, heights))
        r, a, z, below = np.ix_(across, across, up, up)
        far, near = (a + r) ** 2 + (z + below) ** 2, (a - r) ** 2 + (z + below) ** 2
        m = 1 - near / far
        pulls = (z + below) / np.sqrt(far) * (ellipk(m) - (far + near) / (2 * near) * ellipe(m))
        exact = MU0 * current**2 * np.einsum("ijkl,i,j,k,l", pulls, *[weights / 2] * 4)
        return {"axial force (N)": (entry_of(found.forces["coil"], 1), float(exact))}

    def _work(self, move: Section) -> tuple[Estimate[float], Estimate[float]]:
        """The work of the force on the block and its images, by Simpson's rule, and the rise of
        the co-energy. A ring that moves outward grows, and its outward load does that work."""
        case, step = (
            read_case(move.path("case")),
            np.array(move.numbers("step", kind="length", count=2)),
        )
        corners = np.reshape(move.numbers("block", kind="length", count=4), (2, 2))

        def at(shift: Floats) -> Forces:
            block = Region(
                "block", Outline.box(*(corners + shift[:, None]).tolist()), case.materials[0]
            )
            return self._solved(replace(case, regions=(block, *case.regions)))

        found, work, error = [at(-step), at(0 * step), at(step)], 0.0, 0.0
        for weight, own in zip((1 / 3, 4 / 3, 1 / 3), found, strict=True):
            force = own.forces["block"]
            outward = own.radial_loads["block"] if own.radial_loads else entry_of(force, 0)
            work += own.images * weight * float(step @ [outward.value, force.value[1]])
            error += own.images * weight * float(np.abs(step) @ [outward.error, force.error[1]])
        before, after = found[0].coenergy, found[2].coenergy
        assert before and after
        return Estimate(work, error), Estimate(
            after.value - before.value, after.error + before.error
        )

    def examine(self, results: Results, out: Findings) -> None:
        for name, result in results.items():
            if name in self.moves:
                label = "work of the force against the rise of the co-energy (J/m, or J)"
                out.within_errors("force against the work of a move", f"{name}: {label}", *result)
                rows = {label: result}
            else:
                rows = {}
                for label, (found, exact) in result.items():
                    family = f"{'energy' if 'energy' in label else 'force'} against a closed form"
                    out.within_error(family, f"{name}: {label}", found, exact)
                    rows[label] = found, Estimate(exact, REFERENCE_ERROR * abs(exact))
            for label, (found, other) in rows.items():
                row = {"magnet": name, "quantity": label, "FEM": found, "reference": other}
                out.row(
                    "forces",
                    row,
                    {"difference": Rounded(found.value - other.value, found.error + other.error)},
                )
