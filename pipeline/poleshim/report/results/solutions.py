"""The readings of solutions as JSON and as CSV tables."""

from collections.abc import Sequence
from typing import Any

from poleshim.estimates import Estimate, Samples
from poleshim.formats.outputs.tables import Cell, Rounded, Rows
from poleshim.quality.readings import Readings

SOLUTION_FORMAT = 1


def solutions_json(readings: Sequence[Readings], flatness: float) -> dict[str, Any]:
    """The object that `poleshim solve` prints and stores."""
    first = readings[0].solution
    x, y = first.samples.points.T
    return {
        "format": SOLUTION_FORMAT,
        "case": first.case.name,
        "geometry": first.case.geometry,
        "centre_m": first.case.centre,
        "flatness": flatness,
        "x_m": x,
        "y_m": y,
        "solutions": [_solution_json(entry) for entry in readings],
    }


def _solution_json(readings: Readings) -> dict[str, Any]:
    solution, series, profile = readings.solution, readings.harmonics, readings.profile
    width = readings.good_field
    return {
        "scale": solution.scale,
        "scale_error": solution.scale_error,
        **_field_json(solution.samples),
        "error_estimate_T": solution.error_estimate,
        "newton_steps": solution.newton_steps,
        "unknowns": solution.unknowns,
        "good_field_half_width_m": width and width.value,
        "good_field_half_width_error_m": width and width.error,
        "good_field_is_lower_bound": width and width.limit is not None,
        "good_field_ends_at": width and width.limit,
        "good_field_direction": width and readings.direction,
        "profile": profile
        and {"x_m": profile.points[:, 0], "y_m": profile.points[:, 1], **_field_json(profile)},
        "harmonics": series
        and {
            "convention": series.convention,
            "radius_m": series.radius,
            "main": series.main,
            "n": series.orders,
            "normal_T": series.normal.value,
            "normal_error_T": series.normal.error,
            "skew_T": series.skew.value,
            "skew_error_T": series.skew.error,
        },
        "saturation": [
            {
                "region": region.region,
                "saturated_share": round(region.saturated_share, 3),
                "past_table_share": round(region.past_table_share, 3),
                "peak_field_T": round(region.peak_field, 2),
                "peak_place_m": region.peak_place,
            }
            for region in solution.saturation
        ],
    }


def _field_json(samples: Samples) -> dict[str, Any]:
    return {"bx_T": samples.b[:, 0], "by_T": samples.b[:, 1], "error_T": samples.error}


def field_rows(samples: Samples, axisymmetric: bool) -> list[dict[str, Cell]]:
    """A row for each point."""
    across, up = "rz" if axisymmetric else "xy"
    return [
        {
            f"{across} (mm)": 1e3 * x,
            f"{up} (mm)": 1e3 * y,
            f"B{across} (T)": Rounded(bx, error),
            f"B{up} (T)": Estimate(by, error),
        }
        for (x, y), (bx, by), error in zip(
            samples.points.tolist(), samples.b.tolist(), samples.error.tolist(), strict=True
        )
    ]


def harmonic_rows(readings: Readings) -> list[dict[str, Cell]]:
    """A row for each order, in units of 1e-4 of the main term; none without harmonics."""
    if (series := readings.harmonics) is None:
        return []
    columns = {"normal (T)": series.normal, "normal (units)": series.normal_units}
    if not series.zonal:
        columns |= {"skew (T)": series.skew, "skew (units)": series.skew_units}
    return [
        {"n": n, **{key: Estimate(c.value[n - 1], c.error[n - 1]) for key, c in columns.items()}}
        for n in series.orders.tolist()
    ]


def reading_tables(readings: Readings) -> dict[str, Rows]:
    """The tables of one solution that have rows, by file name."""
    solution, axisymmetric = readings.solution, readings.solution.case.axisymmetric
    tables = {"field-at-points.csv": field_rows(solution.samples, axisymmetric)}
    if readings.profile:
        rows = tables["profile.csv"] = field_rows(readings.profile, axisymmetric)
        if offsets := readings.deviation:
            for row, value, error in zip(rows, offsets.value, offsets.error, strict=True):
                row["B/B0 - 1"] = Estimate(value, error)
    if series := readings.harmonics:
        setting: dict[str, Cell] = {"R (mm)": 1e3 * series.radius, "series": series.convention}
        tables["harmonics.csv"] = [row | setting for row in harmonic_rows(readings)]
    return dict(tables)
