"""The lengths, angles and currents in a map's header, such as `gap[mm]: 33` or `gap: 33 mm`."""

import re
from collections.abc import Collection, Iterator

from poleshim.errors import InputError
from poleshim.formats.base.accounts import Omission
from poleshim.formats.base.tables.headers import split_heading
from poleshim.formats.base.tables.model import Table
from poleshim.units import Kind, parse_quantity

GAP = "(magnet|pole|full|air)?gap"
CURRENT = "i|currentmain|(main|magnet|coil)?current"
"""The keys of the notes that state the gap and the current, as patterns for `stated`."""

_NO_COLUMN = "a coordinate without a column is zero: if this is one, give it a column"
_NOT_MOVED = "the coordinates are taken from the gap's centre as they are"
_NOT_TURNED = "the coordinates were not turned"
_ZERO_ANGLE = r"zero|(?:theta|angle|phi)\s*=\s*0\b"
_AMOUNT = r"(?<![\w.])([-+]?\d+(?:[.,]\d+)?\s*(?:[^\W\d]+|°))"


def stated(table: Table, names: str, kind: Kind) -> Iterator[tuple[str, float]]:
    """The key and the value in SI of each note, other than zero, whose key's letters match the
    pattern `names`."""
    for key, text in table.notes.items():
        name, unit = split_heading(key)
        is_named = re.fullmatch(names, "".join(filter(str.isalpha, name)).casefold())
        if is_named and (value := _amount(f"{text} {unit}", kind)):
            yield key, value


def doubt_the_frame(table: Table, coordinates: Collection[str]) -> None:
    """Put in the account, as a warning, each note and remark which says that the points lie
    elsewhere than their `coordinates` alone put them."""
    missing = sorted(({"z"} if "r" in coordinates else set("xyz")) - set(coordinates))
    names = "|".join(["height", "plane", *missing])
    keyed: list[tuple[str, Kind, str]] = [
        (f"(probe|plane|scan|map)?({names})(pos|position|plane)?", "length", _NO_COLUMN),
        (".*cent(er|re).*", "length", _NOT_MOVED),
        (".*(rotation|tilt|roll).*", "angle", _NOT_TURNED),
    ]
    found = {
        key: Omission(f"'{key}: {table.notes[key]}'", why)
        for pattern, kind, why in keyed
        for key, _ in stated(table, pattern, kind)
    }
    for remark in table.remarks:
        why = _in_words(remark.start.casefold(), missing, coordinates)
        if why and remark.note[0] not in found:
            found[remark.text] = Omission(str(remark), why)
    table.heeded.update(found)
    table.left_out += found.values()


def _in_words(text: str, missing: Collection[str], coordinates: Collection[str]) -> str | None:
    """What a sentence says of the frame, such as `measured 10 mm above the median plane`."""
    if re.search(r"(?<!counter.)(?<!anti.)\b(clockwise|cw)\b", text) and "theta" in coordinates:
        return "the angle is taken to run anticlockwise: if it does not, change its sign"
    if re.search(r"\b(mirrored|reversed|flipped|left.handed)\b", text):
        return "no axis and no sign was reversed"
    text = re.sub(r"\(([-+\d.]+),\s*([-+\d.]+)\)\s*(\w+)", r"\1 \3, \2 \3", text)  # (3, 0) mm
    across = "|".join(["plane", "(?:at|probe) height", *missing])
    worded: list[tuple[str, Kind, str]] = [
        (rf"\b(?:{across})\b\W*(?:(?:at|of|is)\W+)?{_AMOUNT}", "length", _NO_COLUMN),
        (rf"{_AMOUNT}\s+(?:above|below|off)\b", "length", _NO_COLUMN),
        (r"\b(?:cent(?:er|re)e?d?|origin|axis)\b(?! field)([^;]*)", "length", _NOT_MOVED),
        (rf"\b(?:rotat|tilt|roll|turned|{_ZERO_ANGLE})(.*)", "angle", _NOT_TURNED),
    ]
    for pattern, kind, why in worded[0 if missing else 2 :]:
        said = re.findall(_AMOUNT, " ".join(re.findall(pattern, text)))
        if any(_amount(amount, kind) for amount in said):
            return why
    return None


def _amount(text: str, kind: Kind) -> float:
    """A quantity in SI; zero if the text is none of this kind."""
    try:
        return parse_quantity(text.replace(",", "."), kind)
    except InputError:
        return 0.0
