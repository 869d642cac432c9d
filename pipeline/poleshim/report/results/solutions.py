"""The report of a solved case."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from poleshim.errors import warn
from poleshim.estimates import Estimate, Samples
from poleshim.fem.saturation import Saturation
from poleshim.formats.base.ownership import field_profile_name
from poleshim.formats.outputs.tables import Cell, Rounded, printed
from poleshim.geometry.aperture import ALONG_X, direction_name
from poleshim.geometry.faces import in_millimetres
from poleshim.geometry.plausibility import blocked_centre
from poleshim.quality.readings import CaseSurvey, Readings
from poleshim.report.results.forces import forces_blocks, forces_json
from poleshim.report.results.harmonics import harmonic_rows, harmonics_blocks, harmonics_json
from poleshim.report.results.report import Block, Content, Report, with_error_key

OWN_LINES, PROFILE_LINES = 40, 13
"""The most lines that people get of their own points, and of points that they did not ask for. The
second keeps a solution on one screen. JSON and the files have every point."""


class SolutionsReport(Report[CaseSurvey]):
    """What `poleshim solve` prints and writes. The field map and the tables among its files are
    those of the last excitation."""

    title = "Solved case"
    _command = "solve"
    _profile_name = "profile.csv"

    def _prepare(self, folder: Path) -> None:
        self._profile_name = name = field_profile_name(folder)
        if name != "profile.csv":
            warn(f"{folder / 'profile.csv'} is a pole's outline, so the field's profile is {name}")

    def _data(self) -> dict[str, Any]:
        first = self.result.readings[0].solution
        return {
            "format": 1,
            "case": first.case.name,
            "geometry": first.case.geometry,
            "centre_m": first.case.centre,
            "flatness": self.result.flatness,
            **_points_json(first.samples),
            "solutions": [_solution_json(readings) for readings in self.result.readings],
        }

    def _blocks(self) -> Iterator[Block]:
        own_points = self.result.own_points
        for readings in self.result.readings:
            solution = readings.solution
            yield _facts(readings, self.result.flatness)
            samples = solution.samples if own_points else readings.profile or solution.samples
            stride = 1 + (len(samples.points) - 1) // (OWN_LINES if own_points else PROFILE_LINES)
            if stride > 1:
                yield f"One point in {stride}:"
            yield printed(_field_rows(samples, solution.case.axisymmetric)[::stride])
            if readings.harmonics and solution.scale:
                yield from harmonics_blocks(readings.harmonics)
            if readings.forces:
                yield from forces_blocks(readings.forces)

    def _files(self) -> dict[str, Content]:
        from poleshim.formats.outputs.vtu import write_field

        last = self.result.readings[-1]
        axisymmetric = last.solution.case.axisymmetric
        files: dict[str, Content] = {
            "field.vtu": partial(write_field, last.solution),
            "solution.json": self.json(),
            "field-at-points.csv": _field_rows(last.solution.samples, axisymmetric),
        }
        if last.profile:
            files[self._profile_name] = rows = _field_rows(last.profile, axisymmetric)
            if offsets := last.deviation:
                for row, value, error in zip(rows, offsets.value, offsets.error, strict=True):
                    row["B/B0 - 1"] = Estimate(value, error)
        if last.harmonics:
            files["harmonics.csv"] = harmonic_rows(last.harmonics)
        return files


def _solution_json(readings: Readings) -> dict[str, Any]:
    solution, profile, width = readings.solution, readings.profile, readings.good_field
    return {
        "scale": solution.scale,
        "scale_error": solution.scale_error,
        **_field_json(solution.samples),
        "error_estimate_T": solution.error_estimate,
        "newton_steps": solution.newton_steps,
        "unknowns": solution.unknowns,
        **with_error_key("good_field_half_width", "m", width),
        "good_field_is_lower_bound": width and width.limit is not None,
        "good_field_ends_at": width and width.limit,
        "good_field_direction": width and readings.direction,
        "profile": profile and _points_json(profile) | _field_json(profile),
        "harmonics": readings.harmonics and harmonics_json(readings.harmonics),
        "saturation": saturation_json(solution.saturation),
        **(forces_json(readings.forces) if readings.forces else {}),
    }


def saturation_json(regions: Sequence[Saturation]) -> list[dict[str, Any]]:
    """An object for each region of steel."""
    return [
        {
            "region": region.region,
            "saturated_share": round(region.saturated_share, 3),
            "past_table_share": round(region.past_table_share, 3),
            "peak_field_T": round(region.peak_field, 2),
            "peak_place_m": region.peak_place,
        }
        for region in regions
    ]


def _points_json(samples: Samples) -> dict[str, Any]:
    return {"x_m": samples.points[:, 0], "y_m": samples.points[:, 1]}


def _field_json(samples: Samples) -> dict[str, Any]:
    return {"bx_T": samples.b[:, 0], "by_T": samples.b[:, 1], "error_T": samples.error}


def _facts(readings: Readings, flatness: float) -> dict[str, object]:
    solution, case = readings.solution, readings.solution.case
    blocked = blocked_centre(case)
    facts: dict[str, object] = {
        "current scale": Estimate(solution.scale, solution.scale_error),
        "centre": f"not used: {blocked}" if blocked else in_millimetres(case.centre),
    }
    if readings.profile:
        centre = solution.sample(case.centre)
        facts["central field (T)"] = Estimate(np.hypot(*centre.b[0]), centre.error[0])
    if width := readings.good_field:
        name = "radius" if case.axisymmetric else "half-width"
        if readings.direction != ALONG_X:
            name += f" along {direction_name(readings.direction)}"
        in_mm = replace(width, value=1e3 * width.value, error=1e3 * width.error)
        facts[f"good-field {name} for ±{flatness:g} (mm)"] = in_mm
    facts["solved with"] = f"{solution.unknowns:,} unknowns, {solution.newton_steps} Newton steps"
    return facts | saturation_facts(solution.saturation)


def saturation_facts(regions: Sequence[Saturation]) -> dict[str, object]:
    """A line for each region of steel."""
    facts: dict[str, object] = {}
    for region in regions:
        place = ", ".join(f"{1e3 * value:.4g}" for value in region.peak_place)
        facts[f"region '{region.region}'"] = (
            f"{region.saturated_share:.0%} saturated, {region.past_table_share:.0%} past the B(H) "
            f"table; up to {region.peak_field:.1f} T, near ({place}) mm"
        )
    return facts


def _field_rows(samples: Samples, axisymmetric: bool) -> list[dict[str, Cell]]:
    """A row for each point. The two components share the error, which has one column."""
    across, up = "rz" if axisymmetric else "xy"
    return [
        {
            f"{across} (mm)": 1e3 * x,
            f"{up} (mm)": 1e3 * y,
            f"B{across} (T)": Rounded(bx, error),
            f"B{up} (T)": Estimate(by, error),
        }
        for x, y, bx, by, error in np.c_[samples.points, samples.b, samples.error].tolist()
    ]
