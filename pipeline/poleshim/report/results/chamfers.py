"""The report of a designed chamfer, or of end shims."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np

from poleshim.design.chamfer import ChamferDesign, EndSize
from poleshim.estimates import Estimate
from poleshim.formats.outputs.case_writer import case_files
from poleshim.report.results.ends import CHARTS, EndsReport, twin_keys
from poleshim.report.results.report import Block, Content, Report
from poleshim.rounding import floored

SEARCH_CHART = "chamfer.png"

FAINT = 0.1
"""Units. A dipole's b2 is pointed out if it is larger than this, and than three errors."""

_PLACES = {"edges": "at both edges", "middle": "in the middle"}


class ChamferReport(Report[ChamferDesign]):
    """What `poleshim ends --design-chamfer` gives: the design, and then the report of the designed
    magnet, whose good field is bounded by the `flatness`."""

    title, _command = "Design of a magnet's ends", "ends"

    def __init__(self, result: ChamferDesign, flatness: float = 1e-3) -> None:
        super().__init__(result)
        self._magnet = EndsReport(result.survey, flatness)

    def _data(self) -> dict[str, Any]:
        design, flat, shims = self.result, self.result.flat, self.result.shims
        return {
            **self._magnet._data(),
            **twin_keys("chamfer_depth_m", design.depth),
            "harmonic": design.term,
            "nulled": design.nulled,
            **twin_keys("harmonic_before_units", design.before),
            **twin_keys("harmonic_after_units", design.after),
            **twin_keys("slope_units_per_mm", _per_mm(shims or flat)),
            "flat_chamfer": _size_json(flat, "depth_m"),
            "end_shims": shims
            and _size_json(shims, "thickness_m")
            | {
                "place": design.shim_place,
                "outlines_m": {r.name: r.outline.polygon for r in design.shim_regions},
            },
        }

    def _blocks(self) -> Iterator[Block]:
        design, flat, shims = self.result, self.result.flat, self.result.shims
        term, cut = design.term, design.ends.chamfer
        yield fill(" ".join(self._story()), 100)
        if shims:
            facts: dict[str, object] = {
                "end shims' thickness (mm)": _size_text(shims),
                "chamfer": f"as given, {1e3 * cut.depth:.5g} mm deep" if cut else "none",
            }
        else:
            facts = {"45° chamfer's depth (mm)": _size_text(flat)}
        if slope := _per_mm(shims or flat):
            facts[f"slope of {term} (units per mm)"] = slope
            if design.nulled and abs(slope.value) > slope.error:
                size = floored(1 / (abs(slope.value) + slope.error))
                facts[f"tolerance for ±1 unit of {term} (mm)"] = f"±{size:g}"
        yield facts
        columns = {"with the given ends": design.before}
        if shims:
            columns[f"best 45° chamfer alone, {1e3 * flat.size.value:.5g} mm"] = flat.harmonic
        columns["designed"] = design.after
        yield f"The integrated {term} at R = {1e3 * design.survey.radius:.5g} mm, in units:"
        yield [
            {"scale": solution.scale}
            | {name: Estimate(c.value[k], c.error[k]) for name, c in columns.items()}
            for k, solution in enumerate(design.survey.solutions)
        ]
        if shims:
            yield "The shims' extent in the part that is drawn. Their outlines are in case.toml."
            yield [
                {"region": region.name}
                | {
                    f"{axis} (mm)": f"{1e3 * np.min(span):.6g} to {1e3 * np.max(span):.6g}"
                    for axis, span in zip(
                        "xyz", (*region.outline.polygon.T, design.ends.span(region)), strict=True
                    )
                }
                for region in design.shim_regions
            ]
        yield "The designed magnet:"
        yield from self._magnet._blocks()

    def _story(self) -> Iterator[str]:
        design, flat, term = self.result, self.result.flat, self.result.term
        best = design.shims or flat
        if design.nulled and not design.shims:
            cut = "A 45° chamfer brings" if flat.size.value else "No chamfer is needed to bring"
            yield f"{cut} the integrated {term} to zero."
        elif flat.largest:
            yield f"No 45° chamfer brings the integrated {term} to zero."
            yield f"Depths were tried up to {1e3 * flat.largest:.3g} mm, where {flat.limit}."
        else:
            yield f"The pole takes no chamfer: {flat.limit}."
        if design.shims:
            yield (
                f"So blocks of the pole's steel are put {_PLACES[design.shim_place]} of each "
                "pole's end face, at both ends of the magnet."
            )
            if design.given.chamfer:
                kept = "They stand above" if design.ends.chamfer else "They take the place of"
                yield f"{kept} the case's own chamfer."
            if not design.nulled:
                yield f"They were tried up to {1e3 * best.largest:.3g} mm, where {best.limit}."
        if not design.nulled:
            yield f"This is the nearest to zero that was found, and {design.after} units are left."
            yield "Make up for that in the pole's cross-section."
        elif len(design.after.value) > 1:
            yield "It is balanced: as far above zero at one current as it is below at another."
        series = [solution.integrated for solution in design.survey.solutions]
        b2 = [(abs(one.normal_units.value[1]), one.normal_units.error[1]) for one in series]
        if series[0].main == 1 and any(size > max(3 * error, FAINT) for size, error in b2):
            yield "The magnet also has a b2, which ends that are alike on both sides cannot mend."

    def _prepare(self, folder: Path) -> None:
        self._magnet._prepare(folder)

    def _files(self) -> dict[str, Content]:
        case = case_files(self.result.polygons, portable=True)
        return {**self._magnet._files(), "ends.json": self.json(), **case}

    def _pictures(self) -> dict[str, Callable[[Path], object]]:
        from poleshim.report.charts.chamfer import draw_chamfer

        charts = self._magnet._pictures()[CHARTS]
        return {SEARCH_CHART: partial(draw_chamfer, self.result), CHARTS: charts}


def _per_mm(found: EndSize) -> Estimate[float] | None:
    return found.slope and found.slope.times(1e-3)


def _size_text(found: EndSize) -> str:
    """The size as it is cut, whatever its error."""
    size = found.size
    return f"{1e3 * size.value:.6g}; the best lies within {1e3 * size.error:.2g} of it"


def _size_json(found: EndSize, key: str) -> dict[str, Any]:
    return {
        **twin_keys(key, found.size),
        **twin_keys("harmonic_units", found.harmonic),
        **twin_keys("slope_units_per_mm", _per_mm(found)),
        "largest_m": found.largest,
        "limit": found.limit,
        "trials": [
            {key: size, **twin_keys("harmonic_units", harmonic)}
            for size, harmonic in found.trials.items()
        ],
    }
