"""A FEMM magnetics model as a case."""

from pathlib import Path

from poleshim.errors import InputError, located
from poleshim.formats.base.accounts import Omission
from poleshim.formats.base.text import FilePath
from poleshim.formats.inputs.femm.account import account_for
from poleshim.formats.inputs.femm.areas import Area, ampere_turns, read_areas
from poleshim.formats.inputs.femm.borders import Borders
from poleshim.formats.inputs.femm.properties import (
    check_static,
    is_axisymmetric,
    length_unit,
    material_of,
    unmodelled,
)
from poleshim.formats.inputs.femm.syntax import CUT_SHORT, Document, Record, fault, parse_document
from poleshim.geometry import Case, Region
from poleshim.geometry.plausibility import doubts, warn_of
from poleshim.geometry.points import spot_in
from poleshim.materials import Material
from poleshim.quality.inspection import centred_in_gap
from poleshim.units import unit_factor


def femm_case(text: str, file: FilePath, given_unit: str | None = None) -> Case:
    """The case in the text of a `.fem` or an `.ans`, with a likely centre. What is implausible in
    it gives a warning. A `given_unit` of length takes the place of the model's own."""
    with located(file):
        document = parse_document(text)
        top = document.top
        _check_whole(document, text)
        unit = unit_factor(given_unit, "length") if given_unit else length_unit(top)
        axisymmetric = is_axisymmetric(top)
        borders = Borders(document, unit, axisymmetric)
        areas = read_areas(document, borders.drawing, unit, axisymmetric)
        materials = {b: material_of(b, file) for b in dict.fromkeys(area.block for area in areas)}
        circuits = [area.label.circuit for area in areas if area.label.circuit]
        check_static(top, [*materials, *circuits], file)
        currents = ampere_turns(areas, axisymmetric, top.number("format", 4), file)
        areas = _driven_part(borders.parts(areas), currents, document.left_out)
        domain = borders.domain(areas)
        is_fixed = any("flux-parallel" in own.conditions for own in (domain, *domain.holes))
        _check_points(document, unit, borders, is_fixed)
        named = f"units of {1e3 * unit:g} mm, as given" if given_unit else top.text("lengthunits")
        account_for(file, document, areas, named)
        regions = _regions(areas, materials, currents)
        case = Case("axisymmetric" if axisymmetric else "planar", domain, regions, Path(file).stem)
        case = centred_in_gap(case)
    warn_of(doubts(case), file)
    return case


def _regions(
    areas: list[Area], materials: dict[Record, Material | None], currents: dict[Area, float]
) -> tuple[Region, ...]:
    """The areas that are not plain air, or all of them in a model that is still only a drawing."""
    kept = [a for a in areas if materials[a.block] or currents[a] or a.label.circuit] or areas
    regions = []
    for number, area in enumerate(kept, 1):
        name, (outline, *holes) = f"{area.block.name} {number}".strip(), area.outlines
        regions.append(Region(name, outline, materials[area.block], currents[area], tuple(holes)))
    return tuple(regions)


def _check_whole(document: Document, text: str) -> None:
    """Refuse a file that is no magnetics model, or that has lost a part. Labels and edges name a
    property by its place in the file, so a lost one would shift all those after it."""
    top = document.top
    if "conductorprops" in top.entries:
        cause = "it is a FEMM model of electrostatics, heat or current flow"
        raise InputError(cause, mend="Give a .fem")
    if "numpoints" not in top.lists:
        raise InputError("it is a material library or is cut short: it has no [NumPoints]")
    if "numblocklabels" not in top.lists:
        raise InputError("it has no [NumBlockLabels]", mend=CUT_SHORT)
    for group, records in document.groups.items():
        if (count := top.number(f"{group}props", len(records))) != len(records):
            cause = f"it declares {count:g} {group} properties, but {len(records)} follow"
            mend = "Mend the count, and check in FEMM which property each label and edge has"
            raise fault(top.entries[f"{group}props"][0], cause, mend)
    labels = top.rows("numblocklabels")
    is_short = len(labels) > 1 and all(len(labels[-1].values) < len(r.values) for r in labels[:-1])
    if is_short and labels[-1].line == text.count("\n") + 1:
        raise InputError("it ends inside a block label", mend=CUT_SHORT)


def _driven_part(
    parts: list[list[Area]], currents: dict[Area, float], left_out: list[Omission]
) -> list[Area]:
    """The one part that has a current. The others have no field, and are left out."""
    driven, *others = [part for part in parts if any(map(currents.get, part))] or parts[:1]
    if others:
        places = f"{spot_in(driven[0].face)} and {spot_in(others[0][0].face)}"
        mend = "Surround them with air, or save each on its own"
        raise InputError(f"it holds separate models, around {places}", mend=mend)
    why = "implausible: no flux can reach it, as A = 0 or a void cuts it off from the coils"
    for area in (part[0] for part in parts if part is not driven):
        left_out.append(Omission(f"the '{area.block.name}' around {spot_in(area.face)}", why))
    return driven


def _check_points(document: Document, unit: float, borders: Borders, is_fixed: bool) -> None:
    """Refuse point properties, but for those that only choose the potential's constant."""
    rows = document.top.rows("numpoints")
    marked = [(row, own) for row in rows if (own := document.named_in(row, 2, "point"))]
    for row, own in marked:
        place, point = f"point property '{own.name}'", row.point(unit)
        if own.uses("i_re", "i_im"):
            raise unmodelled("point currents", place, "Draw the conductor as a small area")
        is_gauge = len(marked) == 1 and not is_fixed and not borders.axisymmetric
        if not is_gauge and (own.uses("a_re", "a_im") or not borders.fixes_potential(point)):
            raise unmodelled("a potential prescribed at a point", place, "Remove the property")
