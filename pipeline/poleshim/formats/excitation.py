"""Operating points as JSON and as tables."""

import math
from collections.abc import Sequence
from typing import Any

from poleshim.design.excitation import Excitation, OperatingPoint
from poleshim.estimates import Estimate
from poleshim.formats.results import Cell, Rounded

EXCITATION_FORMAT = 1

SHARE_ERROR = 0.01
PEAK_ERROR = 0.1
"""The saturated share, and the steel's peak field in tesla, are counted at quadrature points."""

FAINTEST = 1e-4
"""Units. A harmonic under this is left out of tables, whatever its error."""


def with_error_key(name: str, unit: str, value: Estimate[Any] | None) -> dict[str, Any]:
    """The JSON entries of an estimate: `field_T` and `field_error_T`."""
    tail = f"_{unit}" if unit else ""
    return {name + tail: value and value.value, f"{name}_error{tail}": value and value.error}


def point_json(point: OperatingPoint) -> dict[str, Any]:
    """One operating point."""
    series = point.harmonics
    return {
        **with_error_key("scale", "", point.scale),
        **with_error_key("ampere_turns", "A", point.ampere_turns),
        **with_error_key("field", "T", point.field),
        **with_error_key("flatness", "", point.flatness),
        "saturated_share": round(point.saturated_share, 3),
        "peak_field_T": point.peak_field and round(point.peak_field, 2),
        "harmonics": {
            "convention": series.convention,
            "radius_m": series.radius,
            "main": series.main,
            "n": series.orders,
            **with_error_key("normal", "units", series.normal_units),
            **with_error_key("skew", "units", series.skew_units),
        },
    }


def excitation_json(curve: Excitation) -> dict[str, Any]:
    """The object that `poleshim sweep` prints."""
    pairs = zip(curve.points, curve.linearity, strict=True)
    return {
        "format": EXCITATION_FORMAT,
        "case": curve.case.name,
        "centre_m": curve.case.centre,
        "good_field_m": curve.good_field,
        "good_field_direction": curve.direction,
        "operating_points": [point_json(p) | with_error_key("linearity", "", k) for p, k in pairs],
    }


def point_row(point: OperatingPoint) -> dict[str, Cell]:
    """The excitation, the flatness and the saturation."""
    row: dict[str, Cell] = {
        "field (T)": point.field,
        "scale": point.scale if point.scale.error else point.scale.value,
        "ampere-turns (A)": point.ampere_turns if point.scale.error else point.ampere_turns.value,
    }
    if point.flatness:
        row["flatness"] = point.flatness
    if point.peak_field is not None:
        row["saturated share"] = Rounded(point.saturated_share, SHARE_ERROR)
        row["peak in the steel (T)"] = Rounded(point.peak_field, PEAK_ERROR)
    return row


def harmonic_columns(points: Sequence[OperatingPoint]) -> dict[str, list[Estimate[float]]]:
    """Each harmonic but the main one that rises over its error at some point, in units of 1e-4 of
    the main one: b3 is the normal sextupole, and a3 the skew one."""
    columns = {}
    for n in points[0].harmonics.orders.tolist():
        for letter, part in (("b", "normal_units"), ("a", "skew_units")):
            series = [getattr(point.harmonics, part) for point in points]
            terms = [Estimate(float(s.value[n - 1]), float(s.error[n - 1])) for s in series]
            is_main = math.isclose(abs(terms[0].value), 1e4)
            if not is_main and any(abs(term.value) > term.error + FAINTEST for term in terms):
                columns[f"{letter}{n}"] = terms
    return columns


def excitation_rows(points: Sequence[OperatingPoint]) -> list[dict[str, Cell]]:
    """A row for each point, with its harmonics and the radius that they are at."""
    columns = harmonic_columns(points)
    return [
        point_row(point)
        | {"R (mm)": 1e3 * point.harmonics.radius}
        | {f"{name} (units)": terms[k] for name, terms in columns.items()}
        for k, point in enumerate(points)
    ]


def harmonics_caption(point: OperatingPoint) -> str:
    """What a table of harmonics must say of itself."""
    series = point.harmonics
    return (
        f"Harmonics at R = {1e3 * series.radius:.5g} mm, in units of 1e-4 of n = {series.main}; "
        f"b is normal and a skew. {series.convention}"
    )
