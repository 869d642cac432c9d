"""The reference radius of a file of harmonics, wherever and however the file states it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from poleshim.errors import InputError
from poleshim.formats.base.accounts import Omission
from poleshim.formats.base.numbers import decimal_mark, to_number
from poleshim.formats.base.tables.table import Column, Table
from poleshim.units import unit_factor, unit_kind

Role = Literal["reference", "plain", "doubtful", "other", "unnamed"]
"""A length is named as the reference, is a radius and no more, may be the reference, is another
radius, or has no name."""

SAME = 1e-4
"""Radii that differ by less than this share are one."""

STATE = "State it in a line above the table, such as: # reference radius: 20 mm"

_NUMBER = r"(?<![\w.^])(\d+(?:[.,]\d+)*(?:[eE][-+]?\d+)?|\.\d+)"
_SIZE = r"(?:radius|rad\b\.?|rayon|radio|raggio|diam(?:eter)?|r\b)"
_REFERENCE = re.compile(
    rf"(?:\bref|reference|referenz|bezugs|normali[sz]\w*|\bnorm)[.\s-]*{_SIZE}|\br\s?(?:ref|norm)\b|"
    r"\b(?:radius|rayon|radio|raggio)(?: (?:of|de|di|for))? (?:r[eéi]f|norm)",
    re.I,
)
_RADIUS = re.compile(
    r"(\w*)[ -]?(?:radius|(?:\b[rρ]\s?[0o₀]?|\brad|\breference)(?:\s+is)?\W*$)", re.I
)
_AT = re.compile(r"(\w*)\s*(?:\bat|@|\bnormali[sz]ed\s+to)\W*$", re.I)
_NEUTRAL = re.compile(
    r"|an?|the|at|on|of|for|to|with|\w*poles?|harmonics?|units|analysis|evaluation|expansion", re.I
)
"""Before `radius`, any other word may make it the radius of something else."""

_OTHER = re.compile(r"bore|apertur|pole[\s-]*(?:tip|radius)|bend|inscribed|yoke|outer|inner", re.I)
_PLACE = re.compile(r"z|s|position|centre|center|depth|offset|probe|coil|placed|located", re.I)
_NO_RADIUS = re.compile(r"\b[zsl]\W*$|length|gap|width|height|thick|offset|position|step", re.I)
_ASKS_FOR_LENGTH = re.compile(rf"(?:{_SIZE}|\br\s?(?:ref|norm|0))(?:\s+(?:is|of))?\W*$", re.I)


SMALLEST_SHARE = 0.05
"""A reference radius under this share of the bore's radius is taken for a slip of the unit."""


@dataclass(frozen=True)
class Wanted:
    """The `reference` radius that the terms are wanted at, and the `bore` radius if it is known."""

    reference: float
    bore: float | None

    def suits(self, length: float) -> bool:
        """Whether a length can be a reference radius in the bore. If that is not known, any bore
        will do that suits the wanted radius."""
        narrowest, widest = (
            self.bore or self.reference,
            self.bore or self.reference / SMALLEST_SHARE,
        )
        return SMALLEST_SHARE * narrowest <= length <= (1 + SAME) * widest


@dataclass(frozen=True)
class Mention:
    """A length in metres, NaN if it has no unit, and the `place` and `text` that it is in."""

    length: float
    role: Role
    place: str
    text: str


@dataclass(frozen=True)
class Radius:
    """The file's radius in metres, the `phrase` that says so, the `columns` that hold radii, and
    the lengths that raise `doubts`."""

    length: float
    phrase: str
    columns: tuple[Column, ...]
    doubts: tuple[Omission, ...]


def role_of(words: str) -> Role | None:
    """What a length is that follows these words; None if they do not speak of a radius."""
    words = words.replace("_", " ")
    if _REFERENCE.search(words):
        return "reference"
    if at := _AT.search(words):
        return "doubtful" if _PLACE.fullmatch(at[1]) else "plain"
    if not (radii := list(_RADIUS.finditer(words))):
        return None
    if _OTHER.search(" ".join(re.split(r"\bat\b|[@,;]\s*(?=\w)", words)[-1].split()[-4:])):
        return "other"
    is_r0 = re.search(r"(?i)\br\s?[0o₀]\W*$", words)  # which is often the bore's radius
    return "plain" if _NEUTRAL.fullmatch(radii[-1][1]) and not is_r0 else "doubtful"


def reference_radius(table: Table, texts: Iterable[tuple[str, str]], wanted: Wanted) -> Radius:
    """The radius in the table's columns or in the (place, text) around it, or else the bore's
    reference radius. A file that states two, or one without a unit, is refused."""
    columns = {c: role for c in table.columns if (role := _column_role(c))}
    found = [m for column, role in columns.items() for m in _in_column(table, column, role)]
    found += [mention for place, text in texts for mention in _in_text(place, text)]
    stated = [m for m in found if m.role == "reference"] or [m for m in found if m.role == "plain"]
    if not stated:
        return _unstated(found, wanted, tuple(columns))
    sized = [mention for mention in stated if not np.isnan(mention.length)]
    if not sized:
        cause = f"the reference radius in {stated[0].text[:60]!r} is no length with a unit"
        raise InputError(cause, place=stated[0].place, mend=STATE)
    first = sized[0]
    for other in sized[1:]:
        if not _same(other.length, first.length):
            raise InputError(
                f"it has two reference radii: {_mm(first.length)} in {first.place}, and "
                f"{_mm(other.length)} in {other.place}",
                mend="Keep the harmonics of one radius",
            )
    if not wanted.suits(first.length):
        ours = (
            f"a bore radius of {_mm(wanted.bore)}"
            if wanted.bore
            else f"one of {_mm(wanted.reference)}"
        )
        raise InputError(
            f"its reference radius of {_mm(first.length)} does not suit {ours}",
            place=first.place,
            mend="Check its unit, and the bore radius",
        )
    phrase = f"the reference radius of {_mm(first.length)} in {first.place}"
    if not _same(first.length, wanted.reference):
        phrase += f", from which the terms were scaled to {_mm(wanted.reference)}"
    plain = [m for m in found if m.role == "plain" and not _same(m.length, first.length)]
    doubts = _doubts(plain, first.length, wanted)
    return Radius(first.length, phrase, tuple(columns), doubts)


def _unstated(found: Sequence[Mention], wanted: Wanted, columns: tuple[Column, ...]) -> Radius:
    for mention in found:
        could_be = np.isnan(mention.length) or wanted.suits(mention.length)
        if mention.role == "doubtful" and could_be and not _same(mention.length, wanted.reference):
            raise InputError(
                f"{mention.text[:60]!r} may or may not be the reference radius",
                place=mention.place,
                mend=STATE,
            )
    phrase = f"no reference radius, so the terms were taken to be at {_mm(wanted.reference)}"
    unnamed = [mention for mention in found if mention.role == "unnamed"]
    return Radius(wanted.reference, phrase, columns, _doubts(unnamed, wanted.reference, wanted))


def _doubts(mentions: Sequence[Mention], taken: float, wanted: Wanted) -> tuple[Omission, ...]:
    why = f"the terms were taken to be at {_mm(taken)}: if this is their radius, call it so"
    return tuple(
        Omission(f"the {_mm(mention.length)} in {mention.place}", why)
        for mention in mentions
        if wanted.suits(mention.length) and not _same(mention.length, taken)
    )


def _column_role(column: Column) -> Role | None:
    is_length = unit_kind(column.unit) == "length" or not column.unit
    return role_of(column.name) if is_length and not re.search(r"\d\d|[1-9]", column.name) else None


def _in_column(table: Table, column: Column, role: Role) -> Iterator[Mention]:
    lengths = table.in_si(column, "length") * (0.5 if "diam" in column.name.lower() else 1)
    for length in np.unique(lengths[~np.isnan(lengths)]).tolist():
        yield Mention(length, role, str(column), column.name)


def _in_text(place: str, text: str) -> Iterator[Mention]:
    """Each length in a line, judged by the words between it and the numbers on either side."""
    spaced = re.sub(r"(?i)\b(r|ref|rref|at|radius)(?=[1-9]\d*(?:[.,]\d+)?\s*[cm]m)", r"\1 ", text)
    spaced = re.sub(
        r"(?i)\br 0\b(?=\s*[=:(\[])", "r0", re.sub(r"[{}$]", "", spaced).replace("_", " ")
    )
    pieces = re.split(_NUMBER, spaced)
    for before, number, after in zip(pieces[::2], pieces[1::2], pieces[2::2], strict=False):
        before, unit = _unit_before(before)
        word = re.match(r"[\s,;(\[]*([^\W\d]+(?!\s*/)|\")(.*)", after)
        if word and unit_kind(word[1]) == "length" and not re.match(r"\s*in\s+(?!at)\w", after):
            unit, after = word[1], word[2]
        elif word and (unit_kind(word[1]) or re.search("(?i)ohm|Ω", word[1])) and word[1] != "in":
            continue
        if not unit:
            if (role := role_of(before)) and _ASKS_FOR_LENGTH.search(before):
                yield Mention(np.nan, role, place, text)
            continue
        role, name = _role_between(before, after)
        if role or not (_NO_RADIUS.search(name) or _OTHER.search(name)):
            value = to_number(number, decimal_mark([number], None)) or 0.0
            share = 0.5 if re.search("diam|[ø⌀]", name.lower()) else 1
            length = share * value * unit_factor(unit, "length")
            yield Mention(length, role or "unnamed", place, text)
    if len(pieces) == 1 and _REFERENCE.search(spaced) and re.search(r"[:=]|\(\w\w?\)", spaced):
        yield Mention(np.nan, "reference", place, text)


def _role_between(before: str, after: str) -> tuple[Role | None, str]:
    """The role of a length between these words, and those of them that name it."""
    if follows := re.match(rf"(?i)[\s(]*(?:[\w.]+\s+)?{_SIZE}(?!\s*[:=]|\s*$(?<=\s))", after):
        return role_of(follows[0]), follows[0]
    if _OTHER.match(after.strip(" (")) and not re.search(r"[:=]|\s$", after):
        return "other", after
    role = role_of(before)
    is_distance = role == "plain" and re.match(r"(?i)\s*(?:from|behind|inside)\b", after)
    return "doubtful" if is_distance else role, before


def _unit_before(words: str) -> tuple[str, str]:
    """The words without the unit in `Rref (mm):` or `radius_m =`, and that unit."""
    match = re.fullmatch(r"(?s)(.*?\w)(?:\s+in)?[\s(\[/,]+([^\W\d]+)[)\]]?([\s:=,;|]*)", words)
    if match and unit_kind(match[2]) == "length" and (match[2] != "in" or match[3].strip()):
        return match[1] + match[3], match[2]
    return words, ""


def _same(one: float, other: float) -> bool:
    return abs(one / other - 1) <= SAME


def _mm(length: float) -> str:
    return f"{1e3 * length:g} mm"
