"""The report of a straight magnet that was solved with its ends."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from poleshim.estimates import Estimate
from poleshim.geometry import Ends
from poleshim.geometry.aperture import ALONG_X, direction_name
from poleshim.quality.ends.solution import EndsSolution
from poleshim.quality.ends.solving import EndsSurvey
from poleshim.quality.excitation import ampere_turns
from poleshim.quality.harmonics import UNITS, multipole_name
from poleshim.report.results import ends_tables as tables
from poleshim.report.results.harmonics import (
    frame_json,
    harmonic_rows,
    harmonics_caption,
    units_text,
)
from poleshim.report.results.report import Block, Content, Report
from poleshim.report.results.solutions import saturation_facts, saturation_json
from poleshim.rounding import round_to_error

CHARTS = "ends.png"


class EndsReport(Report[EndsSurvey]):
    """What `poleshim ends` prints and writes. The field map, the harmonics' tables and those along
    and across the magnet are of the last excitation. `flatness` bounds the good field."""

    title = "Magnet with its ends"
    _command = "ends"

    def __init__(self, result: EndsSurvey, flatness: float = 1e-3) -> None:
        super().__init__(result)
        self.flatness = flatness

    def _data(self) -> dict[str, Any]:
        survey, series = self.result, self.result.solutions[0].central
        shares = tables.linearity(survey.solutions)
        return {
            "format": 1,
            "case": survey.case.name,
            "ends": _ends_json(_ends_of(survey)),
            "centre_m": survey.case.centre,
            "half_gap_m": survey.half_gap,
            "flatness": self.flatness,
            **frame_json(series.main, survey.radius, None, series.convention),
            "main_is_skew": tables.main_term(series).skew,
            "n": series.orders,
            "solutions": [
                self._solution_json(solution, share)
                for solution, share in zip(survey.solutions, shares, strict=True)
            ],
        }

    def _solution_json(self, solution: EndsSolution, linearity: Estimate[float]) -> dict[str, Any]:
        width = solution.good_field(self.flatness)
        estimates: dict[str, Estimate[Any] | None] = {
            "central_T": solution.central_field,
            "integrated_T_m": solution.integral,
            "effective_length_m": solution.effective_length,
            "central_units": solution.central.normal_units,
            "integrated_units": solution.integrated.normal_units,
            "central_skew_units": solution.central.skew_units,
            "integrated_skew_units": solution.integrated.skew_units,
            "linearity": linearity,
            "fringe_integral": solution.fringe_integral,
            "good_field_half_width_m": width,
        }
        if m := solution.central.main - 1:
            name = "gradient" if m == 1 else "derivative"
            for kind, power, value in _derivatives(solution):
                estimates[f"{kind}_{name}_{_tesla_per(power, '_per_m')}"] = value
        found: dict[str, Any] = {
            "scale": solution.scale,
            "ampere_turns_A": solution.scale * ampere_turns(self.result.case),
        }
        for key, entry in estimates.items():
            found |= twin_keys(key, entry)
        return found | {
            "good_field_is_lower_bound": width and width.limit is not None,
            "good_field_direction": width and solution.direction,
            "unknowns": solution.unknowns,
            "newton_steps": solution.newton_steps,
            "saturation": saturation_json(solution.saturation),
        }

    def _blocks(self) -> Iterator[Block]:
        survey, last = self.result, self.result.solutions[-1]
        yield _magnet_facts(survey)
        yield self._facts(last)
        yield from _harmonics_blocks(last)
        if len(survey.solutions) > 1:
            yield from self._current_blocks()

    def _facts(self, solution: EndsSolution) -> dict[str, object]:
        survey, main = self.result, tables.main_term(solution.central)
        turns = solution.scale * ampere_turns(survey.case)
        is_plain = main.n == 1 and not _across_main(solution)
        field = "field" if is_plain else f"{main.name.upper()} at {1e3 * survey.radius:.5g} mm"
        facts: dict[str, object] = {
            "current scale": f"{solution.scale:.6g} ({turns:.6g} ampere-turns)",
            f"central {field} (T)": solution.central_field,
            f"integrated {field} (T m)": solution.integral,
            "effective length (mm)": solution.effective_length.times(1e3),
        }
        if m := main.n - 1:
            name = "gradient" if m == 1 else f"d^{m}B/dx^{m}"
            for kind, power, value in _derivatives(solution):
                facts[f"{kind} {name} ({_tesla_per(power, '/m', '^')})"] = value
        if fint := solution.fringe_integral:
            facts[f"fringe integral FINT, for HGAP = {survey.half_gap:.5g} m"] = fint
        if width := tables.good_field_in_mm(solution, self.flatness):
            way = f" along {direction_name(solution.direction)}" * (solution.direction != ALONG_X)
            facts[f"integrated good-field half-width{way} for ±{self.flatness:g} (mm)"] = width
        facts["in MAD-X"] = _madx_attributes(solution, survey.half_gap)
        steps = f"{solution.newton_steps} Newton step{'s' * (solution.newton_steps != 1)}"
        facts["solved with"] = f"{solution.unknowns:,} unknowns, {steps}"
        return facts | saturation_facts(solution.saturation)

    def _current_blocks(self) -> Iterator[Block]:
        solutions = self.result.solutions
        yield (
            "The change with current. The linearity is the integral per ampere-turn, over its "
            "largest value."
        )
        yield tables.strength_rows(self.result)
        if solutions[0].central.main == 1:
            yield [{"scale": s.scale} | tables.dipole_cells(s, self.flatness) for s in solutions]
        terms = tables.largest_terms(solutions[-1])
        yield "The largest integrated harmonics, in units:"
        yield [
            {"scale": solution.scale}
            | {t.name: _units(tables.in_units(solution.integrated, t)) for t in terms}
            for solution in solutions
        ]

    def _files(self) -> dict[str, Content]:
        from poleshim.formats.outputs.vtu import write_field

        last = self.result.solutions[-1]
        files: dict[str, Content] = {
            "field.vtu": partial(write_field, last),
            "ends.json": self.json(),
            "central-harmonics.csv": harmonic_rows(last.central),
            "integrated-harmonics.csv": tables.integrated_harmonic_rows(last),
            "along-z.csv": tables.along_rows(last),
            "against-current.csv": tables.current_rows(self.result, self.flatness),
        }
        if rows := tables.across_rows(last):
            files["across-gap.csv"] = rows
        return files

    def _pictures(self) -> dict[str, Callable[[Path], object]]:
        from poleshim.report.charts.ends import draw_ends

        return {CHARTS: partial(draw_ends, self.result, self.flatness)}


def twin_keys(key: str, entry: Estimate[Any] | None) -> dict[str, Any]:
    """A figure and its error. In the JSON of `ends`, `_error` comes after the unit."""
    return {key: entry and entry.value, f"{key}_error": entry and entry.error}


def _ends_of(survey: EndsSurvey) -> Ends:
    assert survey.case.ends
    return survey.case.ends


def _ends_json(ends: Ends) -> dict[str, Any]:
    return {
        "length_m": ends.length,
        "chamfer_depth_m": ends.chamfer.depth if ends.chamfer else 0.0,
        "chamfer_height_m": ends.chamfer.height if ends.chamfer else 0.0,
        "pole_axis_deg": math.degrees(ends.pole_axis or 0.0),
        "coil_clearance_m": ends.coil_clearance,
        "coil_corner_radius_m": ends.coil_corner_radius,
    }


def _magnet_facts(survey: EndsSurvey) -> dict[str, object]:
    ends, main = _ends_of(survey), tables.main_term(survey.solutions[0].central)
    clearance, corner = (
        1e3 * (size or 0.0) for size in (ends.coil_clearance, ends.coil_corner_radius)
    )
    cut = ends.chamfer
    return {
        "magnet": f"{'skew ' * main.skew}{multipole_name(main.n)}, {1e3 * ends.length:.6g} mm "
        f"long, with a pole's axis at {math.degrees(ends.pole_axis or 0.0):.4g}°",
        "chamfer": f"{1e3 * cut.depth:.5g} mm deep, {1e3 * cut.height:.5g} mm high"
        if cut
        else "none",
        "coil's inside": f"{clearance:.5g} mm beyond the end; corner radius {corner:.5g} mm",
    }


def _derivatives(solution: EndsSolution) -> list[tuple[str, int, Estimate[float]]]:
    """A multipole's central and integrated gradient or higher derivative, each with the k of its
    unit T/m^k. That of order m = N − 1 is m! B_N / R^m."""
    m, radius = solution.central.main - 1, solution.central.radius
    factor = math.factorial(m) / radius**m
    return [
        ("central", m, solution.central_field.times(factor)),
        ("integrated", m - 1, solution.integral.times(factor)),
    ]


def _tesla_per(power: int, per_metre: str, to_the: str = "") -> str:
    return "T" + per_metre * (power > 0) + f"{to_the}{power}" * (power > 1)


def _across_main(solution: EndsSolution) -> Estimate[float] | None:
    """The other part of a tilted magnet's main harmonic, skew or normal, in units."""
    main = tables.main_term(solution.integrated)
    other = tables.in_units(solution.integrated, replace(main, skew=not main.skew))
    return other if abs(other.value) > other.error + 1 else None


def _madx_attributes(solution: EndsSolution, half_gap: float) -> str:
    """What a lattice needs to know of the magnet, in SI."""
    main, (*_, strength) = tables.main_term(solution.central), _derivatives(solution)[-1]

    def number(entry: Estimate[float]) -> str:
        return round_to_error(entry.value, entry.error)

    name = f"K{main.n - 1}{'S' * main.skew}L"
    text = f"L = {number(solution.effective_length)}, {name} = {number(strength)}/Bρ"
    if other := _across_main(solution):
        share = other.times(strength.value / UNITS)
        error = share.error + abs(other.value) * strength.error / UNITS
        text += (
            f", K{main.n - 1}{'S' * (not main.skew)}L = {number(Estimate(share.value, error))}/Bρ"
        )
    fint = solution.fringe_integral
    return text + (f", HGAP = {half_gap:.5g}, FINT = {number(fint)}" if fint else "")


def _harmonics_blocks(solution: EndsSolution) -> list[Block]:
    rows = [
        {
            "term": term.name,
            "": multipole_name(term.n),
            "central": _units(tables.in_units(solution.central, term)),
            "integrated": _units(tables.in_units(solution.integrated, term)),
        }
        for term in tables.allowed_terms(solution)
    ]
    note = "\nThe main term is left out, as are those that the magnet's symmetry forbids."
    return [harmonics_caption(solution.integrated) + note, rows]


def _units(term: Estimate[float]) -> str:
    return units_text(term.value, term.error)
