"""Do the error estimates hold in three dimensions? Solve random magnets with ends, twice each."""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np
import shapely

from benchmarks.processes import print_table
from benchmarks.random_magnets import trial
from poleshim import Case, Chamfer, Ends, InputError, Outline, Region, solve_ends
from poleshim.arrays import Floats
from poleshim.estimates import Estimate
from poleshim.geometry.aperture import clear_radius
from poleshim.quality.ends.magnet import reference_radius, straight_magnet
from poleshim.quality.ends.solution import EndsSolution

FIRST_SEED, MAGNETS = 1000, 20
"""The estimator's weights were chosen on other seeds, those below 100."""

TOLERANCES = (1e-2, 3e-3, 3e-3, 1e-3)

FINER, FINEST = 8.0, 1e-4
"""The reference's tolerance is the first solve's estimate over the first, and no less than the
second, which can take minutes."""


@dataclass(frozen=True, eq=False)
class EndsTrial:
    """A magnet with ends, at a current `scale`."""

    label: str
    case: Case
    scale: float
    tolerance: float


def ends_trial(seed: int) -> EndsTrial | None:
    """The magnet with this seed, unless it is round, has no coil or cannot be built. Steel with a
    sharp knee is left out too, because its finer solve takes more than ten minutes."""
    flat, random = trial(seed), np.random.default_rng([seed, 3])
    case = flat.case
    if case.axisymmetric or "pole-edge" in flat.label or "sharp knee" in flat.label:
        return None
    gap = clear_radius(case)
    length = gap * float(np.exp(random.uniform(np.log(4), np.log(60))))
    depth = min(random.uniform(0.1, 1) * gap / (1 + 2 * ("multipole" in flat.label)), length / 4)
    chamfer = Chamfer(depth, depth * random.uniform(0.5, 1.5)) if random.random() < 0.6 else None
    clearance = gap * random.uniform(0.2, 1.5)
    ends = Ends(length, chamfer, None, clearance, min(clearance, 0.4 * gap) * random.uniform(0, 1))
    label = f"{flat.label}, {length / gap:.0f} half gaps long" + ", chamfered" * bool(chamfer)
    try:
        magnet = straight_magnet(replace(case, ends=ends))
        reference_radius(magnet, None)
        if random.random() < 0.3:
            start = max(coil.reach + coil.width for coil in magnet.windings) + 0.3 * gap
            ends = replace(ends, regions=(_clamp(case, gap, (start, start + 0.6 * gap)),))
            label += ", clamped"
        case = replace(case, ends=ends)
    except InputError:
        return None
    return EndsTrial(label, case, flat.scale or random.uniform(0.3, 2), random.choice(TOLERANCES))


def _clamp(case: Case, gap: float, z: tuple[float, float]) -> Region:
    """A plate of the yoke's iron that covers the magnet's end, but for a square hole."""
    iron = next(region for region in case.regions if region.material)
    hole = shapely.Point(case.centre).buffer(2 * gap, cap_style="square")
    outer = shapely.union_all(case.shapes()[1:]).envelope & case.shapes()[0]
    plate = max(shapely.get_parts(outer - hole), key=lambda part: part.area)
    outline, *holes = (Outline.of(ring.coords[:-1]) for ring in shapely.get_rings(plate))
    return Region("clamp", outline, iron.material, holes=tuple(holes), z=z)


def figures(solution: EndsSolution, half_length: float, gap: float) -> dict[str, Estimate]:
    """Every kind of number that a solution gives with an error."""
    main = solution.central.main
    allowed = np.arange(3 * main - 1, len(solution.central.orders), 2 * main)
    along = half_length + gap * np.array([-1.5, -0.5, 0, 0.5, 1.5])
    points = np.c_[np.full((5, 2), [0.3 * gap, 0.2 * gap]), along]
    found = solution.sample(points)
    named = {
        "integral": solution.integral,
        "central field": solution.central_field,
        "effective length": solution.effective_length,
        "FINT": solution.fringe_integral,
        "good-field width": solution.good_field(1e-3),
        "field at a point": Estimate(found.b, found.error),
    }
    for name, series in (("integrated", solution.integrated), ("central", solution.central)):
        units = series.normal_units
        named[f"{name} harmonics"] = Estimate(units.value[allowed], units.error[allowed])
    return {name: estimate for name, estimate in named.items() if estimate}


def solved(magnet: EndsTrial, tolerance: float) -> dict[str, Estimate]:
    """A magnet's figures at a tolerance."""
    found = solve_ends(magnet.case, tolerance=tolerance, scales=[magnet.scale])
    assert magnet.case.ends
    return figures(found.solutions[0], magnet.case.ends.length / 2, found.half_gap)


def ratios(first: dict[str, Estimate], fine: dict[str, Estimate]) -> dict[str, Floats]:
    """Each number's distance from the finer one, over its estimate."""
    found = {}
    for name, own in first.items():
        error = np.atleast_1d(own.error)
        miss = np.reshape(own.value - fine[name].value, (len(error), -1))
        found[name] = np.linalg.norm(miss, axis=1) / error
    return found


def record(magnet: EndsTrial) -> dict[str, Floats]:
    """Solve one magnet twice."""
    first = solved(magnet, magnet.tolerance)
    reached = abs(first["integral"].error / first["integral"].value)
    found = ratios(first, solved(magnet, max(reached / FINER, FINEST)))
    worst = max(found, key=lambda name: found[name].max())
    print(f"{magnet.label}: {found[worst].max():.2f} in {worst}", file=sys.stderr, flush=True)
    return found


def main() -> None:
    """Print the campaign's figures."""
    magnets = list(islice(filter(None, map(ends_trial, count(FIRST_SEED))), MAGNETS))
    with ProcessPoolExecutor() as pool:
        records = list(pool.map(record, magnets))
    rows = []
    for name in dict.fromkeys(name for one in records for name in one):
        own = np.concatenate([one[name] for one in records if name in one])
        rows.append([name, len(own), int((own <= 1).sum()), own.max(), 1 / np.median(own)])
    header = ["number", "count", "within the estimate", "largest error over estimate"]
    print_table([*header, "median estimate over error"], rows)
