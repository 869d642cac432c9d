"""One magnet's part of the buildable abacus: shims that bear a workshop's errors, field by field.

Lengths are in half gaps. A shim's overhang is that of its worst build. The rows stay on one branch,
from a shim of the `USUAL_HEIGHT` at low field to a lower, wider one as the pole saturates.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.interpolate import CubicSpline

from poleshim.abacus.bench import DECIMALS, LEAST_OVERHANG, PRECISION, Aim, Bench, Trials
from poleshim.abacus.lookup import RISES, SAGS
from poleshim.abacus.rows import LEAST_GOOD_FIELD, bench_for, rival_bench
from poleshim.abacus.valley import valley_of
from poleshim.arrays import Floats
from poleshim.design.model import Model
from poleshim.design.optimiser import Trial, minimise
from poleshim.design.shapes import shape_named
from poleshim.design.specification import LOWEST
from poleshim.estimates import Estimate
from poleshim.fem.solution import Solution
from poleshim.quality.survey import deviation
from poleshim.templates.dipoles import Dipole
from poleshim.tolerances.workshop import Workshop

CORNERS = tuple(product((-1, 1), repeat=3))
"""The signs of the errors of a build: in the shim's width, in its height and in the steel."""

EXTREMES = (CORNERS[0], CORNERS[-1])
"""The builds with the least and the most iron at the edge: one has the shortest good field, and the
other the highest overshoot."""

USUAL_HEIGHT = 0.04
"""No shim is taller. A taller one saves up to 0.2 of overhang at low field, but saturates itself:
its width then bends with the field and the flatness, and it overshoots if read between rows."""

RIPPLE_SHARE = 0.75
"""Of the flatness, in the worst build. A shim that is read between rows takes up to 0.2 more."""

LEAST_HEIGHT = 5.0
"""In machining errors. A lower step is known to no better than a fifth of itself, and what it gains
changes too fast with the field to be read between rows."""

LEAST_GAIN = 0.5
"""A shim that works saves about 0.9 of overhang. One that saves under this has left the branch: in
its worst build the field sags out of the flatness before the shim lifts it."""

HEIGHT_PRICE = 0.1
"""A search takes a shim that is lower by a factor of e only if that saves so much overhang. Near
the optimum the overhang hardly depends on the height, which would wander from row to row."""

KNEE = 0.1
"""If the plain pole's overhang grows by less from one field to the next, it is not saturating."""

TRUSTED = 0.005
"""A search's last step, which is not solved, is under this share of each size. A step of 3 % has
put the ripple off by a quarter."""


@dataclass(frozen=True)
class BuildableShim:
    """A shim's width and height, as its `size`, and the `overhang` of its worst build.

    The errors span the shims at which a search may end. `cost` is what the search minimised.
    """

    size: Estimate[Floats]
    overhang: Estimate[float]
    cost: float


@dataclass(frozen=True)
class BuildableRow:
    """A row, with its `shim` if one can be built. In the worst builds of the pole without a shim,
    the overhang is `plain` and the field rises by the share `rise` of the flatness."""

    bench: Bench
    aim: Aim
    workshop: Workshop
    plain: Estimate[float]
    rise: float = 0.0
    shim: BuildableShim | None = None

    @property
    def obstacle(self) -> str:
        """Why the row has no shim, if it has none."""
        return "" if self.shim else RISES if self.rise > self.aim.band / 2 else SAGS

    @property
    def values(self) -> dict[str, Estimate[float]]:
        """The figures, under the names that an `AbacusEntry` has for them."""
        values = {"unshimmed overhang": self.plain}
        if shim := self.shim:
            width, height = map(Estimate, shim.size.value.tolist(), shim.size.error.tolist())
            values |= {"width": width, "height": height, "overhang": shim.overhang}
        return values


def builds(
    bench: Bench,
    size: Sequence[float] | Floats,
    fields: Sequence[float],
    workshop: Workshop,
    corners: Iterable[tuple[int, ...]] = EXTREMES,
) -> list[tuple[Solution, ...]]:
    """For each field, the solution at each of the `corners`. Every corner has its own mesh."""
    error = workshop.machining / bench.magnet.half_gap if all(size) else 0.0
    solved = [
        bench.solve(size + error * np.array(signs), fields, 1 + steel * workshop.steel_spread)
        for *signs, steel in corners
    ]
    return list(zip(*solved, strict=True))


def worst_overhang(bench: Bench, built: Iterable[Solution], flatness: float) -> Estimate[float]:
    """The largest overhang among the solutions. Its error reaches as far as that of any."""
    found = [bench.overhang(solution, flatness) for solution in built]
    worst = max(found, key=lambda overhang: overhang.value)
    reach = max(overhang.value + overhang.error for overhang in found)
    return Estimate(worst.value, reach - worst.value)


class BuiltTrials(Trials):
    """The ratios of `Trials` for every build of a shim. The two `EXTREMES` are solved, and their
    slopes give the other corners. The first dimension is the overhang plus the `HEIGHT_PRICE`.

    No build may overshoot beyond the good field either. That keeps the search off shims that are
    far too strong, and whose good field ends before they act.
    """

    def __init__(self, row: BuildableRow) -> None:
        bench, aim, workshop = row.bench, row.aim, row.workshop
        super().__init__(bench, aim, bench.tolerance)
        self.error = workshop.machining / bench.magnet.half_gap
        lowest = max(LEAST_HEIGHT * self.error, LOWEST)
        self.space = self.space.limited(2, lowest, USUAL_HEIGHT)
        self.space = self.space.limited(0, LEAST_OVERHANG, row.plain.value - LEAST_GAIN / 2)
        family, measurer = self.model.family, self.model.measurer
        self.models = {
            sign: Model(
                family.built(np.full(2, sign * self.error), 1 + sign * workshop.steel_spread),
                measurer,
                [aim.field],
            )
            for sign in (-1, 1)
        }

    def __call__(self, x: Floats) -> Trial:
        overhang, trials = x[0] + HEIGHT_PRICE * math.log(x[2] / USUAL_HEIGHT), []
        for sign, model in self.models.items():
            (values,), (slopes,) = model(x[1:])
            moves = self.error * (np.sign(slopes) - sign), self.error * (-np.sign(slopes) - sign)
            high, low = (values + (slopes * move).sum(axis=1) for move in moves)
            trials += [
                self.trial(np.r_[overhang, x[1:]], low, slopes),
                self._overshoot(x, high, slopes),
            ]
        slopes = np.vstack([trial.slopes for trial in trials])
        slopes[:, 2] += slopes[:, 0] * HEIGHT_PRICE / x[2]
        return Trial(x, np.concatenate([trial.ratios for trial in trials]), slopes)

    def _overshoot(self, x: Floats, values: Floats, slopes: Floats) -> Trial:
        """The ratios along the whole line, but zero where the field has fallen."""
        line = self.bench.line
        curves = CubicSpline(line, np.c_[values, 0 * values, slopes] / self.aim.ripple)
        found = curves(np.linspace(0, line[-1], 3 * len(line)))
        found[found[:, 0] < -0.5] = 0
        return Trial(x, found[:, 0], found[:, 1:])


def buildable_rows(
    magnet: Dipole,
    shapes: Sequence[str],
    fields: Sequence[float],
    bounds: Sequence[float],
    workshop: Workshop,
) -> list[BuildableRow]:
    """A row for each shape, each flatness in `bounds` and each of the rising `fields`. The sag only
    grows with the field, so no shim is sought past the field at which it ends the branch."""
    plain = builds(rival_bench(magnet, shapes[0], bounds), (0, 0), fields, workshop)
    rows = []
    for shape, bound in product(shapes, bounds):
        bench, last, ended = replace(bench_for(magnet, shape, bound), trusted=TRUSTED), None, False
        for field, bare in zip(fields, plain, strict=True):
            row = _unshimmed(bench, Aim(field, bound, RIPPLE_SHARE), workshop, bare)
            if not ended and row.rise < RIPPLE_SHARE:
                row = shimmed(row, _start(row, last))
            ended, last = row.obstacle == SAGS, row
            rows.append(row)
    return rows


def _unshimmed(
    bench: Bench, aim: Aim, workshop: Workshop, bare: Sequence[Solution]
) -> BuildableRow:
    """The row as it stands if no shim is found. `bare` has the builds of the plain pole."""
    rise = max(float(deviation(solution.samples).value.max()) for solution in bare)
    plain = worst_overhang(bench, bare, aim.flatness)
    return BuildableRow(bench, aim, workshop, plain, rise / aim.flatness)


def shimmed(row: BuildableRow, start: Floats) -> BuildableRow:
    """The row with the shim that a search finds from `start`, or as it is if there is none."""
    if row.plain.value < LEAST_OVERHANG + LEAST_GAIN:
        return row
    trials, bench = BuiltTrials(row), row.bench
    trial = minimise(trials, trials.space, start, precision=PRECISION, trusted=bench.trusted)
    size = np.array(list(map(round, trial.x[1:], DECIMALS)))
    if not trial.holds or size[1] <= round(trials.space.dimensions[2].low, DECIMALS[1]):
        return row
    (built,) = builds(bench, size, [row.aim.field], row.workshop)
    overhang = worst_overhang(bench, built, row.aim.flatness)
    if overhang.value > min(row.plain.value - LEAST_GAIN, bench.half_width - LEAST_GOOD_FIELD):
        return row
    errors = np.full(len(trial.ratios), trial.slack)
    valley = valley_of(trial, trials, trials.space, errors, PRECISION)
    spreads = valley.spread(np.eye(3)[1:]) + np.abs(size - trial.x[1:])
    drift = valley.off + HEIGHT_PRICE * spreads[1] / size[1]
    overhang = Estimate(overhang.value, overhang.error + float(drift))
    shim = BuildableShim(Estimate(size, spreads), overhang, float(trial.x[0]))
    return replace(row, shim=shim)


def _start(row: BuildableRow, last: BuildableRow | None) -> Floats:
    """Where the search for a row starts, after the `last` one at a lower field.

    As a pole saturates, its shim's inner edge and its good field's end move inward about as far
    as that of the plain pole does, and the shim gets lower. The factors only save steps.
    """
    if last is None or last.shim is None:
        width = shape_named(row.bench.shape).analytic_width(USUAL_HEIGHT)
        return np.array([1.2, width + 0.03, USUAL_HEIGHT])
    more, (width, height) = max(row.plain.value - last.plain.value, 0.0), last.shim.size.value
    if more < KNEE:
        return np.array([last.shim.cost + 0.6 * more, width + 0.3 * more, height])
    return np.array([last.shim.cost + 1.1 * more, width + more, height * math.exp(-1.8 * more)])
