"""Pictures of a correction: the field before and after, and the shims on the pole face."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import PatchCollection
from matplotlib.patches import Patch, Rectangle, Wedge

from poleshim.arrays import Floats
from poleshim.report.charts.style import chart
from poleshim.shimming.correction import Correction
from poleshim.shimming.measured_map import MeasuredMap, coordinate_column
from poleshim.shimming.placement import Frame
from poleshim.shimming.shims import Ring, Strip

_ERROR = "field − target (G)"
_MOST_LABELS = 40
"""More names or thicknesses than this would overlap in a picture."""


def draw_fields(correction: Correction, path: Path) -> None:
    """The distance from the target, as measured and as predicted, each on its own scale."""
    measured = correction.map
    errors = (correction.before - correction.wanted_before, correction.after - correction.wanted)
    with chart(path, 1, 2, (9.0, 3.9)) as panels:
        for axes, error, title in zip(panels, errors, ("Measured", "Predicted"), strict=True):
            axes.set_title(f"{title}: within ±{1e4 * np.abs(error).max():.3g} G of the target")
            if len(measured.varying) > 1:
                _draw_area(axes, measured, 1e4 * error)
            else:
                _draw_line(axes, measured, 1e4 * error)


def _draw_line(axes: Any, measured: MeasuredMap, error: Floats) -> None:
    heading, at = coordinate_column(measured, [*measured.varying, *measured.coordinates][0])
    axes.plot(np.sort(at), error[np.argsort(at)], ".-")
    axes.set(xlabel=heading, ylabel=_ERROR)


def _draw_area(axes: Any, measured: MeasuredMap, error: Floats) -> None:
    """The points, seen along the shortest extent. Where they overlap, the worst is on top."""
    order, places = np.argsort(np.abs(error)), 1e3 * measured.places
    first, second = np.sort(np.argsort(np.ptp(places, axis=0))[1:])
    plane, top = places[:, [first, second]], np.abs(error).max() or 1.0
    spans = np.ptp(plane, axis=0)
    dots = axes.scatter(
        *plane[order].T,
        c=error[order],
        s=np.clip(30_000 / len(error), 3, 80),
        cmap="RdBu_r",
        vmin=-top,
        vmax=top,
        linewidths=0.2 * (len(error) < 1000),
        edgecolors="#555555",
    )
    axes.set(xlabel=f"{'xyz'[first]} (mm)", ylabel=f"{'xyz'[second]} (mm)")
    axes.set_aspect("equal" if spans.max() < 3 * spans.min() else "auto")
    axes.grid(False)
    axes.figure.colorbar(dots, label=_ERROR)


def draw_shims(correction: Correction, path: Path) -> None:
    """The new thicknesses and their changes, on the pole face if the shims have places there."""
    shims, change = correction.job.shims, correction.new - correction.present
    shapes = [shim.shape for shim in shims if shim.shape and shim.pole != "lower"]
    if len(shapes) < len(shims):
        with chart(path, size=(7.0, 3.9)) as axes:
            _draw_bars(axes, correction)
        return
    with chart(path, 1, 2, (9.0, 3.9)) as (face, second):
        _draw_face(face, shapes, 1e3 * correction.new, "new thickness (mm)", correction.frame)
        if any(shape.count > 1 if isinstance(shape, Ring) else shape.along for shape in shapes):
            _draw_face(second, shapes, 1e3 * change, "change (mm)", correction.frame)
        else:
            _draw_bars(second, correction)


def _draw_bars(axes: Any, correction: Correction) -> None:
    at = np.arange(len(correction.new))
    axes.bar(at - 0.2, 1e3 * correction.present, 0.4, color="#aaaaaa", label="present")
    axes.bar(at + 0.2, 1e3 * correction.new, 0.4, label="new")
    stride = 1 + len(at) // _MOST_LABELS
    axes.set_xticks(at[::stride], [name[:24] for name in correction.job.names[::stride]])
    axes.tick_params(axis="x", rotation=90 * (len(at) > 5))
    axes.set(ylabel="thickness (mm)", axisbelow=True)
    axes.legend()


def _draw_face(
    axes: Any, shapes: list[Ring | Strip], values: Floats, label: str, frame: Frame
) -> None:
    ends = [np.abs(s.along or (s.left, s.right)).max() for s in shapes if isinstance(s, Strip)]
    patches = [_patch(shape, 1e3 * max(ends, default=0.0)) for shape in shapes]
    top, line = np.abs(values).max() or 1.0, 0.4 if len(shapes) < 500 else 0.0
    pieces = PatchCollection(patches, cmap="PuOr_r", edgecolors="#555555", linewidths=line)
    pieces.set(array=values, clim=(-top, top))
    axes.add_collection(pieces)
    axes.autoscale_view()
    for shape, value in zip(shapes, values, strict=True) if len(shapes) <= _MOST_LABELS else ():
        is_disc = isinstance(shape, Ring) and shape.count == 1 and shape.inner == 0
        x, y = (0, 0) if is_disc else 1e3 * np.array(shape.centre)
        upright = isinstance(shape, Strip) or (shape.count == 1 and not is_disc)
        style = {"color": "w" if abs(value) > 0.6 * top else "k", "rotation": 90 * upright}
        axes.text(x, y, f"{round(value, 3) + 0.0:g}", ha="center", va="center", size=7, **style)
    axes.set(
        xlabel=f"{frame.across} (mm)",
        ylabel="along the pole (mm)" if ends else "towards θ = 90° (mm)",
    )
    axes.set(title=f"On each pole: {label}", aspect="auto" if ends else "equal")
    if all(isinstance(shape, Strip) and not shape.along for shape in shapes):
        axes.set(yticks=[], ylabel="the pole's whole length")
    axes.grid(False)
    axes.figure.colorbar(pieces)


def _patch(shape: Ring | Strip, reach: float) -> Patch:
    if isinstance(shape, Ring):
        first, last = map(math.degrees, shape.angles)
        width = 1e3 * (shape.outer - shape.inner)
        return Wedge((0, 0), 1e3 * shape.outer, first, last, width=width)
    low, high = (1e3 * end for end in shape.along) if shape.along else (-reach, reach)
    return Rectangle((1e3 * shape.left, low), 1e3 * (shape.right - shape.left), high - low)
