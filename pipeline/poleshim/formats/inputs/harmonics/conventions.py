"""How a file of harmonics counts its orders, and what else its text says of its series."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from poleshim.arrays import Ints
from poleshim.errors import InputError
from poleshim.formats.base.accounts import Omission
from poleshim.formats.base.tables.table import Table
from poleshim.quality.harmonics import multipole_name

Texts = Sequence[tuple[str, str]]
"""The place and the text of all that a file says in words."""

FROM_ONE = "Count from n = 1 for the dipole: add 1 to MAD-X's and the American orders"

_ORDERS = {multipole_name(n): n for n in range(1, 7)} | {"hexapole": 3}
_NAME = "|".join(_ORDERS)
_NAMED_ORDER = re.compile(
    rf"\b[nm]\s*=\s*(?P<n>\d)\b[\s:(]*(?:is\s+|for\s+)?(?:the\s+|a\s+)?(?P<name>{_NAME})|"
    rf"(?P<name2>{_NAME})[\s:(]*(?:is|has)?\s*[nm]\s*=\s*(?P<n2>\d)\b",
    re.I,
)
_FROM_ZERO = re.compile(
    r"\b(?:US|U\.S\.|(?i:american|mad-?x?))[\s-]+(?i:convention|notation|numbering|index|order)|"
    r"(?i:(?:convention|notation|numbering)\W+(?:US|american|mad-?x?)\b|"
    r"(?:count|number|index|start)\w*\s+(?:from|at)\s+(?:n\s*=\s*)?(?:0|zero)\b(?![.,]\d)|"
    r"(?:zero|\b0)[\s-]based)"
)
_MAIN = re.compile(
    r"(?:\b(?:main|fundamental)(?:[\s_]*(?:harmonic|order|multipole|component|term|n))*|"
    r"^(?:magnet[\s_]*)?order|\bn[\s_]?(?:main|ref))[\s:=,;]+(?:n\s*=\s*|b_?)?(\d+)\b(?![.,]\d)",
    re.I,
)
_TYPE = re.compile(rf"^(?:main\b[\w\s]*|(?:magnet[\s_]*)?type|magnet)[\s:=,;]+({_NAME})\W*$", re.I)
_OTHER_SERIES = re.compile(r"B_?x\s*[-+−]\s*[ij]\s*B_?y|b_?n\s*[-−]\s*[ij]\s*a_?n", re.I)
_UNIT = re.compile(
    r"\b(?:in|units?\s*[:=])\s*(?:units\b(?!\s+of\s+(?!the|[bB]_?[\dN]))|(?P<ppm>ppm))|"
    r"\b(?:1e-0?4|10\^?[-−]4|10⁻⁴)\b",
    re.I,
)


@dataclass(frozen=True)
class Counting:
    """What to add to the file's orders so that n = 1 is the dipole, and the `reason`."""

    shift: int
    reason: str


def stated_counting(table: Table, orders: Ints, texts: Texts) -> Counting | None:
    """The counting that the file's text, or a column of the multipoles' names, states."""
    found = [
        Counting(_ORDERS[name] - int(n), f"as {labels} says")
        for labels in table.labels
        for n, cell in zip(orders, labels.cells, strict=True)
        if len(set(labels.cells)) > 1 and (name := cell.strip().casefold()) in _ORDERS
    ]
    for place, text in texts:
        for match in _NAMED_ORDER.finditer(text):
            name, n = match["name"] or match["name2"], match["n"] or match["n2"]
            found.append(Counting(_ORDERS[name.casefold()] - int(n), f"as {place} says"))
        if _FROM_ZERO.search(text) and not _NAMED_ORDER.search(text):
            found.append(Counting(1, f"as {place} says"))
    if len({each.shift for each in found}) > 1 or any(each.shift not in (0, 1) for each in found):
        raise InputError("the names of its multipoles do not fit their orders", mend=FROM_ONE)
    return found[0] if found else None


def check_magnet(texts: Texts, order: int, shift: int) -> list[Omission]:
    """Refuse a file that is for another kind of magnet, or for a round one; or doubt it."""
    doubts = []
    for place, text in texts:
        if re.search(r"zonal|legendre|P_?\(?n[-−]1", text, re.I):
            raise InputError(
                "these are the zonal harmonics of a round magnet",
                place=place,
                mend="Give those of a straight magnet's section",
            )
        for main in _stated_orders(text, shift):
            if main != order:
                raise InputError(
                    f"its main order is {main}, of a {multipole_name(max(main, 1))}, but the "
                    f"magnet is a {multipole_name(order)}",
                    place=place,
                    mend=f"Check the magnet's order. {FROM_ONE}",
                )
        names = {_ORDERS[name.casefold()] for name in re.findall(rf"(?i)\b({_NAME})\b", text)}
        names |= {int(n) + shift for n in re.findall(r"\bN\s*=\s*(\d)\b", text)}
        if names and order not in names and not _NAMED_ORDER.search(text):
            why = f"the terms were read as those of a {multipole_name(order)}"
            doubts.append(Omission(f"{place}, {text[:60]!r}", why))
        if _OTHER_SERIES.search(text):
            raise InputError(
                "its series is not By + i Bx = Σ (b_n + i a_n)(z/R)^(n−1)",
                place=place,
                mend="Convert the terms to that series, and delete this line",
            )
    return doubts


def _stated_orders(text: str, shift: int) -> Iterator[int]:
    yield from (int(n) + shift for n in _MAIN.findall(text) if int(n) < 100)
    yield from (_ORDERS[name.casefold()] for name in _TYPE.findall(text))


def stated_unit(texts: Texts) -> tuple[str, list[str]]:
    """`units` or `ppm` if the text says that the terms are in these, and the lines that do."""
    found = {text: match for _, text in texts if (match := _UNIT.search(text))}
    units = {"ppm" if match["ppm"] else "units" for match in found.values()}
    return (units.pop(), list(found)) if len(units) == 1 else ("", [])


def phase_sign(texts: Texts) -> int | None:
    """The sign in a stated `exp(iφ)` or `exp(-iφ)`."""
    pattern = r"(?:exp|e\s*\^)\s*[({]\s*([-+−]?)\s*[ij][\s*·]*(?:φ|ϕ|ψ|ph[ia]|psi)"
    signs = {sign in ("", "+") for _, text in texts for sign in re.findall(pattern, text, re.I)}
    return (1 if signs.pop() else -1) if len(signs) == 1 else None
