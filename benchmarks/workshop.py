"""Designs for a workshop's errors: NGSolve at every corner of the box, and 1,000 random builds."""

import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks import peer
from benchmarks.builds import built, whole
from benchmarks.design import designed, peer_flatness
from benchmarks.processes import print_table
from poleshim import read_case, read_points, sweep
from poleshim.fem.sensitivity import Linearised
from poleshim.quality.survey import relative_field

ERRORS = "--machining 15um --steel-spread 2%"
DESIGNS = {
    "H dipole": "--half-gap 16mm --field 0.1T:1.1T --good-field 22mm --flatness 3e-4",
    "round": "--half-gap 25mm --field 0.4T:1.2T --good-field 30mm --flatness 2e-4 --magnet pot",
}
BUILDS = 1000


def corners(design: dict, folder: Path) -> Iterator[float]:
    """NGSolve's flatness at each corner, over every other field that was checked."""
    case, points = read_case(folder / "case.toml"), read_points(folder / "good-field.csv")
    (folder / "corner").mkdir(exist_ok=True)
    scales = sorted({*design["scales"][::2], 1.0})
    for *signs, steel in product((-1, 1), repeat=4):
        errors, factor = design["machining_m"] * np.array(signs), 1 + steel * design["steel_spread"]
        corner = built(case, design["dimensions_m"], errors, factor)
        yield peer_flatness(peer.export(corner, points, folder / "corner"), scales).max()


def random_builds(design: dict, folder: Path) -> Iterator[float]:
    """The flatness of whole magnets whose twelve dimensions and steel are off at random, evenly
    within their tolerances. Each is solved at both ends of the range, on one mesh that is moved."""
    case, sizes, random = (
        read_case(folder / "case.toml"),
        design["dimensions_m"],
        np.random.default_rng(0),
    )
    x = np.r_[0, np.linspace(-1, 1, 90)] * design["good_field_m"]
    fields = design["fields_T"][0], design["fields_T"][-1]
    drawn = sweep(whole(case, sizes, np.zeros((4, 3))), np.c_[x, 0 * x], central_fields=fields)
    states = [Linearised.of(solution, hold_field=True) for solution in drawn]
    for _ in range(BUILDS):
        errors = design["machining_m"] * random.uniform(-1, 1, (4, 3))
        magnet = whole(case, sizes, errors, 1 + design["steel_spread"] * random.uniform(-1, 1))
        yield max(np.abs(relative_field(state.moved(magnet).b)).max() for state in states)


def main() -> None:
    """Print the tables."""
    rows, builds = [], []
    for name, options in DESIGNS.items():
        with tempfile.TemporaryDirectory() as made:
            design, seconds = designed(f"{options} {ERRORS}", folder := Path(made))
            widths = design["pole_half_width_m"], design["unshimmed_pole_half_width_m"]
            flatness = design["flatness_reached"], design["flatness_as_built"]
            row = [*flatness, max(corners(design, folder))]
            rows.append([name, *(f"{1e3 * w:g}" for w in widths), *(f"{f:.3e}" for f in row)])
            rows[-1].append(f"{seconds:.0f}")
            if design["geometry"] == "planar":
                found = np.array(list(random_builds(design, folder)))
                held = (found <= design["flatness"]).sum()
                builds.append([name, BUILDS, held, f"{np.median(found):.3e}", f"{found.max():.3e}"])
    header = ["design", "half-width (mm)", "unshimmed (mm)", "as drawn", "at worst"]
    print_table([*header, "worst corner by NGSolve", "CPU time (s)"], rows)
    print_table(["design", "builds", "hold the flatness", "median flatness", "worst"], builds)
