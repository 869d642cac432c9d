"""Pictures of multipoles: Halbach's pole-face functions and coefficients."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from poleshim.analytic.halbach import Coefficients
from poleshim.analytic.halbach_face import face_functions
from poleshim.report.charts.style import chart

_TITLES = ("excitation: j", "radial shift: b", "azimuthal shift: a", "rotation: ρ")


def draw_face_functions(path: Path, orders: Sequence[int], multiples: Sequence[int]) -> None:
    """P, Q and R in columns, with a row for each order."""
    size = (8.4, 0.8 + 1.7 * len(orders))
    with chart(path, len(orders), 3, size, squeeze=False, sharex=True) as grid:
        for row, order in zip(grid, orders, strict=True):
            found = face_functions(order, multiples, np.linspace(0, np.pi / 2, 361)).in_degrees()
            parts = {"P (1/deg)": found.p, "Q = ∫ P dα": found.q, "R = ∫ P α dα (deg)": found.r}
            for axes, (label, curves) in zip(row, parts.items(), strict=True):
                axes.plot(found.angles, curves.T, label=[f"n = {k * order}" for k in multiples])
                axes.set(ylabel=label, xlim=(0, 90), xticks=range(0, 91, 15))
            row[0].legend(title=f"N = {order}", loc="upper right")
        for axes in grid[-1]:
            axes.set_xlabel("α = N × angle from the axis (deg)")
        title = (
            "Iron h(α) on every pole, in bore radii, gives (n/N) ΔC = ∫ P h dα in the pole's frame"
        )
        grid[0, 0].figure.suptitle(title)


def draw_coefficients(
    path: Path, cases: Sequence[tuple[Coefficients, Mapping[str, Coefficients]]]
) -> None:
    """For each order, Halbach's coefficients as a line and labelled others as marks."""
    with chart(path, len(cases), 4, (11.0, 1.0 + 2.6 * len(cases)), squeeze=False) as grid:
        for row, (ideal, others) in zip(grid, cases, strict=True):
            for kind, axes in enumerate(row):
                axes.plot(ideal.orders, ideal.scaled.value[kind], "k.-", lw=0.8, label="Halbach")
                for (label, own), mark in zip(others.items(), "os^vD", strict=False):
                    values = own.scaled.value[kind]
                    axes.plot(own.orders, values, mark, mfc="none", ms=6, label=label)
                axes.set(title=f"N = {ideal.order}, {_TITLES[kind]}", xlabel="n")
                axes.set_xticks(ideal.orders[ideal.order - 1 :: ideal.order])
            row[0].set_ylabel("coefficient × n/N")
        handles, labels = grid[0, 0].get_legend_handles_labels()
        grid[0, 0].figure.legend(handles, labels, loc="outside upper center", ncols=len(labels))
