"""Units. Everything inside poleshim is an SI float; this module converts on the way in and out."""

import math
import re
import unicodedata
from typing import Literal

from poleshim.errors import InputError

MU0 = 4e-7 * math.pi
"""Permeability of vacuum, in T m/A."""

Kind = Literal[
    "length", "field", "gradient", "magnetic field strength", "angle", "current", "electric field"
]

_OERSTED = 1e-4 / MU0

# The first spelling of each unit is the one that messages offer.
_UNITS: dict[Kind, dict[str, float]] = {
    "length": {
        "mm millimeter millimeters millimetre millimetres": 1e-3,
        "cm centimeter centimeters centimetre centimetres": 1e-2,
        "m meter meters metre metres": 1.0,
        "um μm micron microns micrometer micrometers micrometre micrometres": 1e-6,
        'in inch inches "': 0.0254,
        "mil mils thou": 2.54e-5,
        "ft foot feet": 0.3048,
    },
    "field": {
        "T tesla teslas Wb/m2 Wb/m^2": 1.0,
        "mT millitesla": 1e-3,
        "uT μT microtesla": 1e-6,
        "G Gs gauss": 1e-4,
        "kG kGs kgauss kilogauss": 0.1,
        "mG milligauss": 1e-7,
    },
    "gradient": {
        "T/m mT/mm": 1.0,
        "mT/m": 1e-3,
        "G/cm": 1e-2,
        "kG/cm": 10.0,
        "kG/m G/mm": 0.1,
        "T/cm": 1e2,
        "T/mm": 1e3,
    },
    "magnetic field strength": {
        "A/m A_per_m A_per_meter A_per_metre amp/m amps/m At/m Am-1 Am^-1 A.m-1": 1.0,
        "kA/m kA_per_m kA_per_meter": 1e3,
        "A/cm A_per_cm": 1e2,
        "A/mm A_per_mm": 1e3,
        "A/in At/in": 1 / 0.0254,
        "Oe oersted oersteds": _OERSTED,
        "kOe kilooersted": 1e3 * _OERSTED,
    },
    "angle": {
        "deg ° degree degrees": math.pi / 180,
        "rad radian radians": 1.0,
        "mrad": 1e-3,
        "urad μrad": 1e-6,
    },
    "current": {"A amp amps ampere amperes At": 1.0, "kA kAt": 1e3},
    "electric field": {
        "MV/m": 1e6,
        "kV/mm": 1e6,
        "kV/cm": 1e5,
        "MV/cm": 1e8,
        "kV/m": 1e3,
        "V/mm": 1e3,
        "V/cm": 1e2,
        "V/m": 1.0,
        "kV/in": 1e3 / 0.0254,
    },
}

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)


def _folded(text: str) -> str:
    """A unit's spelling without its spaces, its letter case and its typographic variants."""
    return "".join(unicodedata.normalize("NFKC", text).replace("−", "-").split()).casefold()


_FACTORS = {
    kind: {_folded(name): factor for names, factor in table.items() for name in names.split()}
    for kind, table in _UNITS.items()
}


def unit_names(kind: Kind) -> str:
    """The units of one kind, as a message offers them."""
    return ", ".join(names.split()[0] for names in _UNITS[kind])


def unit_kind(unit: str) -> Kind | None:
    """What `unit` measures, or None if it is not a unit that poleshim knows."""
    return next((kind for kind, table in _FACTORS.items() if _folded(unit) in table), None)


def unit_factor(unit: str, kind: Kind) -> float:
    """The size of `unit` in SI. Letter case is ignored, except that mV is never taken for MV."""
    if kind == "electric field" and unit.lstrip().startswith("m"):
        raise InputError(f"'{unit}' is not read as megavolts", mend="Write MV/m, with a capital M")
    try:
        return _FACTORS[kind][_folded(unit)]
    except KeyError:
        raise InputError(
            f"'{unit}' is not a unit of {kind}", mend=f"Use one of: {unit_names(kind)}"
        ) from None


def split_quantity(text: str) -> tuple[float, str]:
    """The number and the unit of `25 mm`; the unit is empty for a bare number."""
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if match is None or not math.isfinite(float(match[1])):
        raise InputError(f"'{text}' is not a number", mend="Write it like 25mm, 1.2T or 1e-4")
    return float(match[1]), match[2]


def parse_quantity(text: str, kind: Kind) -> float:
    """The SI value of `25mm`, `1.5 in` or `12kG`. A bare number other than zero is refused."""
    number, unit = split_quantity(text)
    if unit:
        return number * unit_factor(unit, kind)
    if number == 0:
        return 0.0
    raise InputError(f"'{text}' has no unit", mend=f"Add one of: {unit_names(kind)}")
