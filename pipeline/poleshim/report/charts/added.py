"""The picture of a given magnet before and after it was shimmed."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from poleshim.design.added import AddedShims
from poleshim.geometry.gaps import iron_of
from poleshim.report.charts.design import IRON, draw_deviation, draw_magnet
from poleshim.report.charts.style import COLOURS, chart

ADDED, CUT = COLOURS[0], COLOURS[1]


def draw_added(shims: AddedShims, path: Path) -> None:
    """The magnet, what changed on its face, and the field before and after."""
    pairs = zip(shims.checked, shims.deviations_before, strict=True)
    old = [replace(point, deviation=deviation) for point, deviation in pairs]
    stages = {
        "Before": replace(shims, checked=old, flatness=shims.flatness_before, band=None),
        "After": shims,
    }
    limit = shims.specification.flatness or 0
    notes = " integrated" * bool(shims.with_ends)
    notes += "; dashed at the top" * bool(shims.specification.good_height)
    notes += f"; in red the {'limit of the tolerances' if shims.limit_derived else 'limit'}" * bool(
        limit
    )
    with chart(path, 2, 2, (11.0, 7.0)) as ((whole, face), (before, after)):
        draw_magnet(whole, stages["After"])
        _draw_change(face, shims)
        for axes, (word, shown) in zip((before, after), stages.items(), strict=True):
            draw_deviation(axes, shown)
            reach = 1.15e4 * max(shown.flatness.value, limit)
            axes.set(ylim=(-reach, reach), title=f"{word}: ±{shown.flatness.value:.1e}{notes}")
        for axes in (whole, face, before, after):
            axes.set_xlabel("r (mm)" if shims.case.axisymmetric else "x (mm)")


def _draw_change(axes: Any, shims: AddedShims) -> None:
    """The first pole's face, with the iron that is kept, added and cut away."""
    (middle, level), gap = shims.case.centre, shims.half_gap
    side = 1 if shims.edges[0].pole == "upper" else -1
    ends = [middle, *(edge.x for edge in shims.edges)]
    left, right = (
        x + sign * 0.2 * gap * (x != middle) for x, sign in ((min(ends), -1), (max(ends), 1))
    )
    window = shapely.box(left, level, right, level + 3 * side * gap)
    old, new = (iron_of(case) & window for case in (shims.given, shims.case))
    changed = [gap]
    for shape, colour, name in (
        (old & new, IRON, None),
        (new - old, ADDED, "added"),
        (old - new, CUT, "cut away"),
    ):
        for part in shapely.get_parts(shape):
            if part.area > 1e-5 * gap * part.length:  # or else it is a chord against its arc
                x, y = shapely.get_coordinates(part.exterior).T
                axes.fill(1e3 * x, 1e3 * side * (y - level), fc=colour, ec="k", lw=0.5, label=name)
                changed += [*side * (y - level)] * (colour != IRON)
                name = None
    room = 0.4 * max(float(np.ptp(changed)), 1e-3 * gap)
    axes.set(xlim=(1e3 * left, 1e3 * right), ylabel="from the median plane (mm)", axisbelow=True)
    axes.set_ylim(1e3 * (min(changed) - room), 1e3 * (max(changed) + room))
    axes.set_title(f"The {shims.edges[0].pole} pole's face, with its heights stretched")
    axes.ticklabel_format(useOffset=False)
    if len(changed) > 1:
        axes.legend(loc="lower center")
