"""Say what keeps a pole from its flatness."""

import numpy as np

from poleshim.design.search import Candidate, Search
from poleshim.errors import ComputationError
from poleshim.estimates import Estimate
from poleshim.rounding import round_error

SATURATED = 0.01
"""Saturation is named as a cause if this share of the steel is saturated."""

NEAR_LIMIT = 0.02
"""A limit is named as a cause if its dimension is within this share of its size from it."""


class UnmetError(ComputationError):
    """No pole meets the specification. `flatness` is the best reached, and `causes` limit it."""

    def __init__(self, asked: float, flatness: Estimate[float], best: str, causes: list[str]):
        super().__init__(
            f"no pole was found that holds the flatness {asked:g}. The best flatness reached is "
            f"{flatness.value:.2e} ± {round_error(flatness.error)}, with {best}. It is limited by:"
            + "".join(f"\n  - {cause}" for cause in causes)
        )
        self.flatness, self.causes = flatness, causes


def unmet(search: Search, best: Candidate, plain: Candidate | None) -> UnmetError:
    """The error for the best candidate, which failed its check. `plain` is the unshimmed one."""
    named = zip(best.family.space.dimensions, 1e3 * search.half_gap * best.x, strict=True)
    sizes = ", ".join(f"{dimension.name} = {size:.6g} mm" for dimension, size in [*named][:5])
    causes = [*_numerical(search, best), *_physical(best), *_bounds(search, best)]
    if plain and plain.holds:
        width = 1e3 * search.half_gap * plain.x[0]
        causes.append(f"the pole's width: without a shim, a half-width of {width:.6g} mm holds it")
    causes = causes or ["the shape: try another, a smaller good field or a looser flatness"]
    return UnmetError(search.specification.flatness, best.verdict.flatness, sizes, causes)


def _numerical(search: Search, best: Candidate) -> list[str]:
    flatness, causes = best.verdict.flatness, []
    if best.smooth.cut_short:
        causes.append("the search, which ran out of steps: a pole that holds may yet exist")
    if flatness.error > search.specification.flatness / 4:
        causes.append(f"the solver's own error, {flatness.error:.1g}, which counts against it")
    smooth = best.smooth.worst * search.bound
    if smooth < 0.8 * flatness.value or (best.smooth.holds and not causes):
        step = 1e3 * search.specification.step_for(search.half_gap)
        causes.append(
            f"the machining step of {step:g} mm: unrounded dimensions reach about {smooth:.1e}"
        )
    return causes


def _physical(best: Candidate) -> list[str]:
    verdict, causes = best.verdict, []
    values = np.array([deviation.value for deviation in verdict.deviations])
    worst, top = verdict.flatness.value, verdict.solutions[-1]
    if (swing := np.ptp(values, axis=0).max()) > worst:
        causes.append(
            f"the range of fields: from {verdict.fields[0]:g} to {verdict.fields[-1]:g} T the "
            f"steel's permeability moves B/B0 by {swing:.1e}, and a fixed shim can only halve "
            "that. Narrow the range"
        )
    steel = max(top.saturation, key=lambda part: part.saturated_share, default=None)
    if steel and steel.saturated_share > SATURATED:
        causes.append(
            f"saturation: at {verdict.fields[-1]:g} T, {steel.saturated_share:.0%} of "
            f"'{steel.region}' is saturated, up to {steel.peak_field:.1f} T. Lower the field, "
            "slope the pole's side more, or take a steel that saturates later"
        )
    x = verdict.points[:, 0] - verdict.points[0, 0]
    if not causes and values[:, np.abs(x) < x.max() / 2].mean() > worst / 10:
        causes.append(
            "a rise of the field under the flat face, which no edge shim mends: try a smaller "
            "side angle, or the free-form shape"
        )
    if x.min() < 0 < x.max():
        tilt = np.abs(np.polyfit(x / x.max(), values.T, 1)[0]).max()
        if tilt > worst / 3:
            causes.append(
                f"the yoke's asymmetry, which tilts the field by ±{tilt:.1e}. An H dipole does not"
            )
    return causes


def _bounds(search: Search, best: Candidate) -> list[str]:
    return [
        f"the {end} {dimension.name} allowed, {1e3 * search.half_gap * limit:.6g} mm"
        for dimension, end in best.limits_met(NEAR_LIMIT)
        for limit in [dimension.low if end == "smallest" else dimension.high]
    ]
