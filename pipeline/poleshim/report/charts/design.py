"""The picture of a designed pole."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps

from poleshim.design.dipole import CheckedDipole, Design
from poleshim.geometry import Case, Outline
from poleshim.multipoles.bore import Bore
from poleshim.report.charts.style import COLOURS, chart
from poleshim.templates.multipole import Multipole

SHOWN_FIELDS = 5
IRON, COIL = "#b9c2cb", "#e69f00"


def _some_fields(design: CheckedDipole) -> list[int]:
    count = len(design.fields)
    return np.unique(np.linspace(0, count - 1, SHOWN_FIELDS).round().astype(int)).tolist()


def draw_dipole(design: Design, path: Path) -> None:
    """The magnet, its pole's face with the heights stretched, and the field's deviation. With ends,
    also the two parts of that."""
    grid: Any = (2, 2, (10.0, 7.0)) if design.with_ends else (1, 3, (11.5, 3.5))
    widths = None if design.with_ends else (1, 1.25, 1.25)
    with chart(path, *grid, width_ratios=widths) as panels:
        whole, face, *parts, field = panels.ravel()
        draw_magnet(whole, design)
        _draw_face(face, design)
        draw_deviation(field, design)
        for axes in parts:
            _draw_parts(axes, design)
        for axes in panels.ravel():
            axes.set_xlabel("r (mm)" if design.case.axisymmetric else "x (mm)")


def _draw_parts(axes: Any, design: Design) -> None:
    """The section's deviation and the ends' share, at the lowest and the highest field."""
    x, y = design.points.T
    line = np.flatnonzero(y == design.case.centre[1])
    line = line[np.argsort(x[line])]
    for k, shade in {0: 0.0, len(design.fields) - 1: 0.85}.items():
        whole, section = design.checked[k].deviation, design.with_ends[k].section.deviation
        assert whole and section
        parts = ("section", "-", section.value), ("ends", "--", whole.value - section.value)
        for name, style, values in parts:
            label, colour = f"{name}, {design.fields[k]:g} T", colormaps["viridis"](shade)
            axes.plot(1e3 * x[line], 1e4 * values[line], style, color=colour, label=label)
    axes.set(title="The section makes up for the ends", ylabel="deviation (units of 1e-4)")
    axes.legend()


def draw_costs(design: Design, path: Path) -> None:
    """The pole's width against the machining tolerance, for each spread of the steel."""
    with chart(path, 1, 1, (6.0, 3.8)) as axes:
        for k, spread in enumerate(sorted({cost.workshop.steel_spread for cost in design.costs})):
            rows = [
                (1e6 * cost.workshop.machining, 1e3 * width.value, 1e3 * width.error)
                for cost in design.costs
                if (width := cost.half_width) and cost.workshop.steel_spread == spread
            ]
            if rows:
                label = f"steel within ±{100 * spread:g} %" if spread else "steel as its curve"
                axes.errorbar(
                    *np.transpose(rows), fmt="o-", color=COLOURS[k], capsize=3, label=label
                )
        own = 1e6 * design.workshop.machining, 1e3 * design.pole_half_width
        axes.plot(*own, "o", color="black", fillstyle="none", markersize=13, label="this design")
        if design.unshimmed:
            axes.axhline(1e3 * design.unshimmed, color="grey", ls="--", label="without a shim")
        axes.set(xlabel="machining tolerance (± µm)", title="What the workshop's errors cost")
        axes.set_ylabel(f"{design.sizes[0].name.replace('_', ' ')} (mm)")
        axes.legend()


def draw_multipole(magnet: Multipole, bore: Bore, path: Path) -> None:
    """The modelled part of a magnet, and half its pole against the ideal face."""
    with chart(path, 1, 2, (10.0, 4.6)) as (whole, pole):
        fill_regions(whole, replace(magnet, extent="quadrant").case())
        arc = 1e3 * bore.reference * np.exp(1j * np.linspace(0, np.pi / 2, 60))
        whole.plot(arc.real, arc.imag, "k:", lw=1, label="reference radius")
        whole.set(aspect=1, xlabel="x (mm)", ylabel="y (mm)", title="A quadrant", axisbelow=True)
        whole.legend(loc="upper right")
        root = np.asarray(magnet.profile[-1], float)
        iron = 1e3 * Outline.of([*magnet.profile, (root[0], 0.0)]).polygon
        pole.fill(iron[:, 1], iron[:, 0], fc=IRON, ec="k", lw=0.8, label="the pole")
        ideal = 1e3 * magnet.face.at(np.linspace(0, magnet.edge_angle, 200))
        pole.plot(ideal.imag, ideal.real, "--", color=COLOURS[1], lw=1, label="the ideal face")
        margin = 0.15 * ideal[-1].imag
        pole.set(xlim=(0, ideal[-1].imag + margin), aspect=1, title="Half a pole", axisbelow=True)
        pole.set_ylim(ideal[0].real - margin, ideal[-1].real + margin)
        pole.set(xlabel="from the pole's axis (mm)", ylabel="along the pole's axis (mm)")
        pole.legend(loc="upper left")


def fill_regions(axes: Any, case: Case) -> None:
    """Iron in grey and coils in colour."""
    for region in case.regions:
        colour = COIL if region.ampere_turns else IRON if region.material else "white"
        axes.fill(*(1e3 * region.outline.polygon).T, facecolor=colour, edgecolor="black", lw=0.6)
        for hole in region.holes:
            axes.fill(*(1e3 * hole.polygon).T, facecolor="white", edgecolor="black", lw=0.6)


def draw_magnet(axes: Any, design: CheckedDipole) -> None:
    """The modelled part, with the points of the good field."""
    fill_regions(axes, design.case)
    axes.plot(*(1e3 * design.points).T, ".", color=COLOURS[2], markersize=2)
    axes.set(aspect="equal", title="The modelled part; good field in green", axisbelow=True)
    axes.set_ylabel("z (mm)" if design.case.axisymmetric else "y (mm)")


def _draw_face(axes: Any, design: Design) -> None:
    x, y = 1e3 * design.profile.T
    middle, level = 1e3 * design.case.centre[0], 1e3 * design.case.centre[1]
    height, gap = np.abs(y - level), 1e3 * design.half_gap
    ideal = gap / np.maximum(1 + 1e-3 * design.specification.slope * (x - middle), 0.3)
    relief = max(
        float(np.abs(height[height < ideal + 0.18 * gap] - gap).max(initial=0)), 1e-3 * gap
    )
    reach = np.abs(x - middle)[height <= gap + relief].max(initial=gap)
    # A round pole's outline starts on the axis, so the iron is closed along it and above the view.
    above = max(height.max(), gap + 2 * relief)
    axes.fill(np.r_[x[0], x, x[-1]], np.r_[above, height, above], facecolor=IRON, linewidth=0)
    axes.plot(x, height, color="black", linewidth=1)
    left = -1.08 * reach if design.points[:, 0].min() < design.case.centre[0] else 0
    axes.set(xlim=(middle + left, middle + 1.08 * reach), axisbelow=True)
    axes.set(ylim=(gap - 1.6 * relief, gap + 1.6 * relief), ylabel="from the median plane (mm)")
    axes.set_title("The pole's face, with its heights stretched")
    axes.ticklabel_format(useOffset=False)


def draw_deviation(axes: Any, design: CheckedDipole) -> None:
    """The field across the good field, at some of the fields that were checked."""
    x, y = design.points.T
    bound, shown = 1e4 * design.specification.limit, _some_fields(design)
    for k, shade in zip(shown, np.linspace(0, 0.85, len(shown)), strict=True):
        deviation, label = design.checked[k].deviation, f"{design.fields[k]:g} T"
        if deviation is None:
            continue
        for level, style in {y.max(): "--", design.case.centre[1]: "-"}.items():
            line = np.flatnonzero(y == level)[np.argsort(x[y == level])]
            colour, name = colormaps["viridis"](shade), label if style == "-" else None
            axes.plot(1e3 * x[line], 1e4 * deviation.value[line], style, color=colour, label=name)
    asked, drawn = design.specification, design.flatness.value
    kind = "integrated " * bool(asked.length)
    if design.band is not None:
        line = np.flatnonzero(y == design.case.centre[1])
        line = line[np.argsort(x[line])]
        axes.fill_between(
            1e3 * x[line], *1e4 * design.band[:, line], color="#e4e4e4", label="as built"
        )
    for sign in (1, -1) if asked.flatness else ():
        axes.axhline(sign * bound, color=COLOURS[1], linewidth=1)
    above = "; dashed at the top" if asked.good_height else ""
    what = "(B − B0 − G x)/B0" if asked.gradient else "B/B0 − 1"
    axes.set(
        title=f"The {kind}field{' and its bounds' * bool(asked.flatness)}{above}",
        ylabel=f"{what} (units of 1e-4)",
    )
    axes.set_ylim(np.array([-1.15, 1.15]) * (bound if asked.flatness else 1e4 * drawn))
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
