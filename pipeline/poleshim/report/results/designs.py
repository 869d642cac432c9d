"""A finished design as JSON, as tables, and as the files that are handed over."""

import math
from pathlib import Path
from typing import Any

from poleshim.design.result import Design
from poleshim.formats.base.output import csv_text
from poleshim.formats.outputs.case_writer import case_files
from poleshim.formats.outputs.profile import write_profile
from poleshim.formats.outputs.tables import results_text
from poleshim.report.results.excitation import excitation_rows, point_json
from poleshim.report.results.report import with_error_key

DESIGN_FORMAT = 1

CASE_FILE = "case.toml"

SIZE_HEADER = ("dimension", "size (mm)", "tolerance, alone (mm)")


def design_json(design: Design) -> dict[str, Any]:
    """The object that `poleshim design` prints and stores."""
    asked = design.specification
    return {
        "format": DESIGN_FORMAT,
        "geometry": design.case.geometry,
        "shape": design.shape,
        "half_gap_m": design.half_gap,
        "good_field_m": asked.good_field,
        "good_height_m": asked.good_height,
        "flatness": asked.flatness,
        **with_error_key("flatness_reached", "", design.flatness),
        "pole_half_width_m": design.pole_half_width,
        "unshimmed_pole_half_width_m": design.unshimmed,
        "saving_half_gaps": design.saving,
        "step_m": asked.step_for(design.half_gap),
        "dimensions_m": {size.name: size.value for size in design.sizes},
        "tolerances_m": {size.name: _floored(size.tolerance) for size in design.sizes},
        "joint_tolerance_m": _floored(design.joint_tolerance),
        "tolerances_at_least": [size.name for size in design.sizes if size.at_least],
        "joint_tolerance_at_least": design.joint_at_least,
        "limits_met": dict(design.limits_met),
        "converged": design.converged,
        "fields_T": design.fields,
        "scales": [point.scale.value for point in design.checked],
        "operating_points": [point_json(point) for point in design.checked],
    }


def _floored(tolerance: float) -> float:
    """A tolerance to two digits, rounded down so that it still holds."""
    if tolerance <= 0:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(tolerance)) - 1)
    return float(f"{math.floor(tolerance / unit + 1e-9) * unit:.2g}")


def _tolerance(metres: float, at_least: bool) -> str:
    return f"{'at least ' * at_least}±{1e3 * _floored(metres):g}"


def design_facts(design: Design) -> dict[str, object]:
    """The specification and the outcome, for people."""
    asked, fields = design.specification, design.fields
    size = "radius" if design.case.axisymmetric else "half-width"
    height = f"±{1e3 * asked.good_height:g} mm off" if asked.good_height else "on"
    span = f"{fields[0]:g} to {fields[-1]:g}" if len(fields) > 1 else f"{fields[0]:g}"
    steels = ", ".join(material.name or "iron" for material in design.case.materials)
    facts: dict[str, object] = {
        "magnet": f"{design.case.name}; half gap {1e3 * design.half_gap:g} mm; steel {steels}",
        "asked for": f"±{asked.flatness:g} at {span} T",
        "good field": f"{size} {1e3 * asked.good_field:g} mm, {height} the median plane",
        "flatness reached (±)": design.flatness,
        "shim": design.shape,
        design.sizes[0].name.replace("_", " "): f"{1e3 * design.pole_half_width:.10g} mm",
    }
    if design.unshimmed is not None:
        facts["without a shim"] = f"{1e3 * design.unshimmed:.10g} mm"
        saved = design.unshimmed - design.pole_half_width
        facts["saved on each side"] = f"{1e3 * saved:.6g} mm, or {design.saving:.2f} half gaps"
    elif design.compared:
        facts["without a shim"] = "no such pole that holds the flatness was found"
    facts["machining step"] = f"{1e3 * asked.step_for(design.half_gap):g} mm"
    facts["tolerance, all at once"] = (
        f"{_tolerance(design.joint_tolerance, design.joint_at_least)} mm"
    )
    if design.limits_met:
        met = (f"the {end} {name}" for name, end in design.limits_met.items())
        facts["held by its limits"] = f"{', '.join(met)} allowed"
    if not design.converged:
        facts["search"] = "it ran out of steps, so a narrower pole may exist"
    return facts


def size_lines(design: Design) -> list[list[str]]:
    """The lines under `SIZE_HEADER`."""
    return [
        [size.name, f"{1e3 * size.value:.10g}", _tolerance(size.tolerance, size.at_least)]
        for size in design.sizes
    ]


def write_design_files(design: Design, folder: Path) -> None:
    """Write the case with its B(H) tables, the profile, the good field's points and the table of
    checks into a folder from `output_folder`."""
    points = [{"x (mm)": x, "y (mm)": y} for x, y in (1e3 * design.points).tolist()]
    texts = case_files(design.case, CASE_FILE, portable=True) | {
        "good-field.csv": csv_text(points),
        "checks.csv": results_text(excitation_rows(design.checked)),
    }
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    write_profile(design.profile.tolist(), folder)
