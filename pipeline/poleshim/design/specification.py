"""What a pole must do, and what the workshop can make."""

import math
from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius, clearance
from poleshim.geometry.symmetry import fold

TALLEST = 0.15
"""Half gaps. The default limit of a shim's height: Planche's rule allows 0.147 at 0.3 T."""

NARROWEST, LOWEST = 0.1, 2e-4
"""Half gaps. The narrowest shim or facet, and the lowest shim."""

WEAKEST, STRONGEST = 1e-6, 20.0
"""Tesla."""

WIDEST_REGION = 300.0
"""Half gaps."""


@dataclass(frozen=True, kw_only=True)
class Specification:
    """|B/B0 − 1| ≤ `flatness` at every central field B0 from `fields[0]` to `fields[-1]` (tesla),
    within `good_field` of the centre and `good_height` of the median plane (metres).

    Dimensions are whole multiples of `step`, no shim is taller than `max_height` and no pole wider
    than `max_half_width`; each defaults to a size that suits the gap. The search leaves the share
    `margin` of the flatness unused, for the errors of machining and of the solver.
    """

    fields: tuple[float, ...]
    good_field: float
    flatness: float
    good_height: float = 0.0
    step: float | None = None
    max_height: float | None = None
    max_half_width: float | None = None
    margin: float = 0.1

    def __post_init__(self) -> None:
        object.__setattr__(self, "fields", tuple(sorted(set(map(float, self.fields)))))
        if not self.fields or not all(WEAKEST <= field <= STRONGEST for field in self.fields):
            raise InputError(
                f"it is not between {WEAKEST:g} and {STRONGEST:g} T",
                place="field",
                mend="Give the size of the lowest and the highest working field, such as 0.1T:1.2T",
            )
        for name in ("good_field", "step", "max_height", "max_half_width"):
            if (length := getattr(self, name)) is not None and not 0 < length < math.inf:
                raise InputError("it is not a positive length", place=name)
        if not 0 <= self.good_height < math.inf:
            raise InputError("it is negative or not finite", place="good_height")
        if not 0 < self.flatness <= 0.2:
            mend = "Give the largest |B/B0 − 1|, such as 1e-4"
            raise InputError("it is not above 0 and at most 0.2", place="flatness", mend=mend)
        if not 0 <= self.margin <= 0.9:
            raise InputError("it is not a share from 0 to 0.9", place="margin", mend="Try 0.1")

    def step_for(self, half_gap: float) -> float:
        """The machining step: by default the power of ten under a thousandth of the half gap,
        from 1 µm to 0.1 mm."""
        decade = 10.0 ** math.floor(math.log10(half_gap / 1000) + 1e-9)
        return self.step or min(max(decade, 1e-6), 1e-4)

    def tallest_for(self, half_gap: float) -> float:
        """The limit of a shim's height. It takes half the room above the good field at most."""
        room = (half_gap - self.good_height) / 2
        if room < 0.05 * half_gap:
            mend = f"Give {0.9e3 * half_gap:g}mm or less"
            raise InputError("it comes too near the poles", place="good_height", mend=mend)
        if self.max_height and self.max_height > room:
            raise InputError(
                "such a shim would take more than half the room above the good field",
                place="max_height",
                mend=f"Give {1e3 * room:g}mm or less",
            )
        return self.max_height or min(TALLEST * half_gap, room)

    def widest_for(self, half_gap: float) -> float:
        """The limit of the pole's half-width."""
        return self.max_half_width or self.good_field + max(10 * half_gap, self.good_field)


def good_points(
    case: Case, good_field: float, good_height: float = 0.0, density: int = 1
) -> Floats:
    """The centre, then points that outline the good-field region in the modelled part of a case.

    The field's extremes lie on that outline. The points crowd towards the region's ends, where the
    field changes within a fraction of the gap.
    """
    gap = clear_radius(case)
    if gap == 0:
        raise InputError("the centre is not in free space", mend="Set the case's centre")
    if good_field > WIDEST_REGION * gap:
        cause = f"it is more than {WIDEST_REGION:g} half gaps"
        raise InputError(cause, place="good field", mend="Check its unit and the gap's")
    fine = min(0.05 * (gap - min(good_height, 0.7 * gap)), good_field / 24) / density
    growth = 0.4 / gap
    count = math.ceil(math.log1p(growth * good_field) / (growth * fine))
    across = (
        good_field - np.expm1(np.linspace(math.log1p(growth * good_field), 0, count + 1)) / growth
    )
    across[0] = 0.0
    quarter = np.c_[across, 0 * across]
    if good_height:
        up = np.linspace(0, good_height, 2 + int(good_height / (0.05 * gap) * density))[1:-1]
        end = np.c_[np.full(len(up), good_field), up]
        quarter = np.vstack([quarter, np.add(quarter, (0, good_height)), end])
    offsets = np.vstack([quarter * signs for signs in ((1, 1), (-1, 1), (1, -1), (-1, -1))])
    points = fold(case, case.centre + offsets)[0]
    points = points[np.sort(np.unique(np.round(points / fine, 4) + 0.0, True, axis=0)[1])]
    if clearance(case, points).min() < 0.05 * gap:
        raise InputError(
            "the good-field region reaches iron, a coil or the end of the domain",
            mend="Make the region smaller",
        )
    return points
