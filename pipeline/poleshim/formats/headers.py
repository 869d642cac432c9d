"""The names and units of a table's columns."""

import re
from collections.abc import Sequence

from poleshim.units import unit_kind

_BRACKETED = re.compile(r"(.*?)[\s_,/]*[(\[{]\s*(?:in\s+(?=\S))?([^()\[\]{}]*?)\s*[)\]}]")
_TOKEN = re.compile(r'"[^"]*"|[^\s(\["]+(?:\s*[(\[][^)\]]*[)\]])?|[(\[][^)\]]*[)\]]')


def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit of `x (mm)`, `x [mm]`, `x_mm`, `x / mm`, `x, mm` or `x in mm`."""
    heading = heading.strip().strip('"').strip()
    if match := _BRACKETED.fullmatch(heading):
        return match[1].strip(), match[2]
    for cut in re.finditer(r"\s+in\s+|\s*[/,]\s*|[\s_]+", heading):
        if cut.start() and unit_kind(heading[cut.end() :]):
            return heading[: cut.start()], heading[cut.end() :]
    return heading, ""


def split_words(line: str, count: int) -> list[str]:
    """The headings in a line that only spaces divide; `count` of them, if it can be read so."""
    wide = re.split(r"\s{2,}|\t", line.strip())
    words = _TOKEN.findall(line)
    readings = [words, wide, line.split(), re.split(r"(?<=[)\]])[\s,;]+", line.strip())]
    if len(words) == 2 * count and all(map(unit_kind, words[1::2])):
        readings.append([" ".join(pair) for pair in zip(words[::2], words[1::2], strict=True)])
    readings += [line.split(mark) for mark in ",;"]
    if len(words) == count and any(word.endswith((",", ";")) for word in words):
        readings[0] = [word.rstrip(",;") for word in words]
    return next((reading for reading in readings if len(reading) == count), words)


def headings_of(rows: Sequence[Sequence[str]]) -> list[tuple[str, str]] | None:
    """(name, unit) of each column, from the rows above the data that have a cell for each.

    The last of them is the header, or the units under the header.
    """
    if not rows:
        return None
    last = [cell.strip().strip('"').strip("()[] ") for cell in rows[-1]]
    known = [bool(unit_kind(cell)) for cell in last]
    bracketed = all(cell.strip()[:1] in "([" for cell in rows[-1])
    if len(rows) > 1 and (bracketed or sum(known) > len(last) / 2 or all(known[1:]) & known[-1]):
        names = map(split_heading, rows[-2])
        return [(name, unit or own) for (name, own), unit in zip(names, last, strict=True)]
    return [split_heading(cell) for cell in rows[-1]]
