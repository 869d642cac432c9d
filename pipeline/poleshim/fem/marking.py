"""Choose what to refine so that the next mesh meets the tolerance."""

import numpy as np

from poleshim.arrays import Flags, Floats, Ints
from poleshim.fem.discretisation import Discretisation
from poleshim.fem.solution import Solution, state_of
from poleshim.meshing.mesh import Mesh
from poleshim.meshing.refine import CORNER_RATIO, Refinement

AIM = 0.4
"""A refinement aims at this share of the tolerance. Aiming nearer gives a smaller mesh, but more
often needs one more."""

CUT_GAIN = CORNER_RATIO ** (-4 / 3)
"""One ring of triangles divides the error from a corner by this. That error goes like h^(2λ) with
the size h of the triangles there, and λ is 2/3 at a right angle."""

MOST_CUTS = 5
"""The most rings that one refinement cuts at a corner. They gain a factor of 3000, and the next
estimate shows whether more are needed."""

DUAL_SAMPLES = 6
"""The number of random mixtures of the points whose dual problem is solved. Each costs one
back-substitution, where the points themselves would cost two apiece."""


def refined(old: Discretisation, solution: Solution, target: float, allowed: float) -> Refinement:
    """The mesh of a solution, refined for the points whose error is over `allowed`, in tesla.

    A triangle is quartered if it holds a point and has too large an error of its own, or if it is
    to blame for the error elsewhere. Triangles at a singular corner are cut in rings instead.
    """
    mesh, samples, holders, state = old.mesh, solution.samples, old.located[0], state_of(solution)
    excess = samples.error / allowed
    weights = np.repeat(np.where(excess > AIM, np.minimum(excess / excess.max(), 1), 0), 2)
    draws = np.random.default_rng(0).standard_normal((len(weights), DUAL_SAMPLES))
    functionals = (old.higher.watch.T @ (draws * weights[:, None])).T
    blame = old.estimator.blame(state.u, state.errors.source, functionals, old.higher.drive(target))

    rough = np.zeros(len(blame), bool)
    rough[holders] = state.errors.local[holders] > AIM * allowed
    blame[rough] = 0
    remote = samples.deviations[:-2]  # the last two are the triangles' own errors
    spread = np.sqrt((remote**2).sum(axis=(0, 2))).max() / allowed
    cuts, marked = marks(mesh, blame, AIM / max(spread, 1e-9), holders)
    return divided(mesh, cuts, marked | rough)


def marks(
    mesh: Mesh, blame: Floats, share: float, holders: Ints | None = None
) -> tuple[Ints, Flags]:
    """The rings to cut at each corner and the triangles to quarter, so that only `share` of the
    triangles' `blame` is left. The `holders` of points are quartered even at a corner."""
    singular = np.zeros(len(mesh.points), bool)
    singular[: len(mesh.corners.kink)] = mesh.corners.kink > 0
    touching = singular[mesh.triangles]
    if holders is not None:
        touching[holders] = False
    shares = (touching * (blame / np.maximum(touching.sum(axis=1), 1))[:, None]).ravel()
    corners = np.bincount(mesh.triangles.ravel(), shares)[: len(mesh.corners.kink)]
    return _choose(corners, np.where(touching.any(axis=1), 0, blame), share)


def divided(mesh: Mesh, cuts: Ints, marked: Flags) -> Refinement:
    """The mesh with the `marked` triangles quartered, and `cuts` rings at each corner."""
    if marked.any():  # quartering halves the triangles at a corner too
        return Refinement.of(mesh).halved(marked).graded(cuts)
    return Refinement.of(mesh).graded(cuts)


def _choose(corners: Floats, triangles: Floats, share: float) -> tuple[Ints, Flags]:
    """How many rings to cut at each corner, and which triangles to quarter, so that only `share`
    of their blame is left.

    The bar above which they are refined is lowered step by step. One refinement aims no lower than
    a 500th of the blame, since the blame is itself only an estimate.
    """
    total = corners.sum() + triangles.sum()
    bar = max(corners.max(), triangles.max())
    for _ in range(60):
        needed = np.ceil(np.log(corners / (bar + 1e-300) + 1e-300) / np.log(CUT_GAIN))
        cuts, marked = np.clip(needed, 0, MOST_CUTS).astype(int), triangles > bar
        left = (corners / CUT_GAIN**cuts).sum() + triangles[~marked].sum()
        if left <= max(share, 2e-3) * total:
            break
        bar /= 1.4
    return cuts, marked
