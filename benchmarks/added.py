"""Time `poleshim design --add-shims`, and let NGSolve judge each magnet before and after.

Each pole but the last overhangs its good field by 1.5 half gaps. The last is the Sirius drawing,
which is shimmed if POLESHIM_SAMPLES names the folder of other people's files.
"""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from benchmarks import peer
from benchmarks.design import designed, peer_flatness
from benchmarks.processes import print_table
from poleshim import (
    Case,
    CDipole,
    Domain,
    HDipole,
    Outline,
    PotMagnet,
    Region,
    import_model,
    read_case,
    read_points,
    sweep,
    write_case,
)
from poleshim.geometry.chords import flattened
from poleshim.geometry.refacing import is_empty_space

GAP = 0.025

CHORD_SAG = 3e-6
FAR = 3.0
"""For NGSolve, arcs become chords within so many metres, and open sides move out by this factor."""


def magnets() -> Iterator[tuple[str, Case, str]]:
    """Each magnet's name, its case, and its options."""
    kinds = {"H dipole": HDipole, "C dipole": CDipole, "round pole": PotMagnet}
    for field, good in (("1T", 30), ("1.15T", 100), ("0.4T:1.2T", 30)):
        for name, kind in kinds.items():
            magnet = kind(half_gap=GAP, pole_half_width=1e-3 * good + 1.5 * GAP)
            yield name, magnet.case(), f"--field {field} --good-field {good}mm"
    if samples := os.environ.get("POLESHIM_SAMPLES"):
        yield "Sirius", sirius(Path(samples)), "--field 0.43T --good-field 25mm"


def sirius(samples: Path) -> Case:
    """The drawing in 1010 steel, with the ampere-turns of the real magnet in coils of our own."""
    file = samples / "dxf" / "sirius_TB_dipole_model02.dxf"
    drawn = import_model(file, unit="mm", symmetry="dipole").case
    yoke, *holes = drawn.regions
    coils = [
        Region("coil", Outline.box(sorted((0.06 * s, 0.1 * s)), (0.045, 0.09)), None, 5833.0 * s)
        for s in (-1, 1)
    ]
    return replace(drawn, regions=(replace(yoke, material="1010"), *holes, *coils))


def plain(case: Case) -> Case:
    """The same magnet as NGSolve's script reads it: with no arcs, holes, named air or open sides.
    A region with holes is sliced through them."""
    if not case.open_sides.any():
        return case
    solid = tuple(region for region in case.regions if not is_empty_space(region))
    chords, regions = flattened(replace(case, regions=solid), CHORD_SAG), []
    for region, shape in zip(chords.regions, chords.shapes()[1:], strict=True):
        left, bottom, right, top = shape.bounds
        cuts = sorted({left, right, *(round(hole.centroid.x, 4) for hole in shape.interiors)})
        slices = shapely.get_parts(shape & shapely.box(cuts[:-1], bottom, cuts[1:], top))
        regions += [
            replace(region, outline=Outline.of(part.exterior.coords), holes=())
            for part in slices
            if part.area
        ]
    domain = Domain.box(*(FAR * case.domain.bounds.T).tolist(), bottom="flux-normal")
    return replace(case, domain=domain, regions=tuple(regions))


def measure(case: Case, options: str, folder: Path) -> list[object]:
    """A row of the table."""
    write_case(case, folder / "given.toml")
    found, seconds = designed(f"{folder / 'given.toml'} --add-shims {options}", folder / "out")
    points = read_points(folder / "out" / "good-field.csv")
    given = sweep(case, points[:1], central_fields=found["fields_T"])
    row = []
    for key, magnet, scales in (
        ("flatness_before", case, [solution.scale for solution in given]),
        ("flatness_reached", read_case(folder / "out" / "case.toml"), found["scales"]),
    ):
        theirs = peer_flatness(peer.export(plain(magnet), points, folder / key), scales)
        row += [f"{found[key]:.3e}", f"{np.max(theirs):.3e}"]
    return [*row, f"{found['gain']:.0f}", found["shape"], f"{seconds:.0f}"]


def main() -> None:
    """Print the table."""

    def rows() -> Iterator[list[object]]:
        for name, case, options in magnets():
            with tempfile.TemporaryDirectory() as folder:
                yield [name, *options.split()[1::2], *measure(case, options, Path(folder))]

    header = ["magnet", "field", "good field", "before", "by NGSolve", "after", "by NGSolve"]
    print_table([*header, "gain", "shim", "CPU time (s)"], rows())
