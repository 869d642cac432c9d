"""Harmonics as JSON and as tables, for every report that has some."""

import math
from collections.abc import Sequence
from typing import Any

from poleshim.estimates import Estimate
from poleshim.formats.outputs.tables import Cell
from poleshim.quality.harmonics import Harmonics, multipole_name
from poleshim.report.results.report import Block, with_error_key
from poleshim.rounding import with_error

FAINTEST = 1e-4
"""Units. Nothing smaller is printed for people, whatever its error."""

STORED = 1e-6
"""Units. The last digit of an analytic term in a file."""


def frame_json(main: int, radius: float, bore: float | None, convention: str) -> dict[str, Any]:
    """The keys that say what harmonics mean. `bore` is a multipole's bore radius."""
    magnet = {"order": main, "bore_radius_m": bore} if bore else {}
    return magnet | {"convention": convention, "radius_m": radius, "main": main}


def harmonics_json(series: Harmonics) -> dict[str, Any]:
    """The frame and the terms: in units, and in tesla where the main term's size is known."""
    found = frame_json(series.main, series.radius, series.bore_radius, series.convention)
    found["n"] = series.orders
    for part in ("normal", "skew"):
        found |= with_error_key(part, "units", getattr(series, f"{part}_units"))
        found |= {} if series.relative else with_error_key(part, "T", getattr(series, part))
    return found


def harmonic_rows(series: Harmonics) -> list[dict[str, Cell]]:
    """A row for each order, for a CSV file that `read_harmonics` reads."""
    columns = {"normal (T)": series.normal, "normal (units)": series.normal_units}
    frame: dict[str, Cell] = {"R (mm)": 1e3 * series.radius, "series": series.convention}
    if series.relative:
        columns = {"b (units)": series.normal_units, "a (units)": series.skew_units}
        frame = {"reference radius (mm)": 1e3 * series.radius}
    elif not series.zonal:
        columns |= {"skew (T)": series.skew, "skew (units)": series.skew_units}
    least = STORED * series.relative
    return [
        {"n": n}
        | {key: Estimate(c.value[k], max(c.error[k], least)) for key, c in columns.items()}
        | frame
        for k, n in enumerate(series.orders.tolist())
    ]


def harmonics_caption(series: Harmonics) -> str:
    """What a table of harmonics must say of itself."""
    return (
        f"Harmonics at R = {1e3 * series.radius:.5g} mm, in units of 1e-4 of n = {series.main}; "
        f"b is normal and a skew.\n{series.convention}"
    )


def harmonics_blocks(series: Harmonics) -> list[Block]:
    """The caption, and a line for each order. Of a solved field, only those that exceed their
    error."""
    lines = []
    for n in series.orders.tolist():
        terms = [term for term in series.terms if term.n == n]
        if series.relative or any(term.is_significant(FAINTEST) for term in terms):
            name = {} if series.zonal else {"": multipole_name(n)}
            lines.append(
                {"n": n, **name} | {t.name[0]: units_text(t.value, t.error) for t in terms}
            )
    note = "" if series.relative else "\nOnly the orders that exceed their error are listed."
    return [harmonics_caption(series) + note, lines]


def harmonic_columns(series: Sequence[Harmonics]) -> dict[str, list[Estimate[float]]]:
    """By its name, such as b3, each term of several like series that exceeds its error in some of
    them. The main term is left out."""
    return {
        alike[0].name: [Estimate(term.value, term.error or 0.0) for term in alike]
        for alike in zip(*(own.terms for own in series), strict=True)
        if not math.isclose(abs(alike[0].value), 1e4)
        and any(term.is_significant(FAINTEST) for term in alike)
    }


def units_text(value: float, error: float | None) -> str:
    """A number of units, with its error unless that is too small to show."""
    if error and error > FAINTEST / 2:
        return with_error(value, error)
    return f"{round(value, 4) + 0.0:.4f}" if value else "0"
