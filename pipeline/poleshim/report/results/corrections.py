"""A correction as files: the workshop's list, the predicted map, and the job's next entry."""

import math
from pathlib import Path

import numpy as np
import tomli_w

from poleshim.formats.base.output import csv_text
from poleshim.shimming.correction import Correction
from poleshim.shimming.shims import Ring, Shim, Strip


def place_of(shim: Shim, across: str = "x") -> str:
    """Where a shim goes, in words. Strips lie side by side in the coordinate `across`."""
    shape, parts = shim.shape, []
    if isinstance(shape, Ring):
        parts.append(f"r {1e3 * shape.inner:g} to {1e3 * shape.outer:g} mm")
        if shape.count > 1:
            parts.append("theta {:g} to {:g} deg".format(*map(math.degrees, shape.angles)))
    elif isinstance(shape, Strip):
        parts.append(f"{across} {1e3 * shape.left:g} to {1e3 * shape.right:g} mm")
        if shape.along:
            parts.append(f"along {1e3 * shape.along[0]:g} to {1e3 * shape.along[1]:g} mm")
    if shim.pole != "both":
        parts.append(f"{shim.pole} pole")
    return ", ".join(parts)


def shim_rows(correction: Correction) -> list[dict[str, object]]:
    """The workshop's list. Thicknesses are those on each pole."""
    columns = (correction.present, correction.new, correction.thickness_error, correction.limits)
    return [
        {
            "name": shim.name,
            "place": place_of(shim, correction.frame.across),
            "present (mm)": round(1e3 * present, 7),
            "new (mm)": round(1e3 * new, 7),
            "change (mm)": round(1e3 * (new - present), 7) + 0.0,
            "noise error (mm)": float(f"{1e3 * error:.2g}") or None,
            "stock (mm)": 1e3 * shim.step or None,
            "stock pieces": shim.pieces(new),
            "pieces to add": shim.pieces(new - present),
            "stopped by": limit or None,
        }
        for shim, present, new, error, limit in zip(correction.job.shims, *columns, strict=True)
    ]


def write_lists(correction: Correction, folder: Path) -> None:
    """`shims.csv`, `predicted.csv` and `next-pass.toml`, and after Gauss-Seidel `history.csv`."""
    texts = {
        "shims.csv": csv_text(shim_rows(correction)),
        "predicted.csv": _predicted(correction),
        "next-pass.toml": _next_pass(correction),
    }
    if len(correction.history):
        rows = [{"sweep": k, "largest error (T)": e} for k, e in enumerate(correction.history)]
        texts["history.csv"] = csv_text(rows)
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")


def _predicted(correction: Correction) -> str:
    """A map that can be read again: its main column is the predicted field."""
    measured, columns = correction.map, {}
    for name, values in measured.coordinates.items():
        unit, factor = ("deg", 180 / math.pi) if name == "theta" else ("mm", 1e3)
        columns[f"{name} ({unit})"] = factor * values
    columns[f"{measured.component} (T)"] = measured.sign * correction.after
    columns["measured (T)"] = measured.values
    columns["wanted (T)"] = measured.sign * correction.wanted
    rows = np.array(list(columns.values())).T.tolist()
    return csv_text([dict(zip(columns, row, strict=True)) for row in rows], digits=10)


def _next_pass(correction: Correction) -> str:
    entries = zip(correction.thickness.items(), correction.present, strict=True)
    changed = {name: f"{1e3 * new:.10g}mm" for (name, new), was in entries if new != was}
    number = len(correction.job.measurements) + 1
    return (
        "\n# Once these shims are in and the field is measured again, append this to the job.\n"
        f'[[measurements]]\nmap = "pass-{number}.csv"\n\n[measurements.thickness]\n'
        + tomli_w.dumps(changed)
    )
