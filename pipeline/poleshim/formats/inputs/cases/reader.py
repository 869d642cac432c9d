"""Case files: a template with its parameters, regions drawn as polygons, or a FEMM model."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

from poleshim.arguments import public
from poleshim.errors import InputError, suggest, warn
from poleshim.formats.base.accounts import Omission, give_account
from poleshim.formats.base.sections import Section, parse_toml, texts_in
from poleshim.formats.base.text import FilePath, read_text
from poleshim.formats.inputs.cases.ends import template_ends
from poleshim.formats.inputs.cases.polygons import drawn_regions, parameter_values, polygon_case
from poleshim.formats.inputs.curves import load_steel, read_curve
from poleshim.formats.inputs.femm.syntax import is_femm
from poleshim.geometry import Case
from poleshim.geometry.regions import material_named
from poleshim.materials import LinearIron, Material, Steel
from poleshim.rounding import brief
from poleshim.templates import TEMPLATES, template_named
from poleshim.templates.parameters import Template

CASE_FORMAT = 1
"""The newest `format` of case files, which is the one that poleshim writes."""

DRAWING_SUFFIXES = (".dxf", ".dwg")

_COMMON = ("format", "name", "length_unit", "materials", "parameters", "template")
_DRAWN = ("centre", "center", "domain", "regions", "ends")
_MISPLACED = ("ampere_turns", "packing_factor", "mu_r", "material", "centre", "center")
_SOURCES = ("bh", "name", "mu_r")
_OF_A_FILE = ("entry", "sheet", "units")


@dataclass(frozen=True)
class CaseFile:
    """A case file whose lengths are left free. `case()` draws it, with or without changes.

    Attributes:
        lengths: The lengths that the file gives, by name and in m. Where it draws polygons, every
            parameter counts as a length. A FEMM model has none.
        template: The template that the file fills in, or None. It is the cross-section alone:
            the file's `[ends]` are in `case()`.
        length_unit: The unit of the file's bare lengths, in m, or None if it states none.
    """

    lengths: Mapping[str, float]
    template: Template | None
    length_unit: float | None
    _free: Section
    """Its keys are the lengths that may be changed, given or not."""
    _build: Callable[[Mapping[str, float]], Case]

    def __repr__(self) -> str:
        return brief(self, file=self._free.file.name, lengths=" ".join(self.lengths))

    @public
    def case(self, lengths: Mapping[str, float] | None = None) -> Case:
        """The case, ready to solve.

        Args:
            lengths: Lengths by name and in m, to use in place of the file's.
        """
        for name, value in (lengths or {}).items():
            if name not in self._free.data:
                mend = suggest(str(name), self._free)
                raise self._free.error("", f"'{name}' is not a dimension", mend)
            if not (self.template or isinstance(value, Real)):  # a template checks its own
                raise self._free.error(name, f"{value!r} is not a number", "Give it in metres")
        return self._build(lengths or {})


@public
def read_case(file: FilePath) -> Case:
    """Read a case file or a FEMM model.

    Args:
        file: A `.toml` case, or FEMM's `.fem` or `.ans`. A DXF drawing needs `import_model`.

    Returns:
        The case, ready to solve. What is implausible in it gives a `PoleshimWarning`.

    Raises:
        InputError: The file is missing or faulty. The message names the place and the mend.

    Example:
        >>> import poleshim
        >>> poleshim.write_case(poleshim.example_case("pot"), "magnet.toml")
        >>> poleshim.read_case("magnet.toml").geometry
        'axisymmetric'
    """
    return read_case_file(file).case()


@public
def read_case_file(file: FilePath) -> CaseFile:
    """Read a case file, and leave its lengths free to be changed.

    Args:
        file: A `.toml` case, or a FEMM model.

    Returns:
        A `CaseFile`, with the file's `lengths` in m, its `template`, and `case(lengths)`.

    Example:
        >>> import poleshim
        >>> from pathlib import Path
        >>> text = 'template = "pot"\\nparameters = { half_gap = "2cm", pole_half_width = "8cm" }'
        >>> _ = Path("pot.toml").write_text(text)
        >>> pot = poleshim.read_case_file("pot.toml")
        >>> pot.lengths
        {'half_gap': 0.02, 'pole_half_width': 0.08}
        >>> pot.case({"half_gap": 0.03}).regions[0].outline.steps()[0]
        (0.0, 0.03)
    """
    suffix = Path(file).suffix.lower()
    if suffix in DRAWING_SUFFIXES:
        mend = "Make a case of it with poleshim import"
        raise InputError("a drawing has no materials and no currents", file=file, mend=mend)
    text = read_text(file)
    if suffix == ".fem" or (suffix != ".toml" and is_femm(text)):
        from poleshim.formats.inputs.femm.model import femm_case  # it loads the solver

        case = femm_case(text, file)
        return CaseFile({}, None, None, Section({}, Path(file)), lambda _: case)
    top = parse_toml(text, file, CASE_FORMAT)
    return _template_file(top) if "template" in top else _polygon_file(top)


def _polygon_file(top: Section) -> CaseFile:
    top.allow(*_COMMON, "geometry", *_DRAWN)
    listed, unit = top.section("parameters", {}), top.length_unit or 1.0
    lengths = {name: value * unit for name, value in parameter_values(top, {}).items()}
    materials, regions = _materials(top), top.sections("regions", "region")
    unused = _unused_materials(materials, _materials_of_regions(top))
    quoted = texts_in([listed.data, *(top.raw(key, "") for key in _DRAWN)])
    words = set(re.findall(r"\w+", " ".join(quoted)))
    # An unused parameter with the name of a key was meant as that key, so it gives a warning.
    unused += [
        Omission(f"parameter '{name}'", "nothing refers to it", name.casefold() not in _MISPLACED)
        for name in listed
        if name not in words
    ]
    _give_account(top, f"{len(regions)} region{'s' * (len(regions) != 1)}", unused)
    return CaseFile(lengths, None, top.length_unit, listed, partial(polygon_case, top, materials))


def _give_account(top: Section, what: str, left_out: list[Omission]) -> None:
    unit = f"bare lengths in {top.text('length_unit')}" if top.length_unit else "no bare lengths"
    ends = ["[ends], for a 3D solve: a 2D one takes the section at z = 0"] * ("ends" in top)
    give_account(top.file, [what, unit, *ends], left_out)


def _materials_of_regions(top: Section) -> list[str]:
    return [region.text("material", "air") for region in top.sections("regions", "region")]


def _unused_materials(defined: Iterable[str], named: Iterable[str]) -> list[Omission]:
    known = set(map(str.casefold, named))
    unused = (name for name in defined if name.casefold() not in known)
    return [Omission(f"material '{name}'", "nothing is made of it", True) for name in unused]


def _template_file(top: Section) -> CaseFile:
    materials = _materials(top.allow(*_COMMON, "ends", "regions"))
    template = _template(top, materials)
    names = [entry.name for entry in fields(template) if entry.metadata.get("kind") == "length"]
    free = Section({name: getattr(template, name) for name in names}, top.file, "parameters")

    def lengths_of(magnet: Template) -> dict[str, float]:
        return {name: value for name in names if (value := getattr(magnet, name)) is not None}

    def build(changes: Mapping[str, Any]) -> Case:
        with free.at():
            case = (magnet := replace(template, **changes)).case()
        unit = top.length_unit or 1.0
        own = replace(top, names={name: value / unit for name, value in lengths_of(magnet).items()})
        ends = template_ends(own, drawn_regions(own, materials))
        with top.at():
            return replace(case, ends=ends) if ends else case

    if "ends" in top or "regions" in top:
        build({})  # a fault in them is refused even where only the template is used
    return CaseFile(lengths_of(template), template, top.length_unit, free, build)


def _template(top: Section, materials: dict[str, Material]) -> Template:
    name = top.choice("template", TEMPLATES)
    kind = template_named(name)
    entries = [entry for entry in fields(kind) if entry.metadata]
    given = top.section("parameters").allow(*(entry.name for entry in entries))
    in_regions = _materials_of_regions(top)
    values = {
        entry.name: _parameter(given, entry.name, entry.metadata, materials)
        for entry in entries
        if entry.name in given or entry.default is MISSING
    }
    if materials and "material" not in values:
        if len(materials) > 1:
            raise given.error("", "several materials are defined", 'Choose one: material = "…"')
        ((only, values["material"]),) = materials.items()
        if not _unused_materials(materials, in_regions):
            cause = f"the template too is made of '{only}', the only material that is defined"
            warn(str(given.error("", cause, 'Confirm or change that with material = "…"')))
    unused = [key for key in values if "shim_" in key]
    if unused and "shim" not in values:
        mend = 'Add its shape, such as shim = "rectangular"'
        raise given.error(unused[0], "no shim is chosen", mend)
    with given.at():
        template = kind(name=top.text("name", top.file.stem), **values)
    named = [given.text("material")] if "material" in given else materials
    what = f"the template {name} with {len(values)} parameters"
    _give_account(top, what, _unused_materials(materials, [*named, *in_regions]))
    return template


def _parameter(
    given: Section, key: str, rule: Mapping[str, Any], materials: dict[str, Material]
) -> Any:
    with given.at(key):
        match rule["kind"]:
            case "choice":
                return given.choice(key, rule["choices"])
            case "material":
                return material_named(given.text(key), materials)
            case "count":
                return given.integer(key)
            case "length rows":
                return tuple(tuple(given.values_of(row, "length")) for row in given.items(key))
            case kind:
                return given.number(key, kind=None if kind == "number" else kind)


def _materials(top: Section) -> dict[str, Material]:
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
