"""A multipole as a case file of its template, and its pole as a profile."""

import tomllib
from dataclasses import fields
from typing import Any

import numpy as np
import tomli_w

from poleshim.formats.inputs.cases.reader import CASE_FORMAT
from poleshim.formats.outputs.case_writer import case_files
from poleshim.formats.outputs.profile import profile_files
from poleshim.formats.outputs.sheet.contents import Sheet
from poleshim.geometry.outline import map_steps
from poleshim.templates.multipole import Multipole
from poleshim.templates.shims import left_handed


def magnet_files(magnet: Multipole, sheet: Sheet | None = None) -> dict[str, str]:
    """The text of magnet.toml with all its dimensions, of its B(H) table and of its pole's profile.

    The profile runs from root to root, with the magnet's centre at the origin and the pole's axis
    along +y, as a dipole's upper pole has it. With a `sheet`, its DXF is a dimensioned drawing.
    """
    right = map_steps(magnet.profile, lambda along, across: (across, along))
    return _template_files(magnet.explicit()) | profile_files(
        [*left_handed(right), *right[1:]], sheet
    )


def _template_files(magnet: Multipole, name: str = "magnet.toml") -> dict[str, str]:
    files = case_files(magnet.case(), name)
    materials = tomllib.loads(files[name])["materials"]
    given: dict[str, Any] = {}
    for entry in fields(magnet):
        value, kind = getattr(magnet, entry.name), entry.metadata.get("kind")
        if kind == "material":
            given[entry.name] = next(iter(materials))
        elif kind and value != entry.default:
            given[entry.name] = _written(value, kind)
    top = {"format": CASE_FORMAT, "template": "multipole", "length_unit": "mm"}
    return files | {name: tomli_w.dumps(top | {"parameters": given, "materials": materials})}


def _written(value: Any, kind: str) -> Any:
    if kind.startswith("length"):
        return np.round(1e3 * np.array(value, float), 9).tolist()
    if kind == "angle":
        return f"{np.degrees(value):.12g}deg"
    return round(float(value), 6) if kind == "current" else value
