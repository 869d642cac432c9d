"""Newton's method with a line search on the convex energy: it converges from any start."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from poleshim.arrays import Floats
from poleshim.errors import ComputationError, InputError
from poleshim.fem.assembly import Response
from poleshim.fem.system import System

MOST_STEPS = 300

KEEP_FACTOR = 0.25
"""The Jacobian's factor is used again while each step is under this share of the one before."""

ROUNDING = 1e-7
"""Steps this small, in the energy norm, that no longer shrink are rounding noise."""


@dataclass(frozen=True, eq=False)
class Iterate:
    """A solution `u` at a current `scale`, the number of steps to it, and the last of them."""

    u: Floats
    scale: float
    steps: int
    last_step: Floats
    first_residual: Floats


@dataclass(frozen=True, eq=False)
class Drive:
    """Set the scale so that the field that `matrix` gives has the size of `field`, in tesla.

    A negative `field` reverses the current.
    """

    matrix: csr_array
    field: float

    def gauge(self, u: Floats) -> Floats:
        """The gradient of the field's size at `u`."""
        b = self.matrix @ u
        return self.matrix.T @ (b / (np.hypot(*b) + 1e-300))

    def rescale(self, u: Floats, slope: Floats, scale: float) -> float:
        """The next scale, where the solution `u` changes with it by `slope`."""
        if scale == 0:
            gain = float(np.hypot(*(self.matrix @ slope)))
            if gain == 0:
                raise InputError("the currents make no field at the point where one is asked for")
            return self.field / gain
        gauge = self.gauge(u)
        ratio = 1 + (abs(self.field) - gauge @ u) / max(scale * float(gauge @ slope), 1e-300)
        return scale * min(max(ratio, 0.3), 10.0)


def newton(
    system: System,
    u: Floats,
    scale: float,
    watch: csr_array,
    accuracy: float,
    drive: Drive | None = None,
) -> Iterate:
    """Iterate from `u` until, for the step du and the field B that `watch` gives,

        max |B(du)| ≤ accuracy · max |B(u)|   and   ‖du‖ ≤ 0.3 √accuracy · ‖u‖

    in the energy norm. With a `drive`, `scale` is only the start; zero stands for none.
    """
    state, load = system.respond(u), system.load
    refactor, before, slope = not system.is_factored, math.inf, None
    for steps in range(1, MOST_STEPS + 1):
        force = system.force(state)
        residual = scale * load - force
        if steps == 1:
            first_residual = residual
        if refactor:
            system.factor(state)
        step = system.solve(residual)
        settled = drive is None or residual @ step <= 1e-2 * abs(scale * (load @ u))
        if drive is not None and settled:
            slope = system.solve(load) if refactor or slope is None else slope
            change = drive.rescale(u + step, slope, scale) - scale
            scale, step, residual = scale + change, step + change * slope, residual + change * load
        decrement, ahead = float(residual @ step), u + step
        if not math.isfinite(decrement):
            raise ComputationError("the field overflows: check the currents and the units")
        size = math.sqrt(max(decrement, 0) / (abs(scale * (load @ ahead)) + 1e-300))
        seen = np.abs(watch @ step).max() <= accuracy * np.abs(watch @ ahead).max()
        noise = before / 2 < size < ROUNDING and (refactor or system.is_linear)
        if settled and (
            (seen and size <= 0.3 * accuracy**0.5 and (steps > 1 or size == 0)) or noise
        ):
            return Iterate(ahead, scale, steps, step, first_residual)
        length, state = _search(system, state, step, scale * float(load @ step), decrement)
        u = u + length * step
        fast = length == 1 and size < KEEP_FACTOR * min(before, 0.15) and (refactor or steps > 1)
        refactor, before = not (fast or system.is_linear), size
    raise ComputationError(
        f"Newton's method did not converge in {MOST_STEPS} steps: the last one was {size:.1g} of "
        "the solution. Smooth the B(H) table, or drive the case by its current"
    )


def _search(
    system: System, state: Sequence[Response], step: Floats, work: float, decrement: float
) -> tuple[float, list[Response]]:
    """A length at which the energy's slope, −decrement at the start, has risen to about zero."""
    changes = [block.flux_density(step) for block in system.blocks]

    def trial(length: float) -> tuple[float, list[Response]]:
        slope, moved = -work, []
        for block, response, change in zip(system.blocks, state, changes, strict=True):
            moved.append(block.respond(response.b + length * change))
            slope += float(np.vdot(moved[-1].b * (block.volume * moved[-1].secant), change))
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
