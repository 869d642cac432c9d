"""The chart of a saturation sweep."""

from pathlib import Path

import numpy as np

from poleshim.quality.excitation import Excitation
from poleshim.report.charts.style import chart
from poleshim.report.results.harmonics import harmonic_columns


def draw_excitation(curve: Excitation, path: Path, most: int) -> None:
    """Draw the field, its linearity, the flatness and at `most` that many of the largest harmonics
    against the current."""
    order = np.argsort([point.ampere_turns.value for point in curve.points])
    points, series = [curve.points[k] for k in order], curve.points[0].harmonics
    turns = [point.ampere_turns.value / 1e3 for point in points]
    with chart(path, 2, 2, (9.0, 6.4), sharex=True) as ((field, linear), (flat, terms)):
        field.plot(turns, [point.field.value for point in points], "o-")
        field.set_ylabel("central field (T)" if series.main == 1 else f"B{series.main} at R (T)")
        linear.plot(turns, [curve.linearity[k].value for k in order], "o-")
        linear.set_ylabel("field per ampere-turn, over its largest")
        if series.main == 1:
            flat.semilogy(turns, [p.flatness.value if p.flatness else np.nan for p in points], "o-")
            flat.set_ylabel(f"largest {curve.measure} within {1e3 * curve.good_field:.4g} mm")
        else:
            flat.plot(turns, [point.saturated_share for point in points], "o-")
            flat.set_ylabel("saturated share of the steel")
        estimates = harmonic_columns([point.harmonics for point in points])
        columns = {name: [term.value for term in column] for name, column in estimates.items()}
        largest = sorted(columns, key=lambda name: -np.abs(columns[name]).max())[:most]
        for name in (name for name in columns if name in largest):
            terms.plot(turns, columns[name], "o-", label=name)
        terms.set_ylabel(f"harmonics at R = {1e3 * series.radius:.4g} mm (units of 1e-4)")
        if largest:
            terms.legend()
        for axes in (flat, terms):
            axes.set_xlabel("ampere-turns (kA)")
        field.figure.suptitle(curve.case.name)
