"""Recognise a drawing's frame by its size, for it may be on any layer."""

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from poleshim.geometry.faces import Drawing

SHEETS = ((297, 210), (420, 297), (594, 420), (841, 594), (1189, 841))
INCH_SHEETS = ((11, 8.5), (17, 11), (22, 17), (34, 22), (44, 34))
MARGINS = ((0, 0), (10, 10), (20, 20), (25, 10), (10, 25), (30, 20), (20, 30))
"""In mm, what a border lacks of its sheet's two sides."""

SCALES = (1, 2, 5, 10)

_SIZES = np.array(
    [np.subtract(sheet, margin) for sheet in SHEETS for margin in MARGINS]
    + [25.4 * (np.array(sheet) - margin) for sheet in INCH_SHEETS for margin in (0, 1)]
)


def without_frames(drawing: Drawing) -> Drawing:
    """The drawing without each group of joined lines that has the size of a standard sheet or of
    its border, and surrounds other lines. A title block is joined to its border."""
    if not drawing.pieces:
        return drawing
    ends = np.array([(piece.edge.start, piece.edge.end) for piece in drawing.pieces]) @ [1, 1j]
    first, last = np.unique(ends, return_inverse=True)[1].reshape(-1, 2).T
    links = coo_array((np.ones(len(first)), (first, last)), shape=(ends.size, ends.size))
    groups = connected_components(links, directed=False)[1][first]
    lines, kept = np.array(drawing.lines), np.ones(len(groups), bool)
    for group in np.unique(groups):
        own = groups == group
        box = shapely.box(*shapely.total_bounds(lines[own]))
        if _is_sheet(box) and shapely.within(lines[~own], box).any():
            kept &= ~own
    return Drawing(tuple(drawing.pieces[k] for k in np.flatnonzero(kept)), drawing.snap)


def _is_sheet(box: shapely.Polygon) -> bool:
    sides = np.sort(1e3 * np.ptp(np.reshape(box.bounds, (2, 2)), axis=0))[::-1]
    return any((np.abs(sides / scale - _SIZES).max(axis=1) < 0.1).any() for scale in SCALES)
