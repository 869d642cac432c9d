"""The reports of a checked case and of an imported model: the regions, listed and drawn."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from poleshim.formats.base.ownership import Writer, current_writer, writing_as
from poleshim.formats.base.text import FilePath
from poleshim.formats.inputs.cases.importing import ImportedModel
from poleshim.formats.outputs.case_writer import case_files
from poleshim.geometry import Case, Region
from poleshim.geometry.ends import Ends
from poleshim.geometry.points import in_millimetres
from poleshim.quality.inspection import Inspection
from poleshim.report.results.report import Block, Report

_TO_DO = """\
# Imported from a drawing. To solve it:
#  1. Give each region a material or ampere_turns, or delete it. The picture numbers them.
#  2. Add the coils that were not drawn, as at the end of this file.
#  3. Look over the centre and the sides of [domain], and run poleshim check on this file.
"""

_COIL = """
# A coil that was not drawn. In a planar case, positive current flows towards you.
# [[regions]]
# name = "coil"
# ampere_turns = -5000
# outline = [[60, 45], [100, 45], [100, 90], [60, 90]]
"""


class InspectionReport(Report[Inspection]):
    """What `poleshim check` says of a case."""

    title, _command = "Check of a case", "check"

    def _data(self) -> dict[str, Any]:
        return {**_case_json(self.result.case), "doubts": self.result.doubts}

    def _blocks(self) -> list[Block]:
        doubts = "\n".join(f"Implausible: {doubt}" for doubt in self.result.doubts)
        return [*_case_blocks(_case_json(self.result.case)), doubts]

    def _pictures(self) -> dict[str, Any]:
        return {"check.png": partial(_draw, self.result.case, ())}


class ImportReport(Report[ImportedModel]):
    """What `poleshim import` says of a model. Its case file has the `name`, and its picture and
    its B(H) tables are named after that."""

    title, _command = "Imported model", "import"

    def __init__(self, result: ImportedModel, name: str = "case.toml") -> None:
        super().__init__(result)
        self._name = name

    def _data(self) -> dict[str, Any]:
        return _case_json(self.result.case, self.result.undecided)

    def _blocks(self) -> list[Block]:
        return _case_blocks(self._data())

    def _files(self) -> dict[str, str]:
        name, undecided = self._name, self.result.undecided
        files = case_files(self.result.case, name, undecided=undecided)
        return {**files, name: _TO_DO + files[name] + _COIL} if undecided else files

    def _pictures(self) -> dict[str, Any]:
        draw = partial(_draw, self.result.case, self.result.undecided)
        return {f"{Path(self._name).stem}.png": draw}

    def write(self, folder: FilePath, *, pictures: bool = True, force: bool = False) -> None:
        # One folder may hold several imported cases, so each replaces only its own files.
        writer = current_writer() or Writer(self._command, force)
        with writing_as(replace(writer, group=self._name)):
            super().write(folder, pictures=pictures)


def _draw(case: Case, undecided: Collection[str], path: Path) -> None:
    from poleshim.report.charts.case import draw_case

    draw_case(case, path, undecided)


def _case_json(case: Case, undecided: Collection[str] = ()) -> dict[str, Any]:
    drawn = zip(case.regions, case.shapes()[1:], strict=True)
    regions = [_region_json(region, shape.area, undecided) for region, shape in drawn]
    ends = case.ends and _ends_json(case.ends, [shape.area for shape in case.end_shapes])
    x, y = case.domain.bounds.T
    facts = {"name": case.name, "geometry": case.geometry, "centre_m": case.centre}
    return {**facts, "domain_x_m": x, "domain_y_m": y, "regions": regions, "ends": ends}


def _region_json(region: Region, area: float, undecided: Collection[str] = ()) -> dict[str, Any]:
    material = region.material.name if region.material else "air"
    return {
        "name": region.name,
        "material": None if region.name in undecided else material,
        "ampere_turns": region.ampere_turns,
        "area_m2": area,
        "z_m": region.z,
    }


def _ends_json(ends: Ends, areas: list[float]) -> dict[str, Any]:
    """What is left to its default is None."""
    return {
        "length_m": ends.length,
        "chamfer": ends.chamfer
        and {"depth_m": ends.chamfer.depth, "height_m": ends.chamfer.height},
        "pole_axis_rad": ends.pole_axis,
        "coil_clearance_m": ends.coil_clearance,
        "coil_corner_radius_m": ends.coil_corner_radius,
        "regions": list(map(_region_json, ends.regions, areas)),
    }


def _case_blocks(data: dict[str, Any]) -> list[Block]:
    """The same facts for people."""
    x, y = 1e3 * data["domain_x_m"], 1e3 * data["domain_y_m"]
    facts = {
        "case": data["name"],
        "geometry": data["geometry"],
        "domain": f"x from {x[0]:g} to {x[1]:g} mm, y from {y[0]:g} to {y[1]:g} mm",
        "centre": in_millimetres(data["centre_m"]),
    }
    regions = data["regions"]
    if ends := data["ends"]:
        facts, regions = facts | _ends_facts(ends), regions + ends["regions"]
    rows = [_row(number, region) for number, region in enumerate(regions, 1)]
    if ends:
        for row, region in zip(rows, regions, strict=True):
            low, high = region["z_m"] or (0, ends["length_m"] / 2)
            row["±z (mm)"] = None if region["ampere_turns"] else f"{1e3 * low:g} to {1e3 * high:g}"
    return [facts, rows]


def _ends_facts(ends: dict[str, Any]) -> dict[str, str]:
    def size(metres: float | None) -> str:
        return "the default" if metres is None else f"{1e3 * metres:g} mm"

    cut, axis = ends["chamfer"], ends["pole_axis_rad"]
    return {
        "length of the iron": size(ends["length_m"]),
        "chamfer": f"{size(cut['depth_m'])} deep, {size(cut['height_m'])} high" if cut else "none",
        "pole's axis": "read from the field" if axis is None else f"{math.degrees(axis):g}°",
        "coil's clearance": size(ends["coil_clearance_m"]),
        "coil's corner radius": size(ends["coil_corner_radius_m"]),
    }


def _row(number: int, region: dict[str, Any]) -> dict[str, Any]:
    material, ampere_turns, area_m2 = region["material"], region["ampere_turns"], region["area_m2"]
    return {
        "": number,
        "region": region["name"],
        "material": "?" if material is None else material,
        "area (mm²)": f"{1e6 * area_m2:,.6g}",
        "ampere-turns": ampere_turns or None,
        "A/mm²": f"{1e-6 * ampere_turns / area_m2:.3g}" if ampere_turns else None,
    }
