"""TOML files, read key by key so that every refusal names its file and place."""

import re
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from poleshim import limits
from poleshim.errors import InputError, located, suggest
from poleshim.formats.base.expressions import evaluate
from poleshim.formats.base.text import FilePath, existing_file, read_text
from poleshim.units import Kind, split_quantity, unit_factor, unit_kind, unit_names

REQUIRED: Any = object()
"""The default of a key that must be given."""


def read_toml(file: FilePath, version: int = 1) -> "Section":
    """The top of a TOML file whose `format` is at most `version`; without one it is 1."""
    return parse_toml(read_text(file), file, version)


def parse_toml(text: str, file: FilePath, version: int = 1) -> "Section":
    """The same, from the file's text."""
    with located(file):
        limits.enforce(len(text), limits.TOML_CHARACTERS, "characters", "Use fewer vertices")
    try:
        top = Section(_parsed(text), Path(file))
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        spot = re.fullmatch(r"(.*) \(at (.*)\)", str(error))
        raise InputError(
            f"it is not valid TOML: {spot[1] if spot else error}",
            file=file,
            place=spot[2] if spot else None,
            mend='Quote text and quantities ("25mm"), use decimal points, and write / in paths',
        ) from None
    if not 1 <= (found := top.integer("format", 1)) <= version:
        mend = "Upgrade poleshim" if found > version else f"Write format = {version}"
        raise top.error("format", f"this poleshim does not know format {found}", mend)
    if "length_unit" in top:
        with top.at("length_unit"):
            top = replace(top, length_unit=unit_factor(top.text("length_unit"), "length"))
    return top


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:  # what word processors make of quotes, spaces and minus signs
        return tomllib.loads(text.translate(str.maketrans("“”„‘’\xa0−–", '"""\'\' --')))


def _folded(key: str) -> str:
    return re.sub(r"[-\s]", "_", key.strip()).casefold()


@dataclass(frozen=True)
class Section:
    """A TOML table at a `place` in a `file`. Keys and choices match in any letter case.

    A bare length is in `length_unit`, which is in metres. `names` are what expressions may use.
    A key that is asked for without a `default` must be there.
    """

    data: Mapping[str, Any]
    file: Path
    place: str = ""
    length_unit: float | None = None
    names: Mapping[str, float] = field(default_factory=dict)

    def __contains__(self, key: str) -> bool:
        return _folded(key) in self._spellings

    @cached_property
    def _spellings(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for own in self.data:
            found.setdefault(_folded(own), []).append(own)
        return found

    def __iter__(self) -> Iterator[str]:
        return iter(self.data)

    def at(self, key: str = "") -> AbstractContextManager[None]:
        """Give refusals raised inside this file and place."""
        return located(self.file, self._place(key))

    def error(self, key: str, cause: str, mend: str | None = None) -> InputError:
        """A refusal of one key, or of the whole section if `key` is empty."""
        return InputError(cause, file=self.file, place=self._place(key) or None, mend=mend)

    def _place(self, key: str) -> str:
        return ", ".join(part for part in (self.place, key) if part)

    def allow(self, *keys: str) -> "Section":
        """Refuse every key but these."""
        known = set(map(_folded, keys))
        for own in self.data:
            if _folded(own) not in known:
                raise self.error("", f"the key '{own}' is not known here", suggest(own, keys))
        return self

    def centre(self) -> list[float]:
        """The point `centre`, in either spelling; the origin if it is not given."""
        if "centre" in self and "center" in self:
            raise self.error("", "'centre' and 'center' are one key", "Keep one")
        return self.numbers("center" if "center" in self else "centre", [0.0, 0.0], "length", 2)

    def raw(self, key: str, default: Any = REQUIRED) -> Any:
        """A value as TOML gives it."""
        found = self._spellings.get(_folded(key), [])
        if len(found) > 1:
            raise self.error("", f"'{found[0]}' and '{found[1]}' are one key", "Keep one")
        if not found and default is REQUIRED:
            raise self.error("", f"the key '{key}' is missing", "Add it")
        return self.data[found[0]] if found else default

    def _read(self, key: str, default: Any, convert: Callable[..., Any], *details: Any) -> Any:
        """What `convert` makes of a key's value and the `details`. A default is not converted."""
        if key not in self:
            return self.raw(key, default)
        with self.at(key):
            return convert(self.raw(key), *details)

    def text(self, key: str, default: Any = REQUIRED) -> str:
        """Text. A whole number, such as the steel 1010, counts as its digits."""
        return self._read(key, default, _text)

    def choice(self, key: str, choices: Collection[str], default: Any = REQUIRED) -> Any:
        """One of `choices`."""
        return self._read(key, default, lambda value: chosen(_text(value), choices))

    def flag(self, key: str, default: Any = REQUIRED) -> bool:
        """`true` or `false`."""
        return self._read(key, default, _of_type, bool, "true or false")

    def integer(self, key: str, default: Any = REQUIRED) -> int:
        """A whole number, which may be quoted or written with a decimal point."""
        return self._read(key, default, _integer)

    def items(self, key: str, default: Any = REQUIRED) -> list[Any]:
        """A list, as TOML gives it."""
        return self._read(key, default, _of_type, list, "a list in square brackets")

    def number(self, key: str, default: Any = REQUIRED, kind: Kind | None = None) -> float:
        """A finite number. With a `kind`, it is a quantity, and is given in SI."""
        return self._read(key, default, self.value_of, kind)

    def numbers(
        self, key: str, default: Any = REQUIRED, kind: Kind | None = None, count: int | None = None
    ) -> list[float]:
        """A list of numbers or quantities, of `count` entries if that is given."""
        return self._read(key, default, lambda _: self.values_of(self.items(key), kind, count))

    def length(self, key: str, default: Any = REQUIRED) -> float:
        """A length in metres."""
        return self.number(key, default, "length")

    def values_of(self, values: Any, kind: Kind | None, count: int | None = None) -> list[float]:
        """A list of numbers or quantities that has no key, as it stands inside another list."""
        if not isinstance(values, list) or len(values) != (count or len(values)) or not values:
            raise InputError(f"{str(values)[:60]} is not a list of {count or 'some'} numbers")
        return [self.value_of(value, kind) for value in values]

    def value_of(self, value: Any, kind: Kind | None = None) -> float:
        """A number, a quantity such as "25mm", or an expression of `names`."""
        number = self._in_si(value, kind)
        if kind == "length" and not abs(number) <= limits.LENGTH:
            raise InputError(f"{number:g} m is no length of a magnet", mend="Check it and its unit")
        return number

    def _in_si(self, value: Any, kind: Kind | None) -> float:
        if isinstance(value, str):
            quantity = _quantity(value)
            if quantity and quantity[1] not in self.names:
                if kind is None:
                    raise InputError(f"'{value}' has a unit, but a plain number is needed")
                return quantity[0] * unit_factor(quantity[1], kind)
            value = evaluate(value, self.names)
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e100:
            raise InputError(f"{str(value)[:60]} is not a finite number")
        if kind is None or value == 0:
            return float(value)
        factor = {"length": self.length_unit, "current": 1.0}.get(kind)
        if factor is None:
            unit = unit_names(kind).split(",")[0]
            also = f', or add length_unit = "{unit}" at the top' if kind == "length" else ""
            mend = f'Write it like "{value:g}{unit}"{also}'
            raise InputError(f"{value:g} has no unit", mend=mend)
        return value * factor

    def path(self, key: str) -> Path:
        """The file that a key names, relative to this one; \\ and letter case are forgiven."""
        given = self.text(key)
        if path := existing_file(self.file.parent, given):
            return path
        raise self.error(key, f"there is no file {given!r}", "Give its path relative to this file")

    def section(self, key: str, default: Any = REQUIRED) -> "Section":
        """A table inside this one; give `{}` as the default of one that may be left out."""
        data = self._read(key, default, _of_type, dict, f"a table, such as [{key}]")
        return replace(self, data=data, place=self._place(key))

    def sections(self, key: str, noun: str) -> list["Section"]:
        """The `[[key]]` tables. Messages call each by the `noun`, with its name or its number."""
        entries = self.raw(key, [])
        entries = [entries] if isinstance(entries, dict) else entries
        if not isinstance(entries, list) or not all(isinstance(e, dict) for e in entries):
            raise self.error(key, "it is not a list of tables", f"Begin each with [[{key}]]")
        sections = []
        for number, entry in enumerate(entries, 1):
            name = replace(self, data=entry).raw("name", None)
            place = f"{noun} {number}" if name is None else f"{noun} '{name}'"
            sections.append(replace(self, data=entry, place=self._place(place)))
        return sections


def _of_type(value: Any, kind: type, what: str) -> Any:
    if type(value) is not kind:
        raise InputError(f"{value!r:.60} is not {what}")
    return value


def _text(value: Any) -> str:
    return str(value) if type(value) is int else _of_type(value, str, "text in quotes").strip()


def _integer(value: Any) -> int:
    is_digits = isinstance(value, str) and re.fullmatch(r"\s*[-+]?[0-9]{1,18}\s*", value)
    is_whole = isinstance(value, float) and value.is_integer()
    return int(value) if is_digits or is_whole else _of_type(value, int, "a whole number")


def chosen(word: str, choices: Collection[str]) -> str:
    """The one of `choices` that `word` spells, in any letter case."""
    if word in choices:
        return word
    for choice in choices:
        if _folded(choice) == _folded(word):
            return choice
    raise InputError(f"'{word}' is not known", mend=suggest(word, choices))


def _quantity(text: str) -> tuple[float, str] | None:
    """The number and the unit, if the text is those. A comma is a decimal one, unless it may
    separate thousands."""
    try:
        number, unit = split_quantity(re.sub(r"^(\s*[-+]?\d+),(?!\d{3}\b|\d{3}\D)", r"\1.", text))
    except InputError:
        return None
    return (number, unit) if unit_kind(unit) or unit.isalpha() else None


def texts_in(value: Any) -> Iterator[str]:
    """The quoted values within a TOML value."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from texts_in(entry)
