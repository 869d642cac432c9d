"""The report of a finished design, and the files that are handed over."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from poleshim.arrays import Floats
from poleshim.design.dipole import Design
from poleshim.design.multipole import MultipoleDesign
from poleshim.design.result import CheckedPole
from poleshim.formats.outputs.case_writer import case_files
from poleshim.formats.outputs.multipoles import magnet_files
from poleshim.formats.outputs.profile import profile_files
from poleshim.formats.outputs.tables import csv_text
from poleshim.report.results.assembly import bore_facts, bore_json
from poleshim.report.results.excitation import excitation_rows, point_blocks, point_json
from poleshim.report.results.harmonics import units_text
from poleshim.report.results.multipoles import drive_json
from poleshim.report.results.report import Block, Content, Report, json_text, with_error_key

DESIGN_FORMAT = 1

_CAVEAT = """\
A tolerance is the error that uses up what the design leaves of its limit, if it is the same
on every edge that the magnet's symmetry joins. The model is two-dimensional: it has no ends,
no remanence and no eddy currents, and its errors do not cover a steel that differs from its
curve."""

_CHECK = """\
The pole, as dimensioned, was solved on a fresh, finer mesh at these fields. The scale
multiplies the currents in case.toml, and the ampere-turns are those of the modelled part."""


class DesignReport(Report[Design]):
    """What `poleshim design` gives."""

    title, _command, _page = "Pole design", "design", "report.html"

    def _data(self) -> dict[str, Any]:
        design, asked = self.result, self.result.specification
        return {
            "format": DESIGN_FORMAT,
            "geometry": design.case.geometry,
            **_pole_json(design),
            "half_gap_m": design.half_gap,
            "good_field_m": asked.good_field,
            "good_height_m": asked.good_height,
            "flatness": asked.flatness,
            **with_error_key("flatness_reached", "", design.flatness),
            "pole_half_width_m": design.pole_half_width,
            "unshimmed_pole_half_width_m": design.unshimmed,
            "saving_half_gaps": design.saving,
            "step_m": asked.step_for(design.half_gap),
            "fields_T": design.fields,
            "scales": [point.scale.value for point in design.checked],
            "operating_points": [point_json(point) for point in design.checked],
        }

    def _blocks(self) -> list[Block]:
        design = self.result
        asked, fields = design.specification, design.fields
        name = design.case.name or design.case.geometry
        size = "radius" if design.case.axisymmetric else "half-width"
        height = f"±{1e3 * asked.good_height:g} mm off" if asked.good_height else "on"
        span = f"{fields[0]:g} to {fields[-1]:g}" if len(fields) > 1 else f"{fields[0]:g}"
        steels = ", ".join(material.name or "iron" for material in design.case.materials)
        facts: dict[str, object] = {
            "magnet": f"{name}; half gap {1e3 * design.half_gap:g} mm; steel {steels}",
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
        points = point_blocks(design.checked, [{"field (T)": field} for field in fields])
        return [*_pole_blocks(design, facts), _CHECK, *points]

    def _files(self) -> dict[str, Content]:
        return {
            **_case_files(self.result, "good-field.csv", self.result.points),
            **profile_files(self.result.profile.tolist()),
            "checks.csv": excitation_rows(self.result.checked),
            "design.json": json_text(self._data(), indent=1),
        }

    def _pictures(self) -> dict[str, Callable[[Path], object]]:
        from poleshim.report.charts.design import draw_dipole

        return {"design.png": partial(draw_dipole, self.result)}


class MultipoleDesignReport(Report[MultipoleDesign]):
    """What `poleshim multipole shim` gives."""

    title, _command, _page = "Multipole shim design", "multipole shim", "report.html"

    def _data(self) -> dict[str, Any]:
        design, magnet = self.result, self.result.magnet
        stages = {
            name: {
                "shim_width_m": stage.magnet.shim_width,
                "shim_height_m": stage.magnet.shim_height,
                "face_change_m": stage.magnet.face_change,
                "normal_units": stage.terms,
                "normal_error_units": stage.errors,
            }
            for name, stage in design.stages.items()
        }
        return {
            **bore_json(design.bore),
            **_pole_json(design),
            "pole_half_width_m": magnet.face.distance(magnet.edge_angle),
            "fields": [drive_json(field) for field in design.stages["exported"].fields],
            "scales": design.scales,
            "current_density_A_per_m2": magnet.current_density,
            "n": design.orders,
            "limits_reached": design.limits_reached,
            **stages,
        }

    def _blocks(self) -> list[Block]:
        design, magnet = self.result, self.result.magnet
        facts = bore_facts(
            design.bore,
            pole_half_width=f"{1e3 * magnet.face.distance(magnet.edge_angle):.4f} mm",
            shim=design.shape,
            coil=f"{magnet.current:.0f} ampere-turns, {magnet.current_density / 1e6:.2f} A/mm²",
        )
        if start := design.stages.get("analytic"):
            width, height = (
                1e3 * (s or 0) for s in (start.magnet.shim_width, start.magnet.shim_height)
            )
            facts["analytic shim"] = f"{width:.4f} mm wide, {height:.4f} mm high"
        lines = [
            {"pole": name, "tip field (T)": f"{field.tip_field.value:.4f}"}
            | {f"b{n}": units_text(*b) for n, *b in zip(design.orders, terms, errors, strict=True)}
            for name, stage in design.stages.items()
            for field, terms, errors in zip(stage.fields, stage.terms, stage.errors, strict=True)
        ]
        return [*_pole_blocks(design, facts, design.limits_reached), lines]

    def _files(self) -> dict[str, Content]:
        bore = self.result.bore
        angles = np.pi / 2 * (np.arange(count := 15 * bore.order) + 0.5) / count
        arc = bore.reference * np.c_[np.cos(angles), np.sin(angles)]
        return {**magnet_files(self.result.magnet), **_case_files(self.result, "points.csv", arc)}

    def _pictures(self) -> dict[str, Callable[[Path], object]]:
        from poleshim.report.charts.design import draw_multipole

        return {"pole.png": partial(draw_multipole, self.result.magnet, self.result.bore)}


def _pole_json(pole: CheckedPole) -> dict[str, Any]:
    return {
        "shape": pole.shape,
        "dimensions_m": {size.name: size.value for size in pole.sizes},
        "tolerances_m": {size.name: _floored(size.tolerance) for size in pole.sizes},
        "joint_tolerance_m": _floored(pole.joint_tolerance),
        "tolerances_at_least": [size.name for size in pole.sizes if size.at_least],
        "joint_tolerance_at_least": pole.joint_at_least,
        "limits_met": dict(pole.limits_met),
        "converged": pole.converged,
    }


def _pole_blocks(
    pole: CheckedPole, facts: dict[str, object], limits: list[str] | None = None
) -> list[Block]:
    """The `facts`, with what any design adds to them, and the dimensions with their tolerances."""
    facts["tolerance, all at once"] = f"{_tolerance(pole.joint_tolerance, pole.joint_at_least)} mm"
    if limits is None:
        limits = [f"the {end} {name} allowed" for name, end in pole.limits_met.items()]
    if limits:
        facts["held by its limits"] = "; ".join(limits)
    if not pole.converged:
        facts["search"] = "it ran out of steps, so a better pole may exist"
    sizes = [
        {
            "dimension": size.name,
            "size (mm)": f"{round(1e3 * size.value, 6):.10g}",
            "tolerance, alone (mm)": _tolerance(size.tolerance, size.at_least),
        }
        for size in pole.sizes
    ]
    return [facts, sizes, _CAVEAT]


def _case_files(pole: CheckedPole, name: str, points: Floats) -> dict[str, str]:
    """The case with its B(H) tables, and a file of this `name` with the points to check it at."""
    rows = [{"x (mm)": x, "y (mm)": y} for x, y in (1e3 * points).tolist()]
    return case_files(pole.case, portable=True) | {name: csv_text(rows, digits=12)}


def _floored(tolerance: float) -> float:
    """A tolerance to two digits, rounded down so that it still holds."""
    if tolerance <= 0:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(tolerance)) - 1)
    return float(f"{math.floor(tolerance / unit + 1e-9) * unit:.2g}")


def _tolerance(metres: float, at_least: bool) -> str:
    return f"{'at least ' * at_least}±{1e3 * _floored(metres):g}"
