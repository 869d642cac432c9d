"""The `[materials]` of a case file."""

import math

from poleshim.errors import InputError, suggest
from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.curves import load_steel, read_curve
from poleshim.materials import IDEAL_IRON, STEEL_NAMES, LinearIron, Material, Steel, bundled_steel
from poleshim.materials.bundled import bundled_name

_SOURCES = ("bh", "name", "mu_r")
_OF_A_FILE = ("entry", "sheet", "units")


def read_materials(top: Section) -> dict[str, Material]:
    """The materials that a file defines, by name."""
    listed = top.section("materials", {})
    return {name: _material(listed.section(name), name) for name in listed}


def _material(entry: Section, name: str) -> Material:
    entry.allow(*_SOURCES, *_OF_A_FILE, "packing_factor")
    if sum(key in entry for key in _SOURCES) != 1:
        raise entry.error("", "a material has one source", "Give one of bh, name and mu_r")
    for key in _OF_A_FILE:
        if key in entry and "bh" not in entry:
            raise entry.error(key, "it describes a file, but there is no bh", "Remove it")
    material: Material
    with entry.at():
        if "bh" in entry:
            material = _curve(entry)
        elif "name" in entry:
            material = material_named(entry.text("name"), {}) or LinearIron(1.0)
        else:
            ideal = str(entry.raw("mu_r")).lower() in ("inf", "ideal")
            material = LinearIron(math.inf if ideal else entry.number("mu_r"), name=name)
        if "packing_factor" in entry:
            material = material.packed(entry.number("packing_factor"))
    return material


def _curve(entry: Section) -> Steel:
    if "entry" in entry and "sheet" in entry:
        raise entry.error("", "a file has entries or sheets, not both", "Keep one")
    part, units = entry.text("entry", entry.text("sheet", None)), entry.text("units", None)
    if ":" in entry.text("bh"):
        return load_steel(entry.text("bh"), entry.file.parent, entry=part, units=units)
    return read_curve(entry.path("bh"), entry=part, units=units)


def material_named(name: str, defined: dict[str, Material]) -> Material | None:
    """One of a file's own materials, a bundled steel or `ideal`; None for `air`."""
    alike = [key for key in defined if key.casefold() == name.casefold()]
    if name in defined or len(alike) == 1:
        return defined[name if name in defined else alike[0]]
    if name.casefold() in ("air", "ideal"):
        return IDEAL_IRON if name.casefold() == "ideal" else None
    if bundled_name(name):
        return bundled_steel(name)
    known = [*defined, *STEEL_NAMES, "ideal", "air"]
    raise InputError(f"the material '{name}' is not defined", mend=suggest(name, known))
