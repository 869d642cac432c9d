"""Field maps as VTK's unstructured grids, which ParaView opens."""

import base64
import json
import struct
from dataclasses import asdict
from typing import Any

import numpy as np

from poleshim.arguments import public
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
"""The name and the type in the file of each scalar of the points."""

_LABELS = ("region", "element")
"""The arrays of the triangles, which have the same names in the file."""

_NUMBERS = {"clear_radius": "clear_radius_m", "central_field": "central_field_T", "scale": "scale"}
"""The JSON key of each plain number of the legend."""


@public
def write_field(field: Solution | FieldMap, file: FilePath) -> None:
    """Write the field everywhere in a solved case as a .vtu file, in metres and tesla.

    ParaView, `view` and `read_field` open it. Each finite element is cut into small flat triangles.

    Args:
        field: A solution, or what `read_field` returns.
        file: The path to write. A file of that name is replaced.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.075)
        >>> poleshim.write_field(poleshim.solve(magnet.case(), tolerance=1e-2), "field.vtu")
    """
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


@public
def read_field(file: FilePath) -> FieldMap:
    """Read a .vtu file that `write_field` or `poleshim solve --out` wrote.

    Args:
        file: The file's path.

    Returns:
        A `FieldMap`. It has arrays such as `points` (n, 2) in metres, `b` (n, 2) and `error` in
        tesla, `mu_r` and `triangles`, and a `legend`. `view` and `write_field` take it.

    Raises:
        InputError: If the file is damaged, or if another program wrote or saved it.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.075)
        >>> solution = poleshim.solve(magnet.case(), central_field=1.2, tolerance=1e-2)
        >>> poleshim.write_field(solution, "field.vtu")
        >>> round(poleshim.read_field("field.vtu").legend.central_field, 2)
        1.2
    """
    import meshio

    path, mend = checked_input(file), "Name the field.vtu that `poleshim solve` wrote"
    with located(file):
        try:
            grid = meshio.vtu.read(str(path))
        except MemoryError:
            raise
        except Exception:  # meshio lets through whatever XML, base64, zlib or NumPy raise
            raise InputError("it is not a whole .vtu file", mend=mend) from None
        if _LEGEND not in grid.field_data:
            raise InputError("poleshim did not write it, or another program saved it", mend=mend)
        try:
            return _field_of(grid)
        except InputError:
            raise
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"it is damaged ({error})", mend="Solve the case again") from None


def _field_data(legend: Legend) -> bytes:
    """The legend as an XML element of the file."""
    entries = {
        "format": FIELD_FORMAT,
        "name": legend.name,
        "geometry": "axisymmetric" if legend.axisymmetric else "planar",
        "centre_m": legend.centre,
        **{key: getattr(legend, name) for name, key in _NUMBERS.items()},
        "symmetry_planes": list(map(asdict, legend.planes)),
        "regions": list(map(asdict, legend.parts)),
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
        **{name: float(entries[key]) for name, key in _NUMBERS.items()},
        planes=tuple(
            Plane(_pair(p["normal"]), float(p["parity"])) for p in entries["symmetry_planes"]
        ),
        parts=tuple(
            RegionLabel(str(p["name"]), bool(p["magnetic"]), float(p["ampere_turns"]))
            for p in entries["regions"]
        ),
    )


def _pair(values: Any) -> tuple[float, float]:
    x, y = map(float, values)
    return x, y


def _field_of(grid: Any) -> FieldMap:
    """The map in meshio's grid. It is checked, because VTK crashes on an index out of range."""
    field = FieldMap(
        _legend_of(json.loads(grid.field_data[_LEGEND].tobytes())),
        grid.points[:, :2],
        grid.cells_dict["triangle"].astype(np.intp),
        grid.point_data["B_T"][:, :2],
        **{key: grid.point_data[name].ravel() for key, (name, _) in _SCALARS.items()},
        **{key: grid.cell_data_dict[key]["triangle"].ravel() for key in _LABELS},
    )
    if field.triangles.min() < 0 or field.triangles.max() >= len(field.points):
        raise ValueError("a triangle has no such point")
    if field.region.min() < -1 or field.region.max() >= len(field.legend.parts):
        raise ValueError("a triangle has no such region")
    if not all(np.isfinite(getattr(field, key)).all() for key in ("points", "b", *_SCALARS)):
        raise ValueError("a value is not a number")
    return field
