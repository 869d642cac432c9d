"""Halbach's theory and the carried-over shims against FEM, where they should be exact."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from poleshim.analytic.edge_map import EdgeMap, narrow_pole_profile
from poleshim.analytic.halbach import SYMBOLS, Coefficients, halbach_coefficients
from poleshim.analytic.rose import rose_shim
from poleshim.analytic.rounded import rounded_shim
from poleshim.arrays import Floats
from poleshim.checks import Check
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.tables import Cell, Rows
from poleshim.materials import IDEAL_IRON
from poleshim.multipoles.bore import UNITS, Bore
from poleshim.multipoles.field import solve_multipole
from poleshim.multipoles.real_poles import fem_coefficients
from poleshim.multipoles.shims import carried_shim
from poleshim.multipoles.trimming import FaceChange, face_harmonics, with_change
from poleshim.quality.solving import solve
from poleshim.quality.survey import deviation
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers
from poleshim.templates.multipole import Multipole

BORE = 0.03
MULTIPLES = (1, 3, 5, 7)
SHAPES: dict[str, Callable[..., EdgeMap]] = {"rose": rose_shim, "rounded": rounded_shim}

ACCURACY = 1e-3
"""Units, of each solve with the bump and with the dent."""

LAND = 200.0
"""Half gaps of the equivalent dipole for which the shimmed pole's side is the map's."""


class Study(BaseStudy):
    """For each of the `orders`, with ideal iron and a pole of `half_width` in half gaps of the
    equivalent dipole: the coefficients, a `[bump]` on the face, and each analytic `[shim]`.

    Each must agree within the FEM error, and an optional `within` for what the theory leaves out.
    """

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
                Computation(f"{order} coefficients", partial(fem_coefficients, wide, 4 * order)),
                Computation(f"{order} bump", partial(_bump, wide, self.change)),
                *(
                    Computation(
                        f"{order} {s}", partial(_carried, narrow, s, self.shim.number("height"))
                    )
                    for s in SHAPES
                ),
            ]
        return tasks

    def checks(self, results: Results) -> list[Check]:
        return [
            check
            for order in self.orders
            for part in (self._coefficient_checks, self._bump_checks, self._shim_checks)
            for check in part(order, results)
        ]

    def _coefficient_checks(self, order: int, results: Results) -> Iterator[Check]:
        for symbol, miss in zip(SYMBOLS, _misses(results[f"{order} coefficients"]), strict=True):
            name = f"N = {order}: {symbol} by FEM against Halbach's, over the largest"
            yield _within_error(name, miss, 0, self.settings, "coefficients against Halbach's")

    def _bump_checks(self, order: int, results: Results) -> Iterator[Check]:
        fem, theory = results[f"{order} bump"]
        ratios = map(Estimate, fem.value / theory, fem.error / abs(theory))
        for k, ratio in zip(MULTIPLES, ratios, strict=True):
            name = f"N = {order}: b{k * order} of a bump by FEM, over equation (9)"
            yield _within_error(name, ratio, 1, self.bump, "bump against Halbach's")

    def _shim_checks(self, order: int, results: Results) -> Iterator[Check]:
        for shape in SHAPES:
            name = f"N = {order}: field of the carried {shape} shim against the dipole's"
            yield _within_error(name, results[f"{order} {shape}"], 0, self.shim, "carried shim")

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
        from poleshim.report.charts.multipoles import draw_coefficients

        label = "FEM, wide poles of ideal iron"
        cases = [
            (halbach_coefficients(order, 4 * order), {label: results[f"{order} coefficients"]})
            for order in self.orders
        ]
        return {"coefficients": partial(draw_coefficients, cases=cases)}

    def notes(self, results: Results) -> list[str]:
        return [
            f"N = {order}: up to n = {4 * order}, FEM is within "
            f"{max(m.value for m in _misses(results[f'{order} coefficients'])):.2%} of the "
            "largest coefficient of each kind, and within "
            f"{abs(fem.value / theory - 1).max():.2%} of each term of a bump."
            for order in self.orders
            for fem, theory in [results[f"{order} bump"]]
        ]


def _ideal(order: int, half_width: float) -> Multipole:
    magnet = Multipole(order=order, bore_radius=BORE, material=IDEAL_IRON)
    return replace(magnet, pole_half_width=magnet.face.distance(math.atan(half_width)))


def _bore(order: int) -> Bore:
    """A circle so wide that the high terms are large."""
    return Bore(order, BORE, BORE * 0.75 ** (1 / order))


def _within_error(
    name: str, found: Estimate[float], reference: float, settings: Section, family: str
) -> Check:
    allowance = settings.number("within", 0.0)
    reason = "the FEM error" + (", and the study's allowance" if allowance else "")
    return Check(name, found.value, reference, found.error + allowance, reason, family)


def _misses(found: Coefficients) -> list[Estimate[float]]:
    ideal = halbach_coefficients(found.order, len(found.orders)).scaled.value
    misses, largest = abs(found.scaled.value - ideal).max(axis=1), abs(ideal).max(axis=1)
    return list(map(Estimate, misses / largest, found.scaled.error.max(axis=1) / largest))


def _bump(magnet: Multipole, change: FaceChange) -> tuple[Estimate[Floats], Floats]:
    """The terms that the change adds, by FEM and by the theory. Half the difference between the
    bump and a dent of its shape has no second order, which the theory lacks too."""
    bore, opposite = _bore(magnet.order), replace(change, thickness=-change.thickness)
    dent, bump = (
        solve_multipole(own, bore.reference, count=MULTIPLES[-1] * bore.order, accuracy=ACCURACY)
        for own in (with_change(magnet, opposite), with_change(magnet, change))
    )
    added = bump.harmonics.normal.value - dent.harmonics.normal.value
    error = bump.harmonics.normal.error + dent.harmonics.normal.error
    unit = (bump.tip_field.value + dent.tip_field.value) / (2 * UNITS)
    added[0] = (bump.tip_field.value - dent.tip_field.value) / unit
    error[0] = (bump.tip_field.error + dent.tip_field.error) / unit
    return Estimate(added / 2, error / 2), face_harmonics(bore, change, MULTIPLES).normal.value


def _carried(magnet: Multipole, shape: str, height: float) -> Estimate[float]:
    """How far By/x^(N−1) on the median plane, out to the pole's edge, is from the dipole's By."""
    gap, width = magnet.face.half_gap(magnet.edge_angle), math.tan(magnet.edge_angle)
    shimmed = carried_shim(replace(magnet, land=LAND * gap), shape, height * gap)
    mapped = np.linspace(0.3, width, 12)
    x = mapped ** (1 / magnet.order)
    samples = solve(shimmed.case(), BORE * np.c_[x, 0 * x], tolerance=1e-5).samples
    found, power = deviation(samples), (x[0] / x) ** (magnet.order - 1)
    dipole = narrow_pole_profile(SHAPES[shape](height=height), width, mapped)
    miss = np.abs((1 + found.value) * power - dipole / dipole[0])
    return Estimate(float(miss.max()), float((found.error * power).max()))
