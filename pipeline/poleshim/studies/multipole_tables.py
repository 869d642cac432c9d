"""Halbach and Yourd's tables and graphs, computed."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from poleshim.analytic.halbach import SYMBOLS, Coefficients, halbach_coefficients
from poleshim.analytic.halbach_face import face_functions
from poleshim.formats.base.sections import Section
from poleshim.multipoles.assembly import Assembly
from poleshim.multipoles.bore import Bore
from poleshim.multipoles.moves import Move
from poleshim.quality.harmonics import UNITS
from poleshim.report.results.halbach import coefficient_rows, face_rows
from poleshim.studies.base.findings import Findings
from poleshim.studies.base.keys import entries, key, whole_numbers
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers

MULTIPLES = (3, 5, 7)
"""The pole-face functions are those of the first allowed harmonics, n = 3N, 5N and 7N."""

SMALL = 1e-4
"""The size of the moves in the identities. Their effect is linear in it, so it drops out."""

ROUNDING = 1e-12
"""Each coefficient is good to 1e-14 times n/N, and an identity sums those of up to 24 poles."""


class MultipoleTablesStudy(BaseStudy):
    """The coefficients of the `orders`, and P, Q and R of the `face_orders`. Each `[[printed]]`
    entry is a published column, or a published value of P."""

    orders = key(whole_numbers)
    face_orders = key(whole_numbers)
    printed = key(entries, "printed entry", "order", "column", "values", "angles", "within")

    def tasks(self) -> Iterator[Task]:
        """The tables run to n = 8N, and to 24 at least."""
        for order in self.orders:
            yield Computation(f"N = {order}", halbach_coefficients, order, max(24, 8 * order))

    def examine(self, results: Results, out: Findings) -> None:
        for entry in self.printed:
            _check_against_print(entry, out)
        for found in results.values():
            _check_identities(found, out)
        out.tables["coefficients"] = [r for own in results.values() for r in coefficient_rows(own)]
        faces = (face_functions(n, MULTIPLES, np.radians(range(91))) for n in self.face_orders)
        out.tables["face"] = [row for face in faces for row in face_rows(face)]
        worst = max(found.scaled.error.max() for found in results.values())
        out.note(f"The coefficients times n/N are good to 1e{int(np.log10(worst))}.")

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts.multipoles import draw_face_functions

        return {"face": partial(draw_face_functions, orders=self.face_orders, multiples=MULTIPLES)}


def _check_against_print(entry: Section, out: Findings) -> None:
    order, column = entry.integer("order"), entry.choice("column", (*SYMBOLS, "P"))
    values = entry.numbers("values")
    if column == "P":
        angles = entry.numbers("angles", kind="angle", count=len(values))
        found = face_functions(order, MULTIPLES[:1], angles).in_degrees().p[0]
    else:
        found = halbach_coefficients(order, len(values)).scaled.value[SYMBOLS.index(column)]
    miss = np.abs(found - values) / entry.numbers("within", count=len(values))
    name = f"N = {order}: {column} against the reference, over half its last digit"
    out.check("printed coefficients", name, float(miss.max()), 0, 1, "the printed digits")


def _check_identities(coefficients: Coefficients, out: Findings) -> None:
    """Moving, turning or exciting all poles alike must do just that to the field z^(N−1)."""
    order, orders = coefficients.order, coefficients.orders
    wanted = {
        "dx": -(order - 1) * (orders == order - 1),
        "dy": -1j * (order - 1) * (orders == order - 1),
        "rotation": -1j * order * (orders == order),
        "excitation": 1.0 * (orders == order),
    }
    for kind, terms in wanted.items():
        found = Assembly(Bore(order, 1, 1), coefficients).harmonics([Move("all", kind, SMALL)])
        effect = (found.normal_units.value + 1j * found.skew_units.value) / (UNITS * SMALL)
        name = f"N = {order}: {kind} of all poles does the same to the field"
        miss = float(abs(effect - terms).max())
        out.check("identities of all poles", name, miss, 0, ROUNDING, "rounding")
