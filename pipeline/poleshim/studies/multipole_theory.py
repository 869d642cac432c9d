"""Halbach's theory and the carried-over shims against FEM, where they should be exact."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from poleshim.analytic.halbach import SYMBOLS, Coefficients, halbach_coefficients
from poleshim.arrays import Floats
from poleshim.design.shapes import shape_named
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.tables import Cell
from poleshim.materials import IDEAL_IRON
from poleshim.multipoles.bore import Bore
from poleshim.multipoles.field import solve_multipole
from poleshim.multipoles.real_poles import fem_coefficients
from poleshim.multipoles.trimming import FaceChange, face_harmonics, with_change
from poleshim.quality.harmonics import UNITS
from poleshim.quality.solving import solve
from poleshim.quality.survey import deviation
from poleshim.studies.base.findings import Findings, entry_of, largest_miss
from poleshim.studies.base.finite_poles import BORE, TURNS, misses_from_halbach, multipole
from poleshim.studies.base.ideal_edges import AnalyticShim, on_median_plane
from poleshim.studies.base.keys import key, table, whole_numbers
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers
from poleshim.templates.multipole import Multipole

MULTIPLES = (1, 3, 5, 7)
"""A bump's harmonics are compared at these multiples of the main order."""

SHAPES = ("rose", "rounded")

ACCURACY = 1e-3
"""The error, in units, that is asked of each solve with the bump and with the dent. It sets the
tolerance of the bump's checks, and a smaller one costs a finer mesh."""

LAND = 200.0
"""The shimmed pole's side follows the conformal map for this many half gaps of the equivalent
dipole. The analytic edge's side is endless, and this stands for that."""


class MultipoleTheoryStudy(BaseStudy):
    """For each of the `orders`, with ideal iron and a pole of `half_width` in half gaps of the
    equivalent dipole: the coefficients, a `[bump]` on the face, and each analytic `[shim]`.

    Each must agree within the FEM error, and an optional `within` for what the theory leaves out.
    """

    orders = key(whole_numbers)
    half_width = key(Section.number)
    within = key(Section.number, 0.0)
    bump = key(table, "angles", "thickness", "within")
    shim = key(table, "half_width", "height", "within")

    def prepare(self) -> None:
        thickness = BORE * np.array(self.bump.numbers("thickness"))
        self.change = FaceChange(np.array(self.bump.numbers("angles", kind="angle")), thickness)

    def tasks(self) -> Iterator[Task]:
        for order in self.orders:
            wide = multipole(order, self.half_width, IDEAL_IRON)
            narrow = multipole(order, self.shim.number("half_width"), IDEAL_IRON)
            yield Computation(f"{order} coefficients", fem_coefficients, wide, TURNS * order)
            yield Computation(f"{order} bump", _bump, wide, self.change)
            for shape in SHAPES:
                shim = AnalyticShim(shape, self.shim.number("height"))
                yield Computation(f"{order} {shape}", _carried, narrow, shim)

    def examine(self, results: Results, out: Findings) -> None:
        for order in self.orders:
            worst = self._examine_coefficients(results[f"{order} coefficients"], out)
            (fem, theory), within = results[f"{order} bump"], self.bump.number("within", 0.0)
            for row, n in enumerate(order * k for k in MULTIPLES):
                name = f"N = {order}: b{n} of a bump by FEM, over equation (9)"
                term, family = entry_of(fem, row), "bump against Halbach's"
                out.within_error(family, name, term.times(1 / theory[row]), 1, within)
                radius = {"reference radius (bore radii)": _bore(order).reference / BORE}
                both = {"b by theory (units)": float(theory[row]), "b by FEM (units)": term}
                out.row("bump", {"order": order, "n": n}, radius, both)
            for shape in SHAPES:
                name = f"N = {order}: field of the carried {shape} shim against the dipole's"
                miss, within = results[f"{order} {shape}"], self.shim.number("within", 0.0)
                out.within_error("carried shim", name, miss, 0, within)
            out.note(
                f"N = {order}: up to n = {TURNS * order}, FEM is within {worst:.2%} of the largest "
                f"coefficient of each kind, and within {abs(fem.value / theory - 1).max():.2%} of "
                "each term of a bump."
            )

    def _examine_coefficients(self, found: Coefficients, out: Findings) -> float:
        """Check and tabulate one magnet's coefficients, and return their largest relative miss."""
        order, misses = found.order, misses_from_halbach(found)
        for symbol, miss in misses.items():
            name = f"N = {order}: {symbol} by FEM against Halbach's, over the largest"
            out.within_error("coefficients against Halbach's", name, miss, 0, self.within)
        ideal = halbach_coefficients(order, TURNS * order).scaled.value
        for k in range(TURNS * order):
            row: dict[str, Cell] = {"order": order, "n": k + 1}
            for kind, symbol in enumerate(SYMBOLS):
                row[f"{symbol} n/N by theory"] = float(ideal[kind, k])
                row[f"{symbol} n/N by FEM"] = entry_of(found.scaled, kind, k)
            out.row("coefficients", row)
        return max(miss.value for miss in misses.values())

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts.multipoles import draw_coefficients

        label = "FEM, wide poles of ideal iron"
        cases = [
            (halbach_coefficients(order, TURNS * order), {label: results[f"{order} coefficients"]})
            for order in self.orders
        ]
        return {"coefficients": partial(draw_coefficients, cases=cases)}


def _bore(order: int) -> Bore:
    """The bore, with a reference circle so wide that the high terms are large."""
    return Bore(order, BORE, BORE * 0.75 ** (1 / order))


def _bump(magnet: Multipole, change: FaceChange) -> tuple[Estimate[Floats], Floats]:
    """The terms that the change adds, by FEM and by the theory. Half the difference between the
    bump and a dent of its shape has no second order, which the theory lacks too."""
    bore, opposite = _bore(magnet.order), replace(change, thickness=-change.thickness)
    dent, bump = (
        solve_multipole(own, bore.reference, count=MULTIPLES[-1] * bore.order, accuracy=ACCURACY)
        for own in (with_change(magnet, opposite), with_change(magnet, change))
    )
    added = bump.harmonics.normal_units.value - dent.harmonics.normal_units.value
    error = bump.harmonics.normal_units.error + dent.harmonics.normal_units.error
    unit = (bump.tip_field.value + dent.tip_field.value) / (2 * UNITS)
    added[0] = (bump.tip_field.value - dent.tip_field.value) / unit
    error[0] = (bump.tip_field.error + dent.tip_field.error) / unit
    return Estimate(added / 2, error / 2), face_harmonics(
        bore, change, multiples=MULTIPLES
    ).normal_units.value


def carried_shim(magnet: Multipole, shim: AnalyticShim) -> Multipole:
    """The magnet with a dipole's analytic shim, carried over by w = (z/r0)^N."""
    shape, gap = shape_named(shim.shape), magnet.face.half_gap(magnet.edge_angle)
    size = shape.analytic_width(shim.height), shim.height
    return replace(magnet, **shape.smooth_parameters(size, gap))


def _carried(magnet: Multipole, shim: AnalyticShim) -> Estimate[float]:
    """How far By/x^(N−1) on the median plane, out to the pole's edge, is from the dipole's By."""
    gap, width = magnet.face.half_gap(magnet.edge_angle), math.tan(magnet.edge_angle)
    shimmed = carried_shim(replace(magnet, land=LAND * gap), shim)
    mapped = np.linspace(0.3, width, 12)
    x = mapped ** (1 / magnet.order)
    found = deviation(solve(shimmed.case(), on_median_plane(x, BORE), tolerance=1e-5).samples)
    field = Estimate(1 + found.value, found.error).times((x[0] / x) ** (magnet.order - 1))
    return largest_miss(field, 1 + shim.two_edges(width, mapped))
