"""The figures of the studies of shimming."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from poleshim.arrays import Floats
from poleshim.report.charts.style import chart
from poleshim.shimming.measured_map import spread


def draw_ring_responses(
    path: Path,
    *,
    title: str,
    radii: Floats,
    fem: Floats,
    forms: Mapping[str, Floats],
    fields: Sequence[float],
    misses: Mapping[str, Sequence[float]],
) -> None:
    """One ring's field by each form and by FEM, and each form's error against the field."""
    with chart(path, 1, 2, (9.0, 3.7)) as (profile, errors):
        for form, change in forms.items():
            profile.plot(radii, 1e4 * change, label=form)
            errors.semilogy(fields, 100 * np.array(misses[form]), "o-", label=form)
        profile.plot(radii[::2], 1e4 * fem[::2], "k.", label="nonlinear FEM")
        profile.set(title=title, xlabel="radius (half gaps)", ylabel="change of the field (G)")
        errors.set(title="Against FEM", xlabel="field (T)", ylabel="largest error (% of the peak)")
        profile.legend()
        errors.legend()


def draw_element(path: Path, *, fields: Mapping[str, Floats], ring: int) -> None:
    """Baker and Stubbins's Figs. 4 and 5: one element's field (rings, sectors) at the centres."""
    with chart(path, 1, 2, (9.0, 3.7)) as (radial, around):
        for name, field in fields.items():
            rings, count = field.shape
            steps = np.arange(-(count // 2), count // 2 + 1)
            radial.plot(np.arange(1, rings + 1), 1e4 * field[:, 0], "o-", label=name)
            around.semilogy(360 * steps / count, 1e4 * np.abs(field[ring - 1, steps]), "o-")
        radial.set(title="Along its sector (their Fig. 4)", xlabel="ring", ylabel="field (G)")
        radial.set_xticks(range(1, rings + 1, 2))
        around.set(title=f"Around ring {ring} (their Fig. 5)", xlabel="angle from the element (°)")
        around.set(ylabel="size of the field (G); negative off the element")
        radial.legend(loc="upper left")


def draw_recovery(
    path: Path,
    *,
    edges: Floats,
    ring: tuple[float, float, float],
    found: Mapping[str, Floats],
    history: Floats,
) -> None:
    """Their Figs. 7 and 8: the thicknesses (rings, sectors) that a ring's field gives back."""
    with chart(path, 1, 3, (11.0, 3.8), width_ratios=(2, 1, 1)) as (radial, around, sweeps):
        radial.fill_between(ring[:2], 1e3 * ring[2], color="#dddddd", label="the ring added")
        for number, (name, thickness) in enumerate(found.items()):
            mean, colour = thickness.mean(axis=1), f"C{number}"
            radial.stairs(1e3 * mean, edges, baseline=None, label=name, color=colour, lw=1.4)
            if thickness.shape[1] > 1:
                offsets = 1e6 * (thickness - mean[:, None]) / mean.max()
                around.plot(offsets[np.ptp(offsets, axis=1).argmax()], "o-", color=colour)
        radial.set(title="Recovered from the field", xlabel="radius (m)", ylabel="thickness (mm)")
        radial.set_ylim(top=1.7e3 * ring[2])
        radial.legend(loc="upper left", ncols=2)
        around.set(title="The least even ring", xlabel="sector", ylabel="from the mean (ppm)")
        sweeps.semilogy(1e4 * history, "o-")
        sweeps.set(title="Gauss-Seidel", xlabel="sweep", ylabel="largest error (G)")


def draw_radial_passes(
    path: Path, *, radius: float, within: float, errors: Mapping[str, Sequence[Floats]]
) -> None:
    """For each model, the distance from the radial law at first and after each pass."""
    with chart(path, 1, len(errors), (9.0, 3.7), sharey=True) as panels:
        for axes, (name, passes) in zip(panels, errors.items(), strict=True):
            axes.axhspan(-1e4 * within, 1e4 * within, color="#e5f0e5", label="the goal")
            for number, error in enumerate(passes):
                label = f"pass {number}" if number else "before"
                axes.plot(np.linspace(0, radius, len(error)), 1e4 * error, label=label)
            axes.set_yscale("symlog", linthresh=1e4 * within)
            axes.set_yticks([-50, -10, -2, -1, 0, 1, 2, 10, 50], minor=False)
            axes.yaxis.set_major_formatter("{x:g}")
            axes.set(title=f"Responses by {name}", xlabel="radius (m)")
        panels[0].set_ylabel("FEM − wanted (G; logarithmic past the goal)")
        panels[-1].legend()


def draw_axial_passes(
    path: Path,
    *,
    axis: Floats,
    radii: Sequence[float],
    loops: Mapping[str, tuple[Sequence[Floats], Floats]],
    goal: float,
) -> None:
    """For each loop of (fields, last thicknesses): its spreads, its last field and its rings."""
    with chart(path, 1, 3, (11.0, 3.7)) as (passes, profile, section):
        for number, (name, (fields, thickness)) in enumerate(loops.items()):
            passes.semilogy([spread(field) for field in fields], "o-", label=f"from {name}")
            level = (fields[-1].max() + fields[-1].min()) / 2
            profile.plot(1e3 * axis, 1e4 * (fields[-1] / level - 1), ".-")
            edges = 1e3 * np.array(radii)
            section.stairs(1e3 * thickness, edges, color=f"C{number}", lw=1.4)
        passes.axhline(goal, color="k", ls="--", lw=1, label="West's result")
        passes.set(title="In closed loop", xlabel="pass", ylabel="spread (±)")
        passes.legend()
        profile.set(title="The last field", xlabel="z (mm)", ylabel="B/B0 − 1 (units of 1e-4)")
        section.set(title="The last shims", xlabel="radius (mm)", ylabel="thickness (mm)")
        section.set_axisbelow(True)
