"""Say what keeps a pole from its objective."""

from collections.abc import Sequence

from poleshim.design.search import Candidate, Search
from poleshim.errors import ComputationError
from poleshim.estimates import Estimate

NEAR_LIMIT = 0.02
"""A limit is named as a cause if its dimension is within this share of its size from it."""


class UnmetError(ComputationError):
    """No pole was found that does what was asked. The message says how near the best one came.

    Attributes:
        reached: The best pole's worst field error, as an `Estimate`: |B/B0 − 1| of a dipole, or
            a multipole's harmonic in units. `flatness` is another name of it.
        causes: What limits the design, each as a sentence.
    """

    def __init__(
        self, message: str, reached: Estimate[float] | None = None, causes: Sequence[str] = ()
    ) -> None:
        super().__init__(message + "".join(f"\n  - {cause}" for cause in causes))
        self.reached, self.flatness, self.causes = reached, reached, list(causes)


def require_met(search: Search, best: Candidate, more: Sequence[str], otherwise: str = "") -> None:
    """Raise `UnmetError` if the best candidate failed its check. The caller may know `more` causes,
    and names one for when no other is found."""
    if best.holds:
        return
    shortfall = best.linear.objective.shortfall
    millimetres, asked = 1e3 * search.half_gap, shortfall(best.built)[0]
    physical = [*_workshop(search, best), *shortfall(best.verdict)[1]]
    named = zip(best.family.space.dimensions, millimetres * best.x, strict=True)
    sizes = ", ".join(f"{dimension.name} = {size:.6g} mm" for dimension, size in [*named][:5])
    causes = [*_numerical(search, best), *physical, *search.limits_text(best, NEAR_LIMIT), *more]
    message = f"no pole was found that {asked}, with {sizes}. It is limited by:"
    raise UnmetError(message, best.built.worst, causes or [otherwise])


def _workshop(search: Search, best: Candidate) -> list[str]:
    drawn = best.verdict.worst.value
    if drawn > 0.9 * best.built.worst.value:
        return []
    return [f"{search.objective.workshop}: built exactly as drawn, this pole reaches {drawn:.2g}"]


def _numerical(search: Search, best: Candidate) -> list[str]:
    worst, smooth, causes = best.built.worst, best.smooth.worst * search.bound, []
    if best.smooth.cut_short:
        causes.append("the search, which ran out of steps: a pole that holds may yet exist")
    if worst.error > search.objective.limit / 4:
        causes.append(f"the solver's own error, {worst.error:.1g}, which counts against it")
    if smooth < 0.8 * worst.value or (best.smooth.holds and not causes):
        causes.append(
            f"the machining step of {1e3 * search.step:g} mm: unrounded dimensions reach about "
            f"{smooth:.1e}"
            if search.step
            else f"the straight lines that it is drawn with: a smooth face reaches {smooth:.2g}"
        )
    return causes
