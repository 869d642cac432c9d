"""Check a case, and choose the centre of a model that has none, with the help of a rough solve."""

from dataclasses import dataclass

from poleshim.arguments import public
from poleshim.errors import PoleshimError
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius
from poleshim.geometry.gaps import centred, gap_middles
from poleshim.geometry.plausibility import doubts
from poleshim.geometry.regions import is_iron
from poleshim.quality.centre import centre_doubt, recentred
from poleshim.quality.solving import Drawable, as_case, rough_solution
from poleshim.rounding import brief


@dataclass(frozen=True)
class Inspection:
    """What `check_case` found.

    Attributes:
        case: The case that was checked.
        doubts: Each thing in it that is unlike a real magnet, with what to look at.
    """

    case: Case
    doubts: tuple[str, ...]

    def __repr__(self) -> str:
        return brief(self, case=self.case.name, doubts=len(self.doubts))


@public
def check_case(case: Case | Drawable) -> Inspection:
    """Look for signs that a case is not the magnet that was meant, as `poleshim check` does.

    The signs are a size or a current density that points to a wrong unit, no current, no iron, no
    air gap, symmetry planes that do not suit the poles, and a centre that is not in the gap. The
    case is solved only roughly, to find the gap.

    Args:
        case: The magnet, as a `Case` or as a template such as `HDipole`.

    Returns:
        An `Inspection`, whose `doubts` are empty if all is well. `report_of` also lists and draws
        the regions.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.075, ampere_turns=0)
        >>> poleshim.check_case(magnet).doubts
        ('no region carries a current, so there is no field.',)
    """
    found = doubts(case := as_case(case))
    if _has_gap_field(case) and clear_radius(case) > 0:
        try:
            if doubt := centre_doubt(rough_solution(case)):
                found.append(f"{doubt}.")
        except PoleshimError as error:
            found.append(f"a rough solve, to test the centre, failed: {error}")
    return Inspection(case, tuple(found))


def centred_in_gap(case: Case) -> Case:
    """The case with the centre that its shape suggests, or, if the field shows that this is not in
    the gap, with that of the gap."""
    if not _has_gap_field(case):
        return centred(case)
    guessed = centred(case, leave_window=False)
    if gap_middles(guessed) in ([], [guessed.centre]):
        return guessed
    try:
        return recentred(rough_solution(guessed))
    except PoleshimError:  # a model that cannot be solved can still be read; its solve says why
        return centred(case)


def _has_gap_field(case: Case) -> bool:
    return any(map(is_iron, case.regions)) and any(r.ampere_turns for r in case.regions)
