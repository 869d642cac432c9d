"""The figures of Planche et al. (2018), redrawn from our maps, with our FEM points on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from poleshim.analytic.edge_map import EdgeMap, narrow_pole_profile
from poleshim.analytic.rose import rose_shim
from poleshim.analytic.rounded import TIP_LIMIT, RoundedShim
from poleshim.arrays import Floats
from poleshim.report.charts.style import COLOURS, chart

LINES_AND_DOTS = "lines: conformal map; dots: FEM"


@dataclass(frozen=True)
class Profile:
    """An edge's map, and the B/B0 that finite elements give at the places `x`."""

    label: str
    edge: EdgeMap
    x: Floats
    field: Floats


def draw_profiles(profiles: Sequence[Profile], title: str, figure: int, path: Path) -> None:
    """The median-plane field inward from the edge: whole, and magnified near B0."""
    with chart(path, 1, 2, (9, 3.8)) as (whole, near):
        x = np.linspace(0, 3, 301)
        for profile in profiles:
            for axes, offset, factor in ((whole, 0, 1), (near, 1, 1e4)):
                (line,) = axes.plot(x, factor * (profile.edge.profile(x) - offset))
                dots = factor * (profile.field - offset)
                axes.plot(profile.x, dots, "o", color=line.get_color())
                axes.set_xlabel("inward from the pole's edge (half gaps)")
            whole.lines[-2].set_label(profile.label)
        whole.set(xlim=(0, 2), ylabel="B/B0")
        near.set(xlim=(0.5, 3), ylim=(-20, 20 if figure == 4 else 4), ylabel="(B/B0 − 1) × 10⁴")
        whole.legend()
        whole.figure.suptitle(f"{title} (after Planche's Fig. {figure}); {LINES_AND_DOTS}")


def draw_narrow_poles(profiles: Sequence[Profile], path: Path) -> None:
    """The field across poles whose half-width is the last of each profile's places."""
    with chart(path) as axes:
        for profile in profiles:
            half_width = profile.x[-1]
            x = np.linspace(0, half_width, 101)
            (line,) = axes.plot(x, narrow_pole_profile(profile.edge, half_width, x))
            axes.plot(profile.x[::2], profile.field[::2], "o", color=line.get_color())
            line.set_label(profile.label)
        axes.set(xlabel="from the pole's centre (half gaps)", ylabel="B/B0", xlim=(0, None))
        axes.set_title("Narrow poles (after Planche's Fig. 5); lines: two edges added; dots: FEM")
        axes.legend(loc="lower center", ncols=3, title="half-width (half gaps)")
        axes.set_ylim(axes.get_ylim()[0] - 0.03, None)


def draw_surfaces(surfaces: Sequence[tuple[str, EdgeMap, Floats, Floats]], path: Path) -> None:
    """The field on the iron, beside the shims' outlines."""
    with chart(path, 1, 2, (9, 3.8), width_ratios=(2, 1)) as (field, outline):
        for label, edge, distance, dots in surfaces:
            surface = edge.surface(300)
            (line,) = field.plot(surface.distance, surface.field, label=label)
            field.plot(distance, dots, "o", color=line.get_color())
            outline.plot(surface.x, surface.y)
        field.set(xlim=(-0.3, 0.9), ylim=(0, 5), ylabel="|B|/B0 on the iron")
        field.set_xlabel("along the iron from the shim's outer corner, inward (half gaps)")
        field.legend()
        outline.set(xlim=(-0.05, 0.35), ylim=(0.8, 1.2), aspect="equal")
        outline.set(xlabel="inward from the edge (half gaps)", ylabel="y (half gaps)")
        field.figure.suptitle(f"Field on the shim (after Planche's Fig. 6); {LINES_AND_DOTS}")


def draw_abacus(
    rose_points: Sequence[tuple[float, float]],
    tip_points: Sequence[tuple[float, float]],
    path: Path,
) -> None:
    """Height against width, and the allowed field. FEM points are (width, height) of Rose shims
    and (width, tip field) of rounded ones."""
    rose = [rose_shim(width=width) for width in np.geomspace(0.004, 1.3, 50)]
    rounded = [RoundedShim.from_turn(turn) for turn in np.linspace(0.01, 0.95, 50)]
    widths = [shim.width for shim in rounded]
    with chart(path, 1, 2, (9, 4), width_ratios=(3, 2)) as (size, field):
        size.plot([s.width for s in rose], [s.height for s in rose], label="rectangular (Rose)")
        size.plot(widths, [shim.height for shim in rounded], label="rounded")
        size.plot(*zip(*rose_points, strict=True), "o", color=COLOURS[0])
        size.plot([0, 0.19], [0, 0.19], ":", color="grey", label="square")
        size.set(xlabel="shim width (half gaps)", ylabel="shim height (half gaps)")
        size.set(xlim=(0, 1.25), ylim=(0, 0.19))
        size.legend()
        heights = [shim.height for shim in rounded]
        field.plot([shim.allowed_field() for shim in rounded], heights, color=COLOURS[1])
        at, tips = np.transpose(tip_points)
        field.plot(TIP_LIMIT / tips, np.interp(at, widths, heights), "o", color=COLOURS[1])
        field.set(xlim=(0, TIP_LIMIT), ylim=size.get_ylim(), ylabel="shim height (half gaps)")
        field.set_xlabel(f"B0 that puts {TIP_LIMIT} T on a rounded shim's tip (T)")
        size.figure.suptitle(f"Abacus for ideal iron (after Planche's Fig. 8); {LINES_AND_DOTS}")
