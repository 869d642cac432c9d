"""Choose the entities of a drawing that outline the magnet, with its blocks expanded."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from poleshim import limits
from poleshim.errors import InputError, suggest

SHAPES = frozenset({"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"})
_UNREAD = frozenset({"REGION", "3DSOLID", "BODY", "SURFACE", "MESH", "3DFACE", "MLINE"})

DEEPEST = 20
"""Blocks within blocks. Only a block that contains itself goes deeper."""

_NOTE_LAYERS = re.compile(
    r"(?<![a-z])(?:defpoints|dim(?:s|ensions?)?|frame|border|title ?(?:block)?|sheet|hatch(?:ing)?|"
    r"cent(?:er|re) ?(?:lines?|marks?)?|axis|axes|construction|hidden|texts?|notes?|annotations?|"
    r"rahmen|bemassung|schraffur|mittellinien?)(?![a-z])"
)
_PART_LAYERS = re.compile(r"yoke|iron|steel|pole|coil|core|leg|window|shim|magnet")
_NOTE_LINES = re.compile(r"cent|dash|dot|hidden|phantom|divide|acad_iso|mitte|verdeckt")


@dataclass
class Selection:
    """Walks a drawing. It takes the named `layers`, or else all that are not for annotation, and
    counts what it takes by layer and what it passes over by reason."""

    document: Any
    layers: Collection[str] = ()
    taken: Counter[str] = field(default_factory=Counter)
    passed: Counter[str] = field(default_factory=Counter)
    _seen: set[str] = field(default_factory=set)
    _visits: int = 0

    def shapes(self) -> list[Any]:
        """The lines, arcs, circles, ellipses, splines and polylines of the model space."""
        found = list(self._walk(self.document.modelspace(), "0", 0))
        for name in self.layers:
            if name.casefold() not in map(str.casefold, self._seen):
                mend = suggest(name, sorted(self._seen))
                raise InputError(f"nothing is drawn on a layer '{name}'", mend=mend)
        return found

    def _walk(self, entities: Iterable[Any], parent: str, depth: int) -> Iterator[Any]:
        if depth > DEEPEST:
            raise InputError("a block contains itself", mend="Explode the blocks")
        for entity in entities:
            self._count(1)
            kind = entity.dxftype()
            if kind in _UNREAD:
                self.passed[f"of type {kind}, which must be exploded into lines"] += 1
            if kind != "INSERT" and kind not in SHAPES:
                continue
            layer = parent if entity.dxf.layer == "0" else entity.dxf.layer
            if kind == "INSERT":
                yield from self._block(entity, layer, depth)
            elif reason := self._reason(entity, layer):
                self.passed[reason] += 1
            else:
                self.taken[layer] += 1
                yield entity

    def _count(self, more: int) -> None:
        self._visits += more
        limits.enforce(self._visits, 5 * limits.VERTICES, "entities", "Export the outline alone")

    def _block(self, insert: Any, layer: str, depth: int) -> Iterator[Any]:
        def skipped(entity: Any, _: str) -> None:
            if entity.dxftype() in SHAPES:
                self.passed["that their block distorts"] += 1

        name = insert.dxf.name
        if insert.block() is None or insert.is_xref():
            self.passed[f"that refer to the missing block '{name}'"] += 1
        elif not self.layers and _is_for_notes(name):
            self.passed[f"inserts of the block '{name}'"] += 1
        else:
            self._count(insert.mcount)
            for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
                members = copy.virtual_entities(skipped_entity_callback=skipped)
                yield from self._walk(members, layer, depth + 1)

    def _reason(self, entity: Any, layer: str) -> str | None:
        """Why an entity is no part of the outline."""
        self._seen.add(layer)
        if self.layers and layer.casefold() not in map(str.casefold, self.layers):
            return "on other layers"
        table = self.document.layers
        style = table.get(layer) if table.has_entry(layer) else None
        if not self.layers and (
            _is_for_notes(layer) or (style is not None and (style.is_off() or style.is_frozen()))
        ):
            return f"on the layer '{layer}'"
        line = entity.dxf.linetype
        if line.upper() == "BYLAYER" and style is not None and not self.layers:
            line = style.dxf.linetype
        if _NOTE_LINES.search(line.casefold()):
            return f"in the line type {line}"
        return "that are invisible" if entity.dxf.invisible else None


def _is_for_notes(name: str) -> bool:
    folded = name.casefold().replace("_", " ")
    return bool(_NOTE_LAYERS.search(folded)) and not _PART_LAYERS.search(folded)
