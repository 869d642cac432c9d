"""How far a multipole's pole or edge may be off before a forbidden term passes the limit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from poleshim.arrays import Floats
from poleshim.design.model import NUDGE
from poleshim.design.search import Candidate, Search
from poleshim.errors import warn
from poleshim.fem.sensitivity import Linearised
from poleshim.fem.solver import Goal, Solver
from poleshim.fem.surface import Surface
from poleshim.multipoles.assembly import LINEAR_RANGE
from poleshim.multipoles.bore import Bore
from poleshim.multipoles.field import HarmonicCircle
from poleshim.multipoles.moves import Move, pole_errors
from poleshim.multipoles.real_poles import MESHES
from poleshim.quality.harmonics import UNITS
from poleshim.rounding import floored
from poleshim.templates.multipole import Multipole
from poleshim.tolerances.machining import CAUTION
from poleshim.tolerances.workshop import Allowance

HIGHEST_ORDER = 6
"""The whole magnet is solved, and its cost grows with the number of poles. Past this order it
would take longer than the design."""

LONGEST_SHARE = 0.1
"""An edge's error is followed to this share of its dimension, or to the machining error if that is
more. The first order is then good to the share `CAUTION`."""


def forbidden_allowances(
    search: Search, best: Candidate, shimmed: Callable[[Floats], Multipole], bore: Bore
) -> list[Allowance]:
    """Of a `tilt` and a `shift` of one pole, and of each dimension at one edge, at the strongest
    field. Terms up to the main one are left out: they only move, turn or scale the field."""
    if bore.order > HIGHEST_ORDER:
        return []

    def whole(x: Floats) -> Multipole:
        return replace(shimmed(x), extent="whole")

    magnet, (tolerance, fineness) = whole(best.x), MESHES[0]
    orders = [n for n in range(bore.order + 1, 5 * bore.order) if not bore.is_allowed(n)]
    circle = HarmonicCircle.of(case := magnet.case(), bore, orders)
    solver = Solver(case, Goal(circle.points, tolerance), fineness=fineness)
    state = Linearised.of(solver.solve(best.verdict.solutions[-1].scale))
    main = abs(circle.tesla(state.b, bore.reference)[1])

    def allowed(change: Floats, most: float) -> float:
        units = UNITS * np.abs(circle.tesla(change, bore.reference)[0]).max() / main
        return min(CAUTION * search.objective.limit / float(units + 1e-300), most)

    def moved(**sizes: float) -> Floats:
        moves = [Move(1, kind, NUDGE * size) for kind, size in sizes.items()]
        return state.change(magnet.perturbed(pole_errors(bore, moves))) / NUDGE

    linear, r0 = LINEAR_RANGE / bore.order, bore.radius
    tilt = allowed(moved(rotation=1, azimuthal=-r0), linear)
    shift = r0 * min(allowed(moved(**{kind: r0}), linear) for kind in ("radial", "azimuthal"))
    found = [Allowance("tilt", tilt, tilt, "rad"), Allowance("shift", shift, shift)]

    surface, machining = (
        Surface(state, [], np.ones_like(state.points)),
        search.objective.workshop.machining,
    )
    angles = np.arctan2(*surface.places.T[::-1])
    on_edge = (angles > 0) & (angles < np.pi / (2 * bore.order))
    space, nudges = best.family.space, best.family.nudges(best.x)
    rows = [surface.thickness(whole(best.x + row).case()) for row in np.diag(nudges)]
    changes = surface.responses(on_edge * np.array(rows) / (search.half_gap * nudges[:, None]))[0]
    for dimension, size, change in zip(space.dimensions, space.sizes(best.x), changes, strict=True):
        error = allowed(change, max(LONGEST_SHARE * search.half_gap * size, machining))
        found.append(Allowance(f"one_edge_{dimension.name}", error, error))
    if (least := min(one.alone for one in found[2:])) < machining:
        warn(
            "the design bears its machining error only if that is alike on all edges, as from one "
            f"die: {1e6 * floored(least):.2g} µm at a single edge makes a forbidden term as large "
            "as the limit"
        )
    return found
