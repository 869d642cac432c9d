"""The charts of a straight magnet: along the beam, across it, and against the current."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from poleshim.arrays import Floats
from poleshim.estimates import Estimate
from poleshim.geometry import Ends
from poleshim.geometry.aperture import direction_name
from poleshim.quality.ends.solution import EndsSolution
from poleshim.quality.ends.solving import EndsSurvey
from poleshim.quality.excitation import ampere_turns
from poleshim.quality.harmonics import UNITS, Term
from poleshim.report.charts.style import chart
from poleshim.report.results import ends_tables as tables

BODY, FRINGE = 6, 8
"""Half gaps. The charts along z reach this far into the magnet from the cut, and this far beyond
its iron. The whole of a long magnet would leave no room for its end."""

CURVES = 3
"""The most harmonics along z. Higher ones swing to and fro at the pole's edge, and hide these."""

FLATNESS_RANGE = 4
"""The chart across the gap shows deviations up to this many times the bound."""


def draw_ends(survey: EndsSurvey, flatness: float, path: Path) -> None:
    """Draw the last excitation, and a second row for several. Bands and bars are errors."""
    last, rows = survey.solutions[-1], 1 + (len(survey.solutions) > 1)
    terms = tables.largest_terms(last)
    with chart(path, rows, 3, (13.0, 0.3 + 3.9 * rows), squeeze=False) as grid:
        _along(grid[0, 0], grid[0, 1], survey, terms)
        if last.central.main == 1:
            _across(grid[0, 2], last, flatness)
        else:
            _spectrum(grid[0, 2], last, terms)
        if rows > 1:
            _against_current(grid[1], survey, terms)
        grid[0, 0].figure.suptitle(f"{survey.case.name} at a current scale of {last.scale:.4g}")


def _band(axes: Any, x: Floats, y: Estimate[Floats], label: str | None = None) -> None:
    (line,) = axes.plot(x, y.value, label=label)
    axes.fill_between(
        x, y.value - y.error, y.value + y.error, color=line.get_color(), alpha=0.2, lw=0
    )


def _along(field: Any, harmonics: Any, survey: EndsSurvey, terms: Sequence[Term]) -> None:
    last, ends = survey.solutions[-1], survey.case.ends
    assert ends
    main, z = tables.main_term(last.central), last.profile.z
    iron = [ends.length / 2, *(ends.span(r)[1] for r in (*survey.case.regions, *ends.regions))]
    cut = ends.length / 2 - (ends.chamfer.depth if ends.chamfer else 0)
    reach = max(cut - BODY * survey.half_gap, 0), min(max(iron) + FRINGE * survey.half_gap, z[-1])
    _band(field, 1e3 * z, tables.along(last, main))
    for term in terms[:CURVES]:
        _band(harmonics, 1e3 * z, tables.units_along(last, term), term.name)
    harmonics.legend()
    for axes in (field, harmonics):
        _mark_end(axes, ends, last.effective_length.value, has_iron=bool(survey.case.materials))
        axes.set(xlabel="z from the middle (mm)", xlim=1e3 * np.array(reach))
    field.legend()
    at = f"at R = {1e3 * survey.radius:.4g} mm"
    field.set(title="Main harmonic along the beam", ylabel=f"{main.name.upper()} {at} (T)")
    harmonics.set(title="Harmonics along the beam", ylabel=f"1e-4 of the central field, {at}")


def _mark_end(axes: Any, ends: Ends, effective_length: float, *, has_iron: bool) -> None:
    end = 500 * ends.length
    axes.axvline(end, color="black", lw=1, label="end of the iron" if has_iron else "length/2")
    if ends.chamfer:
        axes.axvspan(end - 1e3 * ends.chamfer.depth, end, color="0.9", zorder=0, label="chamfer")
    for k, region in enumerate(ends.regions):
        low, high = 1e3 * np.array(ends.span(region))
        axes.axvspan(
            low, high, color="#e69f00", alpha=0.15, lw=0, label=None if k else "other iron"
        )
    axes.axvline(500 * effective_length, color="black", ls="--", lw=1, label="effective end")


def _across(axes: Any, solution: EndsSolution, flatness: float) -> None:
    found, width = tables.across(solution), tables.good_field_in_mm(solution, flatness)
    assert found and width
    offsets, columns = found
    names = {name: f"{name} B/B0 - 1" for name in ("integrated", "central")}
    for name, key in names.items():
        _band(axes, 1e3 * offsets, columns[key].times(np.array(UNITS)), name)
    bound = UNITS * flatness
    box = np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]) * [[width.value], [bound]]
    axes.plot(*box, "k:", lw=1, label=f"integrated good field, ±{flatness:g}")
    in_view = [abs(columns[key].value) < FLATNESS_RANGE * flatness for key in names.values()]
    first_beyond = np.sort(abs(offsets[~np.any(in_view, axis=0)]))[:1]
    reach = 1.2e3 * max(first_beyond, default=abs(offsets).max())
    axes.set(
        title="Flatness across the median plane",
        xlabel=f"from the centre along {direction_name(solution.direction)} (mm)",
        ylabel="B/B0 − 1 (units of 1e-4)",
        xlim=(-reach, reach),
        ylim=(-FLATNESS_RANGE * bound, FLATNESS_RANGE * bound),
    )
    axes.legend(loc="upper center")


def _spectrum(axes: Any, solution: EndsSolution, terms: Sequence[Term]) -> None:
    places = np.arange(len(terms))
    for shift, name in ((-0.2, "integrated"), (0.2, "central")):
        own = [tables.in_units(getattr(solution, name), term) for term in terms]
        heights, errors = [e.value for e in own], [e.error for e in own]
        axes.bar(places + shift, heights, 0.4, yerr=errors, capsize=2, label=name, zorder=2)
    axes.set_xticks(places, [term.name for term in terms])
    at = f"at R = {1e3 * solution.central.radius:.4g} mm"
    axes.set(title="Harmonics", ylabel=f"units of 1e-4, {at}")
    axes.legend()


def _against_current(row: Any, survey: EndsSurvey, terms: Sequence[Term]) -> None:
    solutions = sorted(survey.solutions, key=lambda solution: solution.scale)
    turns = [solution.scale * ampere_turns(survey.case) / 1e3 for solution in solutions]
    linearity, length, harmonics = row

    def draw(axes: Any, values: Sequence[Estimate[float]], label: str | None = None) -> None:
        errors = [entry.error for entry in values]
        axes.errorbar(turns, [e.value for e in values], errors, fmt="o-", capsize=2, label=label)
        axes.set_xlabel("ampere-turns (kA)")
        axes.ticklabel_format(useOffset=False)

    draw(linearity, tables.linearity(solutions))
    linearity.set(title="Linearity", ylabel="integral per ampere-turn, over its largest")
    draw(length, [solution.effective_length.times(1e3) for solution in solutions])
    length.set(title="Effective length", ylabel="mm")
    for term in terms:
        draw(harmonics, [tables.in_units(s.integrated, term) for s in solutions], term.name)
    at = f"at R = {1e3 * survey.radius:.4g} mm"
    harmonics.set(title="Integrated harmonics", ylabel=f"units of 1e-4, {at}")
    harmonics.legend()
