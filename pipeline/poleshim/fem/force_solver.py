"""Refine a solution's mesh until its energy and its forces are known to a tolerance.

A field is solved for its points, and its mesh may be coarse wherever they do not feel it. Energy
and forces come from the whole mesh, so they are solved for anew.
"""

from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.estimates import Estimate
from poleshim.fem import marking
from poleshim.fem.discretisation import Discretisation, Goal, Guess, TooLargeError
from poleshim.fem.estimator import ROUNDING
from poleshim.fem.solution import Solution, State, state_of
from poleshim.fem.solver import order_for
from poleshim.fem.stress import ENERGY, FX, FY, GROSS, LINKAGE, Stress
from poleshim.materials import LinearIron
from poleshim.materials.laws import IDEAL_PERMEABILITY
from poleshim.meshing.refine import CORNER_RATIO, Refinement

MOST_MESHES = 7
"""The last of these gives the answer, with the error that it has. Most magnets need two or three,
and a joint that ends in a corner of linear iron up to five."""

LEAST_LOAD = 1e-3
"""A region's force is judged against its gross load, but no less than this share of the largest
region's. Otherwise a shield in a dead corner would set the cost of the whole solve."""

JOINT_TOLERANCE = 1e-3
"""The share of a region's gross load that may stay in doubt at the ends of its joints. That doubt
falls only like the cube root of the elements' size, so this already takes a billionth of it."""

JOINT_GAIN = CORNER_RATIO ** (-1 / 3)
"""One ring of triangles divides that doubt by this, at a right angle of linear iron, where B² goes
like r^(−2/3). Saturating steel gains more."""

LEAST_ACCURACY = 1e-9
"""Newton's method is asked for the square of the tolerance, since its test on the whole field takes
the root of that. Asking for less than this would only wait for rounding noise."""

FLOODED = 1e-3
"""Ideal iron holds about 1e-8 of the energy. If it holds more than this share, it closes a loop
around a current, and what bounds the flux is only the number that stands for its permeability."""


@dataclass(frozen=True, eq=False)
class Totals:
    """What is summed over the drawn part of a magnet: for a metre, or for the whole of a ring.

    Attributes:
        energy: ∫∫ H dB dV, or None if that has no bound.
        linkage: ∫ B·H dV, which is the sum of each current times the flux that it links.
        forces: (regions, 2). In a ring the first is the outward load, summed around it.
        loads: For each region, what its force's error is judged against: the sum of the sizes of
            the forces on its parts.
    """

    energy: Estimate[float] | None
    linkage: Estimate[float] | None
    forces: Estimate[Floats]
    loads: Floats


class ForceSolver:
    """Finds the `Totals` of solutions of one case, on a mesh that it refines as needed and keeps.

    The `tolerance` is a share of the energy, and of each region's gross load. Without `forces` the
    mesh is refined for the energy alone.
    """

    def __init__(self, first: Solution, tolerance: float, *, forces: bool = True) -> None:
        self._tolerance, self._forces, self._case = tolerance, forces, first.case
        strongest = first.samples.points[[np.hypot(*first.samples.b.T).argmax()]]
        self._goal = Goal(strongest, max(tolerance**2, LEAST_ACCURACY))
        self._move_to(Refinement.of(state_of(first).space.mesh), first)

    def _move_to(self, refinement: Refinement, solution: Solution) -> None:
        """Go on to a mesh, where the next solve starts from this solution."""
        new, old = (
            Discretisation(refinement.mesh, order_for(self._tolerance), self._goal),
            state_of(solution),
        )
        u = new.lower.space.inherited(old.space, old.u, refinement)
        new.remember(solution.scale, Guess(u, solution.scale))
        self._discrete, self._stress = new, Stress(new.higher.system)

    def solve(self, given: Solution) -> Totals:
        """The totals at the currents of a solution. Their errors include that of the currents."""
        scale = given.scale
        for left in reversed(range(MOST_MESHES)):
            solution = self._discrete.solve(scale)
            state, stress = state_of(solution), self._stress
            table = stress.sums(state.u, scale)
            changes = [self._change(state, table, scale, mode) for mode in state.errors.modes]
            errors, doubts = np.linalg.norm(changes, axis=0), stress.at_corners(state.u, scale)
            refinement = left and self._refined(solution, table, errors, doubts)
            if not refinement:
                break
            try:
                self._move_to(refinement, solution)
            except TooLargeError:
                break
        if given.scale_error:
            step = given.scale_error * state.system.solve(state.system.load)
            errors += self._change(state, table, scale, step, given.scale_error)
        errors[:, FX:] += doubts.sum(axis=0)[:, None]
        return self._totals(table, errors)

    def _change(
        self, state: State, table: Floats, scale: float, mode: Floats, more_current: float = 0.0
    ) -> Floats:
        """What a mode of the error does to the table of sums, with the worse of its signs. The
        energies are added up before their size is taken, and stand in every row."""
        changes = []
        for sign in (1, -1):
            change = self._stress.sums(state.u + sign * mode, scale + sign * more_current) - table
            change[:, :GROSS] = change[:, :GROSS].sum(axis=0)
            changes.append(np.abs(change))
        return np.max(changes, axis=0)

    def _is_bounded(self, table: Floats) -> bool:
        return not self._case.lacks_return and self._ideal_share(table) <= FLOODED

    def _ideal_share(self, table: Floats) -> float:
        """The share of the energy that lies in ideal iron, which would hold none."""
        materials = [region.material for region in self._case.regions]
        ideal = [isinstance(m, LinearIron) and m.mu_r >= IDEAL_PERMEABILITY for m in materials]
        return float(table[:-2, ENERGY] @ np.array(ideal, float) / (table[:, ENERGY].sum() or 1.0))

    def _refined(
        self, solution: Solution, table: Floats, errors: Floats, doubts: Floats
    ) -> Refinement | None:
        """The next mesh, or None if this one will do."""
        state, mesh, loads = state_of(solution), self._discrete.mesh, _loads(table)
        weights = np.zeros(table.shape)
        if self._is_bounded(table):
            weights[:, ENERGY] = 1 / (table[:, ENERGY].sum() + 1e-300)
        weights[:-2, FX:] = self._forces / loads[:-2, None]
        excess = errors * weights / self._tolerance
        cuts, marked = np.zeros(len(doubts), int), np.zeros(len(mesh.triangles), bool)
        if excess.max() > 1:
            draws = np.random.default_rng(0).standard_normal((marking.DUAL_SAMPLES, *table.shape))
            draws[..., ENERGY] = draws[:, :1, ENERGY]
            mixtures = draws * weights * (excess > marking.AIM)
            functionals = self._stress.gradients(state.u, solution.scale, mixtures)
            blame = self._discrete.estimator.blame(state.u, state.errors.source, functionals, None)
            cuts, marked = marking.marks(mesh, blame, marking.AIM / excess.max())
        shares = self._forces * doubts / (max(JOINT_TOLERANCE, self._tolerance) * loads)
        if shares.sum(axis=0).max() > 1:
            over = shares[:, shares.sum(axis=0) > 1].max(axis=1)
            over *= (over > 0.01 * over.max()).sum()
            rings = np.ceil(np.log(np.maximum(over, 1)) / np.log(JOINT_GAIN))
            cuts = np.maximum(cuts, np.minimum(rings, marking.MOST_CUTS).astype(int))
        refinement = marking.divided(mesh, cuts, marked)
        return refinement if len(refinement.parent) > len(mesh.triangles) else None

    def _totals(self, table: Floats, errors: Floats) -> Totals:
        """Two errors that no finer mesh would show are added: rounding, and that of a finite
        permeability in ideal iron, which takes the same share of the field as of the energy."""
        bounded, loads = self._is_bounded(table), _loads(table)[:-2]
        share = self._ideal_share(table)
        unseen = 2 * (ROUNDING + (share if share <= FLOODED else 10 / IDEAL_PERMEABILITY))
        energy, linkage = (
            Estimate(float(total), float(errors[0, column] + unseen * total)) if bounded else None
            for column in (ENERGY, LINKAGE)
            for total in [table[:, column].sum()]
        )
        forces = table[:-2, FX : FY + 1]
        return Totals(
            energy,
            linkage,
            Estimate(forces, errors[:-2, FX:] + unseen * table[:-2, GROSS, None]),
            loads,
        )


def _loads(table: Floats) -> Floats:
    """What the error of each row's force is judged against."""
    return np.maximum(table[:, GROSS], LEAST_LOAD * table[:, GROSS].max() + 1e-300)
