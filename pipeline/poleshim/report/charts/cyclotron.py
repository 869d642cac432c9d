"""The two figures of the cyclotron's study that need more than curves."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from poleshim.arrays import Floats
from poleshim.report.charts.style import chart


def draw_recovery(
    edges: Floats, ring: Sequence[float], found: Mapping[str, Floats], errors: Floats, path: Path
) -> None:
    """Baker and Stubbins's Figs. 7 and 8: the thicknesses that a ring's field gives back.

    `edges` are the radii between the elements, and `ring` is the added ring's inner radius, outer
    radius and thickness. `found` has each model's thicknesses (rings, sectors). All are in metres.
    `errors` is the largest error of the field after each Gauss-Seidel sweep, in gauss.
    """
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
        sweeps.semilogy(errors, "o-")
        sweeps.set(title="Gauss-Seidel", xlabel="sweep", ylabel="largest error (G)")


def draw_radial_passes(
    radii: Floats, goal: float, errors: Mapping[str, Sequence[Floats]], path: Path
) -> None:
    """For each model, the field's error at the `radii` (metres), at first and after each pass.
    The errors and their `goal` are in gauss."""
    with chart(path, 1, len(errors), (9.0, 3.7), sharey=True) as panels:
        for axes, (name, passes) in zip(panels, errors.items(), strict=True):
            axes.axhspan(-goal, goal, color="#e5f0e5", label="the goal")
            for number, error in enumerate(passes):
                axes.plot(radii, error, label=f"pass {number}" if number else "before")
            axes.set_yscale("symlog", linthresh=goal)
            axes.set_yticks([-50, -10, -2, -1, 0, 1, 2, 10, 50], minor=False)
            axes.yaxis.set_major_formatter("{x:g}")
            axes.set(title=f"Responses by {name}", xlabel="radius (m)")
        panels[0].set_ylabel("FEM − wanted (G; logarithmic past the goal)")
        panels[-1].legend()
