"""Give a case another length."""

from dataclasses import replace

from poleshim.errors import InputError
from poleshim.geometry.case import Case
from poleshim.geometry.ends import Ends


def with_length(case: Case, length: float) -> Case:
    """The straight magnet whose iron has this length. The chamfer and the coil's ends move with the
    end face, and a case without ends gets the usual ones."""
    if not case.ends:
        return replace(case, ends=Ends(length))
    if placed := [region for region in (*case.regions, *case.ends.regions) if region.z]:
        raise InputError(
            f"region '{placed[0].name}' has a z of its own, which would not move with the end",
            mend="Change the length in [ends], and each z with it",
        )
    return replace(case, ends=replace(case.ends, length=length))
