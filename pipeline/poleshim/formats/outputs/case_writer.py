"""Write a case in polygon form, with its B(H) tables beside it."""

import json
import math
import re
from collections.abc import Collection, Iterable
from itertools import chain, count
from pathlib import Path
from textwrap import indent
from typing import Any

import numpy as np
import tomli_w

from poleshim.arguments import public
from poleshim.formats.base.output import output_folder
from poleshim.formats.base.ownership import Writer, current_writer, writing_as
from poleshim.formats.base.text import FilePath
from poleshim.formats.inputs.cases.reader import CASE_FORMAT
from poleshim.formats.outputs.tables import csv_text
from poleshim.geometry import Arc, Case, Curve, Domain, Outline, Region
from poleshim.geometry.case import SIDES
from poleshim.geometry.ends import Ends
from poleshim.materials import STEEL_NAMES, LinearIron, Material, Steel, bundled_steel

MILLIMETRE = 1e-3

DENSE_ROWS = 600
"""With this many rows, any smooth interpolation gives poleshim's law to about 1e-6."""

_CHOICES = ['# material = "1010"', "# ampere_turns = 5000"]


@public
def write_case(case: Case, file: FilePath, *, portable: bool = False) -> None:
    """Write a case as a TOML file of polygons, with any B(H) tables that it needs beside it.

    Either all the files are written, or none. A table is replaced only if this function wrote it.

    Args:
        case: The case, with its `Ends` if it has them.
        file: The `.toml` file, which is replaced if it exists.
        portable: Whether to write every steel as a dense table, with its packing factor applied,
            so that other programs read it as poleshim does.

    Example:
        >>> import poleshim
        >>> from pathlib import Path
        >>> poleshim.write_case(poleshim.example_case("h-dipole"), "dipole.toml", portable=True)
        >>> sorted(path.name for path in Path().glob("dipole.*"))
        ['dipole.1010.csv', 'dipole.toml']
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
    which other programs read as poleshim does. `flattened` rids it of arcs and curves as well.
    The regions named in `undecided` are left for the user to give a material or a current.
    """
    regions = case.regions + (case.ends.regions if case.ends else ())
    files, keys = {}, _material_keys(r.material for r in regions if r.material)
    lines = [f"format = {CASE_FORMAT}", *([_pair("name", case.name)] if case.name else [])]
    lines += [_pair("geometry", case.geometry), 'length_unit = "mm"']
    if any(case.centre) or undecided:
        lines.append(f"centre = {_lengths(case.centre)}")
    lines += [*_domain_lines(case.domain, "[domain]"), "", "[materials]"]
    for material, key in keys.items():
        if isinstance(material, LinearIron):
            entry = f"mu_r = {_number(material.permeability if portable else material.mu_r)}"
        elif _is_bundled(material) and not portable:
            entry = _pair("name", material.name)
        else:
            table = _table_name(name, key)
            entry, files[table] = _pair("bh", table), _curve_text(material, portable)
        if material.packing_factor != 1 and not portable:
            entry += f", packing_factor = {_number(material.packing_factor)}"
        lines.append(f"{key} = {{ {entry} }}")
    for region in regions:
        filling = _CHOICES if region.name in undecided else _filling(region, keys)
        lines += ["", "[[regions]]", _pair("name", region.name), *filling, *_shape_lines(region)]
    if case.ends:
        lines += _ends_lines(case.ends)
    return {**files, name: "\n".join(lines) + "\n"}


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
        lines.append(f"ampere_turns = {_number(region.ampere_turns)}")
    return lines


def _shape_lines(region: Region) -> list[str]:
    lines = [f"z = {_lengths(region.z)}"] if region.z else []
    lines.append(f"outline = {_outline_text(region.outline)}")
    if region.holes:
        holes = (indent(_outline_text(hole), "    ") + "," for hole in region.holes)
        lines += ["holes = [", *holes, "]"]
    return lines


def _ends_lines(ends: Ends) -> list[str]:
    """The table without the keys that are left to their defaults."""
    lines = ["", "[ends]", f"length = {_length(ends.length)}"]
    if ends.chamfer:
        depth, height = _length(ends.chamfer.depth), _length(ends.chamfer.height)
        lines.append(f"chamfer = {{ depth = {depth}, height = {height} }}")
    if ends.pole_axis is not None:
        lines.append(_pair("pole_axis", f"{_number(math.degrees(ends.pole_axis))}deg"))
    for key in ("coil_clearance", "coil_corner_radius"):
        if (value := getattr(ends, key)) is not None:
            lines.append(f"{key} = {_length(value)}")
    return lines


def _outline_text(outline: Outline) -> str:
    """An outline as a TOML list, in lines that fit the screen."""
    lines = [""]
    for text in map(_step_text, outline.steps()):
        if lines[-1] and len(lines[-1]) + len(text) > 90:
            lines.append("")
        lines[-1] += f" {text},"
    if len(lines) == 1:
        return f"[{lines[0].strip(' ,')}]"
    return "[\n" + "".join(f"   {line}\n" for line in lines) + "]"


def _step_text(step: Any) -> str:
    if isinstance(step, Arc):
        return f"{{ arc = {_number(math.degrees(step.angle))} }}"
    if isinstance(step, Curve):
        return f"{{ curve = [{', '.join(map(_lengths, step.through))}] }}"
    return _lengths(step)


def _number(value: float) -> str:
    """A number as TOML, without the noise of a change of unit."""
    return f"{value + 0.0:.14g}"


def _pair(key: str, text: str) -> str:
    return tomli_w.dumps({key: text}).strip()


def _length(value: float) -> str:
    return _number(value / MILLIMETRE)


def _lengths(values: Iterable[float]) -> str:
    return f"[{', '.join(map(_length, values))}]"


def _domain_lines(domain: Domain, title: str) -> list[str]:
    lines = ["", title]
    if domain.is_box:
        lines += [f"{a} = {_lengths(v)}" for a, v in zip("xy", domain.bounds.T, strict=True)]
        sides = zip(SIDES, domain.conditions, strict=True)
        lines += [_pair(side, kind) for side, kind in sides if kind != "flux-parallel"]
    else:
        lines.append(f"outline = {_outline_text(domain.outline)}")
        lines.append(f"conditions = {json.dumps(domain.conditions)}")
    for hole in domain.holes:
        lines += _domain_lines(hole, "[[domain.holes]]")
    return lines


def _curve_text(steel: Steel, portable: bool) -> str:
    """A steel's own table as CSV, or a dense one that reaches far into saturation."""
    b, h = steel.b, steel.h
    if portable:
        h = np.r_[0, np.geomspace(min(h[h > 0][0] / 10, 1), max(h[-1], 2e7), DENSE_ROWS)]
        b = steel.flux_density(h)
    rows = [{"B (T)": tesla, "H (A/m)": field} for tesla, field in np.c_[b, h].tolist()]
    return csv_text(rows, digits=15)


def _is_bundled(steel: Steel) -> bool:
    return steel.name in STEEL_NAMES and np.array_equal(steel.b, bundled_steel(steel.name).b)
