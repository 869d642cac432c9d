"""Operating points as JSON and as tables."""

from collections.abc import Sequence
from typing import Any

from poleshim.formats.outputs.tables import Cell, Rounded
from poleshim.quality.excitation import Excitation, OperatingPoint
from poleshim.report.results.harmonics import harmonic_columns, harmonics_caption, harmonics_json
from poleshim.report.results.report import Block, with_error_key

EXCITATION_FORMAT = 1

SHOWN_HARMONICS = 5

SHARE_ERROR = 0.01
PEAK_ERROR = 0.1
"""The saturated share, and the steel's peak field in tesla, are counted at quadrature points."""


def point_json(point: OperatingPoint) -> dict[str, Any]:
    """One operating point."""
    return {
        **with_error_key("scale", "", point.scale),
        **with_error_key("ampere_turns", "A", point.ampere_turns),
        **with_error_key("field", "T", point.field),
        **with_error_key("flatness", "", point.flatness),
        "saturated_share": round(point.saturated_share, 3),
        "peak_field_T": point.peak_field and round(point.peak_field, 2),
        "harmonics": harmonics_json(point.harmonics),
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


def excitation_rows(points: Sequence[OperatingPoint]) -> list[dict[str, Cell]]:
    """A row for each point, with its harmonics and the radius that they are at."""
    columns = harmonic_columns([point.harmonics for point in points])
    return [
        point_row(point)
        | {"R (mm)": 1e3 * point.harmonics.radius}
        | {f"{name} (units)": terms[k] for name, terms in columns.items()}
        for k, point in enumerate(points)
    ]


def point_blocks(
    points: Sequence[OperatingPoint], extras: Sequence[dict[str, Cell]]
) -> list[Block]:
    """For people: a table of the points, each with its `extras`, and one of their harmonics."""
    rough = {"saturated share": ".2f", "peak in the steel (T)": ".1f"}
    rows = [
        {k: format(c.value, rough[k]) if isinstance(c, Rounded) else c for k, c in row.items()}
        | extra
        for row, extra in zip(map(point_row, points), extras, strict=True)
    ]
    columns = harmonic_columns([point.harmonics for point in points])
    first, more = list(columns)[:SHOWN_HARMONICS], list(columns)[SHOWN_HARMONICS:]
    terms = [
        {"field (T)": f"{point.field.value:.4g}"} | {name: columns[name][k] for name in first}
        for k, point in enumerate(points)
    ]
    harmonics: list[Block] = [harmonics_caption(points[0].harmonics), terms] if first else []
    return [rows, *harmonics, f"--json lists {len(more)} more above their error." * bool(more)]
