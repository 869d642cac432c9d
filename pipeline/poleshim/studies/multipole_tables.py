"""Halbach and Yourd's tables and graphs, computed."""

from functools import partial

import numpy as np

from poleshim.analytic.halbach import SYMBOLS, halbach_coefficients
from poleshim.analytic.halbach_face import face_functions
from poleshim.checks import Check
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.multipoles import coefficient_rows, face_rows
from poleshim.formats.outputs.tables import Rows
from poleshim.multipoles.assembly import Assembly
from poleshim.multipoles.bore import UNITS, Bore
from poleshim.multipoles.moves import Move
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers

MULTIPLES = (3, 5, 7)
TURNS = 8
"""The tables run to n = 8N, and to 24 at least."""

SMALL = 1e-4
"""The size of the moves, whose effect is linear in it."""

ROUNDING = 1e-12
"""Each coefficient is good to 1e-14 times n/N, and an identity sums those of up to 24 poles."""


class Study(BaseStudy):
    """The coefficients of the `orders`, and P, Q and R of the `face_orders`. Each `[[printed]]`
    entry is a published column, or a published value of P."""

    keys = ("orders", "face_orders", "printed")

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        self.orders = [int(order) for order in settings.numbers("orders")]
        self.face_orders = [int(order) for order in settings.numbers("face_orders")]
        self.printed = settings.sections("printed", "printed entry")
        for entry in self.printed:
            entry.allow("order", "column", "values", "angles", "within")

    def tasks(self) -> list[Task]:
        return [
            Computation(
                f"N = {order}", partial(halbach_coefficients, order, max(24, TURNS * order))
            )
            for order in self.orders
        ]

    def checks(self, results: Results) -> list[Check]:
        identities = [
            Check(
                f"N = {found.order}: {name}",
                miss,
                0,
                ROUNDING,
                "rounding",
                "identities of all poles",
            )
            for found in results.values()
            for name, miss in _identities(Assembly(Bore(found.order, 1, 1), found)).items()
        ]
        return [*map(_against_print, self.printed), *identities]

    def tables(self, results: Results) -> dict[str, Rows]:
        degrees = np.arange(91.0).tolist()
        return {
            "coefficients": [row for found in results.values() for row in coefficient_rows(found)],
            "face": [row for n in self.face_orders for row in face_rows(n, MULTIPLES, degrees)],
        }

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts.multipoles import draw_face_functions

        return {"face": partial(draw_face_functions, orders=self.face_orders, multiples=MULTIPLES)}

    def notes(self, results: Results) -> list[str]:
        worst = max(found.scaled.error.max() for found in results.values())
        return [f"The coefficients times n/N are good to 1e{int(np.log10(worst))}."]


def _against_print(entry: Section) -> Check:
    order, column = entry.integer("order"), entry.choice("column", (*SYMBOLS, "P"))
    values = entry.numbers("values")
    if column == "P":
        angles = entry.numbers("angles", kind="angle", count=len(values))
        found = face_functions(order, MULTIPLES[:1], angles).in_degrees().p[0]
    else:
        found = halbach_coefficients(order, len(values)).scaled.value[SYMBOLS.index(column)]
    miss = np.abs(found - values) / entry.numbers("within", count=len(values))
    name = f"N = {order}: {column} against the reference, over half its last digit"
    return Check(name, float(miss.max()), 0, 1, "the printed digits", "printed coefficients")


def _identities(assembly: Assembly) -> dict[str, float]:
    """How far moves of all poles are from moving the field z^(N−1), over the move."""
    order, orders = assembly.bore.order, assembly.coefficients.orders
    wanted = {
        "dx": -(order - 1) * (orders == order - 1),
        "dy": -1j * (order - 1) * (orders == order - 1),
        "rotation": -1j * order * (orders == order),
        "excitation": 1.0 * (orders == order),
    }
    misses = {}
    for kind, terms in wanted.items():
        found = assembly.harmonics([Move("all", kind, SMALL)])
        effect = (found.normal.value + 1j * found.skew.value) / (UNITS * SMALL)
        misses[f"{kind} of all poles does the same to the field"] = float(abs(effect - terms).max())
    return misses
