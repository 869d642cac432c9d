"""Newton's method with a line search on the convex energy: it converges from any start."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from poleshim.arrays import Floats
from poleshim.errors import ComputationError, InputError
from poleshim.fem.assembly import MaterialState
from poleshim.fem.system import Equations

MOST_STEPS = 300
"""This only ends an iteration that is stuck. A saturated solve takes a few tens of steps."""

KEEP_FACTOR = 0.25
"""The Jacobian's factor is used again while each step is under this share of the one before, and
of 0.15 of the solution. A larger share saves factorisations and pays with more steps, since an old
factor converges only linearly."""

ROUNDING = 1e-7
"""A step that is under this share of the solution in the energy norm, and that a fresh factor does
not halve, is rounding noise: its energy is 1e-14 of the whole, near the end of double precision."""


@dataclass(frozen=True, eq=False)
class Iterate:
    """Where Newton's method ended: the unknowns `u` at a current `scale`, the number of `steps`
    that it took, and the last of them."""

    u: Floats
    scale: float
    steps: int
    last_step: Floats


@dataclass(frozen=True, eq=False)
class Drive:
    """Adjusts the current until the field at one point has the size of `field`, in tesla.

    `matrix` gives Bx and By at that point from the unknowns. A negative `field` reverses the
    current.
    """

    matrix: csr_array
    field: float

    def gauge(self, u: Floats) -> Floats:
        """The derivative of the field's size by the unknowns, at `u`."""
        b = self.matrix @ u
        return self.matrix.T @ (b / (np.hypot(*b) + 1e-300))

    def rescale(self, u: Floats, slope: Floats, scale: float) -> float:
        """The next current scale, given the derivative `slope` of the solution `u` by the scale.

        In saturated steel the slope holds only nearby, so one step multiplies the scale by no
        less than 0.3 and no more than 10.
        """
        if scale == 0:
            gain = float(np.hypot(*(self.matrix @ slope)))
            if gain == 0:
                raise InputError("the currents make no field at the point where one is asked for")
            return self.field / gain
        gauge = self.gauge(u)
        ratio = 1 + (abs(self.field) - gauge @ u) / max(scale * float(gauge @ slope), 1e-300)
        return scale * min(max(ratio, 0.3), 10.0)


def newton(
    system: Equations,
    u: Floats,
    scale: float,
    watch: csr_array,
    accuracy: float,
    drive: Drive | None = None,
    *,
    resumed: bool = False,
) -> Iterate:
    """Iterate from `u` until, for the step du and the field B that `watch` gives,

        max |B(du)| ≤ accuracy · max |B(u)|   and   ‖du‖ ≤ 0.3 √accuracy · ‖u‖

    in the energy norm. The first test is what the caller asks for. The second keeps a field that
    happens to stand still at the watched points from ending the iteration early.

    With a `drive`, `scale` is only the start, and zero stands for none. The current is adjusted
    once the field has settled at the present one: when a step has under 1 % of its energy.

    An iteration that is `resumed` comes from other steps, which have made the system's factor and
    have shown that they converge. Its first step may then be the last, and the 0.3 is left out.
    """
    state, load = system.respond(u), system.load
    refactor, last_size, slope = not system.is_factored, math.inf, None
    for steps in range(1, MOST_STEPS + 1):
        residual = scale * load - system.force(state)
        if refactor:
            system.factor(state)
        step = system.solve(residual)
        settled = drive is None or residual @ step <= 1e-2 * system.energy(u, scale, state)
        if drive is not None and settled:
            slope = system.solve(load) if refactor or slope is None else slope
            change = drive.rescale(u + step, slope, scale) - scale
            scale, step, residual = scale + change, step + change * slope, residual + change * load
        decrement, ahead = float(residual @ step), u + step
        if not math.isfinite(decrement):
            raise ComputationError("the field overflows: check the currents and the units")
        size = math.sqrt(max(decrement, 0) / (system.energy(ahead, scale, state) + 1e-300))
        small_at_points = np.abs(watch @ step).max() <= accuracy * np.abs(watch @ ahead).max()
        small_in_energy = size <= 0.3 * accuracy**0.5 and (steps > 1 or size == 0)
        small_in_energy |= resumed and size <= accuracy**0.5
        is_noise = last_size / 2 < size < ROUNDING and (refactor or system.is_linear)
        if settled and ((small_at_points and small_in_energy) or is_noise):
            return Iterate(ahead, scale, steps, step)
        length, state = _line_search(system, state, step, scale * float(load @ step), decrement)
        u = u + length * step
        is_recent = refactor or steps > 1 or resumed
        fast = length == 1 and size < KEEP_FACTOR * min(last_size, 0.15) and is_recent
        refactor, last_size = not (fast or system.is_linear), size
    raise ComputationError(
        f"Newton's method did not converge in {MOST_STEPS} steps: the last one was {size:.1g} of "
        "the solution. Smooth the B(H) table, or drive the case by its current"
    )


def _line_search(
    system: Equations, state: Sequence[MaterialState], step: Floats, work: float, decrement: float
) -> tuple[float, list[MaterialState]]:
    """The share of the `step` to take, and the state of the materials there.

    Along the step, the energy's slope rises from −`decrement`; `work` is the currents' part of it.
    The whole step is taken unless it ends well past the minimum. Otherwise false position, kept to
    the middle of its bracket, finds a slope between −0.5 and 0.2 times the decrement. The window
    is wide because each trial evaluates B(H) in all the steel, and the next step mends the rest.
    """
    changes = [block.field_of(step) for block in system.parts]

    def trial(length: float) -> tuple[float, list[MaterialState]]:
        slope, moved = -work, []
        for block, response, change in zip(system.parts, state, changes, strict=True):
            moved.append(block.respond(response.field + length * change))
            slope += float(np.vdot(moved[-1].field * (block.volume * moved[-1].secant), change))
        return slope, moved

    length, (slope, moved) = 1.0, trial(1.0)
    if slope <= 0.2 * decrement or decrement <= 1e-12 * abs(work):
        return length, moved
    low, high = (0.0, -decrement), (1.0, slope)
    for _ in range(40):
        share = min(max(low[1] / (low[1] - high[1]), 0.3), 0.7)
        length = low[0] + share * (high[0] - low[0])
        slope, moved = trial(length)
        if -0.5 * decrement <= slope <= 0.2 * decrement:
            break
        low, high = ((length, slope), high) if slope < 0 else (low, (length, slope))
    return length, moved
