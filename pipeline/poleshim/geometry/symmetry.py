"""Carry points across a case's symmetry planes into the part that is modelled."""

import numpy as np

from poleshim.arrays import Floats
from poleshim.geometry.case import Case, touching_distance
from poleshim.geometry.points import xy


def mirror_planes(case: Case) -> list[tuple[Floats, float]]:
    """Each plane's unit normal, pointing into the domain, and its parity.

    The field at a point's image is the parity times the reflected field: +1 for a flux-parallel
    plane and −1 for a flux-normal one. The planes pass through the case's centre, and the axis of
    an axisymmetric case is one.
    """
    planes: list[tuple[Floats, float]] = []
    offsets = case.domain.outline.polygon - case.centre
    for edge, condition in case.mirrors:
        normal = np.array(xy(1j * edge.chord)) / abs(edge.chord)
        heights = offsets @ normal
        normal *= np.sign(heights.sum())
        is_axis = case.axisymmetric and edge.is_on_axis
        one_sided = min(heights.max(), -heights.min()) <= touching_distance(case)
        reflects = is_axis or not case.axisymmetric or abs(normal[0]) < 1e-12
        if one_sided and reflects and not any(normal @ known > 1 - 1e-9 for known, _ in planes):
            planes.append((normal, 1.0 if condition == "flux-parallel" else -1.0))
    return planes


def mirror_axes(case: Case) -> list[int]:
    """0 if the case is mirrored from left to right, and 1 if it is mirrored in its median plane."""
    normals = (np.abs(normal) for normal, _ in mirror_planes(case))
    axes = {int(normal.argmax()) for normal in normals if normal.min() < 1e-9}
    return sorted(axes - {0} if case.axisymmetric else axes)


def fold(case: Case, points: Floats) -> tuple[Floats, Floats]:
    """The points' images in the modelled part, and matrices (n, 2, 2) that carry the field at
    each image back to its point."""
    offsets = points - case.centre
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
    return offsets + case.centre, back
