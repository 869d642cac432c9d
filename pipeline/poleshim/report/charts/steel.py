"""The picture of a B(H) curve."""

from pathlib import Path

import numpy as np

from poleshim.materials import Steel
from poleshim.report.charts.style import COLOURS, chart
from poleshim.units import MU0

HIGHEST_FIELD = 1e6
"""A/m. Every steel has saturated here, and rows beyond would squeeze the knee."""


def draw_steel(steel: Steel, path: Path) -> None:
    """B and J against H, and μr against B: the law, the table's rows and its continuation."""
    shown = (steel.h > 0) & (steel.h <= max(HIGHEST_FIELD, steel.h[:3].max()))
    left_out = np.isin(np.arange(len(steel.h)), steel.dropped_rows)
    rows_b = MU0 * steel.h + steel.packing_factor * (steel.b - MU0 * steel.h)
    h = np.geomspace(steel.h[shown][0] / 2, max(HIGHEST_FIELD / 2, steel.h[shown][-1]), 500)
    b = steel.flux_density(h)
    inside = b <= steel.table_end
    past = np.r_[~inside[1:], ~inside[-1]]
    with chart(path, 1, 2, size=(9.0, 4.0)) as (curve, permeability):
        for part, style, label in ((inside, "-", "B"), (past, "--", "B, continued past the table")):
            if part.any():
                curve.plot(h[part], b[part], style, color=COLOURS[0], label=label)
                permeability.plot(b[part], b[part] / (MU0 * h[part]), style, color=COLOURS[0])
        curve.plot(h, b - MU0 * h, color=COLOURS[2], linewidth=1, label="J = B − μ0 H")
        for part, marker, colour, label in (
            (shown & ~left_out, ".", "black", "table"),
            (shown & left_out, "x", COLOURS[1], "left out: flatter than vacuum"),
        ):
            if part.any():
                x, y = steel.h[part], rows_b[part]
                curve.plot(x, y, marker, color=colour, label=label)
                permeability.plot(y, y / (MU0 * x), marker, color=colour)
        curve.set(xscale="log", xlabel="H (A/m)", ylabel="B, J (T)", ylim=(0, None))
        permeability.set(yscale="log", xlabel="B (T)", ylabel="μr = B / μ0 H", xlim=(0, None))
        curve.legend()
        packing = "" if steel.packing_factor == 1 else f", packing factor {steel.packing_factor:g}"
        curve.figure.suptitle(f"{steel.name}{packing}")
