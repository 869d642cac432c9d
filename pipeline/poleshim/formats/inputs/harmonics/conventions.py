"""How a file of harmonics counts its orders, and what else its text says of its series.

`texts` are all that the file says in words: its remarks, its headings and its cells of text.
"""

import re

import numpy as np

from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError
from poleshim.formats.base.accounts import Omission
from poleshim.formats.base.tables.model import Remark, Table
from poleshim.quality.harmonics import multipole_name

LEVEL = np.radians(2)
"""A main term whose phase is this near to 0 or 180° is that of a normal magnet. It leaves room for
a magnet's roll on the bench, and lies far from the 90° of a skew magnet."""

FROM_ONE = "Count from n = 1 for the dipole: add 1 to MAD-X's and the American orders"

_STATE = (
    "Give the columns b and a, or state the convention above the table: # b + i a = C exp(i phase)"
)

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
_PHASE_SIGN = re.compile(
    r"(?:exp|e\s*\^)\s*[({]\s*([-+−]?)\s*[ij][\s*·]*(?:φ|ϕ|ψ|ph[ia]|psi)", re.I
)


def stated_shift(table: Table, orders: Ints, texts: list[Remark]) -> dict[int, str]:
    """What must be added to the orders so that n = 1 is the dipole, with the first place that says
    so: a text, or a column of the multipoles' names. It is empty if the file does not say."""
    found: dict[int, str] = {}
    for labels in table.labels:
        for n, cell in zip(orders, labels.cells, strict=True):
            if (name := cell.strip().casefold()) in _ORDERS and len(set(labels.cells)) > 1:
                found.setdefault(_ORDERS[name] - int(n), str(labels))
    for remark in texts:
        for match in _NAMED_ORDER.finditer(remark.text):
            name, n = match["name"] or match["name2"], match["n"] or match["n2"]
            found.setdefault(_ORDERS[name.casefold()] - int(n), remark.place)
        if _FROM_ZERO.search(remark.text) and not _NAMED_ORDER.search(remark.text):
            found.setdefault(1, remark.place)
    if len(found) > 1 or found.keys() - {0, 1}:
        raise InputError("the names of its multipoles do not fit their orders", mend=FROM_ONE)
    return found


def check_magnet(table: Table, remark: Remark, order: int, shift: int) -> None:
    """Refuse a file whose text states another kind of magnet, or another series. A text that only
    mentions another kind is warned of."""
    place, text = remark.place, remark.text
    if re.search(r"zonal|legendre|P_?\(?n[-−]1", text, re.I):
        cause = "these are the zonal harmonics of a round magnet"
        raise InputError(cause, place=place, mend="Give those of a straight magnet's section")
    stated = [int(n) + shift for n in _MAIN.findall(text) if int(n) < 100]
    for main in stated + [_ORDERS[name.casefold()] for name in _TYPE.findall(text)]:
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
        table.left_out.append(Omission(str(remark), why))
    if _OTHER_SERIES.search(text):
        cause = "its series is not By + i Bx = Σ (b_n + i a_n)(z/R)^(n−1)"
        raise InputError(
            cause, place=place, mend="Convert the terms to that series, and delete this line"
        )


def stated_unit(table: Table, texts: list[Remark]) -> str:
    """`units` or `ppm` if the texts agree that the terms are in these, and otherwise nothing."""
    found = {remark.text: match for remark in texts if (match := _UNIT.search(remark.text))}
    units = {"ppm" if match["ppm"] else "units" for match in found.values()}
    if len(units) != 1:
        return ""
    table.heeded.update(found)
    return units.pop()


def normal_and_skew(
    table: Table, texts: list[Remark], amplitudes: Floats, phases: Floats, orders: Ints, main: int
) -> tuple[Floats, Floats]:
    """b and a of b + i a = C exp(± i phase).

    Laboratories agree on neither the zero nor the sense of a phase, and some give the angle by
    which a multipole is turned, which is the phase over n. Unless the file states its convention,
    only what holds in all of them is taken: then a is NaN wherever it is not 0.
    """
    if (amplitudes < 0).any():
        mend = "Head the columns for what they hold"
        raise InputError("it has phases, but a negative amplitude", mend=mend)
    phases = np.where(amplitudes == 0, 0.0, phases)
    if (lacking := np.isnan(phases) & ~np.isnan(amplitudes)).any():
        raise InputError(f"n = {orders[lacking][0]} has no phase", mend="Fill it in")
    normal, skew = (amplitudes * np.round(part(phases), 12) for part in (np.cos, np.sin))
    signs = {
        "" if sign in ("", "+") else "−" for r in texts for sign in _PHASE_SIGN.findall(r.text)
    }
    sign = signs.pop() if len(signs) == 1 else "±"
    table.said.append(f"b + i a = amplitude × exp({sign}i phase)")
    if sign != "±":
        return normal, -skew if sign else skew
    own = phases[orders == main]
    if not len(own) or not abs(np.sin(own[0])) < LEVEL:
        cause = "without a main term at a phase of 0 or 180°, the zero of its phases is not known"
        raise InputError(cause, mend=_STATE)
    turned = np.nan_to_num(np.abs(phases * orders))[orders != main]
    if turned.any() and (turned <= 2 * np.pi * (1 + 1e-9)).all():
        cause = (
            "no phase is over 360°/n, so they may be the angles by which the multipoles are turned"
        )
        raise InputError(cause, mend=_STATE)
    if (unsure := np.nan_to_num(skew) != 0).any():
        why = f"the sense of the phase, and so their sign, is not known. {_STATE}"
        table.left_out.append(Omission(", ".join(f"a{n}" for n in orders[unsure]), why))
    return normal, np.where(unsure, np.nan, skew)
