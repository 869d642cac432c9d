"""Carry points across a case's symmetry planes into the part that is modelled."""

import numpy as np

from poleshim.arrays import Floats
from poleshim.geometry.case import Case


def mirror_planes(case: Case) -> list[tuple[Floats, float]]:
    """Each plane's unit normal, pointing into the domain, and its parity.

    The field at a point's image is the parity times the reflected field: +1 for a flux-parallel
    plane and −1 for a flux-normal one. The planes pass through the case's centre, and the axis of
    an axisymmetric case is one.
    """
    centre = np.array(case.centre)
    planes: list[tuple[Floats, float]] = []
    offsets = case.domain.outline.polygon - centre
    for edge, condition in case.mirrors:
        along = np.subtract(edge.end, edge.start)
        normal = np.array([-along[1], along[0]]) / np.hypot(*along)
        heights = offsets @ normal
        normal *= np.sign(heights.sum())
        is_axis = case.axisymmetric and edge.start[0] == 0 == edge.end[0]
        one_sided = min(heights.max(), -heights.min()) <= 1e-7 * case.domain.size
        reflects = is_axis or not case.axisymmetric or abs(normal[0]) < 1e-12
        if one_sided and reflects and not any(normal @ known > 1 - 1e-9 for known, _ in planes):
            planes.append((normal, 1.0 if is_axis or condition == "flux-parallel" else -1.0))
    return planes


def fold(case: Case, points: Floats) -> tuple[Floats, Floats]:
    """The points' images in the modelled part, and matrices (n, 2, 2) that carry the field at
    each image back to its point."""
    offsets = points - np.array(case.centre)
    back = np.tile(np.eye(2), (len(points), 1, 1))
    planes, moved = mirror_planes(case), True
    while moved:
        moved = False
        for normal, parity in planes:
            behind = offsets @ normal < -1e-12 * case.domain.size
            reflection = np.eye(2) - 2 * np.outer(normal, normal)
            offsets[behind] = offsets[behind] @ reflection
            back[behind] = back[behind] @ (parity * reflection)
            moved |= bool(behind.any())
    return offsets + np.array(case.centre), back
