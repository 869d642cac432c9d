"""The reference radius of a file of harmonics, wherever and however the file states it."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from poleshim.errors import InputError
from poleshim.formats.base.accounts import Omission
from poleshim.formats.base.numbers import decimal_mark, to_number
from poleshim.formats.base.tables.model import Remark, Table
from poleshim.multipoles.bore import SMALLEST_SHARE
from poleshim.units import unit_factor, unit_kind

Role = Literal["reference", "plain", "doubtful", "other", "unnamed"]
"""What the words beside a length make of it. It is called the `reference` radius; it is a `plain`
radius with nothing more said; it is `doubtful` whether it is the reference; it is some `other`
radius, such as the bore's; or it is `unnamed`."""

SAME = 1e-4
"""Radii that differ by less than this share are one. It forgives a conversion from inches."""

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


class WantedRadius(NamedTuple):
    """The `reference` radius that the terms are wanted at, and the `bore` radius if it is known."""

    reference: float
    bore: float | None

    def suits(self, length: float) -> bool:
        """Whether a length can be a reference radius in the bore. If that is not known, any bore
        will do that suits the wanted radius."""
        narrowest = self.bore or self.reference
        widest = self.bore or self.reference / SMALLEST_SHARE
        return SMALLEST_SHARE * narrowest <= length <= (1 + SAME) * widest


class Mention(NamedTuple):
    """A `length` in metres, NaN if it has no unit, with its `role` and its `source`."""

    length: float
    role: Role
    source: Remark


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


def reference_radius(
    table: Table, texts: list[Remark], wanted: WantedRadius
) -> tuple[float, str, list[Omission]]:
    """The radius that a table's columns or its `texts` state, or else the wanted one.

    Returns:
        The radius in metres, a phrase that says where it came from, and the other lengths in the
        file that could be the radius.
    """
    found = [*_in_columns(table), *(mention for remark in texts for mention in _in_text(remark))]
    stated = [m for m in found if m.role == "reference"] or [m for m in found if m.role == "plain"]
    if stated:
        radius, _, source = _only(stated, wanted)
        phrase = f"the reference radius of {_mm(radius)} in {source.place}"
        if not _same(radius, wanted.reference):
            phrase += f", from which the terms were scaled to {_mm(wanted.reference)}"
    else:
        radius = wanted.reference
        phrase = f"no reference radius, so the terms were taken to be at {_mm(radius)}"
    doubts = []
    why = f"the terms were taken to be at {_mm(radius)}: if this is their radius, call it so"
    for length, role, source in found:
        is_rival = wanted.suits(length) and not _same(length, radius)
        if role == "doubtful" and not stated and (is_rival or np.isnan(length)):
            cause = f"{source.text[:60]!r} may or may not be the reference radius"
            raise InputError(cause, place=source.place, mend=STATE)
        if is_rival and role == ("plain" if stated else "unnamed"):
            doubts.append(Omission(f"the {_mm(length)} in {source.place}", why))
    return radius, phrase, doubts


def _only(stated: list[Mention], wanted: WantedRadius) -> Mention:
    """The first statement of the radius. One without a unit, two that differ, and one that does
    not suit the bore are refused."""
    sized = [mention for mention in stated if not np.isnan(mention.length)]
    if not sized:
        cause = f"the reference radius in {stated[0].source.text[:60]!r} is no length with a unit"
        raise InputError(cause, place=stated[0].source.place, mend=STATE)
    radius, place = sized[0].length, sized[0].source.place
    for other in sized[1:]:
        if not _same(other.length, radius):
            raise InputError(
                f"it has two reference radii: {_mm(radius)} in {place}, and "
                f"{_mm(other.length)} in {other.source.place}",
                mend="Keep the harmonics of one radius",
            )
    if not wanted.suits(radius):
        ours = f"a bore radius of {_mm(wanted.bore)}" if wanted.bore else "the radius asked for"
        cause = f"its reference radius of {_mm(radius)} does not suit {ours}"
        raise InputError(cause, place=place, mend="Check its unit, and the bore radius")
    return sized[0]


def _in_columns(table: Table) -> Iterator[Mention]:
    """Each value of the columns that are named as a radius. A name with a number in it, such as
    `b at 17 mm`, is read as a text."""
    for column in table.columns:
        may_be = (column.kind == "length" or not column.unit) and not re.search(
            r"\d\d|[1-9]", column.name
        )
        if may_be and (role := role_of(column.name)):
            table.explain(column, "a radius", harmless=True)
            lengths = table.in_si(column, "length") * (0.5 if "diam" in column.name.lower() else 1)
            for length in np.unique(lengths[~np.isnan(lengths)]).tolist():
                yield Mention(length, role, Remark(str(column), column.name))


def _in_text(remark: Remark) -> Iterator[Mention]:
    """Each length in a line, judged by the words between it and the numbers on either side."""
    spaced = re.sub(
        r"(?i)\b(r|ref|rref|at|radius)(?=[1-9]\d*(?:[.,]\d+)?\s*[cm]m)", r"\1 ", remark.text
    )
    spaced = re.sub(r"[{}$]", "", spaced).replace("_", " ")  # TeX, as in R_{ref}
    spaced = re.sub(r"(?i)\br 0\b(?=\s*[=:(\[])", "r0", spaced)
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
                yield Mention(np.nan, role, remark)
            continue
        role, name = _role_between(before, after)
        if role or not (_NO_RADIUS.search(name) or _OTHER.search(name)):
            value = to_number(number, decimal_mark([number], None)) or 0.0
            share = 0.5 if re.search("diam|[ø⌀]", name.lower()) else 1
            length = share * value * unit_factor(unit, "length")
            yield Mention(length, role or "unnamed", remark)
    if len(pieces) == 1 and _REFERENCE.search(spaced) and re.search(r"[:=]|\(\w\w?\)", spaced):
        yield Mention(np.nan, "reference", remark)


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
    return abs(one - other) <= SAME * abs(other)


def _mm(length: float) -> str:
    return f"{1e3 * length:g} mm"
