"""Find the curve that a user names: a bundled steel, a file, or one entry of a file."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from poleshim import limits
from poleshim.errors import InputError, located, suggest, warn
from poleshim.formats.base.accounts import Omission
from poleshim.formats.base.tables.json_tables import is_json, json_tables
from poleshim.formats.base.tables.table import Table, parse_table, read_table
from poleshim.formats.base.tables.workbooks import is_workbook
from poleshim.formats.base.text import FilePath, decode, existing_file, read_bytes
from poleshim.formats.inputs.curves.blocks import block_steel, curve_blocks
from poleshim.formats.inputs.curves.quantities import symbol_of
from poleshim.formats.inputs.curves.readings import account_for, are_units, reading_of
from poleshim.formats.inputs.curves.rows import Rows, steel_of
from poleshim.formats.inputs.femm.syntax import is_femm, parse_document
from poleshim.materials import STEEL_NAMES, Steel, bundled_steel
from poleshim.materials.bundled import bundled_name


def load_steel(
    source: FilePath, folder: FilePath = ".", *, entry: str | None = None, units: str | None = None
) -> Steel:
    """A bundled steel by its name, or the steel in a file, whose path is relative to `folder`.

    `entry` and `units` are those of `read_curve`. They may also follow the file's name after
    colons: `matlib.dat:1010 Steel`, `table.txt:Oe,kG`, `book.xlsx:Sheet2:Oe,kG`.
    """
    text = str(source)
    for end in (len(text), *(colon.start() for colon in re.finditer(":", text))):
        if path := existing_file(folder, text[:end]):
            rest = text[end + 1 :]
            before, _, last = rest.rpartition(":")
            if are_units(last):
                rest, units = before, units or last
            return read_curve(path, entry=entry or rest or None, units=units)
    if bundled_name(text) and not (entry or units):
        return bundled_steel(text)
    if re.search(r"[./\\]", text) or entry or units:
        return read_curve(Path(folder, text))  # which says what is wrong with the path
    raise InputError(
        f"'{text}' is neither a file nor a bundled steel", mend=suggest(text, STEEL_NAMES)
    )


def read_curve(file: FilePath, *, entry: str | None = None, units: str | None = None) -> Steel:
    """The steel in a table, a workbook, a JSON file, or FEMM's library or one of its models.

    `entry` names a material, a sheet or a JSON key where the file has several. `units`, such as
    `T,A/m` or `H (Oe), J (kG)`, take the place of the table's headings.
    """
    data = read_bytes(file)
    with located(file):
        if is_workbook(data):
            return _steel(read_table(file, entry, most=limits.CURVE_ROWS), entry, units, "row")
        text = decode(data)
        if is_femm(text):
            return _from_femm(text, file, entry, units)
        if is_json(text, file):
            tables = json_tables(text, file)
            named = {key: table for key, table in tables.items() if _names_a_curve(table)}
            key = _picked(named or tables, entry, file)
            table = replace(tables[key], omissions=tuple(_others(len(tables) - 1, "table")))
            return _steel(table, entry, units, "point", key)
        if entry:
            raise InputError(
                f"'{entry}' is not a list of units, and the file has no entries to choose from",
                mend="State units like T,A/m",
            )
        return _steel(parse_table(text, file, most=limits.CURVE_ROWS), None, units, "line")


def _names_a_curve(table: Table) -> bool:
    return sum(bool(symbol_of(column.name)) for column in table.columns) >= 2


def _steel(table: Table, entry: str | None, units: str | None, noun: str, key: str = "") -> Steel:
    reading = reading_of(table, units)
    blank = np.isnan([table.columns[k].values for k in reading.taken]).sum(axis=0) == 2
    rows = Rows(reading.b, reading.h, table.lines, noun)
    steel, left_out = steel_of(rows[~blank], entry or Path(table.file).stem, str(table.file))
    at_end = np.logical_and.accumulate(blank[::-1])[::-1]  # other columns may be longer
    left_out += rows[blank & ~at_end].omitted("the curve has no values there")
    left_out += rows[at_end].omitted("past the end of the curve's columns", harmless=True)
    account_for(table, units, reading, [f"the key '{key}'"] if key else [], left_out)
    return steel


def _others(count: int, noun: str) -> list[Omission]:
    what = f"{count} other {noun}{'s' * (count > 1)}"
    return [Omission(what, "not asked for", harmless=True)] if count else []


def _from_femm(text: str, file: FilePath, entry: str | None, units: str | None) -> Steel:
    if units:
        raise InputError("FEMM's curves are always in T and A/m", mend="State no units")
    document = parse_document(text)
    blocks = curve_blocks(document)
    if entry is None:
        blocks = {name: block for name, block in blocks.items() if not block.uses("h_c")}
    elif entry not in blocks and any(block.name == entry for block in document.groups["block"]):
        raise InputError(f"the material '{entry}' is linear: it has no B(H) curve")
    block = blocks[_picked(blocks, entry, file)]
    steel = block_steel(block, file, _others(len(document.groups["block"]) - 1, "material"))
    if (fill := block.number("lamfill", 1.0)) != 1:
        warn(
            f"{file}: this is the curve of solid '{block.name}'. Its lamination fill of {fill:g} "
            "counts only if you give it as the packing factor."
        )
    return steel


def _picked(entries: Collection[str], name: str | None, file: FilePath) -> str:
    """The entry with this name, or with this word in its name, or the only one."""
    if not entries:
        raise InputError("it holds no B(H) curve")
    if name in entries:
        return str(name)
    wanted = _words(name or "")
    alike = [key for key in entries if _words(key) == wanted]
    alike = (alike if name else []) or [key for key in entries if set(wanted) <= set(_words(key))]
    if len(alike) == 1:
        return alike[0]
    if not alike:
        raise InputError(f"it has no curve '{name}'", mend=suggest(str(name), entries))
    raise InputError(
        f"it holds {len(alike)} curves: {'; '.join(alike)}",
        mend=f"Name one after a colon: '{Path(file).name}:{alike[0]}'",
    )


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())
