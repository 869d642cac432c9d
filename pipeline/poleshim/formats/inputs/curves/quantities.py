"""What a column of a B(H) table may hold, judged by its heading."""

import re
import unicodedata
from typing import NamedTuple

from poleshim.errors import InputError
from poleshim.units import MU0, unit_factor, unit_kind, unit_names

_NAMES = {
    "": r"loss|differential|incremental|^d[bh]|error|sigma|^(?:no|nr|n|index|point|row)$",
    "mu_r": r"^(?:mu|u)(?:r|rel|a)?$|^relmu|permeab",
    "J": r"^(?:j|bi|(?:mu|u)[0o]m|4pim|b(?:mu|u)[0o]h)(?:peak|max|m)?$|polari[sz]|intrinsic",
    "M": r"^m$|magneti[sz]ation$|magnetisierung$",
    "B": r"^b(?:peak|max|m|dc|field|data|values?)?$|fluxdensity|indu[ck]|flussdichte|fieldb$",
    "H": r"^(?:(?:mu|u)[0o])?h(?:peak|max|m|dc|field|data|values?)?$|strength|intensity|force|"
    r"feldst|appliedfield|fieldh$",
}
"""The names of each symbol, in lower case and without spaces or signs. They are tried in this
order. The first pattern is for columns that are no part of the curve."""

_RMS = re.compile(r"(?:^[bhj]|[\W_]|^)(?:r\.?m\.?s|eff(?:ektiv\w*)?)(?![a-z])|\barms\b", re.I)

_MULTIPLIER = re.compile(r"10\s*\^|10[⁻¹²³⁴⁵⁶]|\b1e[-+]?\d|[x×*/]\s*10+\b", re.IGNORECASE)

_UNSTATED = {
    "H": ("A/m", "kA/m", "A/cm", "Oe", "T"),
    "B": ("T", "mT", "G", "kG"),
    "J": ("T", "mT", "G", "kG"),
    "mu_r": ("",),
}
"""The units that a column without one is tried in."""


class Meaning(NamedTuple):
    """What a column holds: the `symbol` H, B, J or mu_r, in a `unit`. Its values times `factor`
    are in A/m, in tesla or relative to vacuum."""

    symbol: str
    unit: str
    factor: float

    def __str__(self) -> str:
        name = "mu0*H" if self.symbol == "H" and unit_kind(self.unit) == "field" else self.symbol
        return f"{name} ({self.unit})" if self.unit else name


def symbol_of(name: str) -> str | None:
    """H, B, J, M or mu_r; empty for a column that is of no use, and None for an unknown name."""
    text = unicodedata.normalize("NFKC", name).casefold().replace("μ", "mu").replace("π", "pi")
    whole = re.sub(r"[\W_]", "", text)
    for folded in (whole, *re.findall(r"[^\W_]+", text)):
        for symbol, pattern in _NAMES.items():
            if re.search(pattern, folded) and (folded == whole or symbol in ("B", "H", "J")):
                return "" if symbol == "B" and re.fullmatch(r"b\s*/\s*h", text) else symbol
    return None


def is_rms(text: str) -> bool:
    """Whether a heading or a title speaks of root-mean-square values. In saturation the current is
    no sine, so no factor turns them into the DC curve."""
    return bool(_RMS.search(text))


def meanings(name: str, unit: str) -> list[Meaning]:
    """Every meaning that a heading leaves open: one if it is complete, none if it is of no use."""
    if is_rms(f"{name} {unit}") and symbol_of(name) != "mu_r":
        return []
    if not unit and symbol_of(name) is None and unit_kind(_respelt(name)):
        name, unit = "", name
    symbol, unit = symbol_of(name), _respelt(unit)
    kind = unit_kind(unit)
    if symbol and _MULTIPLIER.search(f"{name} {unit}"):
        raise InputError(
            f"the heading of '{name}' has a multiplier",
            mend="Use a unit with a prefix, such as kA/m",
        )
    if symbol == "mu_r":
        absolute = unit.casefold() == "h/m"
        return [Meaning("mu_r", "", 1 / MU0 if absolute else 1.0)]
    if symbol == "M" and kind == "magnetic field strength":
        return [Meaning("J", unit, MU0 * unit_factor(unit, kind))]
    if symbol == "" or (symbol == "M" and kind != "field"):
        return []
    if not unit:
        symbols = [s for s in _UNSTATED if s == symbol or (symbol is None and s != "J")]
        return [_meaning(s, each) for s in symbols for each in _UNSTATED[s]]
    if symbol is None:
        if kind == "field":
            return [_meaning("B", unit), _meaning("H", unit)]
        return [_meaning("H", unit)] if kind == "magnetic field strength" else []
    return [_meaning("J" if symbol == "M" else symbol, unit)]


def _meaning(symbol: str, unit: str) -> Meaning:
    """A symbol in a unit. H may be in a unit of B, which makes it μ0 H."""
    if symbol != "H":
        return Meaning(symbol, unit, 1.0 if symbol == "mu_r" else unit_factor(unit, "field"))
    if (kind := unit_kind(unit)) not in ("field", "magnetic field strength"):
        known = unit_names("magnetic field strength")
        raise InputError(f"'{unit}' is not a unit of H", mend=f"Use one of: {known}, or T for μ0 H")
    return Meaning(symbol, unit, unit_factor(unit, kind) / (MU0 if kind == "field" else 1))


def _respelt(unit: str) -> str:
    """`A·m⁻¹`, `Amp-turns per meter` and the like as the table of units spells them."""
    text = unicodedata.normalize("NFKC", unit).replace("−", "-").strip()
    amperes = r"(k?)a(?:mp(?:ere)?s?)?(?:[-\s.·]*t(?:urns?)?)?"
    length = r"([cm]?m|in)(?:et..s?|ch)?"
    for pattern in (rf"{amperes}[\s_]*(?:/|per)[\s_]*{length}", rf"{amperes}[\s.·*]*{length}\^?-1"):
        if match := re.fullmatch(pattern, text, re.IGNORECASE):
            return f"{match[1].lower()}A/{match[2].lower()}"
    return text
