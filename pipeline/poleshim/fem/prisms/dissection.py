"""An order of elimination for prisms, by nested dissection.

The mesh is halved again and again, across the beam or along it, whichever cuts fewer unknowns. The
unknowns on a cut come after those of both halves. CHOLMOD's own order takes several times as long.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array

from poleshim.arrays import Floats, Ints
from poleshim.meshing.mesh import Mesh

SMALLEST = 8
"""A part of no more prisms than this is not halved."""

DEEPEST = 60
"""The most halvings that a part's code can hold."""

DENSE = 150
"""For more triangles than this, a sparse eigensolver is faster than a dense one."""


@dataclass(frozen=True, eq=False)
class _Part:
    """Some `triangles`, their two `halves`, and the number of edges `cut` between those."""

    triangles: Ints
    halves: tuple["_Part", ...] = ()
    cut: int = 0


def prism_codes(section: Mesh, layers: int) -> Ints:
    """For each prism, the halves that it lies in, as bits from the highest down."""
    count = len(section.triangles)
    rows = np.repeat(np.arange(count), 3)
    touching = coo_array((np.ones(3 * count), (rows, section.triangle_edges.ravel()))).tocsr()
    neighbours = touching @ touching.T
    neighbours.setdiag(0)
    codes = np.zeros((count, layers), np.int64)

    def halve(part: _Part, low: int, high: int, bit: int) -> None:
        if len(part.triangles) * (high - low) <= SMALLEST or bit < 0:
            return
        # A triangle of a cut across the beam has fewer unknowns than a face of one along it.
        if high - low > 1 and (
            not part.halves or len(part.triangles) < 1.3 * part.cut * (high - low)
        ):
            middle = (low + high) // 2
            codes[part.triangles, middle:high] += 1 << bit
            halve(part, low, middle, bit - 1)
            halve(part, middle, high, bit - 1)
        elif part.halves:
            codes[part.halves[1].triangles, low:high] += 1 << bit
            for half in part.halves:
                halve(half, low, high, bit - 1)

    halve(_halved(neighbours, np.arange(count)), 0, layers, DEEPEST)
    return codes.ravel()


def _halved(neighbours: csr_array, triangles: Ints) -> _Part:
    """Sort triangles by the slowest mode of their graph, and cut where few edges are for the size
    of the halves."""
    count = len(triangles)
    if count <= 3:
        return _Part(triangles)
    if count <= DENSE and not isinstance(neighbours, np.ndarray):
        neighbours = neighbours.toarray()
    order = np.argsort(_slowest_mode(neighbours))
    rank = np.argsort(order)
    first, second = (rank[ends] for ends in neighbours.nonzero())
    changes = np.bincount(first, np.sign(second - first), count)
    cuts, sizes = np.cumsum(changes)[:-1], np.arange(1, count)
    best = int(np.argmin((cuts + 0.5) / (sizes * (count - sizes))))
    halves = (order[: best + 1], order[best + 1 :])
    return _Part(
        triangles,
        tuple(_halved(neighbours[h][:, h], triangles[h]) for h in halves),
        int(cuts[best]),
    )


def _slowest_mode(neighbours: csr_array) -> Floats:
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import eigsh

    count = neighbours.shape[0]
    if isinstance(neighbours, np.ndarray):
        return np.linalg.eigh(np.diag(neighbours.sum(axis=1)) - neighbours)[1][:, 1]
    laplacian = (diags_array(neighbours.sum(axis=1)) - neighbours).tocsc()
    values, modes = eigsh(laplacian, 2, sigma=-1e-4, v0=np.cos(np.arange(count)), tol=1e-3)
    return modes[:, values.argmax()]


def elimination_order(codes: Ints, dofs: Ints, size: int) -> Ints:
    """The `size` unknowns in order, given each prism's code and its `dofs` in a column."""
    least, most = np.full(size, codes.max()), np.zeros(size, np.int64)
    for row in dofs:
        np.minimum.at(least, row, codes)
        np.maximum.at(most, row, codes)
    shared = least ^ most
    for shift in (1, 2, 4, 8, 16, 32):
        shared |= shared >> shift
    return np.lexsort((shared, most | shared))
