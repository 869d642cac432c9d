"""The reports of Halbach's perturbation coefficients and pole-face functions."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from poleshim.analytic.halbach import SYMBOLS, Coefficients
from poleshim.analytic.halbach_face import FaceFunctions
from poleshim.formats.outputs.tables import Cell, Rounded, Rows, printed
from poleshim.report.results.report import Block, Content, Report
from poleshim.rounding import round_to_error

FRAME = "V = Re z^N, bore radius 1, the pole on the +x axis; an error adds Re Σ ΔC_n z^n"

PRINTED = 1e-9
"""Analytic tables are printed to this, which is far above their error."""


class CoefficientsReport(Report[Coefficients]):
    """What `poleshim multipole table` gives."""

    title, _command = "Perturbation coefficients", "multipole table"

    def _data(self) -> dict[str, Any]:
        found = self.result
        scaled, plain, errors = (
            dict(zip(SYMBOLS, rows, strict=True))
            for rows in (found.scaled.value, found.plain.value, found.scaled.error)
        )
        head = {"order": found.order, "convention": FRAME, "n": found.orders}
        return head | scaled | {"error": errors, "plain": plain}

    def _blocks(self) -> list[Block]:
        def text(cell: Any) -> str:
            return round_to_error(cell.value, max(cell.error, 1e-6)).rjust(9)

        keys = [*(f"{symbol} n/N" for symbol in SYMBOLS), *SYMBOLS]
        rows = coefficient_rows(self.result)
        return [
            f"N = {self.result.order}: {FRAME}.\n"
            "ΔC_n is ε j for excitation, ε b for a radial shift, −i ε a for an azimuthal shift\n"
            "and −i ε rho for a rotation. Each is printed to its error, or to six decimals.",
            [{"n": row["n"]} | {key.rjust(9): text(row[key]) for key in keys} for row in rows],
        ]

    def _files(self) -> dict[str, Content]:
        return {"coefficients.csv": coefficient_rows(self.result)}


class FaceFunctionsReport(Report[FaceFunctions]):
    """What `poleshim multipole face` gives."""

    title, _command = "Pole-face functions", "multipole face"

    def _data(self) -> dict[str, Any]:
        found = self.result.in_degrees()
        return {
            "order": found.order,
            "convention": FRAME,
            "n": found.order * np.array(found.multiples),
            "alpha_deg": found.angles.round(10),
            "p_per_deg": found.p,
            "q": found.q,
            "r_deg": found.r,
        }

    def _blocks(self) -> list[Block]:
        return [
            f"N = {self.result.order}: {FRAME}.\n"
            "Iron h(α) on every pole, in bore radii, gives (n/N) ΔC_n = ∫ P h dα.",
            [dict(list(line.items())[1:]) for line in printed(face_rows(self.result))],
        ]

    def _files(self) -> dict[str, Content]:
        return {"face.csv": face_rows(self.result)}

    def _pictures(self) -> dict[str, Callable[[Path], object]]:
        from poleshim.report.charts.multipoles import draw_face_functions

        order, multiples = self.result.order, self.result.multiples
        return {"face.png": partial(draw_face_functions, orders=[order], multiples=multiples)}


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


def face_rows(functions: FaceFunctions) -> Rows:
    """P, Q and R for an integral over α in degrees, as Halbach and Yourd drew them."""
    found = functions.in_degrees()
    parts = {"P{} (1/deg)": found.p, "Q{}": found.q, "R{} (deg)": found.r}
    return [
        {"order": found.order, "alpha (deg)": float(alpha)}
        | {
            label.format(f"_{k}N"): Rounded(values[row, column], 100 * PRINTED)
            for row, k in enumerate(found.multiples)
            for label, values in parts.items()
        }
        for column, alpha in enumerate(found.angles.round(10))
    ]
