"""What a pole must do, and what the workshop can make."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from poleshim.arguments import check_fields
from poleshim.errors import InputError, located
from poleshim.tolerances.workshop import Workshop

TALLEST = 0.15
"""Half gaps. The default limit of a shim's height: Planche's rule allows 0.147 at 0.3 T."""

NARROWEST, LOWEST = 0.1, 2e-4
"""Half gaps. The narrowest shim or facet, and the lowest shim."""

WEAKEST, STRONGEST = 1e-6, 20.0
"""Tesla."""

STEEPEST_FALL = 0.5
"""A gradient may change the field by less than this share of B0 within the good field. Past it the
gap more than doubles, and the magnet is half a quadrupole."""

HIGHEST_HARMONIC = 30
"""A quarter of the points on the harmonics' circle. Higher terms are lost in the solver's error."""


@dataclass(frozen=True, kw_only=True)
class Specification:
    """What a dipole's pole must do, and what the workshop can make. Lengths are in metres.

    Attributes:
        fields: Central fields B0 in tesla. The flatness must hold from the lowest to the highest.
        good_field: The half-width, or the radius, of the region that must be flat.
        flatness: The largest |B/B0 − 1| allowed there. It may be left out if there are limits on
            `harmonics`, or when shims are added to a given pole.
        good_height: The region's half-height. By default it is the median plane alone.
        step: The machining step, of which all dimensions are whole multiples. By default it is
            the power of ten under a thousandth of the half gap.
        max_height: Of a shim; by default 0.15 half gap.
        max_half_width: Of the pole; by default ten half gaps more than the good field.
        margin: The share of the flatness that the search leaves unused, for the solver's error and
            for errors of the magnet that are not named here.
        machining: The ± error that every dimension of every edge may have at once.
        steel_spread: The ± share by which the steel's polarisation B − μ0 H may differ from its
            curve, such as 0.02.
        gradient: G in T/m, for a combined-function dipole. The wanted field is B0 + G x at the
            highest field, and in proportion at the others. The flatness bounds the deviation from
            it, over B0.
        harmonics: Limits on the size of some harmonics, in units of 1e-4, such as `{"b3": 1.0}`.
        radius: Their reference radius; by default two thirds of the half gap.
        length: That of a straight magnet's iron. With it, the flatness and the limits on harmonics
            are those of the field integrated along the magnet, and the `fields` those at z = 0.

    Example:
        >>> import poleshim
        >>> asked = poleshim.Specification(fields=[0.4, 1.2], good_field=0.03, flatness=2e-4)
        >>> asked.step_for(half_gap=0.025)
        1e-05
    """

    fields: Sequence[float]
    good_field: float
    flatness: float | None = None
    good_height: float = 0.0
    step: float | None = None
    max_height: float | None = None
    max_half_width: float | None = None
    margin: float = 0.1
    machining: float = 0.0
    steel_spread: float = 0.0
    gradient: float = 0.0
    harmonics: Mapping[str, float] = field(default_factory=dict, hash=False)
    radius: float | None = None
    length: float | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        object.__setattr__(self, "fields", tuple(sorted(set(map(float, self.fields)))))
        if not self.fields or not all(WEAKEST <= size <= STRONGEST for size in self.fields):
            raise InputError(
                f"it is not between {WEAKEST:g} and {STRONGEST:g} T",
                place="field",
                mend="Give the size of the lowest and the highest working field, such as 0.1T:1.2T",
            )
        for name in ("good_field", "step", "max_height", "max_half_width", "radius", "length"):
            if (length := getattr(self, name)) is not None and not 0 < length < math.inf:
                raise InputError("it is not a positive length", place=name)
        if not 0 <= self.good_height < math.inf:
            raise InputError("it is negative or not finite", place="good_height")
        if self.flatness is not None and not 0 < self.flatness <= 0.2:
            mend = "Give the largest |B/B0 − 1|, such as 1e-4"
            raise InputError("it is not above 0 and at most 0.2", place="flatness", mend=mend)
        if not 0 <= self.margin <= 0.9:
            raise InputError("it is not a share from 0 to 0.9", place="margin", mend="Try 0.1")
        if not math.isfinite(self.gradient):
            raise InputError("it is not a finite number", place="gradient")
        if abs(self.slope) * self.good_field >= STEEPEST_FALL:
            raise InputError(
                f"it changes the field by {abs(self.slope) * self.good_field:.0%} from the centre "
                "to the end of the good field",
                place="gradient",
                mend="Check its unit, or design a quadrupole with `poleshim multipole shim`",
            )
        object.__setattr__(self, "harmonics", _harmonic_limits(self.harmonics))
        _ = self.workshop

    @property
    def slope(self) -> float:
        """G/B0 of the wanted field, in 1/m."""
        return self.gradient / self.fields[-1]

    @property
    def workshop(self) -> Workshop:
        """The errors that the pole must bear."""
        return Workshop(self.machining, self.steel_spread)

    @property
    def limit(self) -> float:
        """The flatness, or else the tightest limit of a harmonic as a share of B0."""
        if self.flatness is None and not self.harmonics:
            raise InputError(
                "nothing is asked of the field",
                place="flatness",
                mend="Give a flatness such as 1e-4, or limits on harmonics",
            )
        return self.flatness or 1e-4 * min(self.harmonics.values())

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


def _harmonic_limits(given: Mapping[str, float]) -> dict[str, float]:
    """The limits under their plain names, such as `b3`."""
    if not given:
        return {}
    from poleshim.quality.harmonics import Harmonics

    with located(place="harmonics"):
        terms = Harmonics.of(given, 1.0, 1).terms
        for term in terms:
            if term.name == "b1" or term.n > HIGHEST_HARMONIC:
                mend = f"Choose from b2 to b{HIGHEST_HARMONIC}; b1 is the dipole field itself"
                raise InputError(f"{term.name} cannot be limited", mend=mend)
            if not 1e-3 <= term.value <= 2e3:
                raise InputError(
                    f"the limit of {term.name} is not between 0.001 and 2000 units",
                    mend="Give its largest size in units of 1e-4, such as b3=1",
                )
    return {term.name: term.value for term in terms}
