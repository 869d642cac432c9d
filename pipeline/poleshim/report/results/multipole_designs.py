"""The report of a multipole's shim, and the files that are handed over."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from poleshim.design.multipole import MultipoleDesign
from poleshim.formats.outputs.multipoles import magnet_files
from poleshim.report.results.assembly import bore_facts, bore_json
from poleshim.report.results.drawings import multipole_sheet
from poleshim.report.results.harmonics import units_text
from poleshim.report.results.multipoles import drive_json
from poleshim.report.results.poles import pole_blocks, pole_files, pole_json
from poleshim.report.results.report import Block, Content, Report, with_error_key
from poleshim.report.results.review import review_blocks

_FORBIDDEN = """\
The tolerances of one edge and of one pole are those at which a forbidden term reaches the limit."""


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
                "deviation_units": [found.value for found in stage.deviations],
                "deviation_error_units": [found.error for found in stage.deviations],
            }
            for name, stage in design.stages.items()
        }
        return {
            **bore_json(design.bore),
            **pole_json(design),
            "pole_half_width_m": magnet.face.distance(magnet.edge_angle),
            "fields": [drive_json(field) for field in design.stages["exported"].fields],
            "scales": design.scales,
            "current_density_A_per_m2": magnet.current_density,
            "n": design.orders,
            "limits_reached": design.limits_reached,
            **with_error_key("deviation", "units", design.deviation),
            "max_deviation_units": design.max_deviation,
            "slope_deg": design.slope and math.degrees(design.slope),
            "as_built_units": {name: term.value for name, term in design.as_built.items()},
            "as_built_error_units": {name: term.error for name, term in design.as_built.items()},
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
        held = f", held to {design.max_deviation:g}" if design.max_deviation else ""
        facts["deviation on the circle"] = f"{design.deviation} units{held}"
        if not design.workshop.exact:
            facts |= {f"|{n}| at worst, as built": f"{b} units" for n, b in design.as_built.items()}
        if design.slope is not None:
            facts["steepest slope"] = f"{math.degrees(design.slope):.2f}°"
        if start := design.stages.get("analytic"):
            width, height = (
                1e3 * (s or 0) for s in (start.magnet.shim_width, start.magnet.shim_height)
            )
            facts["analytic shim"] = f"{width:.4f} mm wide, {height:.4f} mm high"
        lines = [
            {"pole": name, "tip field (T)": f"{field.tip_field.value:.4f}"}
            | {f"b{n}": units_text(*b) for n, *b in zip(design.orders, terms, errors, strict=True)}
            | {"deviation": units_text(deviation.value, deviation.error)}
            for name, stage in design.stages.items()
            for field, terms, errors, deviation in zip(
                stage.fields, stage.terms, stage.errors, stage.deviations, strict=True
            )
        ]
        return [
            *pole_blocks(design, facts, design.limits_reached),
            _FORBIDDEN,
            lines,
            *review_blocks(design.review),
        ]

    def _files(self) -> dict[str, Content]:
        bore = self.result.bore
        angles = np.pi / 2 * (np.arange(count := 15 * bore.order) + 0.5) / count
        arc = bore.reference * np.c_[np.cos(angles), np.sin(angles)]
        files = magnet_files(self.result.magnet, multipole_sheet(self.result))
        return {**files, **pole_files(self.result, "points.csv", arc)}

    def _pictures(self) -> dict[str, Callable[[Path], object]]:
        from poleshim.report.charts.design import draw_multipole

        return {"pole.png": partial(draw_multipole, self.result.magnet, self.result.bore)}
