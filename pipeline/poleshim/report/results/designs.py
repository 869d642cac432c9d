"""The report of a dipole's design, and the files that are handed over."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from poleshim.design.costs import Cost
from poleshim.design.dipole import CheckedDipole, Design
from poleshim.report.results.design_ends import (
    MODEL_WITH_ENDS,
    ends_blocks,
    ends_facts,
    ends_json,
    ends_rows,
)
from poleshim.report.results.drawings import drawing_files
from poleshim.report.results.excitation import excitation_rows, point_blocks, point_json
from poleshim.report.results.poles import field_span, pole_blocks, pole_files, pole_json
from poleshim.report.results.report import Block, Content, Report, json_text, with_error_key
from poleshim.report.results.review import review_blocks

DESIGN_FORMAT = 1

_CHECK = """\
The pole, as dimensioned, was solved on a fresh, finer mesh at these fields. The scale
multiplies the currents in case.toml, and the ampere-turns are those of the modelled part."""

_COSTS = """\
What the errors cost. The other rows come from searches that start at this design, and are neither
rounded nor checked: design again with a row's figures before you cut."""


class DesignReport(Report[Design]):
    """What `poleshim design` gives."""

    title, _command, _page = "Pole design", "design", "report.html"

    def _data(self) -> dict[str, Any]:
        design = self.result
        return dipole_json(design) | {
            "pole_half_width_m": design.pole_half_width,
            "unshimmed_pole_half_width_m": design.unshimmed,
            "saving_half_gaps": design.saving,
            "costs": [
                {"machining_m": cost.workshop.machining, "steel_spread": cost.workshop.steel_spread}
                | with_error_key("pole_half_width", "m", cost.half_width)
                | {"shape": cost.half_width and cost.shape}
                for cost in design.costs
            ],
        }

    def _blocks(self) -> list[Block]:
        design = self.result
        facts = {design.sizes[0].name.replace("_", " "): f"{1e3 * design.pole_half_width:.10g} mm"}
        if design.unshimmed is not None:
            facts["without a shim"] = f"{1e3 * design.unshimmed:.10g} mm"
            saved = design.unshimmed - design.pole_half_width
            facts["saved on each side"] = f"{1e3 * saved:.6g} mm, or {design.saving:.2f} half gaps"
        elif design.compared:
            facts["without a shim"] = "no such pole that holds the flatness was found"
        costs = [
            {
                "machining (µm)": f"{1e6 * cost.workshop.machining:g}",
                "steel (%)": f"{100 * cost.workshop.steel_spread:g}",
                f"{design.sizes[0].name} (mm)": _cost_text(cost),
                "shim": cost.shape if cost.half_width else "",
                "": "this design" * (cost.workshop == design.workshop),
            }
            for cost in design.costs
        ]
        return dipole_blocks(design, facts, [_COSTS, costs] if costs else [])

    def _files(self) -> dict[str, Content]:
        return dipole_files(self.result, self._data())

    def _pictures(self) -> dict[str, Callable[[Path], object]]:
        from poleshim.report.charts.design import draw_costs, draw_dipole

        costs = {"costs.png": partial(draw_costs, self.result)} if self.result.costs else {}
        return {"design.png": partial(draw_dipole, self.result), **costs}


def _cost_text(cost: Cost) -> object:
    if cost.half_width is None:
        return "none was found"
    return (
        cost.half_width.times(1e3)
        if cost.half_width.error
        else f"{1e3 * cost.half_width.value:.10g}"
    )


def dipole_json(design: CheckedDipole) -> dict[str, Any]:
    """The JSON keys of any dipole's pole."""
    asked = design.specification
    return {
        "format": DESIGN_FORMAT,
        "geometry": design.case.geometry,
        **pole_json(design),
        "half_gap_m": design.half_gap,
        "good_field_m": asked.good_field,
        "good_height_m": asked.good_height,
        "flatness": asked.flatness,
        **with_error_key("flatness_reached", "", design.flatness),
        **with_error_key("flatness_as_built", "", design.reached_as_built.get("flatness")),
        "gradient_T_per_m": asked.gradient,
        "harmonic_limits": {
            name: {"limit_units": limit}
            | with_error_key("reached", "units", design.reached[name])
            | with_error_key("as_built", "units", design.reached_as_built[name])
            for name, limit in asked.harmonics.items()
        },
        "step_m": asked.step_for(design.half_gap),
        "fields_T": design.fields,
        "length_m": asked.length,
        "scales": [point.scale.value for point in design.checked],
        "operating_points": [
            point_json(point) | (ends_json(design.with_ends[k]) if design.with_ends else {})
            for k, point in enumerate(design.checked)
        ],
    }


def dipole_blocks(
    design: CheckedDipole, own: Mapping[str, object], more: Sequence[Block] = ()
) -> list[Block]:
    """What people read of any dipole's pole, with the caller's `own` facts among the first, and
    `more` blocks after the tolerances."""
    asked, fields = design.specification, design.fields
    name = design.case.name or design.case.geometry
    size = "radius" if design.case.axisymmetric else "half-width"
    height = f"±{1e3 * asked.good_height:g} mm off" if asked.good_height else "on"
    steels = ", ".join(material.name or "iron" for material in design.case.materials)
    wishes = [f"±{asked.flatness:g}"] if asked.flatness else []
    wishes += [f"|{term}| ≤ {units:g} units" for term, units in asked.harmonics.items()]
    kind = "integrated " * bool(asked.length)
    reached: dict[str, object] = {f"{kind}flatness reached (±)": design.flatness}
    if asked.gradient:
        reached = {"gradient": f"{asked.gradient:g} T/m at {fields[-1]:g} T", **reached}
    for term, worst in design.reached_as_built.items():
        if term in asked.harmonics:
            reached[f"largest {kind}|{term}| (units)"] = design.reached[term]
        if not design.workshop.exact:
            reached[f"{kind}{term} at worst, as built"] = worst
    facts: dict[str, object] = {
        "magnet": f"{name}; half gap {1e3 * design.half_gap:g} mm; steel {steels}",
        **ends_facts(design),
        "asked for": f"{', '.join(wishes)}{' integrated' * bool(kind)} at {field_span(fields)}",
        "good field": f"{size} {1e3 * asked.good_field:g} mm, {height} the median plane",
        **reached,
        "shim": design.shape,
        **own,
        "machining step": f"{1e3 * asked.step_for(design.half_gap):g} mm",
    }
    if design.with_ends:
        pole = pole_blocks(design, facts, model=MODEL_WITH_ENDS)
        return [*pole, *more, *review_blocks(design.review, with_ends=True), *ends_blocks(design)]
    points = point_blocks(design.checked, [{"field (T)": field} for field in fields])
    return [*pole_blocks(design, facts), *more, *review_blocks(design.review), _CHECK, *points]


def dipole_files(design: CheckedDipole, data: Mapping[str, Any]) -> dict[str, Content]:
    """The files of any dipole's pole, whose report has this JSON `data`."""
    return {
        **pole_files(design, "good-field.csv", design.points),
        **drawing_files(design),
        "checks.csv": ends_rows(design) or excitation_rows(design.checked),
        "design.json": json_text(data, indent=1),
    }
