"""`poleshim correct`: from a measured field map to a list of shims."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from poleshim.cli.options import PATH, json_option
from poleshim.cli.printing import print_facts, print_json, print_table
from poleshim.errors import located
from poleshim.formats.base.output import output_folder

if TYPE_CHECKING:
    from poleshim.shimming.correction import Correction

MOST_PRINTED = 60


@click.command("correct")
@click.argument("job", type=PATH)
@click.option("--out", type=PATH, help="A folder for the shim list, the map and the pictures.")
@click.option("--no-pictures", is_flag=True, help="Write the tables alone, which is faster.")
@json_option
def command(job: Path, out: Path | None, no_pictures: bool, as_json: bool) -> None:
    """Find the shims that correct the field map of a JOB file."""
    from poleshim.formats.inputs.jobs.reader import read_job
    from poleshim.report.results.corrections import write_lists
    from poleshim.shimming.correct import correct

    with located(job):
        correction = correct(read_job(job))
    if out:
        with output_folder(out) as folder:
            write_lists(correction, folder)
            if not no_pictures:
                from poleshim.report.charts.correction import draw_fields, draw_shims

                draw_fields(correction, folder / "field.png")
                draw_shims(correction, folder / "shims.png")
    if as_json:
        print_json(_result(correction))
    else:
        _print(correction)


def _result(correction: "Correction") -> dict[str, Any]:
    limits = zip(correction.job.names, correction.limits, strict=True)
    errors = dict(zip(correction.job.names, correction.thickness_error, strict=True))
    result = {
        "thickness_m": correction.thickness,
        "thickness_error_m": errors,
        "spread_before": correction.spread_before,
        "spread_after": correction.spread_after,
        "spread_error": correction.spread_error,
        "deviation_before_T": correction.deviation_before,
        "deviation_after_T": correction.deviation_after,
        "noise_T": correction.noise,
        "condition_number": correction.condition,
        "optimality_gap": correction.gap,
        "points": len(correction.map),
        "stopped_by": {name: limit for name, limit in limits if limit},
        "component": correction.map.component,
        "gap_axis": correction.frame.gap if correction.job.model else None,
    }
    return result | ({"history_T": correction.history} if len(correction.history) else {})


def _print(correction: "Correction") -> None:
    from poleshim.report.results.corrections import shim_rows

    rows = shim_rows(correction)
    keys = [key for key in rows[0] if any(row[key] not in (None, "") for row in rows)]
    shown = rows if len(rows) <= MOST_PRINTED else [row for row in rows if row["change (mm)"]]
    print_table(keys, ([_cell(row[key]) for key in keys] for row in shown[:MOST_PRINTED]))
    if (hidden := len(rows) - len(shown[:MOST_PRINTED])) > 0:
        click.echo(f"... and {hidden} more, which --out writes to shims.csv")
    click.echo()
    print_facts(_facts(correction))
    if len(correction.history):
        click.echo()
        print_table(("sweep", "largest error (G)"), enumerate(1e4 * correction.history))


def _cell(cell: object) -> object:
    return round(cell, 4) + 0.0 if isinstance(cell, float) else cell


def _facts(correction: "Correction") -> dict[str, str]:
    from poleshim.shimming.noise import WORST_CONDITION

    job, before, after = correction.job, correction.before.mean(), correction.after.mean()
    origin = "as given" if job.noise is not None else "estimated from the map's scatter"
    points = f"{len(correction.map)}" + f" of {len(job.map)}" * (len(job.map) > len(correction.map))
    method = f"{job.gauss_seidel} sweeps of Gauss-Seidel" if job.gauss_seidel else job.objective
    facts = {
        "fitted": f"{correction.map.component} at {points} points, by {method}",
        "mean field": f"{before:.6g} T, then {after:.6g} T",
        "spread before": f"±{correction.spread_before:.3g}",
        "spread after": f"±{correction.spread_after:.3g}, predicted",
        "furthest from the target": f"{1e4 * correction.deviation_before:.3g} G, "
        f"then {1e4 * correction.deviation_after:.3g} G",
        "probe's noise": f"{1e4 * correction.noise:.2g} G, {origin}",
        "noise in the prediction": f"{correction.spread_error:.2g} of the field",
        "condition number": f"{correction.condition:.3g}"
        + (" or more" if correction.condition > 0.99 * WORST_CONDITION else ""),
    }
    if job.model:
        frame = correction.frame
        facts["pole to pole"] = f"{frame.gap}, {frame.known}"
        if "r" not in correction.map.coordinates:
            facts["on the pole"] = (
                f"{frame.across} across, at θ = 0; {frame.along} along, at θ = 90°"
            )
    if stopped := sum(map(bool, correction.limits)):
        facts["at a limit"] = (
            f"{stopped} of {job.free.sum()} free shims; wider limits may do better"
        )
    if any(shim.step for shim in job.shims):
        gap = f"the optimum may be {correction.gap:.1%} lower"
        facts["stock sizes"] = gap if correction.gap else "searched to the end"
    return facts
