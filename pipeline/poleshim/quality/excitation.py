"""A magnet against its current: the field, the flatness, the harmonics and the saturation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.arguments import public
from poleshim.arrays import Floats
from poleshim.errors import InputError, warn
from poleshim.estimates import Estimate
from poleshim.fem.saturation import Saturation
from poleshim.fem.solution import Solution
from poleshim.geometry import Case
from poleshim.geometry.aperture import ALONG_X, direction_name, free_run
from poleshim.geometry.points import Point
from poleshim.geometry.symmetry import fold
from poleshim.quality import survey
from poleshim.quality.centre import centre_doubt
from poleshim.quality.harmonics import Harmonics, multipole_name
from poleshim.quality.readings import checked_case, warn_of_centre, warn_past_tables
from poleshim.quality.region import good_points, wanted_rise
from poleshim.quality.solving import Drawable, rough_solution, sweep
from poleshim.quality.strength import require_current
from poleshim.rounding import brief

USUAL_SCALES = tuple(k / 10 for k in range(1, 13))
"""From a tenth of the case's own current to a fifth above it."""

SIDE_POINTS = 96
"""The number of points on each side of the centre, where the median plane does not lie along x.
More would find a narrow peak of the deviation more exactly, and make each Newton step dearer."""


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """A magnet at one excitation.

    Attributes:
        scale: The factor on the case's currents, as an `Estimate`.
        ampere_turns: Those that flow one way in the modelled part, as an `Estimate`. In a template
            they are those of one pole.
        field: The size of a dipole's central field, or of any other magnet's main harmonic at the
            reference radius, in tesla, as an `Estimate`.
        flatness: A dipole's largest |B/B0 − 1| in the good-field region, as an `Estimate`. It is
            None for other magnets.
        deviation: |B|/B0 − 1 at each of the points behind the flatness.
        harmonics: The `Harmonics` about the centre.
        saturation: How far each region of steel is saturated, as in `Solution.saturation`.
    """

    scale: Estimate[float]
    ampere_turns: Estimate[float]
    field: Estimate[float]
    flatness: Estimate[float] | None
    deviation: Estimate[Floats] | None
    harmonics: Harmonics
    saturation: Sequence[Saturation]

    def __repr__(self) -> str:
        return brief(self, field=self.field, flatness=self.flatness)

    @classmethod
    def of(
        cls,
        solution: Solution,
        points: Floats,
        radius: float | None,
        main: int | None = None,
        slope: float = 0.0,
    ) -> "OperatingPoint":
        """Read a solution. The `points` are those of `good_points`, with the centre first.
        The `slope` is G/B0 of the field that is wanted."""
        found = survey.harmonics(solution, radius, main=main)
        scale = Estimate(solution.scale, solution.scale_error)
        samples = solution.sample(points) if found.main == 1 else None
        wanted = wanted_rise(solution.case, points, slope)

        def deviation(b: Floats) -> Floats:
            return survey.relative_field(b) - wanted

        return cls(
            scale,
            scale.times(ampere_turns(solution.case)),
            found.strength,
            samples.derive(lambda b: float(np.abs(deviation(b)).max())) if samples else None,
            samples.derive(deviation) if samples else None,
            found,
            solution.saturation,
        )

    @property
    def saturated_share(self) -> float:
        """The share of the volume that is saturated, in the region where it is largest."""
        return max((part.saturated_share for part in self.saturation), default=0.0)

    @property
    def peak_field(self) -> float | None:
        """The field in tesla that a thousandth of the steel exceeds; None without steel."""
        return max((part.peak_field for part in self.saturation), default=None)


@dataclass(frozen=True, eq=False)
class Excitation:
    """A magnet's excitation curve.

    Attributes:
        case: The magnet.
        good_field: The half-width or radius within which the flatness is taken, in metres.
        points: An `OperatingPoint` for each excitation, in the order asked for.
        direction: The unit vector along which the good field is measured.
        gradient: In T/m at the strongest field, if the flatness is counted from a sloping field.
    """

    case: Case
    good_field: float
    points: Sequence[OperatingPoint]
    direction: Point = ALONG_X
    gradient: float = 0.0

    def __repr__(self) -> str:
        return brief(self, case=self.case.name, points=len(self.points))

    @property
    def measure(self) -> str:
        """What the flatness is the largest value of."""
        return "|B − B0 − G x|/B0" if self.gradient else "|B/B0 − 1|"

    @property
    def linearity(self) -> list[Estimate[float]]:
        """Each point's field per ampere-turn, over the largest among them."""
        return linearity_of([(point.field, point.scale) for point in self.points])


def linearity_of(pairs: Sequence[tuple[Estimate[float], Estimate[float]]]) -> list[Estimate[float]]:
    """For pairs of a field and its current, the one over the other as a share of the largest."""
    gains = np.array([abs(field.value / scale.value) for field, scale in pairs])
    shares = [sum(part.error / abs(part.value) for part in pair) for pair in pairs]
    top = int(gains.argmax())
    found = zip(gains / gains[top], shares, strict=True)
    return [Estimate(float(gain), float(gain * (e + shares[top]))) for gain, e in found]


def ampere_turns(case: Case) -> float:
    """The ampere-turns that flow one way in the modelled part: in a template, those of one pole."""
    currents = np.array([region.ampere_turns for region in case.regions])
    return float(max(currents[currents > 0].sum(), -currents[currents < 0].sum()))


@public
def excitation_curve(
    case: Case | Drawable,
    *,
    scales: Sequence[float] | None = None,
    central_fields: Sequence[float] | None = None,
    good_field: float | None = None,
    radius: float | None = None,
    gradient: float = 0.0,
    tolerance: float = 1e-5,
    progress: Callable[[], object] | None = None,
) -> Excitation:
    """A magnet's field, flatness, harmonics and saturation against its current.

    This is all that `poleshim sweep` computes, with its warnings.

    Args:
        case: The magnet, as a `Case` or as a template such as `HDipole`.
        scales: Factors on all of the case's currents. By default 0.1 to 1.2, in steps of 0.1.
        central_fields: In place of scales, the sizes of a dipole's central field, in tesla.
        good_field: The half-width or radius on the median plane within which a dipole's flatness
            is taken, in metres. By default the harmonics' radius.
        radius: The harmonics' reference radius, in metres. By default two thirds of the free
            radius around the centre, and at most 0.9 of it.
        gradient: G of a combined-function dipole, in T/m. Its flatness is then the deviation from
            B0 + G x at the strongest field, and in proportion at the others, over B0.
        tolerance: The error allowed in the field, as a share of the largest at those places.
        progress: It is called without arguments after each solve.

    Returns:
        An `Excitation`, whose `points` has an `OperatingPoint` for each excitation. `report_of`
        gives its tables and its chart.

    Raises:
        InputError: If the centre is not in free space, or an excitation is zero.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.08)
        >>> curve = poleshim.excitation_curve(magnet, central_fields=[0.5, 1.8], tolerance=1e-3)
        >>> [round(point.field.value, 2) for point in curve.points]
        [0.5, 1.8]
        >>> curve.linearity[1].value < 0.99  # the steel saturates
        True
    """
    case = checked_case(case)
    targets = central_fields if scales is None else scales
    if targets is None:
        targets = scales = USUAL_SCALES
    if not len(targets) or 0 in targets:
        raise InputError("there is no field to survey at zero current", mend="Start above zero")
    if good_field is not None and not good_field >= 0:
        raise InputError("it is not a positive length", place="good_field")
    require_current(case)
    radius = survey.reference_radius(case, radius)
    rough = rough_solution(case)
    main = survey.main_order_of(rough)
    if main != 1 and central_fields is not None:
        raise _no_dipole(rough, main, "Sweep its current")
    if main != 1 and good_field:
        warn(f"the good field is not used: a field whose main term is n = {main} has no flatness")
    width = good_field if good_field and main == 1 else radius
    direction = survey.median_direction(rough) if main == 1 else ALONG_X
    if not np.isfinite(gradient) or (gradient and (main != 1 or direction != ALONG_X)):
        raise InputError(
            "it must be finite, and is for a dipole whose field is along y", place="gradient"
        )
    points = _median_points(case, width, direction)
    wanted_rise(case, points, gradient)  # to refuse a symmetric case before it is solved
    solutions = sweep(
        case,
        np.vstack([points, survey.harmonic_points(case, radius)]),
        tolerance=tolerance,
        scales=scales,
        central_fields=central_fields,
        progress=progress,
    )
    warn_past_tables(solutions)
    warn_of_centre(solutions)
    slope = gradient and gradient / max(np.hypot(*one.samples.b[0]) for one in solutions)
    found = [OperatingPoint.of(solution, points, radius, main, slope) for solution in solutions]
    return Excitation(case, width, found, direction, gradient)


def require_upright_dipole(case: Case) -> None:
    """Refuse a case whose poles cannot be shaped for a flat field along x through its centre."""
    require_current(case)
    rough = rough_solution(case)
    if doubt := centre_doubt(rough):
        raise InputError(doubt)
    if survey.has_harmonics(case) and (main := survey.main_order_of(rough)) != 1:
        raise _no_dipole(rough, main, "Use `poleshim multipole shim` for a multipole")
    if (direction := survey.median_direction(rough)) != ALONG_X:
        raise InputError(
            f"the median plane lies along {direction_name(direction)}, and the good field is "
            "measured along x",
            mend="Turn the case so that its central field is along y",
        )


def _no_dipole(rough: Solution, main: int, mend: str) -> InputError:
    name = "" if rough.case.axisymmetric else f", a {multipole_name(main)}"
    return InputError(
        f"the magnet is no dipole: its main term is n = {main}{name}, and not a central field",
        mend=f"{mend}; but {doubt}" if (doubt := centre_doubt(rough)) else mend,
    )


def _median_points(case: Case, width: float, direction: Point) -> Floats:
    """The centre, then points within `width` of it in the modelled part of the median plane."""
    if direction == ALONG_X:
        return good_points(case, width, density=2)
    free, limit = min(free_run(case, side) for side in (direction, (-direction[0], -direction[1])))
    if width >= free:
        raise InputError(f"the good-field region reaches {limit}", mend="Make the region smaller")
    offsets = np.r_[0, np.linspace(-width, width, 2 * SIDE_POINTS)]
    return fold(case, case.centre + np.outer(offsets, direction))[0]
