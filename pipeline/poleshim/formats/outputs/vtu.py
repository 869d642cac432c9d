"""Field maps as VTK's unstructured grids, which ParaView opens."""

import base64
import json
import struct
from pathlib import Path
from typing import Any

import numpy as np

from poleshim.errors import InputError, located
from poleshim.fem.solution import Solution
from poleshim.formats.base.output import output_file
from poleshim.formats.base.text import FilePath, checked_input
from poleshim.quality.field_map import FieldMap, Legend, Plane, RegionLabel, field_map

FIELD_FORMAT = 1

_LEGEND = "poleshim"
"""The name of the field data that holds the legend, as the bytes of a JSON object."""

_SCALARS = {
    "potential": ("potential_T_m", np.float64),
    "error": ("error_T", np.float32),
    "mu_r": ("mu_r", np.float32),
    "saturation": ("saturation", np.float32),
}
_LABELS = ("region", "element")


def write_field(field: Solution | FieldMap, file: FilePath) -> None:
    """Write a solution's field map, in metres and tesla."""
    import meshio

    field = field_map(field) if isinstance(field, Solution) else field
    flat = np.zeros(len(field.points))
    scalars = {name: getattr(field, key).astype(kind) for key, (name, kind) in _SCALARS.items()}
    grid = meshio.Mesh(
        np.c_[field.points, flat],
        [("triangle", field.triangles.astype(np.int32))],
        {"B_T": np.c_[field.b, flat], **scalars},
        {key: [getattr(field, key).astype(np.int32)] for key in _LABELS},
    )
    with output_file(file) as path:
        meshio.vtu.write(path, grid, compression=None)  # zlib would take longer than all the rest
        opening = b"<UnstructuredGrid>"  # meshio reads field data, but does not write it
        path.write_bytes(path.read_bytes().replace(opening, opening + _field_data(field.legend), 1))


def read_field(file: FilePath) -> FieldMap:
    """The field map in a file of `write_field`."""
    path, mend = checked_input(file), "Name the field.vtu that `poleshim solve` wrote"
    with located(file):
        grid = _grid(path, mend)
        if _LEGEND not in grid.field_data:
            raise InputError("poleshim did not write it, or another program saved it", mend=mend)
        try:
            return _checked(_field_of(grid))
        except InputError:
            raise
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"it is damaged ({error})", mend="Solve the case again") from None


def _grid(path: Path, mend: str) -> Any:
    import meshio

    try:
        return meshio.vtu.read(str(path))
    except MemoryError:
        raise
    except Exception:  # meshio lets through whatever XML, base64, zlib or NumPy raise
        raise InputError("it is not a whole .vtu file", mend=mend) from None


def _field_data(legend: Legend) -> bytes:
    entries = {
        "format": FIELD_FORMAT,
        "name": legend.name,
        "geometry": "axisymmetric" if legend.axisymmetric else "planar",
        "centre_m": legend.centre,
        "clear_radius_m": legend.clear_radius,
        "central_field_T": legend.central_field,
        "scale": legend.scale,
        "symmetry_planes": [{"normal": p.normal, "parity": p.parity} for p in legend.planes],
        "regions": [
            {"name": p.name, "magnetic": p.magnetic, "ampere_turns": p.ampere_turns}
            for p in legend.parts
        ],
    }
    text = json.dumps(entries).encode()
    return (
        f'<FieldData><DataArray type="UInt8" Name="{_LEGEND}" NumberOfTuples="{len(text)}" '
        f'format="binary">{base64.b64encode(struct.pack("=I", len(text)) + text).decode()}'
        "</DataArray></FieldData>"
    ).encode()


def _legend_of(entries: Any) -> Legend:
    if entries["format"] != FIELD_FORMAT:
        raise InputError(
            f"this poleshim does not know format {entries['format']}", mend="Upgrade poleshim"
        )
    return Legend(
        str(entries["name"]),
        entries["geometry"] == "axisymmetric",
        _pair(entries["centre_m"]),
        float(entries["clear_radius_m"]),
        float(entries["central_field_T"]),
        float(entries["scale"]),
        tuple(Plane(_pair(p["normal"]), float(p["parity"])) for p in entries["symmetry_planes"]),
        tuple(
            RegionLabel(str(p["name"]), bool(p["magnetic"]), float(p["ampere_turns"]))
            for p in entries["regions"]
        ),
    )


def _pair(values: Any) -> tuple[float, float]:
    x, y = map(float, values)
    return x, y


def _field_of(grid: Any) -> FieldMap:
    return FieldMap(
        _legend_of(json.loads(grid.field_data[_LEGEND].tobytes())),
        grid.points[:, :2],
        grid.cells_dict["triangle"].astype(np.intp),
        grid.point_data["B_T"][:, :2],
        **{key: grid.point_data[name].ravel() for key, (name, _) in _SCALARS.items()},
        **{key: grid.cell_data_dict[key]["triangle"].ravel() for key in _LABELS},
    )


def _checked(field: FieldMap) -> FieldMap:
    """VTK crashes on an index that is out of range."""
    if field.triangles.min() < 0 or field.triangles.max() >= len(field.points):
        raise ValueError("a triangle has no such point")
    if field.region.min() < -1 or field.region.max() >= len(field.legend.parts):
        raise ValueError("a triangle has no such region")
    if not all(np.isfinite(getattr(field, key)).all() for key in ("points", "b", *_SCALARS)):
        raise ValueError("a value is not a number")
    return field
