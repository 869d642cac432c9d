"""The picture of a case: its numbered regions, the sides of its domain, and its centre.

Iron that does not reach z = 0 is a dashed outline.
"""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import shapely.plotting
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from poleshim.arrays import Floats
from poleshim.geometry import Case, Region
from poleshim.geometry.aperture import clear_radius, median_line
from poleshim.geometry.gaps import magnet_of
from poleshim.geometry.points import bounds_of, pairs
from poleshim.report.charts.style import COLOURS, chart

MM = 1e3

MOST_LISTED, MOST_NUMBERED = 24, 500
"""The legend has room for this many regions. Beyond the second, numbers would hide the picture."""

_SIDES: dict[str, dict[str, Any]] = {
    "flux-parallel": {"color": "black", "linestyle": "-"},
    "flux-normal": {"color": COLOURS[2], "linestyle": "--"},
    "open": {"color": "#888888", "linestyle": ":"},
    "axis": {"color": "black", "linestyle": "-."},
}
_EDGE: dict[str, Any] = {"edgecolor": "#333333", "linewidth": 0.6}
_IRONS = ("#b4bec9", "#d5d9c4", "#c9b8cf", "#93a1b0")
_BEYOND = ("#7b3294", "#a6611a", "#d01c8b", "#1f4e9c")
_UNDECIDED = ("#f6e3a8", "#cfe8cf", "#e8d0e4", "#cfe3f0", "#f2d3bd")


def draw_case(case: Case, path: Path, undecided: Collection[str] = ()) -> None:
    """Draw the whole domain and, where that leaves the magnet or its gap small, a closer view."""
    beyond, count = case.ends.regions if case.ends else (), len(case.regions)
    drawn = (*case.shapes()[1:], *case.end_shapes)
    shapes = [shapely.transform(shape, lambda xy: MM * xy) for shape in drawn]
    looks = [{"facecolor": _colour(case, k, undecided), **_EDGE} for k in range(count)]
    looks += map(_dashed, range(len(beyond)))
    views = _views(case)
    aspects = [float(np.clip(np.divide(*np.ptp(view, axis=0)), 0.45, 2.4)) for view in views]
    height = min(5.6, 10.0 / sum(aspects))
    size = (2.8 + 0.7 * len(views) + height * sum(aspects), max(height + 1.0, 4.6))
    with chart(path, 1, len(views), size, squeeze=False, width_ratios=aspects) as panels:
        for axes, view in zip(panels[0], views, strict=True):
            for shape, look in zip(shapes, looks, strict=True):
                axes.add_patch(shapely.plotting.patch_from_polygon(shape, **look))
            sides = _draw_sides(axes, case)
            axes.plot(*MM * np.array(case.centre), "+", color=COLOURS[1], markersize=10, zorder=5)
            _number(axes, [*shapes[:count], *map(_rim, shapes[count:])], view)
            across, up = ("r", "z") if case.axisymmetric else ("x", "y")
            axes.set(xlim=view[:, 0], ylim=view[:, 1], xlabel=f"{across} (mm)", aspect="equal")
            axes.set(ylabel=f"{up} (mm)", axisbelow=True)
        keys = [
            Patch(**looks[k], label=f"{k + 1}  {_described(region, undecided)}")
            for k, region in enumerate((*case.regions, *beyond)[:MOST_LISTED])
        ]
        lines = [Line2D([], [], label=side, **_SIDES[side]) for side in sides]
        centre = Line2D([], [], marker="+", linestyle="", color=COLOURS[1], label="centre")
        axes.figure.legend(handles=[*keys, *lines, centre], loc="outside right center")
        axes.figure.set_layout_engine("compressed")
        length = f", {MM * case.ends.length:g} mm long" if case.ends else ""
        axes.figure.suptitle(f"{case.name} ({case.geometry}{length})")


def _dashed(k: int) -> dict[str, Any]:
    colour = _BEYOND[k % len(_BEYOND)]
    return {"fill": False, "edgecolor": colour, "linestyle": "--", "linewidth": 1.3, "zorder": 4}


def _rim(shape: shapely.Polygon) -> shapely.Polygon:
    """A thin strip inside a shape's edge. Its number then points at the edge, and is not taken for
    that of the region behind it."""
    return shape - shape.buffer(-1e-3 * shape.area / shape.length)


def _colour(case: Case, k: int, undecided: Collection[str]) -> str:
    region, material = case.regions[k], case.material_numbers[k]
    if region.name in undecided:
        return _UNDECIDED[k % len(_UNDECIDED)]
    if region.ampere_turns:
        return "#f2a97e" if region.ampere_turns > 0 else "#8fc7ea"
    return "white" if material < 0 else _IRONS[material % len(_IRONS)]


def _described(region: Region, undecided: Collection[str]) -> str:
    facts = [region.material.name[:24]] if region.material else []
    facts += [f"{region.ampere_turns:+.6g} A"] if region.ampere_turns else []
    facts = ["?"] if region.name in undecided else facts or ["air"]
    new = ", ".join(fact for fact in facts if fact not in region.name or fact == "air")
    text = f"{region.name[:30]}: {new}" if new else region.name[:30]
    return f"{text}\nat ±z = {MM * region.z[0]:g} to {MM * region.z[1]:g} mm" if region.z else text


def _views(case: Case) -> list[Floats]:
    """Boxes in mm: the domain with any plates that leave it, and then the magnet or the gap if
    that is much smaller."""
    domain = bounds_of(shapely.GeometryCollection([case.shapes()[0], *case.end_shapes]))
    magnet = bounds_of(magnet_of(case))
    line = np.vstack([case.centre, median_line(case)])
    outward = np.array([[-1], [1]])
    gap = line[[line[:, 0].argmin(), line[:, 0].argmax()]] + 3 * clear_radius(case) * outward
    boxes = [domain]
    for box, share in ((magnet, 0.6), (gap, 0.1)):
        box = np.clip(box, *domain)
        if np.ptp(box, axis=0).min() > 0 and np.ptp(box, axis=0).max() < share * case.domain.size:
            boxes = [domain, box]
    return [MM * (box + 0.04 * outward * np.ptp(box, axis=0).max()) for box in boxes]


def _draw_sides(axes: Any, case: Case) -> list[str]:
    """Draw the domain's sides, and give the kinds of side that it has."""
    drawn = set()
    for border in (case.domain, *case.domain.holes):
        for edge, condition in zip(border.outline.edges, border.conditions, strict=True):
            points = MM * edge.path
            side = "axis" if case.axisymmetric and not points[:, 0].any() else condition
            axes.plot(*points.T, linewidth=1.8, **_SIDES[side])
            drawn.add(side)
    return [side for side in _SIDES if side in drawn]


def _number(axes: Any, shapes: list[shapely.Polygon], view: Floats) -> None:
    """Write each number where its region is widest, or beside it, with a line, if it is narrow."""
    size, taken = float(np.ptp(view, axis=0).max()), np.full((1, 2), np.inf)
    around = np.exp(1j * np.pi * np.array([1, 3, 7, 5, 0, 2, 4, 6]) / 4)
    offsets = 0.04 * size * np.outer([1, 1.8, 2.6], around).ravel()
    for number, shape in enumerate(shapes[:MOST_NUMBERED], 1):
        seen = shape & shapely.box(*view.ravel())
        if seen.area == 0:
            continue
        circle = shapely.maximum_inscribed_circle(seen)
        spot = place = np.array(circle.coords[0])
        if circle.length < 0.012 * size:
            places = spot + pairs(offsets)
            room = np.linalg.norm(places[:, None] - taken, axis=2).min(axis=1)
            room *= ((places > view[0]) & (places < view[1])).all(axis=1)
            place = places[np.minimum(room, 0.035 * size).argmax()]
            axes.plot(*np.c_[spot, place], color="#333333", linewidth=0.5)
        taken = np.vstack([taken, place])
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.85}
        axes.text(*place, str(number), ha="center", va="center", size=8, bbox=box, zorder=6)
