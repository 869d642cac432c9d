"""A DXF drawing as a case whose regions are still air."""

import cmath
import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from poleshim import limits
from poleshim.arrays import Floats
from poleshim.errors import InputError, located, warn
from poleshim.formats.base.accounts import Omission, give_account
from poleshim.formats.base.sections import chosen
from poleshim.formats.base.text import FilePath
from poleshim.formats.inputs.drawings.document import open_drawing, unit_of
from poleshim.formats.inputs.drawings.domains import domain_of, onto_cuts
from poleshim.formats.inputs.drawings.entities import FILLS, Selection, counted
from poleshim.formats.inputs.drawings.frames import without_frames
from poleshim.formats.inputs.drawings.keys import refuse_keyed_sector
from poleshim.formats.inputs.drawings.parts import ON_PLANE, Parts, Sector
from poleshim.formats.inputs.drawings.sectors import SYMMETRIES, sector_of
from poleshim.formats.inputs.drawings.shapes import Tracer
from poleshim.geometry import Case, Region
from poleshim.geometry.case import Geometry
from poleshim.geometry.edges import Edge, LineEdge
from poleshim.geometry.faces import Drawing, extent_of, in_millimetres
from poleshim.geometry.joining import path_of
from poleshim.geometry.plausibility import SIZES
from poleshim.geometry.poles import Poles
from poleshim.units import unit_factor

SNAP, GAP = 1e-5, 5e-4
"""Shares of the drawing's size: lines this close touch, and a loose end this close is joined."""

FINEST_STEP = 1e-5
"""Metres. A longer edge may be a shim's, so it is kept however large the sheet is."""

USUAL_SIZES = (5e-3, 4.0)
"""Metres. CAD programs state their template's unit, whatever was drawn, so a size outside these
is more often a wrong unit than a rare magnet."""


def drawing_case(
    file: FilePath,
    *,
    unit: str | None = None,
    layers: Collection[str] = (),
    gap: float | None = None,
    axisymmetric: bool = False,
    symmetry: str | None = None,
    origin: Sequence[float] = (0.0, 0.0),
) -> Case:
    """Every area that a drawing's lines enclose as a region, the largest first.

    `unit` overrides the drawing's own, `layers` are the ones to read, and gaps of up to `gap`
    metres are closed. `symmetry` names the magnet of which it is a sector, or is "none". The point
    `origin`, in metres, is moved to (0, 0). Each assumption gives a warning. A sector's centre
    is where its cuts meet.
    """
    with located(file):
        symmetry = symmetry and chosen(symmetry, SYMMETRIES)
        reading = _Reading(file, Selection(open_drawing(file), layers), origin)
        drawing = reading.drawing(unit, gap)
        parts = Parts(drawing)
        if symmetry != "none" and not axisymmetric:
            refuse_keyed_sector(parts)
        sector = _round_half(parts, symmetry, file) if axisymmetric else sector_of(parts, symmetry)
        reading.note_sector(sector, guessed=not symmetry, axisymmetric=axisymmetric)
        regions = []
        for number, face in enumerate(drawing.faces, 1):
            outline, *holes = (onto_cuts(own, sector, parts.size) for own in drawing.outlines(face))
            regions.append(Region(f"region {number}", outline, holes=tuple(holes)))
        geometry: Geometry = "axisymmetric" if axisymmetric else "planar"
        centre = (sector.apex.real, sector.apex.imag) if sector else (0.0, 0.0)
        domain = domain_of(parts, sector, axisymmetric)
        case = Case(geometry, domain, tuple(regions), Path(file).stem, centre)
        give_account(file, reading.used, [*reading.selection.omissions, *reading.left_out])
        return case


@dataclass
class _Reading:
    """The steps from entities to closed lines, and what each used and left out."""

    file: FilePath
    selection: Selection
    origin: Sequence[float]
    used: list[str] = field(default_factory=list)
    left_out: list[Omission] = field(default_factory=list)
    _fills: list[tuple[Any, Floats]] = field(default_factory=list)

    def drawing(self, given_unit: str | None, gap: float | None) -> Drawing:
        unit, source = unit_of(self.selection.document, given_unit, self.file)
        self.used.append(f"lengths in {unit}, {source}")
        if any(self.origin):
            self.used.append(f"{in_millimetres(self.origin)} as the origin")
        edges = self._edges(unit_factor(unit, "length"))
        size = extent_of(edges)
        lengths = np.array([math.dist(edge.start, edge.end) for edge in edges])
        finest = lengths[lengths > FINEST_STEP].min(initial=np.inf)
        snap = min(SNAP * size, max(FINEST_STEP, finest / 10), gap or np.inf)
        drawing = Drawing.of(edges, snap)
        self._note_repeats(drawing, len(edges))
        self._note_fills(drawing, GAP * size)
        inner = drawing if self.selection.layers else without_frames(drawing)
        if len(inner.pieces) < len(drawing.pieces):
            why = "it has the size of a standard sheet: naming --layers keeps it"
            self.left_out.append(Omission("a frame", why))
        drawing = self._closed(inner, GAP * size if gap is None else gap)
        if not given_unit:
            self._doubt_unit(drawing, unit)
        return drawing

    def _edges(self, metres: float) -> list[Edge]:
        selection, tracer = self.selection, Tracer(metres)
        edges: list[Edge] = []
        kinds: Counter[str] = Counter()
        shift = np.eye(4)
        shift[3, :2] = np.divide(self.origin, -metres)
        try:
            for entity, entity_matrix in selection.entities():
                matrix = entity_matrix @ shift
                with located(place=f"{entity.dxftype()} on the layer '{entity.dxf.layer}'"):
                    if entity.dxftype() in FILLS:
                        self._fills.append((entity, metres * _border(entity, matrix)))
                        continue
                    edges += (own := tracer.edges(entity, matrix))
                kinds[entity.dxftype()] += 1
                if not own:
                    selection.leave(entity, "it has no length", harmless=True)
                limits.enforce(len(edges), limits.VERTICES, "edges", "Export the outline alone")
        except InputError:
            raise
        except Exception as error:  # ezdxf checks an entity only when it is used
            raise InputError(f"an entity is damaged ({error})", mend="Export it again") from None
        if not edges:
            others = [*map(str, selection.omissions), *(e.dxftype() for e, _ in self._fills[:1])]
            raise InputError(
                ", only ".join(["it has no lines, arcs or polylines to read", *others[:1]])
                + "".join(f", {other}" for other in others[1:6]),
                mend="Export the cross-section's outline to the model space, or name its --layers",
            )
        if not np.ptp(np.vstack([path_of(edge) for edge in edges]), axis=0).all():
            raise InputError("seen along z, it is one line", mend="Export the cross-section in xy")
        for doubt, count in tracer.doubts.items():
            warn(f"{self.file}: {doubt} ({count} in all)")
        names = ", ".join(f"'{layer}'" for layer in selection.taken)
        self.used.append(f"{counted(kinds)} on the layer{'s' * (len(selection.taken) > 1)} {names}")
        if len(selection.taken) > 1 and not selection.layers:
            read = Counter({f"on '{layer}'": count for layer, count in selection.taken.items()})
            warn(f"{self.file}: entities read: {counted(read)}. Choose fewer with --layers.")
        return edges

    def _note_repeats(self, drawing: Drawing, count: int) -> None:
        firsts = {min(piece.sources) for piece in drawing.pieces}
        if spare := count - len(firsts):
            why = f"repeated, or shorter than {1e3 * drawing.snap:.1g} mm"
            self.left_out.append(Omission(f"{spare} of {count} edges", why, harmless=True))

    def _note_fills(self, drawing: Drawing, gap: float) -> None:
        """A hatch within drawn lines adds nothing to them. Any other may be a part's only trace."""
        lines = shapely.STRtree(drawing.lines)
        for entity, border in self._fills:
            drawn = lines.query(shapely.points(border), "dwithin", gap)[0]
            if len(set(drawn.tolist())) == len(border):
                self.selection.leave(entity, "it fills an outline that was read", harmless=True)
            else:
                self.selection.leave(
                    entity, "no lines follow its border: draw them, if it is a part"
                )

    def _closed(self, drawing: Drawing, gap: float) -> Drawing:
        drawing, gaps = drawing.closed(gap)
        if gaps:
            widest = max(gaps, key=gaps.__getitem__)
            warn(
                f"{self.file}: gaps closed: {len(gaps)}, the widest of {1e3 * gaps[widest]:.2g} mm "
                f"at {in_millimetres(widest)}"
            )
        if cuts := list(_cuts(drawing)):
            warn(
                f"{self.file}: outlines that end on a line through the origin were closed along it"
            )
            drawing = Drawing.of([*(piece.edge for piece in drawing.pieces), *cuts], drawing.snap)
        loose = ", ".join(map(in_millimetres, drawing.loose_ends[:4]))
        mend = "Close the outline, or give a larger --gap"
        if not drawing.faces:
            raise InputError(f"its lines enclose nothing: they end at {loose}", mend=mend)
        if loose:
            why = f"{len(drawing.loose_ends)} loose ends, as at {loose}. {mend}, if one is a part"
            self.left_out.append(Omission("lines that enclose nothing", why))
        return drawing

    def _doubt_unit(self, drawing: Drawing, unit: str) -> None:
        size = Parts(drawing).size
        if SIZES[0] <= size < USUAL_SIZES[0] or (
            USUAL_SIZES[1] < size <= SIZES[1] and unit != "mm"
        ):
            warn(
                f"{self.file}: read in {unit}, the magnet is {1e3 * size:,.5g} mm across. "
                "Give --unit to mend or to confirm that."
            )

    def note_sector(self, sector: Sector | None, guessed: bool, axisymmetric: bool) -> None:
        if not (sector and sector.poles):
            self.used.append("as a whole magnet, with no symmetry plane")
            return
        kinds = dict.fromkeys(map(sector.poles.condition, sector.directions))
        part = f"the sector {sector.place} of {sector.poles.name}"
        taken = f"it was taken as {part}, with {' and then '.join(map(str, kinds))} sides"
        if sector.is_on_x_axis and "flux-normal" in kinds:
            part = f"half {'a round magnet' if axisymmetric else sector.poles.name}, cut at y = 0"
            taken = "y = 0 was taken as the median plane"
        self.used.append(f"as {part}")
        if guessed:
            warn(f"{self.file}: {taken}. Give --symmetry to confirm or to change that.")


def _border(fill: Any, matrix: Floats) -> Floats:
    """Points (n, 2) on the border of a hatch or a filled face: its corners, and between them."""
    from ezdxf import path

    is_hatch = fill.dxftype() in ("HATCH", "MPOLYGON")
    if is_hatch:
        loops = [list(loop.flattening(math.inf, 2)) for loop in path.from_hatch(fill)]
    else:
        loops = [list(fill.wcs_vertices())]
    points = np.array([point for loop in loops for point in loop], float).reshape(-1, 3)
    return (points @ matrix[:3, :3] + matrix[3, :3])[:, :2]


def _cuts(drawing: Drawing) -> Iterator[Edge]:
    """The edges along a line through the origin at which a sector was cut and left open."""
    points = shapely.get_coordinates(drawing.lines) @ [1, 1j]
    near = ON_PLANE * max(np.ptp(points.real), np.ptp(points.imag)) if len(points) else 0
    loose = sorted((complex(*end) for end in drawing.loose_ends), key=abs)
    while loose and abs(loose[-1]) > near:
        along = cmath.rect(1, cmath.phase(loose[-1]))
        ends = sorted(
            (z for z in loose if abs((z / along).imag) < near), key=lambda z: (z / along).real
        )
        heights = (points / along).imag
        if len(ends) % 2 == 0 and min(heights.max(), -heights.min()) < near:
            for a, b in zip(ends[::2], ends[1::2], strict=True):
                yield LineEdge((a.real, a.imag), (b.real, b.imag))
        loose = [z for z in loose[:-1] if z not in ends]


def _round_half(parts: Parts, symmetry: str | None, file: FilePath) -> Sector | None:
    """A round magnet's half, if that is what is drawn. Only its median plane can be a cut."""
    _, low, _, high = shapely.total_bounds(parts.faces)
    if symmetry not in (None, "none", "dipole") or (symmetry == "dipole" and low < 0 < high):
        mend = "Give --symmetry dipole for the half on one side of y = 0, or none"
        raise InputError(f"this round magnet cannot be a part of a {symmetry}", mend=mend)
    if symmetry == "dipole" or (not symmetry and parts.is_half()):
        return Sector(0j, 0.0 if high > 0 else -math.pi, 1, Poles(1, math.pi / 2))
    if not symmetry and 0 in (low, high):
        warn(f"{file}: it ends at y = 0, but was taken as whole. A half needs --symmetry dipole.")
    return None
