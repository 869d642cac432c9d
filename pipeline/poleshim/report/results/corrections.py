"""The report of a correction: the workshop's list, the predicted map, and the job's next entry."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from poleshim.formats.outputs.tables import csv_text
from poleshim.report.results.report import Block, Content, Report
from poleshim.shimming.correction import Correction
from poleshim.shimming.measured_map import coordinate_column
from poleshim.shimming.noise import WORST_CONDITION
from poleshim.shimming.shims import Ring, Shim, Strip

MOST_PRINTED = 60
"""About a screen of shims. Of a longer list, only the first shims that change are printed."""


class CorrectionReport(Report[Correction]):
    """What `poleshim correct` prints and writes."""

    title = "Shims for a measured field"
    _command = "correct"

    def _data(self) -> dict[str, Any]:
        found, names = self.result, self.result.job.names
        return {
            "thickness_m": found.thickness,
            "thickness_error_m": dict(zip(names, found.thickness_error, strict=True)),
            "spread_before": found.spread_before,
            "spread_after": found.spread_after,
            "spread_error": found.spread_error,
            "deviation_before_T": found.deviation_before,
            "deviation_after_T": found.deviation_after,
            "noise_T": found.noise,
            "condition_number": found.condition,
            "optimality_gap": found.gap,
            "points": len(found.map),
            "stopped_by": {name: by for name, by in zip(names, found.limits, strict=True) if by},
            "component": found.map.component,
            "gap_axis": found.frame.gap if found.job.model else None,
        } | ({"history_T": found.history} if len(found.history) else {})

    def _blocks(self) -> Iterator[Block]:
        rows = _shim_rows(self.result, decimals=4)
        keys = [key for key in rows[0] if any(row[key] not in (None, "") for row in rows)]
        shown = [r for r in rows if len(rows) <= MOST_PRINTED or r["change (mm)"]][:MOST_PRINTED]
        yield [{key: row[key] for key in keys} for row in shown]
        if hidden := len(rows) - len(shown):
            yield f"... and {hidden} more, which --out writes to shims.csv"
        yield _facts(self.result)
        yield _history_rows(self.result, "G", 1e4)

    def _files(self) -> dict[str, Content]:
        history = _history_rows(self.result, "T", 1.0)
        return {
            "shims.csv": _shim_rows(self.result, decimals=7),
            "predicted.csv": partial(_write_predicted, self.result),
            "next-pass.toml": _next_pass(self.result),
            **({"history.csv": history} if history else {}),
        }

    def _pictures(self) -> dict[str, Callable[[Path], object]]:
        from poleshim.report.charts.correction import draw_fields, draw_shims

        return {
            "field.png": partial(draw_fields, self.result),
            "shims.png": partial(draw_shims, self.result),
        }


def _place(shim: Shim, across: str) -> str:
    """Where a shim goes, in words. Strips lie side by side in the coordinate `across`."""
    shape, parts = shim.shape, []
    if isinstance(shape, Ring):
        parts.append(f"r {1e3 * shape.inner:g} to {1e3 * shape.outer:g} mm")
        if shape.count > 1:
            parts.append("theta {:g} to {:g} deg".format(*map(math.degrees, shape.angles)))
    elif isinstance(shape, Strip):
        parts.append(f"{across} {1e3 * shape.left:g} to {1e3 * shape.right:g} mm")
        if shape.along:
            parts.append(f"along {1e3 * shape.along[0]:g} to {1e3 * shape.along[1]:g} mm")
    if shim.pole != "both":
        parts.append(f"{shim.pole} pole")
    return ", ".join(parts)


def _shim_rows(found: Correction, decimals: int) -> list[dict[str, Any]]:
    """The workshop's list. Thicknesses are those on each pole, to `decimals` of a millimetre."""
    columns = (found.present, found.new, found.thickness_error, found.limits)
    return [
        {
            "name": shim.name,
            "place": _place(shim, found.frame.across),
            "present (mm)": round(1e3 * present, decimals),
            "new (mm)": round(1e3 * new, decimals),
            "change (mm)": round(1e3 * (new - present), decimals),
            "noise error (mm)": float(f"{1e3 * error:.2g}") or None,
            "stock (mm)": 1e3 * shim.step or None,
            "stock pieces": shim.pieces(new),
            "pieces to add": shim.pieces(new - present),
            "stopped by": limit or None,
        }
        for shim, present, new, error, limit in zip(found.job.shims, *columns, strict=True)
    ]


def _history_rows(found: Correction, unit: str, factor: float) -> list[dict[str, Any]]:
    errors = enumerate(factor * found.history)
    return [{"sweep": k, f"largest error ({unit})": error} for k, error in errors]


def _facts(found: Correction) -> dict[str, str]:
    job, frame = found.job, found.frame
    origin = "as given" if job.noise is not None else "estimated from the map's scatter"
    points = f"{len(found.map)}" + f" of {len(job.map)}" * (len(job.map) > len(found.map))
    method = f"{job.gauss_seidel} sweeps of Gauss-Seidel" if job.gauss_seidel else job.objective
    facts = {
        "fitted": f"{found.map.component} at {points} points, by {method}",
        "mean field": f"{found.before.mean():.6g} T, then {found.after.mean():.6g} T",
        "spread before": f"±{found.spread_before:.3g}",
        "spread after": f"±{found.spread_after:.3g}, predicted",
        "furthest from the target": f"{1e4 * found.deviation_before:.3g} G, "
        f"then {1e4 * found.deviation_after:.3g} G",
        "probe's noise": f"{1e4 * found.noise:.2g} G, {origin}",
        "noise in the prediction": f"{found.spread_error:.2g} of the field",
        "condition number": f"{found.condition:.3g}"
        + (" or more" if found.condition > 0.99 * WORST_CONDITION else ""),
    }
    if job.model:
        facts["pole to pole"] = f"{frame.gap}, {frame.known}"
    if job.model and "r" not in found.map.coordinates:
        facts["on the pole"] = f"{frame.across} across, at θ = 0; {frame.along} along, at θ = 90°"
    if stopped := sum(map(bool, found.limits)):
        count = job.free.sum()
        facts["at a limit"] = f"{stopped} of {count} free shims; wider limits may do better"
    if any(shim.step for shim in job.shims):
        gap = f"the optimum may be {found.gap:.1%} lower"
        facts["stock sizes"] = gap if found.gap else "searched to the end"
    return facts


def _write_predicted(found: Correction, path: Path) -> None:
    """A map that can be read again: its main column is the predicted field."""
    measured = found.map
    columns = dict(coordinate_column(measured, name) for name in measured.coordinates)
    columns[f"{measured.component} (T)"] = measured.sign * found.after
    columns["measured (T)"] = measured.values
    columns["wanted (T)"] = measured.sign * found.wanted
    rows = np.transpose(list(columns.values())) + 0.0
    header = csv_text([dict.fromkeys(columns)]).splitlines()[0]
    np.savetxt(path, rows, "%.10g", ",", header=header, comments="", encoding="utf-8")


def _next_pass(found: Correction) -> str:
    """The entry that the job needs once the new shims are in and measured."""
    entries = zip(found.job.names, found.new, found.present, strict=True)
    changed = {name: f"{1e3 * new:.10g}mm" for name, new, was in entries if new != was}
    number = len(found.job.measurements) + 1
    return (
        "\n# Once these shims are in and the field is measured again, append this to the job.\n"
        f'[[measurements]]\nmap = "pass-{number}.csv"\n\n[measurements.thickness]\n'
        + tomli_w.dumps(changed)
    )
