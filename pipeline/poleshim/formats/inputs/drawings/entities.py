"""Choose the entities of a drawing that outline the magnet, with its blocks expanded."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np
import shapely

from poleshim import limits
from poleshim.arrays import Floats
from poleshim.errors import InputError, suggest
from poleshim.formats.base.accounts import Omission
from poleshim.geometry.faces import Drawing, connected_groups
from poleshim.geometry.points import bounds_of

SHAPES = frozenset({"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"})
FILLS = frozenset({"HATCH", "MPOLYGON", "SOLID", "TRACE", "3DFACE"})
_NOTES = re.compile(
    r"M?TEXT|RTEXT|ARCALIGNEDTEXT|ATT(?:DEF|RIB)|\w*DIMENSION|(?:M|MULTI)?LEADER|TOLERANCE|POINT|"
    r"XLINE|RAY|VIEWPORT|IMAGE|WIPEOUT|\w+UNDERLAY|OLE2?FRAME|ACAD_TABLE|LIGHT|SEQEND"
)
"""The types that outline nothing. Any that is neither here nor read may be a part."""

DEEPEST = 20
"""The most levels of blocks within blocks. Only a block that contains itself goes deeper."""

_NOTE_LAYERS = re.compile(
    r"(?<![a-z])(?:defpoints|dim(?:s|ensions?)?|frame|border|title ?(?:block)?|sheet|hatch(?:ing)?|"
    r"cent(?:er|re) ?(?:lines?|marks?)?|axis|axes|construction|hidden|texts?|notes?|annotations?|"
    r"rahmen|bemassung|schraffur|mittellinien?)(?![a-z])"
)
_PART_LAYERS = re.compile(r"yoke|iron|steel|pole|coil|core|leg|window|shim|magnet")
_NOTE_LINES = re.compile(r"cent|dash|dot|hidden|phantom|divide|acad_iso|mitte|verdeckt")
"""The names of layers and blocks for annotation, the words that make such a name a part's after
all, and the line types for annotation."""

SHEETS = ((297, 210), (420, 297), (594, 420), (841, 594), (1189, 841))
INCH_SHEETS = ((11, 8.5), (17, 11), (22, 17), (34, 22), (44, 34))
"""The sheets A4 to A0 in mm, and ANSI A to E in inches."""

MARGINS = ((0, 0), (10, 10), (20, 20), (25, 10), (10, 25), (30, 20), (20, 30))
"""By how many mm the usual borders are shorter and narrower than their sheet."""

SCALES = (1, 2, 5, 10)
"""A frame is enlarged by these where the parts are drawn full size and plotted smaller."""

_FRAMES = np.array(
    [np.subtract(sheet, margin) for sheet in SHEETS for margin in MARGINS]
    + [25.4 * (np.array(sheet) - margin) for sheet in INCH_SHEETS for margin in (0, 1)]
)


@dataclass(frozen=True, eq=False)
class Setting:
    """What the inserts around an entity give it: its place, as a matrix for rows (x, y, z, 1), the
    layer that stands for layer 0, and the line type that stands for BYBLOCK."""

    matrix: Floats = field(default_factory=lambda: np.eye(4))
    layer: str = "0"
    line: str = "CONTINUOUS"
    depth: int = 0


@dataclass
class Selection:
    """The choice of a drawing's entities. It takes the named `layers`, or else all that are shown
    and are not for annotation. Every entity is counted: by its layer if it is `taken`, and else by
    the reason for leaving it out."""

    document: Any
    layers: Collection[str] = ()
    taken: Counter[str] = field(default_factory=Counter)
    _left: dict[tuple[str, bool], Counter[str]] = field(default_factory=dict)
    _seen: set[str] = field(default_factory=set)
    _visits: int = 0

    def entities(self) -> list[tuple[Any, Floats]]:
        """The `SHAPES` and `FILLS` of the model space, each with the matrix that places it."""
        found = list(self._walk(self.document.modelspace(), Setting()))
        for name in self.layers:
            if name.casefold() not in map(str.casefold, self._seen):
                mend = suggest(name, sorted(self._seen))
                raise InputError(f"nothing is drawn on a layer '{name}'", mend=mend)
        for layout in self.document.layouts:
            for entity in () if layout.is_modelspace else layout:
                if entity.dxftype() != "VIEWPORT":
                    self.leave(entity, "in the paper space", harmless=True)
        return found

    def leave(self, entity: Any, why: str, harmless: bool = False) -> None:
        """Note that an entity, or a thing that is given by its name, is not used."""
        kind = entity if isinstance(entity, str) else entity.dxftype()
        self._left.setdefault((why, harmless), Counter())[kind] += 1

    @property
    def omissions(self) -> list[Omission]:
        """What was not used, with one entry for each reason."""
        return [Omission(counted(kinds), *reason) for reason, kinds in self._left.items()]

    def _walk(self, entities: Iterable[Any], around: Setting) -> Iterator[tuple[Any, Floats]]:
        if around.depth > DEEPEST:
            raise InputError("a block contains itself", mend="Explode the blocks")
        for entity in entities:
            self._count(1)
            kind, own = entity.dxftype(), _attribute(entity, "layer", "0")
            self._seen.add(layer := around.layer if own == "0" else own)
            if _NOTES.fullmatch(kind):
                self.leave(entity, "annotation", harmless=True)
            elif kind == "INSERT":
                yield from self._block(entity, layer, around)
            elif self.layers and not self._is_named(layer):
                self.leave(entity, "on other layers", harmless=True)
            elif reason := self._reason(entity, layer, around):
                self.leave(entity, f"passed over {reason}", harmless=kind in FILLS)
            elif kind in FILLS:
                yield entity, around.matrix
            elif kind not in SHAPES or _is_mesh(entity):
                self.leave(entity, "not read: explode it into lines and arcs, if it is a part")
            else:
                self.taken[layer] += 1
                yield entity, around.matrix

    def _count(self, more: int) -> None:
        self._visits += more
        limits.enforce(self._visits, 5 * limits.VERTICES, "entities", "Export the outline alone")

    def _block(self, insert: Any, layer: str, around: Setting) -> Iterator[tuple[Any, Floats]]:
        """Freezing an insert's layer hides all of it. Turning that layer off hides only what the
        block has on layer 0."""
        name, block, style = insert.dxf.name, insert.block(), self._style(layer)
        for attribute in insert.attribs:
            self.leave(attribute, "annotation", harmless=True)
        if insert.dxf.invisible:
            self.leave(insert, "passed over as invisible")
        elif style is not None and style.is_frozen() and not self._is_named(layer):
            self.leave(insert, f"passed over on the frozen layer '{layer}'")
        elif block is None or block.block_record.is_xref:
            self.leave(insert, f"the block '{name}' is not in the file: bind it, if it is a part")
        elif not self.layers and _is_for_notes(name):
            self.leave(insert, f"passed over for the name of the block '{name}'")
        else:
            if insert.has_extension_dict and "ACAD_FILTER" in insert.get_extension_dict():
                why = f"all of the block '{name}' was read, where CAD shows a part"
                self.leave("clipping boundary", why)
            self._count(insert.mcount)
            line = self._line_type(insert, layer, around)
            for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
                matrix = np.array(list(copy.matrix44().rows())) @ around.matrix
                yield from self._walk(block, Setting(matrix, layer, line, around.depth + 1))

    def _is_named(self, layer: str) -> bool:
        return layer.casefold() in map(str.casefold, self.layers)

    def _style(self, layer: str) -> Any:
        table = self.document.layers
        return table.get(layer) if table.has_entry(layer) else None

    def _line_type(self, entity: Any, layer: str, around: Setting) -> str:
        line, style = _attribute(entity, "linetype", "BYLAYER"), self._style(layer)
        if line.upper() == "BYLAYER" and style is not None and not self.layers:
            return style.dxf.linetype
        return around.line if line.upper() == "BYBLOCK" else line

    def _reason(self, entity: Any, layer: str, around: Setting) -> str | None:
        """Why an entity is no part of the outline, or None if it is a part."""
        if not self.layers and (style := self._style(layer)) is not None:
            if style.is_off() or style.is_frozen():
                return f"on the {'frozen' if style.is_frozen() else 'hidden'} layer '{layer}'"
            if not style.dxf.plot:
                return f"on the layer '{layer}', which is not plotted"
        if not self.layers and _is_for_notes(layer):
            return f"for the name of the layer '{layer}'"
        if _NOTE_LINES.search((line := self._line_type(entity, layer, around)).casefold()):
            return f"for the line type {line}"
        return "as invisible" if _attribute(entity, "invisible", 0) else None


def without_frames(drawing: Drawing) -> Drawing:
    """The drawing without its frames, which are known by their size, since they may be on any
    layer. A frame is a group of joined lines, title block included, that has the size of a standard
    sheet or of its border, and that surrounds other lines."""
    if not drawing.pieces:
        return drawing
    lines, kept = np.array(drawing.lines), np.ones(len(drawing.lines), bool)
    for group in connected_groups([piece.edge.ends for piece in drawing.pieces]):
        bounds = bounds_of(lines[group])
        sides = np.sort(1e3 * np.ptp(bounds, axis=0))[::-1]
        is_sheet = any(np.abs(sides / scale - _FRAMES).max(axis=1).min() < 0.1 for scale in SCALES)
        if is_sheet and shapely.within(lines[~group], shapely.box(*bounds.ravel())).any():
            kept &= ~group
    return Drawing(tuple(compress(drawing.pieces, kept)), drawing.snap)


def counted(counts: Counter[str]) -> str:
    """Counts as a phrase, such as "12 LINE, 3 ARC"."""
    return ", ".join(f"{count} {what}" for what, count in counts.most_common())


def _attribute(entity: Any, name: str, default: Any) -> Any:
    """An attribute of any entity, even of one whose type ezdxf does not know."""
    if entity.dxf.is_supported(name):
        return entity.dxf.get(name, default)
    known = entity.graphic_properties() if hasattr(entity, "graphic_properties") else {}
    return known.get(name, default)


def _is_mesh(entity: Any) -> bool:
    return entity.dxftype() == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh)


def _is_for_notes(name: str) -> bool:
    folded = name.casefold().replace("_", " ")
    return bool(_NOTE_LAYERS.search(folded)) and not _PART_LAYERS.search(folded)
