"""Find the vertices of a case at which the field is singular."""

import cmath
import math
from collections import defaultdict

import numpy as np

from poleshim.geometry import Case
from poleshim.meshing.mesh import Corners

SMOOTH = 1e-4
"""A kink of fewer radians is no corner. This lies above the error of an edge's direction, which is
taken from the first millionth of its length."""


def find_corners(case: Case) -> Corners:
    """The kink and the pinch of each vertex, from the edges that meet in it.

    Only two kinds of edge count: `borders` of the domain, and `jumps` from one material to another.
    Each is kept as the direction in which it leaves the vertex, as a complex number.
    """
    layout = case.layout
    count = len(layout.segments)
    near = layout.at(np.arange(count), np.tile([0, 1e-6, 1, 1 - 1e-6], (count, 1))) @ [1, 1j]
    leaving = (near[:, 1::2] - near[:, ::2]).tolist()

    sides: dict[int, list[int]] = defaultdict(list)
    for loops, material in zip(case.loops[1:], case.material_numbers, strict=True):
        for passage in (passage for loop in loops for passage in layout.loops[loop]):
            sides[passage.segment].append(material)
    borders: dict[int, list[tuple[complex, bool]]] = defaultdict(list)
    for loop in case.borders:
        ring = layout.ring(loop) @ [1, 1j]
        inside_left = ((ring.conj() * np.roll(ring, -1)).imag.sum() > 0) == (loop == 0)
        for passage in layout.loops[loop]:
            sides.pop(passage.segment, None)
            normal = case.conditions.get(passage.segment) == "flux-normal"
            for end, vertex in enumerate(layout.segments[passage.segment].ends):
                first = ((end == 0) == passage.forward) == inside_left
                borders[vertex].insert(0 if first else 2, (leaving[passage.segment][end], normal))
    jumps: dict[int, list[complex]] = defaultdict(list)
    for segment, materials in sides.items():
        if materials[0] != [*materials, -1][1]:
            for end, vertex in enumerate(layout.segments[segment].ends):
                jumps[vertex].append(leaving[segment][end])

    kink, pinched = np.zeros(len(layout.vertices)), np.zeros(len(layout.vertices), bool)
    for vertex in {*jumps, *borders}:
        kink[vertex], pinched[vertex] = _classify(jumps[vertex], borders[vertex])
    return Corners(np.where(kink > SMOOTH, kink, 0.0), pinched)


def _classify(jumps: list[complex], borders: list[tuple[complex, bool]]) -> tuple[float, bool]:
    """The kink and the pinch, from the directions in which edges leave a vertex.

    Each border comes with a flag that tells whether it is flux-normal. The domain lies
    counter-clockwise from the first border to the second.
    """
    if not borders:
        if len(jumps) == 2:
            return abs(cmath.phase(-jumps[0] / jumps[1])), False
        return math.pi / 2, True
    (first, first_normal), (last, last_normal) = borders[0], borders[-1]
    opening, mixed = cmath.phase(last / first) % (2 * math.pi), first_normal != last_normal
    if not jumps:
        return max(opening * (1 + mixed) - math.pi, 0.0), False
    if len(jumps) > 1 or mixed:
        return math.pi / 2, True
    # Mirrored in either border, the one edge makes a corner of twice its slant.
    slants = [abs(cmath.phase(jumps[0] / side)) - math.pi / 2 for side in (first, last)]
    return 2 * max(map(abs, slants)), False
