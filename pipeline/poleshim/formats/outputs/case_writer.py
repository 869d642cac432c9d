"""Write a case in polygon form, with its B(H) tables beside it."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from textwrap import indent

import numpy as np
import tomli_w

from poleshim.formats.base.output import csv_text, output_folder
from poleshim.formats.base.ownership import Writer, current_writer, writing_as
from poleshim.formats.base.text import FilePath
from poleshim.formats.inputs.cases.outlines import number_text, outline_text
from poleshim.formats.inputs.cases.reader import CASE_FORMAT
from poleshim.geometry import Case, Domain, Outline, Region
from poleshim.geometry.case import SIDES
from poleshim.geometry.edges import LineEdge
from poleshim.materials import STEEL_NAMES, LinearIron, Material, Steel, bundled_steel
from poleshim.materials.laws import IDEAL_PERMEABILITY

MILLIMETRE = 1e-3

DENSE_ROWS = 600
"""With this many rows, any smooth interpolation gives our law to about 1e-6."""

_CHOICES = ['# material = "1010"', "# ampere_turns = 5000"]


def write_case(case: Case, file: FilePath, *, portable: bool = False) -> None:
    """Write the files of `case_files`, all or none.

    The `file` is replaced. A B(H) table beside it is replaced only if this function wrote it.
    """
    path = Path(file)
    writer = current_writer() or Writer("write_case", chosen=path)
    with writing_as(writer), output_folder(path.parent) as folder:
        for name, text in case_files(case, path.name, portable=portable).items():
            (folder / name).write_text(text, encoding="utf-8")


def table_names(materials: Iterable[Material], name: str = "case.toml") -> list[str]:
    """The B(H) tables that a portable case of these materials has beside it."""
    keys = _material_keys(materials)
    return [_table_name(name, key) for steel, key in keys.items() if isinstance(steel, Steel)]


def _table_name(case_name: str, key: str) -> str:
    return f"{Path(case_name).stem}.{key}.csv"


def case_files(
    case: Case, name: str = "case.toml", *, portable: bool = False, undecided: Collection[str] = ()
) -> dict[str, str]:
    """The text of the case file and of its B(H) tables, by file name.

    A `portable` case names no bundled steel and no packing factor: each steel is a dense table,
    which other programs read as we do. Pass it through `flattened` to be rid of arcs and curves.
    The regions named in `undecided` are left for the user to give a material or a current.
    """
    files, keys = {}, _material_keys(r.material for r in case.regions if r.material)
    lines = [f"format = {CASE_FORMAT}", *([_pair("name", case.name)] if case.name else [])]
    lines += [_pair("geometry", case.geometry), 'length_unit = "mm"']
    if any(case.centre) or undecided:
        lines.append(f"centre = {_lengths(case.centre)}")
    lines += [*_domain_lines(case.domain, "[domain]"), "", "[materials]"]
    for material, key in keys.items():
        table = _table_name(name, key)
        entry, text = _material(material, table, portable)
        files.update({table: text} if text else {})
        lines.append(f"{key} = {{ {entry} }}")
    for region in case.regions:
        filling = _CHOICES if region.name in undecided else _filling(region, keys)
        lines += ["", "[[regions]]", _pair("name", region.name), *filling, *_shape_lines(region)]
    return {**files, name: "\n".join(lines) + "\n"}


def flattened(case: Case, deviation: float) -> Case:
    """The case with each region's arcs and curves replaced by chords that stay within
    `deviation` (metres) of them. The field changes: solve the result again."""
    import shapely

    def chords(outline: Outline) -> Outline:
        points = []
        for edge in outline.edges:
            if isinstance(edge, LineEdge):
                points.append(edge.start)
            else:
                path = shapely.LineString(edge.at(np.linspace(0, 1, 2001)))
                points += [edge.start, *path.simplify(deviation).coords[1:-1]]
        return Outline.of(points)

    regions = (
        replace(r, outline=chords(r.outline), holes=tuple(map(chords, r.holes)))
        for r in case.regions
    )
    return replace(case, regions=tuple(regions))


def _material_keys(materials: Iterable[Material]) -> dict[Material, str]:
    """A distinct key for each material, safe in TOML and in a file's name."""
    keys: dict[Material, str] = {}
    for material in dict.fromkeys(materials):
        stem = re.sub(r"[^a-z0-9]+", "-", material.name.lower())[:60].strip("-") or "iron"
        names = chain([stem], (f"{stem}-{number}" for number in count(2)))
        keys[material] = next(key for key in names if key != "air" and key not in keys.values())
    return keys


def _filling(region: Region, keys: dict[Material, str]) -> list[str]:
    lines = []
    if region.material or not region.ampere_turns:
        lines.append(_pair("material", keys[region.material] if region.material else "air"))
    if region.ampere_turns:
        lines.append(f"ampere_turns = {number_text(region.ampere_turns)}")
    return lines


def _shape_lines(region: Region) -> list[str]:
    lines = [f"outline = {outline_text(region.outline, MILLIMETRE)}"]
    if region.holes:
        holes = (indent(outline_text(hole, MILLIMETRE), "    ") + "," for hole in region.holes)
        lines += ["holes = [", *holes, "]"]
    return lines


def _pair(key: str, text: str) -> str:
    return tomli_w.dumps({key: text}).strip()


def _lengths(values: tuple[float, ...] | list[float]) -> str:
    return f"[{', '.join(number_text(value / MILLIMETRE) for value in values)}]"


def _domain_lines(domain: Domain, title: str) -> list[str]:
    lines = ["", title]
    if domain.is_box:
        lines += [f"{a} = {_lengths(v)}" for a, v in zip("xy", domain.bounds.T, strict=True)]
        sides = zip(SIDES, domain.conditions, strict=True)
        lines += [_pair(side, kind) for side, kind in sides if kind != "flux-parallel"]
    else:
        lines.append(f"outline = {outline_text(domain.outline, MILLIMETRE)}")
        lines.append("conditions = [" + ", ".join(f'"{kind}"' for kind in domain.conditions) + "]")
    return lines + [
        line for hole in domain.holes for line in _domain_lines(hole, "[[domain.holes]]")
    ]


def _material(material: Material, table: str, portable: bool) -> tuple[str, str | None]:
    """A material's entry, and its table if it needs one."""
    factor = material.packing_factor
    packing = "" if factor == 1 or portable else f", packing_factor = {number_text(factor)}"
    if isinstance(material, LinearIron):
        mu_r = min(material.permeability, IDEAL_PERMEABILITY) if portable else material.mu_r
        return f"mu_r = {number_text(mu_r)}{packing}", None
    if not portable and _is_bundled(material):
        return _pair("name", material.name) + packing, None
    b, h = material.b, material.h
    if portable:
        h = np.r_[0, np.geomspace(min(h[h > 0][0] / 10, 1), max(h[-1], 2e7), DENSE_ROWS)]
        b = material.flux_density(h)
    rows = [
        {"B (T)": float(tesla), "H (A/m)": float(field)} for tesla, field in zip(b, h, strict=True)
    ]
    return _pair("bh", table) + packing, csv_text(rows, digits=15)


def _is_bundled(steel: Steel) -> bool:
    return steel.name in STEEL_NAMES and np.array_equal(steel.b, bundled_steel(steel.name).b)
