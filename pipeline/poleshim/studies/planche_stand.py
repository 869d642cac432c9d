"""The test stand of Planche et al. (2018) in three dimensions, and its best square shim.

A shim runs along each end of each pole, and the field is judged along the axis between them. The
shims' sizes and the places on the axis are in half gaps.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from poleshim.arrays import Floats
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.geometry import Ends, Outline, Region
from poleshim.quality.ends.solution import EndsSolution
from poleshim.quality.ends.solving import solve_ends
from poleshim.studies.base.findings import Findings, largest_miss
from poleshim.studies.base.keys import key, named_entries, table
from poleshim.studies.base.square_shims import SquareShims, square
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task
from poleshim.templates.dipoles import HDipole

LENGTHS = ("coil_bottom", "coil_width", "coil_height", "coil_clearance", "yoke_thickness")
MAGNET_KEYS = (*LENGTHS, "pole_width", "yoke_overhang", "turned", "material", "sizes")

OURS, IDEAL = "our magnet", "ideal iron, far coil"

STEP = 0.05
"""The spacing of the places on the axis, and of the grid on which the field is sampled."""

BALL = 0.9
"""The field at a place is its mean over a ball of this radius, which stays clear of the shims. In
free space the two are equal, and the mean's error is far smaller than one sample's."""

LAST_PLACE = 0.5
"""The places end this far from the pole's edge, where no shim stops the field from falling."""

LARGEST_SIZE = 0.16
"""A larger shim would reach into the last ball."""

ANY_HARMONICS = 1e4
"""Units. The integrated harmonics play no part here, so the mesh is not refined for them."""


@dataclass(frozen=True)
class Stand:
    """One guess at the magnet: the `section` of an H dipole, whose pole is `pole_length` long.

    The yoke reaches `overhang` beyond each end of the pole. If the magnet is `turned`, the return
    legs stand beyond the shims and not beside them. All lengths are in m.
    """

    section: HDipole
    pole_length: float
    overhang: float
    turned: bool

    def shimmed(self, size: float) -> tuple[HDipole, Ends]:
        """The section and the ends with a square shim. A turned magnet has it in its section."""
        magnet, gap = self.section, self.section.half_gap
        across, along = magnet.pole_half_width, self.pole_length / 2
        if self.turned:
            magnet, along = square(size).on(magnet, pole_half_width=along), across
            regions = []
        else:
            outline = Outline.box((0, across), (gap * (1 - size), gap))
            regions = [Region("shim", outline, magnet.material, z=(along - size * gap, along))]
        if self.overhang:
            z = along, along + self.overhang
            regions.append(Region("overhang", _frame(magnet), magnet.material, z=z))
        return magnet, Ends(2 * along, coil_clearance=magnet.coil_clearance, regions=tuple(regions))

    @property
    def places(self) -> Floats:
        """Distances from the centre towards a shim."""
        return np.arange(0, self.pole_length / 2 / self.section.half_gap - LAST_PLACE, STEP)

    def profile(self, found: EndsSolution) -> Estimate[Floats]:
        """B/B0 − 1 at the `places`. By symmetry a quarter of each ball will do."""
        across = np.arange(STEP / 2, BALL, STEP)
        along = np.arange(STEP / 2 - BALL, self.places[-1] + BALL, STEP)
        x, y, z = (part.ravel() for part in np.meshgrid(across, across, along))
        squares = x**2 + y**2 + (z - self.places[:, None]) ** 2
        weights = np.maximum(1 - squares / BALL**2, 0) ** 3
        used = weights.any(axis=0)
        points, weights = (
            (np.c_[z, y, x] if self.turned else np.c_[x, y, z])[used],
            weights[:, used],
        )
        samples = found.sample(self.section.half_gap * points)
        return samples.derive(lambda b: (means := weights @ b[:, 1]) / means[0] - 1)


def _frame(magnet: HDipole) -> Outline:
    """The yoke of a magnet whose pole has straight sides, without that pole."""
    corners = magnet.case().regions[0].outline.polygon
    outside = corners[corners[:, 0] > magnet.pole_half_width * (1 + 1e-9)]
    ceiling, top = np.unique(outside[:, 1])[1:]
    wall, back = np.unique(outside[:, 0])
    return Outline.of([(0, ceiling), (wall, ceiling), (wall, 0), (back, 0), (back, top), (0, top)])


class PlancheStandStudy(BaseStudy):
    """Finds the best shim of the `[magnet]` and of each of its `[[variants]]`, for each of the
    `overshoots`, and compares them with the paper's `optimum`."""

    half_gap = key(Section.length)
    pole_length = key(Section.length)
    field = key(Section.number, kind="field")
    optimum = key(Section.number)
    overshoots = key(Section.numbers)
    tolerance = key(Section.number)
    magnet = key(table, *MAGNET_KEYS)
    variants = key(named_entries, "variant", *MAGNET_KEYS)
    ideal = key(table, *MAGNET_KEYS)

    def prepare(self) -> None:
        given = {OURS: self.magnet, **self.variants, IDEAL: self.ideal}
        self.entries = {
            name: replace(entry, data={**self.magnet.data, **entry.data})
            for name, entry in given.items()
        }
        self.stands = {name: self._stand(entry) for name, entry in self.entries.items()}
        for entry in self.entries.values():
            sizes = entry.numbers("sizes")
            if len(sizes) < 3 or np.diff([0, *sizes, LARGEST_SIZE]).min() <= 0:
                cause = f"they are not three or more that rise between 0 and {LARGEST_SIZE:g}"
                raise entry.error("sizes", cause)

    def _stand(self, entry: Section) -> Stand:
        lengths: dict = {name: entry.length(name) for name in LENGTHS}
        with entry.at():
            section = HDipole(
                half_gap=self.half_gap,
                pole_half_width=entry.length("pole_width") / 2,
                material=entry.text("material"),
                side_angle=0,
                land=0,
                slope_height=lengths["coil_height"],
                **lengths,
            )
        overhang, turned = entry.length("yoke_overhang", 0.0), entry.flag("turned", False)
        return Stand(section, self.pole_length, overhang, turned)

    def tasks(self) -> Iterator[Task]:
        yield Computation(OURS, self._with_proof)
        for name in self.variants:
            yield Computation(name, self._shims, name)
        yield Computation(IDEAL, self._profile, IDEAL, self.optimum)

    def _profile(self, name: str, size: float) -> Estimate[Floats]:
        stand = self.stands[name]
        (found,) = solve_ends(
            *stand.shimmed(size),
            tolerance=self.tolerance,
            harmonic_tolerance=ANY_HARMONICS,
            central_fields=[self.field],
        ).solutions
        return stand.profile(found)

    def _shims(self, name: str) -> SquareShims:
        """The field's error comes from the shim's corners, and so acts like an error of its size.
        The largest size that it amounts to anywhere is taken for all places, because at some the
        estimate passes through zero."""
        sizes = np.array(self.entries[name].numbers("sizes"))
        found = [self._profile(name, size) for size in sizes]
        values, errors = np.array([(part.value, part.error) for part in found]).swapaxes(0, 1)
        slope = abs(values[-1] - values[0])
        bounds = np.outer((errors[:, 1:] / slope[1:]).max(axis=1), slope)
        return SquareShims(self.stands[name].places, sizes, values, bounds)

    def _with_proof(self) -> tuple[SquareShims, Estimate[Floats] | None]:
        """Our magnet's shims, and the field of the best one for the last overshoot."""
        shims = self._shims(OURS)
        best = shims.largest(self.overshoots[-1])
        return shims, self._profile(OURS, best.value) if best else None

    def examine(self, results: Results, out: Findings) -> None:
        ours, proof = results[OURS]
        magnets = {OURS: ours} | {name: results[name] for name in self.variants}
        best = {name: [*map(own.largest, self.overshoots)] for name, own in magnets.items()}
        self._tabulate(ours, best, out)
        for rise, *sizes in zip(self.overshoots, *best.values(), strict=True):
            if all(sizes):
                out.note(f"Overshoot up to {rise:g}: {verdict(self.optimum, sizes)}")
        for size, *profile in zip(ours.sizes, ours.deviations, ours.errors, strict=True):
            peak = _peak(Estimate(*profile))
            effect = f"an overshoot of {peak}" if peak.value > peak.error else "no clear overshoot"
            out.note(f"In our magnet, a shim of {100 * size:g} % gives {effect}.")

        family = "the test stand's optimum lies among the sizes solved"
        for name, sizes in best.items():
            label = f"test stand, {name}: optima outside its sizes"
            out.check(family, label, sizes.count(None), 0, 0, "none is extrapolated")
        name = "test stand: the overshoot of the best shim, solved afresh"
        again = _peak(proof) if proof else Estimate(math.nan, 0.0)
        out.within_error("the test stand's optimum solved afresh", name, again, self.overshoots[-1])
        half_length = self.pole_length / 2 / self.half_gap
        maps = square(self.optimum).two_edges(half_length, self.stands[IDEAL].places)
        name = "end shims in ideal iron: the field along the axis against two maps"
        out.within_error("end shims against the maps", name, largest_miss(results[IDEAL], maps))

    def _tabulate(
        self, ours: SquareShims, best: dict[str, list[Estimate[float] | None]], out: Findings
    ) -> None:
        chart = out.chart("shims", "Planche's test stand in three dimensions")
        along, up = "distance from the centre (half gaps)", "1000 (B/B0 − 1)"
        panel = chart.panel("Our magnet, along the axis", xlabel=along, ylabel=up, ylim=(-4, 4))
        styles = cycle(("k:", "k.-", "k--", "k-."))
        for size, values, style in zip(ours.sizes, ours.deviations, styles, strict=False):
            chart.add(panel, f"shim of {100 * size:g} %", ours.x, 1e3 * values, style)
        along, up = "overshoot allowed (1e-3)", "largest square shim (% of the half gap)"
        panel = chart.panel("The best shim", xlabel=along, ylabel=up)
        chart.limit(panel, "the paper's optimum", "y", 100 * self.optimum)
        for name, sizes in best.items():
            for rise, size in zip(self.overshoots, sizes, strict=True):
                row = {"magnet": name, "overshoot": rise, "square shim (half gaps)": size}
                out.row("shims", row)
                if size:
                    chart.add(panel, name, 1e3 * rise, 100 * size.value)


def _peak(profile: Estimate[Floats]) -> Estimate[float]:
    """The largest rise of the field. Its error is how far that moves with the field's."""
    peak, errors = profile.value.max(), (profile.error, -profile.error)
    return Estimate(peak, max(abs((profile.value + error).max() - peak) for error in errors))


def verdict(claimed: float, sizes: Sequence[Estimate[float]]) -> str:
    """A sentence on where the `claimed` size lies among the best ones, of which ours is first."""
    low, high = (extreme(sizes, key=lambda size: size.value) for extreme in (min, max))
    if all(size.value - size.error > claimed for size in sizes):
        place = "below"
    elif all(size.value + size.error < claimed for size in sizes):
        place = "above"
    elif low.value + low.error < claimed < high.value - high.error:
        place = "inside"
    else:
        place = "within the errors of an end of"
    return (
        f"the best shim is {sizes[0].times(100)} % in our magnet, and from {low.times(100)} to "
        f"{high.times(100)} % in all. The paper's {100 * claimed:g} % is {place} that range."
    )
