"""Halbach's theory and the carried-over shims against FEM, where they should be exact."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from poleshim.analytic.edge_map import EdgeMap, narrow_pole_profile
from poleshim.analytic.halbach import SYMBOLS, Coefficients, halbach_coefficients
from poleshim.analytic.rose import rose_shim
from poleshim.analytic.rounded import rounded_shim
from poleshim.arrays import Floats
from poleshim.estimates import Estimate
from poleshim.fem.solver import solve
from poleshim.fem.survey import deviation
from poleshim.formats.results import Cell, Rows
from poleshim.formats.sections import Section
from poleshim.materials import IDEAL_IRON
from poleshim.multipoles.bore import UNITS, Bore
from poleshim.multipoles.field import solve_multipole
from poleshim.multipoles.real_poles import fem_coefficients
from poleshim.multipoles.shims import carried_shim
from poleshim.multipoles.trimming import FaceChange, face_harmonics, with_change
from poleshim.templates.multipole import Multipole
from poleshim.validation.checks import Check
from poleshim.workflow.study import BaseStudy, Results, Search, Task, Writers

BORE = 0.03
MULTIPLES = (1, 3, 5, 7)
SHAPES: dict[str, Callable[..., EdgeMap]] = {"rose": rose_shim, "rounded": rounded_shim}

ACCURACY = 1e-3
"""Units, of each solve with and without the bump."""

LAND = 200.0
"""Half gaps of the equivalent dipole for which the shimmed pole's side is the map's."""


class Study(BaseStudy):
    """For each of the `orders`, with ideal iron and a pole of `half_width` in half gaps of the
    equivalent dipole: the coefficients, a `[bump]` on the face, and each analytic `[shim]`."""

    keys = ("orders", "half_width", "within", "bump", "shim")

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        self.orders = [int(order) for order in settings.numbers("orders")]
        self.bump = settings.section("bump").allow("angles", "thickness", "within")
        self.shim = settings.section("shim").allow("half_width", "height", "within")
        thickness = BORE * np.array(self.bump.numbers("thickness"))
        self.change = FaceChange(np.array(self.bump.numbers("angles", kind="angle")), thickness)

    def tasks(self) -> list[Task]:
        tasks: list[Task] = []
        for order in self.orders:
            wide = _ideal(order, self.settings.number("half_width"))
            narrow = _ideal(order, self.shim.number("half_width"))
            tasks += [
                Search(f"{order} coefficients", partial(fem_coefficients, wide, 4 * order)),
                Search(f"{order} bump", partial(_bump, wide, self.change)),
                *(
                    Search(f"{order} {s}", partial(_carried, narrow, s, self.shim.number("height")))
                    for s in SHAPES
                ),
            ]
        return tasks

    def checks(self, results: Results) -> list[Check]:
        checks = []
        for order in self.orders:
            for symbol, miss in zip(
                SYMBOLS, _misses(results[f"{order} coefficients"]), strict=True
            ):
                name = f"N = {order}: {symbol} by FEM against Halbach's, over the largest"
                checks.append(Check(name, miss, 0, self.settings.number("within"), "finite poles"))
            fem, theory = results[f"{order} bump"]
            for k, ratio in zip(MULTIPLES, fem.value / theory, strict=True):
                name = f"N = {order}: b{k * order} of a bump by FEM, over equation (9)"
                checks.append(Check(name, ratio, 1, self.bump.number("within"), "second order"))
            for shape in SHAPES:
                name = f"N = {order}: field of the carried {shape} shim against the dipole's"
                reason = "twice the tolerance of the solve"
                miss = results[f"{order} {shape}"]
                checks.append(Check(name, miss, 0, self.shim.number("within"), reason))
        return checks

    def tables(self, results: Results) -> dict[str, Rows]:
        terms: list[dict[str, Cell]] = []
        bumps: list[dict[str, Cell]] = []
        for order in self.orders:
            found = results[f"{order} coefficients"].scaled
            ideal = halbach_coefficients(order, 4 * order).scaled.value
            for k in range(4 * order):
                terms.append({"order": order, "n": k + 1})
                for row, symbol in enumerate(SYMBOLS):
                    terms[-1][f"{symbol} n/N by theory"] = float(ideal[row, k])
                    own = Estimate(found.value[row, k], found.error[row, k])
                    terms[-1][f"{symbol} n/N by FEM"] = own
            fem, theory = results[f"{order} bump"]
            bumps += [
                {
                    "order": order,
                    "n": k * order,
                    "reference radius (bore radii)": _bore(order).reference / BORE,
                    "b by theory (units)": float(theory[row]),
                    "b by FEM (units)": Estimate(fem.value[row], fem.error[row]),
                }
                for row, k in enumerate(MULTIPLES)
            ]
        return {"coefficients": terms, "bump": bumps}

    def figures(self, results: Results) -> Writers:
        from poleshim.report.multipoles import draw_coefficients

        label = "FEM, wide poles of ideal iron"
        cases = [
            (halbach_coefficients(order, 4 * order), {label: results[f"{order} coefficients"]})
            for order in self.orders
        ]
        return {"coefficients": partial(draw_coefficients, cases=cases)}

    def notes(self, results: Results) -> list[str]:
        return [
            f"N = {order}: up to n = {4 * order}, FEM is within "
            f"{max(_misses(results[f'{order} coefficients'])):.2%} of the largest coefficient of "
            f"each kind, and within {abs(fem.value / theory - 1).max():.1%} of each term of a bump."
            for order in self.orders
            for fem, theory in [results[f"{order} bump"]]
        ]


def _ideal(order: int, half_width: float) -> Multipole:
    magnet = Multipole(order=order, bore_radius=BORE, material=IDEAL_IRON)
    return replace(magnet, pole_half_width=magnet.face.distance(math.atan(half_width)))


def _bore(order: int) -> Bore:
    """A circle so wide that the high terms are large."""
    return Bore(order, BORE, BORE * 0.75 ** (1 / order))


def _misses(found: Coefficients) -> list[float]:
    ideal = halbach_coefficients(found.order, len(found.orders)).scaled.value
    return (abs(found.scaled.value - ideal).max(axis=1) / abs(ideal).max(axis=1)).tolist()


def _bump(magnet: Multipole, change: FaceChange) -> tuple[Estimate[Floats], Floats]:
    """The terms that the change adds, from two independent solves and from the theory."""
    bore = _bore(magnet.order)
    before, after = (
        solve_multipole(own, bore.reference, count=MULTIPLES[-1] * bore.order, accuracy=ACCURACY)
        for own in (magnet, with_change(magnet, change))
    )
    added = after.harmonics.normal.value - before.harmonics.normal.value
    error = np.full(len(added), 2 * ACCURACY)
    added[0] = UNITS * (after.tip_field.value / before.tip_field.value - 1)
    error[0] += UNITS * (after.tip_field.error + before.tip_field.error) / before.tip_field.value
    return Estimate(added, error), face_harmonics(bore, change, MULTIPLES).normal.value


def _carried(magnet: Multipole, shape: str, height: float) -> float:
    """How far By/x^(N−1) on the median plane, out to the pole's edge, is from the dipole's By."""
    gap, width = magnet.face.half_gap(magnet.edge_angle), math.tan(magnet.edge_angle)
    shimmed = carried_shim(replace(magnet, land=LAND * gap), shape, height * gap)
    mapped = np.linspace(0.3, width, 12)
    x = mapped ** (1 / magnet.order)
    samples = solve(shimmed.case(), BORE * np.c_[x, 0 * x], tolerance=1e-5).samples
    found = (1 + deviation(samples).value) * (x[0] / x) ** (magnet.order - 1)
    dipole = narrow_pole_profile(SHAPES[shape](height=height), width, mapped)
    return float(np.abs(found - dipole / dipole[0]).max())
