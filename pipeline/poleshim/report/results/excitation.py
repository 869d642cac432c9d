"""The report of an excitation curve, and operating points as JSON and as tables."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from poleshim.formats.outputs.tables import Cell, Rounded
from poleshim.geometry.aperture import direction_name
from poleshim.geometry.faces import in_millimetres
from poleshim.quality.excitation import Excitation, OperatingPoint
from poleshim.report.results.harmonics import harmonic_columns, harmonics_caption, harmonics_json
from poleshim.report.results.report import Block, Content, Report, with_error_key

SHOWN_HARMONICS = 5
"""The most harmonics in a table for people, or in a chart. More would not fit side by side."""

SHARE_ERROR = 0.01
PEAK_ERROR = 0.1
"""The errors of the saturated share, and of the steel's peak field in tesla. Both are counted at
quadrature points, on a mesh that is refined for the gap and not for the steel."""


class ExcitationReport(Report[Excitation]):
    """What `poleshim sweep` prints and writes."""

    title = "Excitation curve"
    _command = "sweep"

    def _data(self) -> dict[str, Any]:
        curve = self.result
        return {
            "format": 1,
            "case": curve.case.name,
            "centre_m": curve.case.centre,
            "good_field_m": curve.good_field,
            "good_field_direction": curve.direction,
            "gradient_T_per_m": curve.gradient,
            "operating_points": [
                point_json(point) | with_error_key("linearity", "", share)
                for point, share in zip(curve.points, curve.linearity, strict=True)
            ],
        }

    def _blocks(self) -> Iterator[Block]:
        curve, series = self.result, self.result.points[0].harmonics
        centre = f"the centre, {in_millimetres(curve.case.centre)}"
        if series.main == 1:
            reach = f"{1e3 * curve.good_field:.5g} mm along {direction_name(curve.direction)}"
            yield f"The flatness is the largest {curve.measure} within {reach} of {centre}."
        else:
            place = f"{1e3 * series.radius:.5g} mm from {centre}"
            yield f"The field is the term n = {series.main} at {place}."
        yield from point_blocks(curve.points, [{"linearity": share} for share in curve.linearity])

    def _files(self) -> dict[str, Content]:
        pairs = zip(excitation_rows(self.result.points), self.result.linearity, strict=True)
        rows = [row | {"linearity": share} for row, share in pairs]
        return {"sweep.csv": rows, "sweep.json": self.json()}

    def _pictures(self) -> dict[str, Callable[[Path], object]]:
        from poleshim.report.charts.excitation import draw_excitation

        return {"sweep.png": partial(draw_excitation, self.result, most=SHOWN_HARMONICS)}


def point_json(point: OperatingPoint) -> dict[str, Any]:
    """The JSON keys of one operating point."""
    return {
        **with_error_key("scale", "", point.scale),
        **with_error_key("ampere_turns", "A", point.ampere_turns),
        **with_error_key("field", "T", point.field),
        **with_error_key("flatness", "", point.flatness),
        "saturated_share": round(point.saturated_share, 3),
        "peak_field_T": point.peak_field and round(point.peak_field, 2),
        "harmonics": harmonics_json(point.harmonics),
    }


def point_row(point: OperatingPoint) -> dict[str, Cell]:
    """A table's row with the excitation, the flatness and the saturation."""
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
    points: Sequence[OperatingPoint], extras: Sequence[dict[str, Cell]], without: Sequence[str] = ()
) -> list[Block]:
    """For people: a table of the points, each with its `extras` and `without` some columns, and
    one of their harmonics."""
    rough = {"saturated share": ".2f", "peak in the steel (T)": ".1f"}
    rows = [
        {
            k: format(c.value, rough[k]) if isinstance(c, Rounded) else c
            for k, c in row.items()
            if k not in without
        }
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
