"""Open space: rings of ever larger triangles around the open sides."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from poleshim.arrays import Floats, Ints
from poleshim.geometry.case import SIDES
from poleshim.meshing.mesh import OUTSIDE, Mesh, Traces

RING_RATIO = 3.0
"""Each ring is this many times as large as the last. A larger ratio needs fewer rings, but
elements of a higher order to follow the field's fall across each."""

RINGS = 9
"""With these, the field ends 3⁹ = 20,000 sizes of the hull away. What that border reflects falls
with the square of its distance, to 3e-9."""


def with_rings(
    mesh: Mesh, segments: Sequence[int], centre: Floats, count: int, region: int
) -> tuple[Mesh, Ints, Ints]:
    """The mesh with `count` copies of some `segments` of its border, each enlarged about `centre`,
    and triangles of a `region` between them. Also the points of the border and of each copy, in
    rows, and the two columns that each edge of the border joins."""
    traces = mesh.traces
    rim, rim_edges = np.unique(traces.ends[np.isin(traces.segment, segments)], return_inverse=True)
    a, b = rim_edges.reshape(-1, 2).T
    copies = centre + np.multiply.outer(
        RING_RATIO ** np.arange(1, count + 1), mesh.points[rim] - centre
    )
    rings = np.vstack([rim, len(mesh.points) + np.arange(count * len(rim)).reshape(count, -1)])
    inner, outer = rings[:-1], rings[1:]
    reach = np.hypot(*(mesh.points[rim] - centre).T)
    a, b = np.where(reach[a] <= reach[b], [a, b], [b, a])  # the shorter diagonal
    halves = [(inner[:, a], inner[:, b], outer[:, a]), (inner[:, b], outer[:, a], outer[:, b])]
    triangles = np.sort(np.concatenate([np.stack(half, -1).reshape(-1, 3) for half in halves]))
    ringed = replace(
        mesh,
        points=np.r_[mesh.points, copies.reshape(-1, 2)],
        triangles=np.r_[mesh.triangles, triangles],
        region=np.r_[mesh.region, np.full(len(triangles), region)],
    )
    return ringed, rings, np.c_[a, b]


def with_exterior(mesh: Mesh) -> Mesh:
    """Add enlarged copies of the hull's open sides, and hold the potential on the last one.

    The copies are centred on the closed sides, so that those carry on as straight lines.
    """
    case, traces = mesh.case, mesh.traces
    bounds, closed = case.hull.bounds, ~case.open_sides
    centre = np.where(closed[0], bounds[0], np.where(closed[1], bounds[1], bounds.mean(axis=0)))
    segments = [segment for segment, condition in case.conditions.items() if condition == "open"]
    mesh, rings, joined = with_rings(mesh, segments, centre, RINGS, OUTSIDE)
    rim, inner, outer = rings[0], rings[:-1], rings[1:]
    held = [rings[-1, joined]]
    for side, condition in zip(SIDES, case.hull.conditions, strict=True):
        end, axis = int(side in ("right", "top")), int(side in ("bottom", "top"))
        on_axis = case.axisymmetric and side == "left" and bounds[0, 0] == 0
        if condition == "flux-parallel" and not on_axis:
            on_side = np.abs(mesh.points[rim, axis] - bounds[end, axis]) < 1e-9 * case.hull.size
            held.append(np.c_[inner[:, on_side].ravel(), outer[:, on_side].ravel()])
    ends = np.concatenate(held)
    return replace(
        mesh,
        traces=Traces(
            np.r_[traces.ends, ends],
            np.r_[traces.segment, np.full(len(ends), -1)],
            np.r_[traces.span, np.zeros(ends.shape)],
            np.r_[traces.fixed, np.ones(len(ends), bool)],
        ).ascending(),
    )
