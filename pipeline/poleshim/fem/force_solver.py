"""Refine a solution's mesh until its energy and its forces are known to a tolerance.

A field is solved for its points, and its mesh may be coarse wherever they do not feel it. Energy
and forces come from the whole mesh, so they are solved for anew.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from poleshim.arrays import Floats
from poleshim.estimates import Estimate
from poleshim.fem import marking
from poleshim.fem.discretisation import Discretisation, Goal, Guess, TooLargeError
from poleshim.fem.solution import Solution, State, state_of
from poleshim.fem.solver import order_for
from poleshim.fem.stress import ENERGY, FX, FY, GROSS, LINKAGE, Stress
from poleshim.materials import LinearIron
from poleshim.materials.laws import IDEAL_PERMEABILITY, INVERSE_ERROR
from poleshim.meshing.refine import CORNER_RATIO, Refinement

MOST_MESHES = 7
"""The last of these gives the answer, with the error that it has. Most magnets need two or three,
and a joint that ends in a corner of linear iron up to five."""

LEAST_LOAD = 1e-3
"""A region's force is judged against its gross load, but no less than this share of the largest
region's. Otherwise a shield in a dead corner would set the cost of the whole solve."""

JOINT_TOLERANCE = 1e-3
"""The share of a region's gross load that may stay in doubt at the ends of its joints. That doubt
falls only like the cube root of the elements' size, so this needs about 1e-9 of the joint's."""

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
        unsettled: For each region, the error that the mesh leaves in its force, as a share of its
            gross load: the sum of the sizes of the forces on its parts.
    """

    energy: Estimate[float] | None
    linkage: Estimate[float] | None
    forces: Estimate[Floats]
    unsettled: Floats


class ForceSolver:
    """Finds the `Totals` of solutions of one case, on a mesh that it refines as needed and keeps.

    The `tolerance` is a share of the energy, and of each region's gross load. Without `forces` the
    mesh is refined for the energy alone, and the errors of the forces mean nothing.
    """

    def __init__(self, first: Solution, tolerance: float, *, forces: bool = True) -> None:
        self._tolerance, self._forces, self._case = tolerance, forces, first.case
        strongest = first.samples.points[[np.hypot(*first.samples.b.T).argmax()]]
        self._goal = Goal(strongest, max(tolerance**2, LEAST_ACCURACY))
        self._move_to(Refinement.of(state_of(first).space.mesh), first)

    def _move_to(self, refinement: Refinement, solution: Solution) -> None:
        """Go on to a mesh, where the next solve starts from this solution."""
        old = state_of(solution)
        new = Discretisation(refinement.mesh, order_for(self._tolerance), self._goal)
        u = new.lower.space.inherited(old.space, old.u, refinement)
        new.remember(solution.scale, Guess(u, solution.scale))
        self._discrete, self._stress = new, Stress(new.higher.system)

    def solve(self, given: Solution) -> Totals:
        """The totals at the currents of a solution. Their errors include that of the currents."""
        scale = given.scale
        for left in reversed(range(MOST_MESHES)):
            solution = self._discrete.solve(scale)
            state, stress = state_of(solution), self._stress
            table, doubts = stress.sums(state.u, scale), stress.at_corners(state.u, scale)
            errors, excess, blame = self._errors(state, scale, table)
            if not (refinement := left and self._refined(excess, blame, doubts / _loads(table))):
                break
            try:
                self._move_to(refinement, solution)
            except TooLargeError:
                break
        errors[:, FX:] += doubts.sum(axis=0)[:, None]
        unsettled = errors[:, FX:].max(axis=1) / _loads(table)
        if step := given.scale_error:
            more = state.u + step * state.system.solve(state.system.load)
            errors += np.abs(_pooled(stress.sums(more, scale + step) - table))
        return self._totals(table, errors, unsettled[:-2])

    def _errors(self, state: State, scale: float, table: Floats) -> tuple[Floats, float, Floats]:
        """The errors of the pooled table; the largest of them over what is allowed; and each
        triangle's part in those that are too large.

        One number can agree between two element orders by chance. So to their difference is added
        each triangle's part in it, by its size, which leaves nothing to cancel.
        """
        allowed = np.full(table.shape, np.inf)
        allowed[:, FX:] = self._tolerance * _loads(table)[:, None]
        if self._is_bounded(table):
            allowed[0, ENERGY] = self._tolerance * table[:, ENERGY].sum() + 1e-300
        entries = [(0, ENERGY), (0, LINKAGE)]
        if self._forces:
            entries += product(np.flatnonzero(table[:-2, GROSS]).tolist(), (FX, FY))
        errors, blame = np.zeros(table.shape), np.zeros(len(self._discrete.mesh.triangles))
        modes, source = state.errors.unscattered, state.errors.source
        gradients = self._stress.gradients(state.u, scale, entries)
        for entry, gradient in zip(entries, gradients, strict=True):
            parts = self._discrete.estimator.blame(state.u, source, gradient[None], None)
            errors[entry] = np.abs(modes @ gradient).sum() + parts.sum()
            if (excess := errors[entry] / allowed[entry]) > marking.AIM:
                blame += excess * parts / (parts.sum() + 1e-300)
        return errors, float((errors / allowed).max()), blame

    def _is_bounded(self, table: Floats) -> bool:
        return not self._case.lacks_return and self._ideal_share(table) <= FLOODED

    def _ideal_share(self, table: Floats) -> float:
        """The share of the energy that lies in ideal iron, which would hold none."""
        materials = [region.material for region in self._case.regions]
        ideal = [isinstance(m, LinearIron) and m.mu_r >= IDEAL_PERMEABILITY for m in materials]
        return float(table[:-2, ENERGY] @ np.array(ideal, float) / (table[:, ENERGY].sum() or 1.0))

    def _refined(self, excess: float, blame: Floats, doubts: Floats) -> Refinement | None:
        """The next mesh, or None if this one will do. The `doubts` at the corners are shares of
        the regions' loads."""
        mesh = self._discrete.mesh
        cuts, marked = np.zeros(len(doubts), int), np.zeros(len(mesh.triangles), bool)
        if excess > 1:
            cuts, marked = marking.marks(mesh, blame, marking.AIM / excess)
        shares = self._forces * doubts / max(JOINT_TOLERANCE, self._tolerance)
        if (missed := shares.sum(axis=0) > 1).any():
            worst = shares[:, missed].max(axis=1)
            gains = np.maximum(worst * (worst > 0.01 * worst.max()).sum(), 1)  # they share the aim
            rings = np.minimum(np.ceil(np.log(gains) / np.log(JOINT_GAIN)), marking.MOST_CUTS)
            cuts = np.maximum(cuts, rings.astype(int))
        refinement = marking.divided(mesh, cuts, marked)
        return refinement if len(refinement.parent) > len(mesh.triangles) else None

    def _totals(self, table: Floats, errors: Floats, unsettled: Floats) -> Totals:
        """Two errors that no finer mesh would show are added. One is that of the steel's H(B),
        which also covers rounding. The other is that of a finite permeability in ideal iron, which
        takes the same share of the field as of the energy."""
        bounded, share = self._is_bounded(table), self._ideal_share(table)
        unseen = 2 * (INVERSE_ERROR + (share if share <= FLOODED else 10 / IDEAL_PERMEABILITY))
        energy, linkage = (
            Estimate(float(total), float(errors[0, column] + unseen * total)) if bounded else None
            for column in (ENERGY, LINKAGE)
            for total in [table[:, column].sum()]
        )
        forces = Estimate(table[:-2, FX:], errors[:-2, FX:] + unseen * table[:-2, GROSS, None])
        return Totals(energy, linkage, forces, unsettled)


def _loads(table: Floats) -> Floats:
    """What the error of each row's force is judged against."""
    return np.maximum(table[:, GROSS], LEAST_LOAD * table[:, GROSS].max() + 1e-300)


def _pooled(table: Floats) -> Floats:
    """The table with the energies of all its rows added up in the first."""
    pooled = table.copy()
    pooled[0, :GROSS] = table[:, :GROSS].sum(axis=0)
    return pooled
