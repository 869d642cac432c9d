"""Choose the centre of a model that has none, and test a given one, by a rough solve."""

from poleshim.errors import PoleshimError
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius
from poleshim.geometry.gaps import centred, gap_middles, is_iron
from poleshim.quality.centre import centre_doubt, recentred
from poleshim.quality.solving import rough_solution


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


def field_doubts(case: Case) -> list[str]:
    """What the field says against a centre that is in free space."""
    if not _has_gap_field(case) or clear_radius(case) == 0:
        return []
    try:
        doubt = centre_doubt(rough_solution(case))
    except PoleshimError as error:
        return [f"a rough solve, to test the centre, failed: {error}"]
    return [f"{doubt}."] if doubt else []


def _has_gap_field(case: Case) -> bool:
    return any(map(is_iron, case.regions)) and any(r.ampere_turns for r in case.regions)
