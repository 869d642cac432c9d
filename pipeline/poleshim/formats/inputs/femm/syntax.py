"""The text of a `.fem`, an `.ans` or a material library: settings, properties and lists."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from poleshim import limits
from poleshim.errors import InputError
from poleshim.formats.base.accounts import Omission
from poleshim.formats.base.numbers import to_number

Line = tuple[int, str]

_ENTRY = re.compile(r"[\[<]\s*(\w+)\s*[\]>]\s*(?:=\s*(.*))?")
_SIGNATURE = re.compile(r"^[ \t]*(?:\[format\][ \t]*=|<beginblock>)", re.IGNORECASE | re.MULTILINE)
_GROUPS = ("point", "bdry", "block", "circuit")
_LISTS = {
    "numpoints": 2,
    "numsegments": 2,
    "numarcsegments": 3,
    "numholes": 2,
    "numblocklabels": 3,
    "bhpoints": 2,
}
"""The lists, and how many numbers a row has at least. Older versions write fewer than newer."""


CUT_SHORT = "The file is cut short: save it again"
EDITED = "The file is cut short or was edited: save it again from FEMM"


def fault(line: int, cause: str, mend: str | None = None) -> InputError:
    """The refusal of one line of a model."""
    return InputError(cause, place=f"line {line}", mend=mend)


@dataclass(frozen=True)
class Row:
    """The numbers on one line of a list."""

    line: int
    values: tuple[float, ...]

    def integer(self, column: int, default: int = 0) -> int:
        """A whole number, or the default of a column that this version of FEMM does not write."""
        value = self.values[column] if column < len(self.values) else default
        if value != int(value):
            raise fault(self.line, f"{value:g} is not a whole number")
        return int(value)

    def point(self, unit: float) -> tuple[float, float]:
        """The first two numbers, in metres if `unit` is the model's."""
        return unit * self.values[0], unit * self.values[1]


@dataclass(eq=False)
class Record:
    """The file's own settings and lists, or one of its properties. Keys are in lower case."""

    name: str = ""
    entries: dict[str, Line] = field(default_factory=dict)
    lists: dict[str, list[Row]] = field(default_factory=dict)

    def text(self, key: str) -> str:
        """An entry without its quotes; empty if it is absent."""
        return self.entries.get(key, (0, ""))[1].removeprefix('"').removesuffix('"').strip()

    def number(self, key: str, default: float = 0.0) -> float:
        """A numeric entry."""
        return _number(*self.entries[key]) if key in self.entries else default

    def uses(self, *keys: str) -> bool:
        """Whether any of these entries is other than zero."""
        return any(self.number(key) for key in keys)

    def rows(self, key: str) -> list[Row]:
        """A list; empty if it is absent."""
        return self.lists.get(key, [])


@dataclass(frozen=True)
class Document:
    """A file's settings, and its properties by group: point, bdry, block and circuit.

    `left_out` are the parts that were not read. `in_use` are the properties that `named_in` has
    found, so once a model is read they are those that its points, edges and labels refer to.
    """

    top: Record
    groups: dict[str, list[Record]]
    left_out: list[Omission] = field(default_factory=list)
    in_use: set[Record | None] = field(default_factory=set)

    def named_in(self, row: Row, column: int, group: str) -> Record | None:
        """The property that a row refers to. FEMM counts them from 1, and 0 stands for none."""
        number, known = row.integer(column), self.groups[group]
        if number > len(known):
            cause = f"it refers to {group} property {number}, but the file defines {len(known)}"
            raise fault(row.line, cause, "Open the model in FEMM and save it again")
        record = known[number - 1] if number > 0 else None
        self.in_use.add(record)
        return record


def is_femm(text: str) -> bool:
    """Whether a text is a FEMM model or material library."""
    return _SIGNATURE.search(text[:10_000]) is not None


def parse_document(text: str) -> Document:
    """Read a file up to FEMM's solution, if it has one."""
    document = Document(Record(), {group: [] for group in _GROUPS})
    limits.enforce(text.count("\n"), limits.TABLE_ROWS, "lines", "Give the .fem, not a solution")
    lines = ((n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip())
    record = document.top
    for number, line in lines:
        entry = _ENTRY.fullmatch(line)
        if entry is None:
            if re.match(r"[-+]?\.?\d", line):
                cause = "this row of numbers is past the count that its list declares"
                raise fault(number, cause, "Mend the count, or save the model again from FEMM")
            what, is_remark = f"line {number}, '{line[:40]}'", not re.search(r"[=<\[]", line)
            document.left_out.append(Omission(what, "it is no entry of FEMM's", is_remark))
            continue
        key, value = entry[1].lower(), entry[2] or ""
        if key == "solution":
            document.left_out.append(
                Omission("FEMM's solution", "it is solved anew", harmless=True)
            )
            break
        if key.startswith("begin") and key[5:] in _GROUPS:
            if record is not document.top:
                cause = "a property begins before the last has ended"
                raise fault(number, cause, "Save it again from FEMM")
            record = Record()
            document.groups[key[5:]].append(record)
        elif key.startswith("end") and key[3:] in _GROUPS:
            record.name, record = record.text(f"{key[3:]}name"), document.top
        elif key in _LISTS:
            if key in record.lists:
                cause = f"{entry[1]} is given a second time"
                raise fault(number, cause, "Keep one model in a file")
            record.lists[key] = _rows(lines, (number, value), entry[1])
        else:
            if (earlier := record.entries.get(key)) and earlier[1] != value:
                why = f"line {number} gives it again"
                document.left_out.append(Omission(f"{entry[1]} on line {earlier[0]}", why))
            record.entries[key] = (number, value)
    if record is not document.top:
        raise InputError("it ends inside a property", mend=CUT_SHORT)
    return document


def _rows(lines: Iterator[Line], declared: Line, key: str) -> list[Row]:
    count, least = _number(*declared), _LISTS[key.lower()]
    limits.enforce(count, limits.VERTICES, f"rows of {key}", "Simplify the model")
    rows: list[Row] = []
    for _ in range(int(count)):
        number, line = next(lines, (declared[0], "["))
        if line[0] in "[<":
            cause = f"{key} declares {count:g} rows, but {len(rows)} follow"
            raise fault(declared[0], cause, EDITED)
        cells = line.partition('"')[0].split()  # a label may end in a quoted formula
        if len(cells) < least:
            raise fault(number, f"a row of {key} needs {least} numbers")
        rows.append(Row(number, tuple(_number(number, cell) for cell in cells)))
    return rows


def _number(line: int, text: str) -> float:
    value = to_number(text, "." if "." in text else ",")
    if value is None or math.isnan(value) or abs(value) > 1e30:
        raise fault(line, f"'{text[:40]}' is not a usable number")
    return value
