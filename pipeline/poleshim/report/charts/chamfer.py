"""The picture of a designed pole's end: the search, and the end face."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from poleshim.design.chamfer import ChamferDesign, EndSize
from poleshim.quality.ends.magnet import straight_magnet
from poleshim.report.charts.design import fill_regions
from poleshim.report.charts.style import COLOURS, chart

SHIM, CUT = COLOURS[0], COLOURS[1]


def draw_chamfer(design: ChamferDesign, path: Path) -> None:
    """The harmonic against each size that was searched, and what is done to the end face."""
    searches = {"45° chamfer's depth (mm)": design.flat, "end shims' thickness (mm)": design.shims}
    count = 2 + bool(design.shims)
    with chart(path, 1, count, (4.3 * count, 3.9)) as (*curves, face):
        for axes, (label, found) in zip(curves, searches.items(), strict=False):
            assert found
            _draw_trials(axes, design, found)
            axes.set_xlabel(label)
        _draw_end_face(face, design)


def _draw_trials(axes: Any, design: ChamferDesign, found: EndSize) -> None:
    sizes = 1e3 * np.array(list(found.trials))
    values, errors = np.transpose(
        [(one.value, one.error) for one in found.trials.values()], (1, 2, 0)
    )
    for solution, value, error in zip(design.survey.solutions, values, errors, strict=True):
        axes.errorbar(sizes, value, error, fmt="o-", capsize=3, label=f"scale {solution.scale:.4g}")
    is_chosen = found is (design.shims or design.flat)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.axvline(1e3 * found.size.value, color="grey", ls="--", label="best")
    axes.set_ylabel(f"integrated {design.term} (units)")
    axes.set_title("The design" if is_chosen else "A flat chamfer alone")
    axes.legend()


def _draw_end_face(axes: Any, design: ChamferDesign) -> None:
    case, magnet = design.case, straight_magnet(design.case)
    fill_regions(axes, case)
    cuts = [image for cut in magnet.cuts for image, _ in magnet.wedge.whole(cut.area)]
    cuts = shapely.get_parts(shapely.union_all(cuts) & case.shapes()[0])
    marks = {
        ("chamfer", CUT): [shapely.get_coordinates(cut.exterior) for cut in cuts if cut.area],
        ("end shim", SHIM): [region.outline.polygon for region in design.shim_regions],
    }
    shown = [np.array([case.centre])]
    for (name, colour), outlines in marks.items():
        for k, outline in enumerate(outlines):
            axes.fill(*1e3 * outline.T, fc=colour, ec="k", lw=0.6, label=None if k else name)
            shown.append(outline)
    points, gap = np.vstack(shown), design.survey.half_gap
    room = gap * (0.6 if shown[1:] else 4)
    low, high = np.clip([points.min(axis=0) - room, points.max(axis=0) + room], *case.domain.bounds)
    axes.set(xlim=(1e3 * low[0], 1e3 * high[0]), ylim=(1e3 * low[1], 1e3 * high[1]), aspect=1)
    axes.set(xlabel="x (mm)", ylabel="y (mm)", title="The end face", axisbelow=True)
    if shown[1:]:
        axes.legend(loc="lower left", ncols=2)
