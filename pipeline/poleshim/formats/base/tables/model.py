"""A table as it was found in a file, and the account of what a reader made of it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError, located
from poleshim.formats.base.accounts import Omission, give_account, listed_lines
from poleshim.formats.base.tables.doubts import NOTE, counts_rows, doubt_of_labels, doubt_of_remark
from poleshim.formats.base.text import FilePath
from poleshim.units import Kind, unit_factor, unit_kind, unit_names

LONGEST_TEXT = 400
"""Only so many characters of a remark are searched: some patterns are slow on very long text."""

MOST_PLACES = 30
"""An account names so many sheets or JSON keys that hold harmless remarks, to stay readable."""


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table.

    Attributes:
        name: The name in its heading, as written. It is empty if there is none.
        unit: The unit in its heading, likewise.
        values: Its numbers in that unit, with NaN for a blank cell.
        number: Its position in the file, counted from 1.
        fault: What is wrong with its first cell that is no number. Such a column has no values,
            and is refused only if a reader uses it.
        cells: The text of each row, in a column of text.
    """

    name: str
    unit: str
    values: Floats
    number: int
    fault: InputError | None = None
    cells: Sequence[str] = ()

    def __str__(self) -> str:
        return f"column '{self.name}'" if self.name else f"column {self.number}"

    @property
    def kind(self) -> Kind | None:
        """What its unit measures, if the unit is known."""
        return unit_kind(self.unit)

    @property
    def known(self) -> Floats:
        """Its values without the blanks."""
        return self.values[~np.isnan(self.values)]

    @property
    def words(self) -> set[str]:
        """The different texts in a column of text, without the spaces around them."""
        return set(map(str.strip, self.cells))


@dataclass(frozen=True)
class Remark:
    """A `text` that is neither header nor data, and its `place`, such as "line 3" or "sheet
    'Notes'". If it is on a line of the table's own file or sheet, `line` is that line's number."""

    place: str
    text: str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.place}, {self.text[:60]!r}"

    @property
    def start(self) -> str:
        """As much of the text as is searched."""
        return self.text[:LONGEST_TEXT]

    @property
    def note(self) -> tuple[str, str]:
        """The two sides of `key: value` or `key = value`. Both are empty for any other text."""
        match = NOTE.fullmatch(self.text)
        return (match[1].strip(), match[2].strip(",;| \t")) if match else ("", "")


@dataclass(eq=False)
class Table:
    """All that a file holds of one table, and what its reader has made of it so far.

    A reader fills in the last five attributes as it goes, and then calls `account` once.

    Attributes:
        file: The file's path.
        columns: The columns of numbers.
        lines: The number of each row in the file.
        remarks: All text but the header and the columns of text.
        labels: The columns of text.
        notes: The `key: value` remarks above the table, or on a workbook's sheets of text.
        omissions: What else of the file was passed over in finding the table.
        noun: What messages call a row: a "line" of text, or a "row" of a workbook.
        sheet: The name of the workbook's sheet.
        used: The columns that the result is made of.
        said: Phrases that say how they were read, such as "cylindrical coordinates".
        heeded: The texts or the keys of the remarks that the reader has dealt with.
        left_out: What the reader has left out, other than columns.
        reasons: Why other columns were left out. `explain` adds to these.
    """

    file: FilePath
    columns: list[Column]
    lines: Ints
    remarks: list[Remark]
    labels: Sequence[Column] = ()
    notes: dict[str, str] = field(default_factory=dict)
    omissions: list[Omission] = field(default_factory=list)
    noun: str = "line"
    sheet: str = ""
    used: list[Column] = field(default_factory=list)
    said: list[str] = field(default_factory=list)
    heeded: set[str] = field(default_factory=set)
    left_out: list[Omission] = field(default_factory=list)
    reasons: dict[Column, Omission] = field(default_factory=dict)

    def place(self, row: int | np.integer) -> str:
        """Where a row is in the file, for a message. The rows are counted from 0."""
        return f"{self.noun} {self.lines[row]}"

    def find(self, *names: str) -> Column | None:
        """The column with one of these names, whatever its case, spaces and underscores."""
        for name in map(_folded, names):
            found = [column for column in self.columns if _folded(column.name) == name]
            if len(found) > 1:
                raise InputError(f"two columns are named '{found[0].name}'", file=self.file)
            if found:
                return found[0]
        return None

    def find_each(self, names: Mapping[str, Sequence[str]]) -> dict[str, Column]:
        """The column of each quantity that the table has, given the other names of each."""
        return {key: column for key in names if (column := self.find(key, *names[key]))}

    def in_si(self, column: Column, kind: Kind) -> Floats:
        """A column's values in SI. A column without a unit is refused."""
        self.require_sound(column)
        with located(self.file, str(column)):
            if not column.unit:
                example = f"{column.name or 'name'} ({unit_names(kind).split(',')[0]})"
                raise InputError("it has no unit", mend=f"Head it like this: {example}")
            return column.values * unit_factor(column.unit, kind)

    def require_sound(self, *columns: Column) -> None:
        """Refuse the first of these columns that has a cell which is no number."""
        for column in columns:
            if column.fault:
                raise column.fault

    def require_filled(self, *columns: Column) -> None:
        """Refuse the first blank cell in these columns."""
        self.require_sound(*columns)
        if (blank := np.isnan([column.values for column in columns]).any(axis=0)).any():
            place, mend = self.place(blank.argmax()), "Fill it in, or delete the row"
            raise InputError("a value is missing", file=self.file, place=place, mend=mend)

    def explain(self, column: Column, why: str, *, harmless: bool) -> None:
        """Give the reason for leaving a column out, should it not be used. The first one stands."""
        self.reasons.setdefault(column, Omission(str(column), why, harmless))

    def account(self, *, independent_rows: bool = False) -> None:
        """Say what the reader made of the table, and warn of all else that may change its result.

        Args:
            independent_rows: Whether each row has a result of its own. Then it does no harm to
                read a row that a column of text marks as bad.
        """
        taken = list(dict.fromkeys(self.used))
        self.require_sound(*taken)
        units = list(dict.fromkeys(column.unit for column in taken if column.unit))
        said = [f"sheet '{self.sheet}'"] if self.sheet else []
        said.append(f"{len(self.lines)} row{'s' * (len(self.lines) != 1)}")
        said += [f"{column} in {column.unit}" if column.unit else str(column) for column in taken]
        omitted = [self.reasons.get(c) or _unexplained(c) for c in self.columns if c not in taken]
        for labels in self.labels:
            doubt = doubt_of_labels(labels.name, labels.words, units, independent_rows)
            omitted.append(Omission(str(labels), doubt or "text", harmless=not doubt))
        omitted += [*self.omissions, *self._unheeded(units)]
        give_account(self.file, said + self.said, self.left_out + omitted)

    def _unheeded(self, units: Sequence[str]) -> Iterator[Omission]:
        """The remarks that the reader has not dealt with: first each that raises a doubt."""
        plain = []
        for remark in self.remarks:
            if self.heeded.isdisjoint({remark.text, remark.note[0]}):
                if why := doubt_of_remark(remark.start, units):
                    yield Omission(str(remark), why)
                else:
                    plain.append(remark)
        if places := list(dict.fromkeys(remark.place for remark in plain if not remark.line)):
            yield Omission(", ".join(places[:MOST_PLACES]), "remarks", harmless=True)
        if lines := {remark.line for remark in plain if remark.line}:
            yield Omission(
                f"the text in {listed_lines(lines, self.noun)}", "remarks", harmless=True
            )


def _folded(name: str) -> str:
    return re.sub(r"[\s_]", "", name).casefold()


def _unexplained(column: Column) -> Omission:
    """The omission of a column for which the reader gave no reason."""
    if column.fault:
        return Omission(str(column), f"{column.fault.place}: {column.fault.cause}")
    if not column.unit and counts_rows(column.name, column.values):
        return Omission(str(column), "it numbers the rows", harmless=True)
    return Omission(str(column), "its meaning is not known" if column.name else "it has no heading")
