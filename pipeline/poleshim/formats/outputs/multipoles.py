"""Multipole magnets as files, and the tables of Halbach's theory."""

import tomllib
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from poleshim.analytic.halbach import SYMBOLS, Coefficients
from poleshim.analytic.halbach_face import face_functions
from poleshim.errors import InputError
from poleshim.formats.base.text import FilePath
from poleshim.formats.inputs.cases.reader import CASE_FORMAT, read_case_file
from poleshim.formats.outputs.case_writer import case_files, flattened
from poleshim.formats.outputs.profile import write_profile
from poleshim.formats.outputs.tables import Cell, Rounded, Rows
from poleshim.geometry import Case
from poleshim.geometry.outline import map_steps, reverse_steps
from poleshim.templates.multipole import Multipole

CHORD_SHARE = 6e-6
"""Of r0/N: how far the chords of an exported case may stray from the face."""

PRINTED = 1e-9
"""Analytic tables are printed to this, which is far above their error."""


def read_multipole(file: FilePath) -> Multipole:
    """The magnet in a case file of the template `multipole`."""
    family = read_case_file(file)
    if not isinstance(family.template, Multipole):
        raise InputError(
            "it is not a case of the multipole template",
            file=file,
            mend="Start from `poleshim init multipole`; `poleshim solve` takes any other case",
        )
    family.case()
    return family.template


def polygon_case(magnet: Multipole) -> Case:
    """The magnet's cross-section with straight lines only."""
    return flattened(magnet.case(), CHORD_SHARE * magnet.bore_radius / magnet.order)


def write_pole(magnet: Multipole, folder: Path) -> None:
    """Write `profile.dxf` and `profile.csv`: one pole from root to root, with the magnet's centre
    at the origin and the pole's axis along +y, as a dipole's upper pole has it."""
    right = map_steps(magnet.profile, lambda along, across: (across, along))
    left = map_steps(right, lambda x, y: (-x, y))
    write_profile([*reverse_steps(left), *right[1:]], folder)


def magnet_files(magnet: Multipole, name: str = "magnet.toml") -> dict[str, str]:
    """The text of the template's case file and of its B(H) table, by file name."""
    files = case_files(magnet.case(), name)
    materials = tomllib.loads(files[name])["materials"]
    given: dict[str, Any] = {}
    for entry in fields(magnet):
        value, kind = getattr(magnet, entry.name), entry.metadata.get("kind")
        if kind == "material":
            given[entry.name] = next(iter(materials))
        elif kind and value != entry.default:
            given[entry.name] = _written(value, kind)
    top = {"format": CASE_FORMAT, "template": "multipole", "length_unit": "mm"}
    return files | {name: tomli_w.dumps(top | {"parameters": given, "materials": materials})}


def _written(value: Any, kind: str) -> Any:
    if kind.startswith("length"):
        return np.round(1e3 * np.array(value, float), 9).tolist()
    if kind == "angle":
        return f"{np.degrees(value):.12g}deg"
    return round(float(value), 6) if kind == "current" else value


def coefficient_rows(coefficients: Coefficients) -> Rows:
    """j, b, a and ρ, plain and times n/N, each rounded to its error."""
    rows = []
    for k, n in enumerate(coefficients.orders.tolist()):
        row: dict[str, Cell] = {"order": coefficients.order, "n": n}
        for label, part in (("{}", coefficients.plain), ("{} n/N", coefficients.scaled)):
            for symbol, value, error in zip(
                SYMBOLS, part.value[:, k], part.error[:, k], strict=True
            ):
                row[label.format(symbol)] = Rounded(value, max(error, PRINTED))
        rows.append(row)
    return rows


def face_rows(order: int, multiples: Sequence[int], degrees: Sequence[float]) -> Rows:
    """P, Q and R for an integral over α in degrees, as Halbach and Yourd drew them."""
    found = face_functions(order, multiples, np.radians(degrees)).in_degrees()
    parts = {"P{} (1/deg)": found.p, "Q{}": found.q, "R{} (deg)": found.r}
    return [
        {"order": order, "alpha (deg)": float(alpha)}
        | {
            label.format(f"_{k}N"): Rounded(values[row, column], 100 * PRINTED)
            for row, k in enumerate(multiples)
            for label, values in parts.items()
        }
        for column, alpha in enumerate(degrees)
    ]
