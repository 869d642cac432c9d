"""Account for every setting and property of a FEMM model."""

import math
from collections.abc import Iterator

from poleshim.formats.base.accounts import Omission, give_account
from poleshim.formats.base.text import FilePath
from poleshim.formats.inputs.femm.areas import Area
from poleshim.formats.inputs.femm.properties import is_wire
from poleshim.formats.inputs.femm.syntax import Document, Record

_READ = {
    "top": "format frequency lengthunits problemtype prevsoln prevtype "
    "pointprops bdryprops blockprops circuitprops",
    "point": "pointname i_re i_im a_re a_im",
    "bdry": "bdryname bdrytype a_0 a_1 a_2 c0 c0i c1 c1i",
    "block": "blockname mu_x mu_y h_c j_re sigma lamtype lamfill",
    "circuit": "circuitname circuittype totalamps_re",
}
"""The keys that poleshim reads, at the top of a file and in each group of properties."""

_IDLE = {
    "precision minangle dosmartmesh acsolver forcemaxmesh": "FEMM's own mesh and solver",
    "depth": "results are for a metre of length, or for the whole ring",
    "comment coordinates": "for display",
    "extzo extro extri": "there is no external region",
    "phi mu_ssd sigma_ssd innerangle outerangle": "for other kinds of boundary",
    "h_cangle": "there is no permanent magnet",
    "j_im totalamps_im d_lam phi_h phi_hx phi_hy nstrands wired": "for alternating fields",
    "voltgradient_re voltgradient_im": "the circuit is driven by its current",
}
"""The keys on which the static field of a model that is accepted does not depend, and why."""

_WHY = {key: why for keys, why in _IDLE.items() for key in keys.split()}
_NOUNS = {"point": "point property", "bdry": "boundary", "block": "material", "circuit": "circuit"}

COARSE_ARC = 20.0
"""Degrees. FEMM's chords of a greater turn enclose 2 % less than the arc,
and so 2 % less of a current that is given by its density."""


def account_for(file: FilePath, document: Document, areas: list[Area], unit: str) -> None:
    """Put on record what was used of a model that has been read, and all else that it holds."""
    top = document.top
    lines, arcs = len(top.rows("numsegments")), len(top.rows("numarcsegments"))
    used = [f"{top.text('problemtype').lower()}, in {unit}"]
    used.append(f"{lines} segments, {arcs} arcs and {len(areas)} areas")
    records, spare = [("top", top)], []
    for group, own in document.groups.items():
        if taken := [record for record in own if record in document.in_use]:
            used.append(f"{_NOUNS[group]} {', '.join(_described(r, group) for r in taken)}")
            records += [(group, record) for record in taken]
        if names := [f"'{record.name}'" for record in own if record not in document.in_use]:
            spare.append(Omission(f"{_NOUNS[group]} {', '.join(names)}", "not used", harmless=True))
    left_out = [*document.left_out, *_keys(records), *_values(document, areas), *spare]
    give_account(file, used, list(dict.fromkeys(left_out)))


def _described(record: Record, group: str) -> str:
    if group == "circuit":
        kind = "series" if record.number("circuittype") else "parallel"
        return f"'{record.name}' ({record.number('totalamps_re'):g} A, {kind})"
    fill = 1 if is_wire(record) else record.number("lamfill", 1)
    return f"'{record.name}'" + (f" (fill {fill:g})" if fill != 1 else "")


def _keys(records: list[tuple[str, Record]]) -> Iterator[Omission]:
    """The keys that are unknown, and those that are set but have no effect."""
    idle: dict[str, dict[str, None]] = {}
    for group, record in records:
        for key, (line, _) in record.entries.items():
            if key in _READ[group].split():
                continue
            if key not in _WHY:
                yield Omission(f"the key '{key}' on line {line}", "it is not known in this place")
            elif record.text(key).strip("0."):
                idle.setdefault(_WHY[key], {})[key] = None
    yield from (Omission(", ".join(keys), why, harmless=True) for why, keys in idle.items())


def _values(document: Document, areas: list[Area]) -> Iterator[Omission]:
    """What a user may have set in vain, and where FEMM solves another shape."""
    for area in areas:
        block, label = area.block, area.label
        is_magnetic = block.rows("bhpoints") or {block.number(f"mu_{a}", 1) for a in "xy"} != {1}
        if is_wire(block) and is_magnetic:
            yield Omission(f"the permeability of '{block.name}'", "FEMM takes wire as air, too")
        if label.turns != 1 and not (label.circuit and label.circuit.uses("circuittype")):
            why = "turns count only in a series circuit, as in FEMM"
            yield Omission(f"the turns of '{block.name}'", why, harmless=True)
    for row in document.top.rows("numarcsegments"):
        turn, most = abs(row.values[2]), row.values[3] if len(row.values) > 3 else 0
        if most > 0 and turn / math.ceil(turn / most) > COARSE_ARC:
            why = "arcs are exact here, where FEMM solves the polygon of their chords"
            has_density = any(area.block.uses("j_re") for area in areas)
            yield Omission(f"the arcs' segments of {most:g}°", why, harmless=not has_density)
