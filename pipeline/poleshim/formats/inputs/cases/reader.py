"""Case files: a template with its parameters, regions drawn as polygons, or a FEMM model."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any, get_args

from poleshim import limits
from poleshim.errors import InputError, located, suggest, warn
from poleshim.formats.base.accounts import Omission, give_account
from poleshim.formats.base.sections import Section, chosen, parse_toml, texts_in
from poleshim.formats.base.text import FilePath, read_text
from poleshim.formats.inputs.cases.materials import material_named, read_materials
from poleshim.formats.inputs.cases.outlines import outline_of
from poleshim.formats.inputs.femm.syntax import is_femm
from poleshim.geometry import Case, Condition, Domain, Region
from poleshim.geometry.case import SIDES, Geometry
from poleshim.geometry.plausibility import warn_if_implausible
from poleshim.geometry.poles import side_doubts
from poleshim.materials import Material
from poleshim.templates import TEMPLATE_NAMES, template_named
from poleshim.templates.parameters import Template

CASE_FORMAT = 1

_COMMON = ("format", "name", "length_unit", "materials", "parameters")
_KEYS = ("ampere_turns", "packing_factor", "mu_r", "material", "centre", "center")


@dataclass(frozen=True)
class CaseFile:
    """A case file whose `lengths` (metres) may be changed. `template` is None for polygons,
    where every parameter counts as a length, and `length_unit` is that of the file."""

    lengths: Mapping[str, float]
    template: Template | None
    length_unit: float | None
    _build: Callable[[Mapping[str, float]], Case]

    def case(self, lengths: Mapping[str, float] | None = None) -> Case:
        """The case, with these lengths in place of the file's."""
        return self._build(lengths or {})


def read_case(file: FilePath) -> Case:
    """The case in a TOML file or in a FEMM model. An implausible model gives warnings."""
    return read_case_file(file).case()


def read_case_file(file: FilePath) -> CaseFile:
    """A case file, with its parameters left free."""
    suffix = Path(file).suffix.lower()
    if suffix in (".dxf", ".dwg"):
        raise InputError(
            "a drawing has no materials and no currents",
            file=file,
            mend="Make a case of it with poleshim import",
        )
    text = read_text(file)
    if suffix == ".fem" or (suffix != ".toml" and is_femm(text)):
        return _femm_family(text, file)
    top = parse_toml(text, file, CASE_FORMAT)
    if "template" in top:
        return _template_family(top.allow(*_COMMON, "template"))
    top.allow(*_COMMON, "geometry", "centre", "center", "domain", "regions", "template")
    unit = top.length_unit or 1.0
    lengths = {name: value * unit for name, value in _parameters(top, {}).items()}
    materials, regions = read_materials(top), top.sections("regions", "region")
    named = [region.text("material", "air") for region in regions]
    unused = [*_unused_materials(materials, named), *_unused_parameters(top)]
    _give_account(top, f"{len(regions)} region{'s' * (len(regions) != 1)}", unused)
    return CaseFile(lengths, None, top.length_unit, partial(_polygons, top, materials))


def _give_account(top: Section, what: str, left_out: list[Omission]) -> None:
    unit = f"bare lengths in {top.text('length_unit')}" if top.length_unit else "no bare lengths"
    give_account(top.file, [what, unit], left_out)


def _unused_materials(defined: Iterable[str], named: Iterable[str]) -> list[Omission]:
    known = set(map(str.casefold, named))
    unused = (name for name in defined if name.casefold() not in known)
    return [Omission(f"material '{name}'", "nothing is made of it", True) for name in unused]


def _unused_parameters(top: Section) -> list[Omission]:
    """One that has the name of a key was meant as that key, and stands in the wrong table."""
    listed = top.section("parameters", {}).data
    places = [top.raw(key, "") for key in ("centre", "center", "domain", "regions")]
    words = set(re.findall(r"\w+", " ".join(texts_in([*places, listed]))))
    return [
        Omission(f"parameter '{name}'", "nothing refers to it", name.casefold() not in _KEYS)
        for name in listed
        if name not in words
    ]


def _femm_family(text: str, file: FilePath) -> CaseFile:
    from poleshim.formats.inputs.femm.model import femm_case

    case = femm_case(text, file)
    warn_if_implausible(case, file)

    def build(changes: Mapping[str, float]) -> Case:
        with located(file):
            _check_names(changes, {})
        return case

    return CaseFile({}, None, None, build)


def _template_family(top: Section) -> CaseFile:
    template = _template(top)
    kinds = {entry.name: entry.metadata.get("kind") for entry in fields(template)}
    lengths = {name: getattr(template, name) for name, kind in kinds.items() if kind == "length"}

    def build(changes: Mapping[str, Any]) -> Case:
        with top.at("parameters"):
            _check_names(changes, lengths)
            return replace(template, **changes).case()

    given = {name: value for name, value in lengths.items() if value is not None}
    return CaseFile(given, template, top.length_unit, build)


def _check_names(changes: Mapping[str, Any], known: Mapping[str, Any] | Section) -> None:
    for name in changes:
        if name not in list(known):
            raise InputError(f"'{name}' is not a dimension", mend=suggest(name, known))


def _template(top: Section) -> Template:
    kind = template_named(top.choice("template", TEMPLATE_NAMES))
    entries = [entry for entry in fields(kind) if entry.metadata]
    given = top.section("parameters").allow(*(entry.name for entry in entries))
    materials = read_materials(top)
    values = {
        entry.name: _parameter(given, entry.name, entry.metadata, materials)
        for entry in entries
        if entry.name in given or entry.default is MISSING
    }
    if materials and "material" not in values:
        if len(materials) > 1:
            raise given.error("", "several materials are defined", 'Choose one: material = "…"')
        values["material"] = next(iter(materials.values()))
    unused = [key for key in values if "shim_" in key]
    if unused and "shim" not in values and getattr(kind, "shim", None) == "none":
        raise given.error(
            unused[0], "no shim is chosen", 'Add its shape, such as shim = "rectangular"'
        )
    with given.at():
        template = kind(name=top.text("name", top.file.stem), **values)
    named = [given.text("material")] if "material" in given else materials
    what = f"the template {top.choice('template', TEMPLATE_NAMES)} with {len(values)} parameters"
    _give_account(top, what, _unused_materials(materials, named))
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


def _parameters(top: Section, changes: Mapping[str, float]) -> dict[str, float]:
    """The parameters in the file's own unit. Each may use those above it."""
    names: dict[str, float] = {}
    listed, unit = replace(top.section("parameters", {}), names=names), top.length_unit or 1.0
    with listed.at():
        _check_names(changes, listed)
    for name in listed:
        with listed.at(name):
            if name in changes:
                names[name] = changes[name] / unit
            elif top.length_unit:
                names[name] = listed.value_of(listed.data[name], "length") / unit
            else:
                names[name] = listed.value_of(listed.data[name])
    return names


def _polygons(top: Section, materials: dict[str, Material], changes: Mapping[str, float]) -> Case:
    top = replace(top, names=_parameters(top, changes))
    geometry = top.choice("geometry", get_args(Geometry))
    domain = _domain(top.section("domain"))
    entries = top.sections("regions", "region")
    if not entries:
        raise top.error("", "the case has no regions", "Add a [[regions]] table")
    with top.at():
        limits.enforce(len(entries), limits.VERTICES // 3, "regions", "Merge some")
    regions = tuple(_region(entry, k, materials) for k, entry in enumerate(entries, 1))
    x, y = top.centre()
    with top.at():
        case = Case(geometry, domain, regions, top.text("name", top.file.stem), (x, y))
    for doubt in side_doubts(case):
        warn(f"{top.file}: implausible: {doubt}")
    return case


def _domain(entry: Section) -> Domain:
    holes = tuple(_domain(hole) for hole in entry.sections("holes", "hole"))
    if any(hole.holes for hole in holes):
        raise entry.error("holes", "a hole cannot have holes", "Remove the inner ones")
    conditions = get_args(Condition)
    with entry.at():
        if "outline" not in entry:
            entry.allow("x", "y", *SIDES, "holes", "outline")
            sides = {side: entry.choice(side, conditions, "flux-parallel") for side in SIDES}
            x, y = (entry.numbers(axis, kind="length", count=2) for axis in "xy")
            return replace(Domain.box(x, y, **sides), holes=holes)
        entry.allow("outline", "conditions", "holes")
        outline = outline_of(entry, entry.raw("outline"))
        given = entry.items("conditions", ["flux-parallel"] * len(outline.edges))
        sides_in_order: Any = tuple(chosen(str(word), conditions) for word in given)
        return Domain(outline, sides_in_order, holes)


def _region(entry: Section, number: int, materials: dict[str, Material]) -> Region:
    entry.allow("name", "outline", "holes", "material", "ampere_turns")
    if "material" not in entry and "ampere_turns" not in entry:
        raise entry.error(
            "",
            "it has neither a material nor ampere_turns",
            'Give one; an empty region has material = "air"',
        )
    with entry.at("outline"):
        outline = outline_of(entry, entry.raw("outline"))
    with entry.at("holes"):
        holes = tuple(outline_of(entry, hole) for hole in entry.items("holes", []))
    with entry.at("material"):
        material = material_named(entry.text("material", "air"), materials)
    current = entry.number("ampere_turns", 0.0, "current")
    return Region(entry.text("name", f"region {number}"), outline, material, current, holes)
