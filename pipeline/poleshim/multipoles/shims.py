"""Design a multipole's shim: start from the analytic one, and refine it by nonlinear FEM.

Of the shims that cancel the terms, the search looks for the one nearest to Rose's or to the rounded
one; for a polygon, the one of least r.m.s. thickness. Each step is a bounded Gauss-Newton step with
shape derivatives, and is judged on a fresh mesh.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from poleshim.analytic.rose import rose_shim
from poleshim.analytic.rounded import rounded_shim
from poleshim.arrays import Floats
from poleshim.errors import ComputationError, InputError, suggest, warn
from poleshim.fem.sensitivity import Linearised
from poleshim.geometry.symmetry import fold
from poleshim.multipoles.bore import Bore
from poleshim.multipoles.field import (
    MOST_TURNS,
    HarmonicCircle,
    MultipoleField,
    perfect_sector,
    solve_fields,
)
from poleshim.multipoles.trimming import Reach, allowed_terms, least_amounts, with_change
from poleshim.quality.harmonics import Term, check_terms
from poleshim.quality.strength import warn_of_tip_field
from poleshim.templates.multipole import Multipole

SHAPES = ("rose", "rounded", "polygon")

START_HEIGHT = 0.06
"""In half gaps of the equivalent dipole."""

LOWEST, TALLEST = 1e-3, 0.3
"""The default bounds on a shim's height, in the same half gaps."""

AIMS = (0.1, 0.01)
"""The search weighs this share of the bound like a change of the shape of order 1; the second
share only if the first misses the bound."""

BALANCINGS = 4
"""If both miss, the worst terms are weighted up this many times: least squares can leave one term
over the bound where a shim exists that keeps all under it."""

MOST_STEPS = 20
DIFFERENCE = 1e-4


@dataclass(frozen=True, eq=False)
class Stage:
    """A magnet, with its field at each pole-tip field and there the `terms` (fields, orders) that
    it is expected to have: computed, or computed and corrected by a measurement."""

    magnet: Multipole
    fields: list[MultipoleField]
    terms: Floats

    @property
    def errors(self) -> Floats:
        """The numerical errors of the `terms`."""
        return np.array([field.harmonics.normal.error for field in self.fields])


@dataclass(frozen=True, eq=False)
class ShimDesign:
    """The magnet as `given`, with the `analytic` shim if there is one, and as `refined`. The terms
    of `orders` are followed; those that were to be cancelled are `targets`. `limits_reached`
    says where the search ended on a bound or ran out of steps."""

    bore: Bore
    orders: list[int]
    targets: list[int]
    within: float
    given: Stage
    analytic: Stage | None
    refined: Stage
    limits_reached: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Family:
    """Magnets by parameters x within the rows of `ranges`. x = 0 is the preferred one. `ends`
    says, for each parameter, what it means to be at its least and at its most."""

    magnet: Callable[[Floats], Multipole]
    ranges: Floats
    ends: Sequence[tuple[str, str]]

    def limits_at(self, x: Floats) -> list[str]:
        """The bounds that x is on. A bound of zero change is a rule of the cut, and no limit."""
        on = (np.abs(self.ranges - x) <= 1e-6 * np.ptp(self.ranges, axis=0)) & (self.ranges != 0)
        return list(dict.fromkeys(self.ends[k][side] for side, k in np.argwhere(on)))


def carried_shim(magnet: Multipole, shape: str = "rose", height: float | None = None) -> Multipole:
    """The magnet with a dipole's `rose` or `rounded` shim, carried over by w = (z/r0)^N."""
    if shape not in SHAPES[:2]:
        raise InputError(f"'{shape}' is not an analytic shim", mend=suggest(shape, SHAPES[:2]))
    gap = magnet.face.half_gap(magnet.edge_angle)
    height = START_HEIGHT * gap if height is None else height
    model = (rose_shim if shape == "rose" else rounded_shim)(height=height / gap)
    kind = "rectangular" if shape == "rose" else "rounded"
    return replace(magnet, shim=kind, shim_height=height, shim_width=model.width * gap)


def design_multipole_shim(
    magnet: Multipole,
    tip_fields: Sequence[float] = (),
    radius: float | None = None,
    *,
    shape: str = "rose",
    targets: Sequence[int] | None = None,
    within: float = 0.5,
    reach: Reach | None = None,
    measured: Sequence[Term] = (),
) -> ShimDesign:
    """The shim that brings b_n under `within` units for n in `targets` at all `tip_fields`, or else
    at the magnet's current. Raises `ComputationError` if none is found. The targets are by default
    the measured terms, or else 3N and 5N, and for a polygon 7N too.

    `reach` bounds a polygon, and its upper bound the height of the other shapes. What `measured`
    terms of the given magnet differ by from the computed ones is cancelled too.
    """
    if shape not in SHAPES:
        raise InputError(f"'{shape}' is not a shape of shim", mend=suggest(shape, SHAPES))
    if not 1e-3 <= within <= 1e3:
        raise InputError(f"the bound of {within:g} units is not between 0.001 and 1000")
    magnet, bore = perfect_sector(magnet), Bore.of(magnet.order, magnet.bore_radius, radius)
    known = allowed_terms(bore, measured) if measured else []
    if known and len(tip_fields) > 1:
        raise InputError("a measurement is of one excitation", mend="Give its pole-tip field alone")
    usual = [k * bore.order for k in ((3, 5, 7) if shape == "polygon" else (3, 5))]
    wanted = _targets(bore, targets or [term.n for term in known] or usual)
    last = max(9 * bore.order, *wanted, *(term.n for term in known))
    orders = list(range(3 * bore.order, last + 1, 2 * bore.order))
    search = _Search(bore, orders, wanted, within, tip_fields)
    given = search.calibrate(magnet, known)
    warn_of_tip_field(max(abs(f.tip_field.value) for f in given.fields), asked=bool(tip_fields))
    reach = reach or Reach.on(magnet)
    if shape == "polygon":
        family, first = _polygons(magnet, reach), None
    else:
        family = _edge_shims(magnet, shape, reach.bounds)
        first = search.stage(family.magnet(np.zeros(2)))
    refined, limits = search.run(family, first, shape)
    before, after = (np.abs(stage.terms).max(axis=0) for stage in (given, refined))
    for k in np.flatnonzero(after > np.maximum(before, within)):
        warn(f"the shim raises |b{orders[k]}| to {after[k]:.2g} units: make it a target to hold it")
    return ShimDesign(bore, orders, wanted, within, given, first, refined, tuple(limits))


def _targets(bore: Bore, wanted: Sequence[int]) -> list[int]:
    check_terms([Term(n, False, 0.0) for n in wanted])
    if wrong := [n for n in wanted if n == bore.order or not bore.is_allowed(n)]:
        mend = f"Choose from {3 * bore.order}, {5 * bore.order}, {7 * bore.order}, …"
        raise InputError(f"a shim on every pole cannot cancel b{wrong[0]}", mend=mend)
    if max(wanted) > MOST_TURNS * bore.order:
        raise InputError(f"b{max(wanted)} is past n = {MOST_TURNS * bore.order}")
    return sorted(wanted)


def _polygons(magnet: Multipole, reach: Reach) -> _Family:
    """x is the amount of each of the `reach`'s shapes."""
    low, high = (f"the change is on its bound of {1e3 * end:+.4g} mm" for end in reach.limits)
    ends = [(low, high)] * len(reach.shapes)
    return _Family(lambda x: with_change(magnet, reach.change(x)), reach.ranges, ends)


def _edge_shims(magnet: Multipole, shape: str, bounds: tuple[float, float] | None) -> _Family:
    """x is the logarithm of the width over the height, and of the height, each over the analytic
    shim's. No shim is taller than wide: a ridge saturates, and is hard to make."""
    gap = magnet.face.half_gap(magnet.edge_angle)
    tallest = TALLEST * gap if bounds is None else bounds[1]
    if tallest < 2 * LOWEST * gap:
        raise InputError(f"a {shape} shim adds iron", mend="Raise the upper bound")
    if magnet.shim != "none" or len(magnet.face_change):
        warn("the new shim replaces the magnet's own shim and change of its face")
    widest = 0.9 * gap * math.tan(magnet.edge_angle)
    height = min(START_HEIGHT * gap, tallest / 1.2, widest / 2)
    start = carried_shim(replace(magnet, face_change=()), shape, height)
    width = min(start.shim_width or widest, widest / 1.2)
    start = replace(start, shim_width=width)

    def shimmed(x: Floats) -> Multipole:
        wide, high = width * math.exp(x.sum()), height * math.exp(x[1])
        return replace(start, shim_width=wide, shim_height=high)

    limits = np.array([[1, LOWEST * gap], [widest / (LOWEST * gap), tallest]])
    low, high = (f"the shim's height is on its bound of {1e3 * h:.4g} mm" for h in limits[:, 1])
    ends = [("the shim is as tall as it is wide", "the shim is as flat as it may be"), (low, high)]
    return _Family(shimmed, np.log(limits / [width / height, height]), ends)


class _Search:
    """The solves of one design."""

    def __init__(
        self,
        bore: Bore,
        orders: list[int],
        targets: list[int],
        within: float,
        tip_fields: Sequence[float],
    ) -> None:
        self.bore, self.orders, self.within = bore, orders, within
        self.columns = [orders.index(n) for n in targets]
        self.tip_fields = list(tip_fields)
        self.offset = np.zeros(len(orders))
        self.weights = np.ones((len(self.tip_fields) or 1, len(targets)))

    def calibrate(self, magnet: Multipole, measured: Sequence[Term]) -> Stage:
        """The given magnet, whose measured terms set the offset of all later ones."""
        stage = self.stage(magnet)
        for term in measured:
            column = self.orders.index(term.n)
            self.offset[column] = term.value - stage.terms[0, column]
        return replace(stage, terms=stage.terms + self.offset)

    def stage(self, magnet: Multipole) -> Stage:
        case = magnet.case()
        probe = HarmonicCircle.of(case, self.bore, self.orders)
        fields = solve_fields(case, probe, self.tip_fields, accuracy=min(self.within / 10, 0.02))
        terms = np.array([field.harmonics.normal.value for field in fields])
        return Stage(magnet, fields, terms + self.offset)

    def run(self, family: _Family, stage: Stage | None, shape: str) -> tuple[Stage, list[str]]:
        """From x = 0, whose `stage` may be known, until every target is met with its error. With
        the last stage come the limits that the search ended on."""
        x = np.zeros(family.ranges.shape[1])
        stage = stage or self.stage(family.magnet(x))
        tried = []
        for aim in (*AIMS, *[AIMS[-1]] * BALANCINGS):
            x, stage, has_ended = self._descend(family, x, stage, aim * self.within)
            limits = family.limits_at(x)
            limits += [] if has_ended else [f"the search ran out of its {MOST_STEPS} steps"]
            sizes = (np.abs(stage.terms) + stage.errors)[:, self.columns]
            if sizes.max() <= self.within:
                return stage, limits
            tried.append((sizes, stage.errors[:, self.columns].max(), limits))
            if len(tried) >= len(AIMS):
                # The least weighted r.m.s. is a lower bound on the least maximum.
                if has_ended and np.average(sizes**2, weights=self.weights**2) > self.within**2:
                    break
                self.weights = self.weights * np.sqrt(sizes)
                self.weights /= self.weights.max()
        raise self._failure(shape, *min(tried, key=lambda entry: entry[0].max()))

    def _failure(
        self, shape: str, sizes: Floats, error: float, limits: list[str]
    ) -> ComputationError:
        pairs = zip(self.columns, sizes.max(axis=0), strict=True)
        left = ", ".join(f"|b{self.orders[k]}| = {size:.3g}" for k, size in pairs)
        if error > self.within / 2:
            limits = [*limits, f"the numerical error alone is {error:.2g} units"]
        where = f", where {' and '.join(limits)}" if limits else ""
        other = "more corners or wider bounds" if shape == "polygon" else "a polygon"
        return ComputationError(
            f"no {shape} shim was found that brings the terms under {self.within:g} units; the "
            f"best leaves {left}{where}. Try a wider pole, {other}, a narrower range of field or "
            "a smaller radius, or allow more."
        )

    def _descend(
        self, family: _Family, x: Floats, stage: Stage, slack: float
    ) -> tuple[Floats, Stage, bool]:
        """The best x, its stage, and whether the descent ended before its steps ran out."""

        def cost(residual: Floats, x: Floats) -> float:
            return float(residual @ residual / slack**2 + x @ x)

        slopes, trust = self._slopes(family, x, stage), 0.7
        for _ in range(MOST_STEPS):
            residual = self._residual(stage)
            ranges = np.clip(family.ranges, x - trust, x + trust)
            trial = least_amounts(slopes, residual - slopes @ x, ranges, slack)
            now = cost(residual, x)
            hoped = now - cost(residual + slopes @ (trial - x), trial)
            if hoped < 0.02 * now + 0.1:
                return x, stage, True
            after = self._attempt(family, trial)
            gained = -1.0 if after is None else now - cost(self._residual(after), trial)
            if gained < 0.3 * hoped:
                trust = np.abs(trial - x).max() / 3
            elif gained > 0.7 * hoped:
                trust = min(2 * trust, 0.7)
            if after is not None and gained > 0:
                x, stage, slopes = trial, after, self._slopes(family, trial, after)
        return x, stage, False

    def _attempt(self, family: _Family, x: Floats) -> Stage | None:
        try:
            return self.stage(family.magnet(x))
        except InputError:  # a shape that cannot be built is a step too far
            return None

    def _residual(self, stage: Stage) -> Floats:
        return (self.weights * stage.terms[:, self.columns]).ravel()

    def _slopes(self, family: _Family, x: Floats, stage: Stage) -> Floats:
        """The derivatives of the residual."""
        cases = [family.magnet(x + DIFFERENCE * unit).case() for unit in np.eye(len(x))]
        probe = HarmonicCircle.of(stage.fields[0].solution.case, self.bore, self.orders)
        rows = []
        for field in stage.fields:
            inside, back = fold(field.solution.case, probe.points)
            state = Linearised.of(field.solution, inside)
            b = np.einsum("nij,nj->ni", back, state.b)
            changes = [np.einsum("nij,nj->ni", back, state.change(case)) for case in cases]
            slopes = [probe.units(b + change)[0] - probe.units(b)[0] for change in changes]
            rows.append(np.array(slopes).T[self.columns] / DIFFERENCE)
        return self.weights.reshape(-1, 1) * np.vstack(rows)
