"""A DXF drawing as a case whose regions are still air."""

from collections import Counter
from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np
import shapely

from poleshim import limits
from poleshim.errors import InputError, located, warn
from poleshim.formats.drawings.document import declared_unit, open_drawing
from poleshim.formats.drawings.entities import Selection
from poleshim.formats.drawings.frames import without_frames
from poleshim.formats.drawings.shapes import edges_of
from poleshim.formats.text import FilePath
from poleshim.geometry import Case, Condition, Domain, Region
from poleshim.geometry.case import Geometry
from poleshim.geometry.edges import Edge, LineEdge
from poleshim.geometry.faces import Drawing, extent_of, in_millimetres
from poleshim.geometry.joining import path_of
from poleshim.units import unit_factor

SNAP, GAP = 1e-5, 5e-4
"""Shares of the drawing's size: lines this close touch, and a loose end this close is joined."""

AIR = 0.5
"""The domain's open sides stand this share of the drawing's size away from it."""


def drawing_case(
    file: FilePath,
    *,
    unit: str | None = None,
    layers: Collection[str] = (),
    gap: float | None = None,
    axisymmetric: bool = False,
) -> Case:
    """Every area that a drawing's lines enclose as a region, the largest first.

    `unit` overrides the drawing's own, `layers` are the ones to read, and gaps of up to `gap`
    metres are closed. Each assumption gives a warning.
    """
    with located(file):
        edges = _edges(file, unit, layers)
        size = extent_of(edges)
        drawing = Drawing.of(edges, SNAP * size if gap is None else min(SNAP * size, gap))
        if not layers and len((inner := without_frames(drawing)).pieces) < len(drawing.pieces):
            warn(f"{file}: a frame of a standard sheet was left out. Naming --layers keeps it.")
            drawing = inner
        drawing = _closed(drawing, GAP * size if gap is None else gap, file)
        regions = []
        for number, face in enumerate(drawing.faces, 1):
            outline, *holes = drawing.outlines(face)
            regions.append(Region(f"region {number}", outline, holes=tuple(holes)))
        domain = _domain(shapely.union_all(drawing.faces), axisymmetric, file)
        geometry: Geometry = "axisymmetric" if axisymmetric else "planar"
        return Case(geometry, domain, tuple(regions), Path(file).stem)


def _edges(file: FilePath, unit: str | None, layers: Collection[str]) -> list[Edge]:
    document = open_drawing(file)
    if not (unit := unit or declared_unit(document)):
        warn(f"{file}: it states no unit, so millimetres were taken. Give --unit if it is another.")
    metres, selection = unit_factor(unit or "mm", "length"), Selection(document, layers)
    edges: list[Edge] = []
    try:
        for entity in selection.shapes():
            with located(place=f"{entity.dxftype()} on the layer '{entity.dxf.layer}'"):
                edges += edges_of(entity, metres)
            limits.enforce(len(edges), limits.VERTICES, "edges", "Export the outline alone")
    except InputError:
        raise
    except Exception as error:  # ezdxf checks an entity only when it is used
        raise InputError(f"an entity is damaged ({error})", mend="Export it again") from None
    if selection.passed:
        warn(f"{file}: entities passed over: {_counted(selection.passed)}")
    if not edges:
        mend = "Export the cross-section to the model space, or choose its --layers"
        raise InputError("it has no lines, arcs or polylines to read", mend=mend)
    if not np.ptp(np.vstack([path_of(edge) for edge in edges]), axis=0).all():
        raise InputError("seen along z, it is one line", mend="Export the cross-section in xy")
    if len(selection.taken) > 1 and not layers:
        read = Counter({f"on '{layer}'": count for layer, count in selection.taken.items()})
        warn(f"{file}: entities read: {_counted(read)}. Choose fewer with --layers.")
    return edges


def _counted(counts: Counter[str]) -> str:
    return ", ".join(f"{count} {what}" for what, count in counts.most_common(12))


def _closed(drawing: Drawing, gap: float, file: FilePath) -> Drawing:
    drawing, gaps = drawing.closed(gap)
    if gaps:
        widest = max(gaps, key=gaps.__getitem__)
        warn(
            f"{file}: gaps closed: {len(gaps)}, the widest of {1e3 * gaps[widest]:.2g} mm at "
            f"{in_millimetres(widest)}"
        )
    if cuts := _cuts(drawing):
        warn(f"{file}: outlines that end on an axis were closed along it")
        drawing = Drawing.of([*(piece.edge for piece in drawing.pieces), *cuts], drawing.snap)
    loose = ", ".join(map(in_millimetres, drawing.loose_ends[:4]))
    mend = "Close the outline, or give a larger --gap"
    if not drawing.faces:
        raise InputError(f"its lines enclose nothing: they end at {loose}", mend=mend)
    if loose:
        warn(
            f"{file}: lines that enclose nothing were left out. They have "
            f"{len(drawing.loose_ends)} loose ends, as at {loose}. {mend}, if one is a part."
        )
    return drawing


def _cuts(drawing: Drawing) -> Iterable[Edge]:
    """The edges along an axis that a half or a quarter was cut at and left open."""
    if not drawing.pieces:
        return []
    lowest, cuts = shapely.total_bounds(drawing.lines)[:2], []
    for axis in np.flatnonzero(lowest == 0):
        ends = sorted(end for end in drawing.loose_ends if end[axis] == 0)
        if len(ends) % 2 == 0:
            cuts += [LineEdge(a, b) for a, b in zip(ends[::2], ends[1::2], strict=True)]
    return cuts


def _domain(parts: shapely.Geometry, axisymmetric: bool, file: FilePath) -> Domain:
    """An open box, but for the sides at which the drawing looks like a dipole's half or quarter."""
    x0, y0, x1, y1 = parts.bounds
    size = max(x1 - x0, y1 - y0)
    step = 10.0 ** np.floor(np.log10(size / 10))
    low = np.floor((np.array([x0, y0]) - AIR * size) / step) * step
    high = np.ceil((np.array([x1, y1]) + AIR * size) / step) * step
    on_median = parts.intersection(shapely.LineString([(x0, 0), (x1, 0)])).length / (x1 - x0)
    is_half = y0 == 0 and 0 < on_median < 0.75
    pole_is_cut = x0 == 0 and (is_half or y0 < 0 < y1) and not parts.intersects(shapely.Point(0, 0))
    bottom: Condition = "flux-normal" if is_half else "open"
    left: Condition = "flux-parallel" if pole_is_cut or axisymmetric else "open"
    if is_half:
        warn(f"{file}: y = 0 was taken as the median plane. If it is not, edit [domain].")
    if pole_is_cut and not axisymmetric:
        warn(f"{file}: x = 0 was taken as a dipole's mirror plane. If it is not, edit [domain].")
    x = (float(low[0]) if left == "open" else min(x0, 0.0), float(high[0]))
    y = (0.0 if is_half else float(low[1]), float(high[1]))
    return Domain.box(x, y, left=left, right="open", bottom=bottom, top="open")
