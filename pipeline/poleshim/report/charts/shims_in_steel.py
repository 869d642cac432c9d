"""The analytic shims in a magnet of real steel."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from poleshim.arrays import Floats
from poleshim.report.charts.style import chart


@dataclass(frozen=True)
class Series:
    """One pole at each field: its overhang, and B/B0 − 1 evenly from its centre to its edge."""

    side: str
    shim: str
    overhangs: Sequence[float]
    curves: Sequence[Floats]


def draw_overhangs(
    series: Sequence[Series], fields: Sequence[float], flatness: float, path: Path
) -> None:
    """The overhang against the field, with a panel for each kind of side."""
    sides = list(dict.fromkeys(entry.side for entry in series))
    with chart(path, 1, len(sides), (9, 3.8), sharey=True, squeeze=False) as (panels,):
        for entry in series:
            axes = panels[sides.index(entry.side)]
            axes.plot(fields, entry.overhangs, "o-", label=entry.shim)
            axes.set(title=entry.side, xlabel="central field (T)")
        panels[0].set(ylabel=f"overhang for ±{flatness:g} (half gaps)", ylim=(0, None))
        panels[0].legend()
        panels[0].figure.suptitle("The analytic shims in an H dipole of real steel")


def draw_profiles(
    series: Sequence[Series], fields: Sequence[float], half_width: float, path: Path
) -> None:
    """The profile at each field, with a panel for each pole."""
    sides = list(dict.fromkeys(entry.side for entry in series))
    shape = len(sides), len(series) // len(sides)
    with chart(path, *shape, (10, 5), sharex=True, sharey=True, squeeze=False) as panels:
        for axes, entry in zip(panels.flat, series, strict=True):
            for field, curve in zip(fields, entry.curves, strict=True):
                axes.plot(np.linspace(half_width, 0, len(curve)), 1e4 * curve, label=f"{field:g} T")
            axes.set(title=f"{entry.shim}\n{entry.side}", xlim=(0, half_width), ylim=(-30, 20))
        figure = panels[0, 0].figure
        figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside right center")
        figure.supxlabel("inward from the pole's edge (half gaps)", fontsize="medium")
        figure.supylabel("(B/B0 − 1) × 10⁴", fontsize="medium")
