"""A DXF drawing as a case whose regions are still air."""

import cmath
import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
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
from poleshim.formats.inputs.drawings.document import open_drawing, refusing_damage, unit_of
from poleshim.formats.inputs.drawings.domains import domain_of, onto_cuts
from poleshim.formats.inputs.drawings.entities import FILLS, Selection, counted, without_frames
from poleshim.formats.inputs.drawings.parts import ON_PLANE, Parts, Sector
from poleshim.formats.inputs.drawings.sectors import SYMMETRIES, round_half, sector_of
from poleshim.formats.inputs.drawings.shapes import Tracer
from poleshim.geometry import Case, Region
from poleshim.geometry.case import Geometry
from poleshim.geometry.edges import ArcEdge, Edge, LineEdge
from poleshim.geometry.faces import Drawing, extent_of
from poleshim.geometry.gaps import centred
from poleshim.geometry.plausibility import LARGEST_MAGNET, SMALLEST_MAGNET
from poleshim.geometry.points import complex_points, filled, in_millimetres, size_of, xy
from poleshim.geometry.poles import poles_of, whole_iron
from poleshim.geometry.symmetry import mirror_planes
from poleshim.materials import IDEAL_IRON
from poleshim.units import unit_factor

SNAP, GAP = 1e-5, 5e-4
"""Lines touch if they are closer than the first share of the drawing's size. That forgives the
rounding of an export. A loose end is joined, with a warning, if it is closer than the second. That
forgives lines that were drawn without snapping, and is 0.1 mm in a lamination of 200 mm."""

FINEST_STEP = 1e-5
"""Metres. A longer edge may be a shim's, so it is kept however large the sheet is."""

SMALLEST_USUAL, LARGEST_USUAL = 5e-3, 4.0
"""Metres. CAD programs state their template's unit, whatever was drawn, so a size outside these
is more often a wrong unit than a rare magnet."""

BOLT_HOLE = 0.02
"""A round hole with less than this share of the area of the part around it is taken as air."""


Fills = list[tuple[Any, Floats]]
"""Hatches and filled faces, each with points on its border."""


@dataclass
class DrawingReader:
    """The steps from a file to a case, with the options that `import_model` describes. Each step
    notes what it `used` and what it `left_out`, and warns of what it had to assume."""

    file: FilePath
    unit: str | None = None
    layers: Collection[str] = ()
    gap: float | None = None
    axisymmetric: bool = False
    symmetry: str | None = None
    origin: Sequence[float] = (0.0, 0.0)
    used: list[str] = field(default_factory=list)
    left_out: list[Omission] = field(default_factory=list)

    def case(self) -> Case:
        """The case with a region for every area that the lines enclose, the largest first. A
        sector's centre is where its cuts meet."""
        with located(self.file):
            symmetry = self.symmetry and chosen(self.symmetry, SYMMETRIES)
            selection = Selection(open_drawing(self.file), self.layers)
            drawing = self._drawing(selection)
            parts = Parts(drawing)
            if self.axisymmetric:
                sector = round_half(parts, symmetry, self.file)
            else:
                sector = sector_of(parts, symmetry)
            self._note_sector(sector)
            regions = []
            for number, face in enumerate(drawing.faces, 1):
                outline, *holes = (onto_cuts(own, sector, parts) for own in drawing.outlines(face))
                regions.append(Region(f"region {number}", outline, holes=tuple(holes)))
            geometry: Geometry = "axisymmetric" if self.axisymmetric else "planar"
            domain, apex = domain_of(parts, sector, self.axisymmetric), sector.apex if sector else 0
            case = Case(geometry, domain, tuple(regions), Path(self.file).stem, xy(apex))
        give_account(self.file, self.used, [*selection.omissions, *self.left_out])
        return case

    def _warn(self, message: str) -> None:
        warn(f"{self.file}: {message}")

    def _drawing(self, selection: Selection) -> Drawing:
        """The selected entities as joined and closed lines, without a frame."""
        unit, source = unit_of(selection.document, self.unit, self.file)
        self.used.append(f"lengths in {unit}, {source}")
        if any(self.origin):
            self.used.append(f"{in_millimetres(self.origin)} as the origin")
        edges, fills = self._edges(selection, unit_factor(unit, "length"))
        size, lengths = extent_of(edges), np.abs([edge.chord for edge in edges])
        finest = lengths[lengths > FINEST_STEP].min(initial=np.inf)
        snap = min(SNAP * size, max(FINEST_STEP, finest / 10), self.gap or np.inf)
        drawing = Drawing.of(edges, snap)
        if spare := len(edges) - len({min(piece.sources) for piece in drawing.pieces}):
            why = f"repeated, or shorter than {1e3 * snap:.1g} mm"
            self.left_out.append(Omission(f"{spare} of {len(edges)} edges", why, harmless=True))
        _leave_fills(selection, fills, drawing, GAP * size)
        inner = drawing if self.layers else without_frames(drawing)
        if len(inner.pieces) < len(drawing.pieces):
            why = "it has the size of a standard sheet: naming --layers keeps it"
            self.left_out.append(Omission("a frame", why))
        drawing = self._closed(inner, GAP * size if self.gap is None else self.gap)
        if not self.unit:
            self._doubt_unit(size_of(drawing.faces), unit)
        return drawing

    def _edges(self, selection: Selection, metres: float) -> tuple[list[Edge], Fills]:
        """The edges and the fills of the selected entities, in metres."""
        tracer, edges, fills = Tracer(metres), [], []
        kinds: Counter[str] = Counter()
        shift = np.eye(4)
        shift[3, :2] = np.divide(self.origin, -metres)
        with refusing_damage("an entity is damaged"):  # ezdxf checks one only when it is used
            for entity, matrix in selection.entities():
                with located(place=f"{entity.dxftype()} on the layer '{entity.dxf.layer}'"):
                    if entity.dxftype() in FILLS:
                        fills.append((entity, metres * _border(entity, matrix @ shift)))
                        continue
                    edges += (own := tracer.edges(entity, matrix @ shift))
                kinds[entity.dxftype()] += 1
                if not own:
                    selection.leave(entity, "it has no length", harmless=True)
                limits.enforce(len(edges), limits.VERTICES, "edges", "Export the outline alone")
        if not edges:
            others = [*map(str, selection.omissions), *(e.dxftype() for e, _ in fills[:1])]
            only = f", only {', '.join(others[:6])}" if others else ""
            mend = "Export the cross-section's outline to the model space, or name its --layers"
            raise InputError(f"it has no lines, arcs or polylines to read{only}", mend=mend)
        if not np.ptp(np.vstack([edge.path for edge in edges]), axis=0).all():
            raise InputError("seen along z, it is one line", mend="Export the cross-section in xy")
        for doubt, count in tracer.doubts.items():
            self._warn(f"{doubt} ({count} in all)")
        names = ", ".join(f"'{layer}'" for layer in selection.taken)
        self.used.append(f"{counted(kinds)} on the layer{'s' * (len(selection.taken) > 1)} {names}")
        if len(selection.taken) > 1 and not self.layers:
            read = Counter({f"on '{layer}'": count for layer, count in selection.taken.items()})
            self._warn(f"entities read: {counted(read)}. Choose fewer with --layers.")
        return edges, fills

    def _closed(self, drawing: Drawing, gap: float) -> Drawing:
        """The drawing with its small gaps closed, and with the cuts that a sector lacks."""
        drawing, gaps = drawing.closed(gap)
        if gaps:
            widest = max(gaps, key=gaps.__getitem__)
            where = f"{1e3 * gaps[widest]:.2g} mm at {in_millimetres(widest)}"
            self._warn(f"gaps closed: {len(gaps)}, the widest of {where}")
        if cuts := list(_missing_cuts(drawing)):
            self._warn("outlines that end on a line through the origin were closed along it")
            drawing = Drawing.of([*(piece.edge for piece in drawing.pieces), *cuts], drawing.snap)
        loose = ", ".join(map(in_millimetres, drawing.loose_ends[:4]))
        mend = "Close the outline, or give a larger --gap"
        if not drawing.faces:
            raise InputError(f"its lines enclose nothing: they end at {loose}", mend=mend)
        if loose:
            why = f"{len(drawing.loose_ends)} loose ends, as at {loose}. {mend}, if one is a part"
            self.left_out.append(Omission("lines that enclose nothing", why))
        return drawing

    def _doubt_unit(self, size: float, unit: str) -> None:
        """Warn of an unusual size. One that no magnet has gets its warning from `size_doubts`."""
        is_large = LARGEST_USUAL < size <= LARGEST_MAGNET and unit != "mm"
        if is_large or SMALLEST_MAGNET <= size < SMALLEST_USUAL:
            found = f"read in {unit}, the magnet is {1e3 * size:,.5g} mm across"
            self._warn(f"{found}. Give --unit to mend or to confirm that.")

    def _note_sector(self, sector: Sector | None) -> None:
        if not (sector and sector.poles):
            self.used.append("as a whole magnet, with no symmetry plane")
            return
        part, kinds = f"{sector} of {sector.poles.name}", dict.fromkeys(sector.conditions)
        taken = f"it was taken as {part}, with {' and then '.join(kinds)} sides"
        if sector.is_on_x_axis and "flux-normal" in kinds:
            magnet = "a round magnet" if self.axisymmetric else sector.poles.name
            part, taken = f"half {magnet}, cut at y = 0", "y = 0 was taken as the median plane"
        self.used.append(f"as {part}")
        if not self.symmetry:
            self._warn(f"{taken}. Give --symmetry to confirm or to change that.")


def centred_drawing(case: Case) -> Case:
    """A drawing's case with a likely centre. A multipole's or a wedge's stays where its cuts meet,
    but a half dipole's gap may be anywhere along its cut.

    The regions that border the air outside are taken as the yoke. An aperture does not border it.
    """
    shapes = case.shapes()[1:]
    outside = shapely.get_exterior_ring(shapely.get_parts(shapely.union_all(shapes)))
    outermost = np.unique(shapely.STRtree(shapes).query(outside, "intersects")[1])
    yoke = tuple(replace(case.regions[k], material=IDEAL_IRON) for k in outermost)
    as_iron = replace(case, regions=yoke)
    poles = poles_of(whole_iron(as_iron))
    if (poles and poles.order > 1) or (not case.axisymmetric and len(mirror_planes(case)) == 2):
        return case
    return replace(case, centre=centred(as_iron).centre)


def undecided_regions(case: Case) -> frozenset[str]:
    """The names of a drawing's regions, but for the small round holes in a larger one."""
    shapes = case.shapes()[1:]
    whole = filled(shapes)
    inner, outer = shapely.STRtree(whole).query(shapes, "within")
    small = inner[shapely.area(whole[inner]) < BOLT_HOLE * shapely.area(whole[outer])]
    return frozenset(
        region.name
        for k, region in enumerate(case.regions)
        if k not in small or not all(isinstance(edge, ArcEdge) for edge in region.outline.edges)
    )


def _leave_fills(selection: Selection, fills: Fills, drawing: Drawing, gap: float) -> None:
    """A hatch within drawn lines adds nothing to them. Any other may be a part's only trace."""
    lines = shapely.STRtree(drawing.lines)
    for entity, border in fills:
        if len(set(lines.query(shapely.points(border), "dwithin", gap)[0])) == len(border):
            selection.leave(entity, "it fills an outline that was read", harmless=True)
        else:
            selection.leave(entity, "no lines follow its border: draw them, if it is a part")


def _border(fill: Any, matrix: Floats) -> Floats:
    """Points (n, 2) on the border of a hatch or a filled face: its corners, and between them."""
    from ezdxf import path

    if fill.dxftype() in ("HATCH", "MPOLYGON"):
        points = [point for loop in path.from_hatch(fill) for point in loop.flattening(math.inf, 2)]
    else:
        points = fill.wcs_vertices()
    return np.array(points, float).reshape(-1, 3) @ matrix[:3, :2] + matrix[3, :2]


def _missing_cuts(drawing: Drawing) -> Iterator[Edge]:
    """The edges along a line through the origin at which a sector was cut and left open."""
    points = complex_points(drawing.lines)
    near = ON_PLANE * size_of(drawing.lines) if len(points) else 0
    loose = sorted((complex(*end) for end in drawing.loose_ends), key=abs)
    while loose and abs(loose[-1]) > near:
        along = cmath.rect(1, cmath.phase(loose[-1]))
        ends = [z for z in loose if abs((z / along).imag) < near]
        ends.sort(key=lambda z: (z / along).real)
        heights = (points / along).imag
        if len(ends) % 2 == 0 and min(heights.max(), -heights.min()) < near:
            yield from map(LineEdge, map(xy, ends[::2]), map(xy, ends[1::2]))
        loose = [z for z in loose[:-1] if z not in ends]
