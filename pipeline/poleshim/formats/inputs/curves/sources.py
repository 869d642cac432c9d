"""Find the curve that a user names: a bundled steel, a file, or one entry of a file."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from poleshim import limits
from poleshim.arguments import public
from poleshim.errors import InputError, located, suggest, warn
from poleshim.formats.base.accounts import Omission
from poleshim.formats.base.tables.json_tables import is_json
from poleshim.formats.base.tables.model import Table
from poleshim.formats.base.tables.table import parse_table, read_content
from poleshim.formats.base.text import FilePath, existing_file
from poleshim.formats.inputs.curves.blocks import block_steel, curve_blocks
from poleshim.formats.inputs.curves.readings import are_units, names_a_curve, reading_of
from poleshim.formats.inputs.curves.rows import CurveRows, steel_of
from poleshim.formats.inputs.femm.syntax import is_femm, parse_document
from poleshim.materials import STEEL_NAMES, Steel, bundled_steel
from poleshim.materials.bundled import bundled_name


@public
def load_steel(
    source: FilePath, folder: FilePath = ".", *, entry: str | None = None, units: str | None = None
) -> Steel:
    """Load a bundled steel, or read the B(H) curve in a file.

    The file is a text table, a workbook, a JSON file, or FEMM's material library or one of its
    models. A table has two of H, B, J and μr. If it does not give their units, it is read only
    where just one choice of units makes it a steel, and a warning says which.

    Args:
        source: `1010`, `pure-iron`, `silicon-steel` or `cobalt-iron`, or a file's path. `entry`
            and `units` may follow the path after colons: `matlib.dat:1010 Steel`,
            `table.txt:Oe,kG` or `book.xlsx:Sheet2:Oe,kG`.
        folder: The folder that a relative path starts from.
        entry: The material, the sheet or the JSON key, where the file has several.
        units: Headings that replace the table's own, one for each column of numbers, such as
            `T,A/m` or `H (Oe), -, J (kG)`. A dash skips a column.

    Returns:
        The solid `Steel`. Its `packed` method gives a laminated stack.

    Raises:
        InputError: There is no such steel or file, or the file's curve is ambiguous or no steel's.

    Example:
        >>> import poleshim
        >>> steel = poleshim.load_steel("1010")
        >>> round(steel.saturation, 1)
        2.1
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
    """The steel in a file. `load_steel` describes the arguments."""

    def choose(tables: dict[str, Table]) -> Table:
        named = [key for key, table in tables.items() if names_a_curve(table.columns)]
        table = tables[key := _picked(named or tables, entry, file)]
        table.noun, table.omissions = "point", _others(len(tables) - 1, "table")
        table.said += [f"the key '{key}'"] if key else []
        return table

    with located(file):
        if isinstance(content := read_content(file), str):
            if is_femm(content):
                return _from_femm(content, file, entry, units)
            if entry and not is_json(content, file):
                cause = (
                    f"'{entry}' is not a list of units, and the file has no entries to choose from"
                )
                raise InputError(cause, mend="State units like T,A/m")
        table = parse_table(content, file, entry, most=limits.CURVE_ROWS, choose=choose)
        reading = reading_of(table, units)
        blank = np.isnan(table.used[0].values) & np.isnan(table.used[1].values)
        rows = CurveRows(reading.b, reading.h, table.lines, table.noun)
        steel, left_out = steel_of(rows[~blank], entry or Path(file).stem, str(file))
    at_end = np.logical_and.accumulate(blank[::-1])[::-1]  # other columns may be longer
    left_out += rows[blank & ~at_end].omitted("the curve has no values there")
    left_out += rows[at_end].omitted("past the end of the curve's columns", harmless=True)
    table.left_out = left_out + table.left_out
    table.account()
    return steel


def _others(count: int, noun: str) -> list[Omission]:
    """The omission of a file's other tables or materials, if it has any."""
    what = f"{count} other {noun}{'s' * (count > 1)}"
    return [Omission(what, "not asked for", harmless=True)] if count else []


def _from_femm(text: str, file: FilePath, entry: str | None, units: str | None) -> Steel:
    """The steel of one material of FEMM's. Magnets are passed over, unless one is named."""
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
