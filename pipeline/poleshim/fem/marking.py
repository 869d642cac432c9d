"""Choose what to refine so that the next mesh meets the tolerance."""

import numpy as np

from poleshim.arrays import Flags, Floats, Ints
from poleshim.fem.level import Level, Outcome
from poleshim.fem.solution import state_of
from poleshim.meshing.refine import CORNER_RATIO, Refinement

AIM = 0.4
"""A refinement aims at this share of the tolerance, so that one more is seldom needed."""

CUT_GAIN = CORNER_RATIO ** (-4 / 3)
"""One ring of triangles divides the error from a right-angled corner by this."""

MOST_CUTS = 5
DUAL_SAMPLES = 6


def refined(level: Level, outcome: Outcome, allowed: float) -> Refinement:
    """The level's mesh, refined for the points whose error is over `allowed`, in tesla.

    Triangles at a singular corner are cut in rings; others are quartered.
    """
    mesh, samples, holders = level.mesh, outcome.solution.samples, level.located[0]
    excess = samples.error / allowed
    weights = np.repeat(np.where(excess > AIM, np.minimum(excess / excess.max(), 1), 0), 2)
    draws = np.random.default_rng(0).standard_normal((len(weights), DUAL_SAMPLES))
    functionals = (level.higher.watch.T @ (draws * weights[:, None])).T
    blame = level.estimator.blame(outcome.higher, functionals, outcome.drive)

    rough = np.zeros(len(blame), bool)
    rough[holders] = state_of(outcome.solution).errors.local[holders] > AIM * allowed
    blame[rough] = 0
    singular = np.zeros(len(mesh.points), bool)
    singular[: len(mesh.corners.kink)] = mesh.corners.kink > 0
    touching = singular[mesh.triangles]
    touching[holders] = False
    at_corner = touching.any(axis=1)
    shares = (touching * (blame / np.maximum(touching.sum(axis=1), 1))[:, None]).ravel()
    corners = np.bincount(mesh.triangles.ravel(), shares)[: len(mesh.corners.kink)]

    spread = np.sqrt((samples.deviations[:-2] ** 2).sum(axis=(0, 2))).max() / allowed
    cuts, marked = _choose(corners, np.where(at_corner, 0, blame), AIM / max(spread, 1e-9))
    marked |= rough
    if marked.any():  # quartering halves the triangles at a corner too
        return Refinement.of(mesh).halved(marked).graded(cuts)
    return Refinement.of(mesh).graded(cuts)


def _choose(corners: Floats, triangles: Floats, share: float) -> tuple[Ints, Flags]:
    """The rings for each corner and the triangles to quarter that leave `share` of the blame."""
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
