"""Field maps as VTK's unstructured grids, which ParaView opens."""

import base64
import json
import math
import struct
from dataclasses import asdict
from typing import Any

import numpy as np

from poleshim.arguments import public
from poleshim.errors import InputError, located
from poleshim.fem.solution import Solution
from poleshim.formats.base.output import output_file
from poleshim.formats.base.text import FilePath, checked_input
from poleshim.quality.ends.solution import EndsSolution
from poleshim.quality.field_map import FieldMap, Legend, Plane, RegionLabel, field_map
from poleshim.quality.solid_map import Racetrack, Section, SolidMap, solid_map

FIELD_FORMAT = 1

SOLID_FORMAT = 2
"""That of a three-dimensional map. A release that knows only flat ones refuses it by this."""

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
"""The arrays of the cells, which have the same names in the file."""

_NUMBERS = {"clear_radius": "clear_radius_m", "central_field": "central_field_T", "scale": "scale"}
"""The JSON key of each plain number of the legend."""

_WEDGE = [0, 2, 1, 3, 5, 4]
"""A prism's points in the order that meshio takes, and back."""


@public
def write_field(field: Solution | EndsSolution | FieldMap | SolidMap, file: FilePath) -> None:
    """Write the field everywhere in a solved case as a .vtu file, in metres and tesla.

    ParaView, `view` and `read_field` open it. Each finite element is cut into small flat triangles.
    A magnet with its ends is written in three dimensions, on prisms, as far as its fringe reaches.

    Args:
        field: A solution, one of the `solutions` of `solve_ends`, or what `read_field` returns.
        file: The path to write. A file of that name is replaced.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.075)
        >>> poleshim.write_field(poleshim.solve(magnet.case(), tolerance=1e-2), "field.vtu")
    """
    import meshio

    field = map_of(field)
    if isinstance(field, SolidMap):
        shape, cells = "wedge", field.prisms[:, _WEDGE]
        points, b = field.points, field.b.astype(np.float32)
    else:
        shape, cells = "triangle", field.triangles
        points, b = (np.c_[plane, np.zeros(len(plane))] for plane in (field.points, field.b))
    scalars = {
        name: getattr(field, key).astype(kind)
        for key, (name, kind) in _SCALARS.items()
        if hasattr(field, key)
    }
    grid = meshio.Mesh(
        points,
        [(shape, cells.astype(np.int32))],
        {"B_T": b, **scalars},
        {key: [getattr(field, key).astype(np.int32)] for key in _LABELS},
    )
    with output_file(file) as path:
        meshio.vtu.write(path, grid, compression=None)  # zlib would take longer than all the rest
        opening = b"<UnstructuredGrid>"  # meshio reads field data, but does not write it
        path.write_bytes(path.read_bytes().replace(opening, opening + _field_data(field), 1))


def map_of(field: Solution | EndsSolution | FieldMap | SolidMap) -> FieldMap | SolidMap:
    """A solution's map, or the map itself."""
    if isinstance(field, EndsSolution):
        return solid_map(field)
    return field_map(field) if isinstance(field, Solution) else field


@public
def read_field(file: FilePath) -> FieldMap | SolidMap:
    """Read a .vtu file that `write_field`, `poleshim solve` or `poleshim ends` wrote.

    Args:
        file: The file's path.

    Returns:
        A `FieldMap`. It has arrays such as `points` (n, 2) in metres, `b` (n, 2) and `error` in
        tesla, `mu_r` and `triangles`, and a `legend`. A three-dimensional file gives a `SolidMap`,
        with three columns in `points` and `b`, and with `prisms`. `view` and `write_field` take
        either.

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

    path, mend = checked_input(file), "Name the field.vtu that `poleshim solve` or `ends` wrote"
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


def _field_data(field: FieldMap | SolidMap) -> bytes:
    """The legend as an XML element of the file."""
    legend = field.legend
    entries = {
        "format": FIELD_FORMAT,
        "name": legend.name,
        "geometry": "axisymmetric" if legend.axisymmetric else "planar",
        "centre_m": legend.centre,
        **{key: getattr(legend, name) for name, key in _NUMBERS.items()},
        "symmetry_planes": list(map(asdict, legend.planes)),
        "regions": list(map(asdict, legend.parts)),
    }
    if isinstance(field, SolidMap):
        coils = [
            {key if key == "axis" else f"{key}_m": value for key, value in vars(coil).items()}
            for coil in field.coils
        ]
        entries |= {"format": SOLID_FORMAT, "geometry": "straight"}
        entries["central_field_error_T"] = field.central_error
        entries |= {"median_direction": field.median, "coils": coils}
    text = json.dumps(entries).encode()
    return (
        f'<FieldData><DataArray type="UInt8" Name="{_LEGEND}" NumberOfTuples="{len(text)}" '
        f'format="binary">{base64.b64encode(struct.pack("=I", len(text)) + text).decode()}'
        "</DataArray></FieldData>"
    ).encode()


def _legend_of(entries: Any) -> Legend:
    if entries["format"] not in (FIELD_FORMAT, SOLID_FORMAT):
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


def _racetrack_of(entries: Any) -> Racetrack:
    def section(key: str) -> Section:
        return tuple((_pair(a), _pair(b), _pair(c)) for a, b, c in entries[key])

    sizes = _pair(entries["opening_m"]), float(entries["reach_m"]), float(entries["corner_m"])
    return Racetrack(_pair(entries["axis"]), *sizes, section("left_m"), section("right_m"))


def _field_of(grid: Any) -> FieldMap | SolidMap:
    """The map in meshio's grid. It is checked, because VTK crashes on an index out of range."""
    entries = json.loads(grid.field_data[_LEGEND].tobytes())
    legend, is_solid = _legend_of(entries), entries["format"] == SOLID_FORMAT
    shape, noun, width = ("wedge", "prism", 3) if is_solid else ("triangle", "triangle", 2)
    cells = grid.cells_dict[shape].astype(np.intp)
    values = {"points": grid.points[:, :width], "b": grid.point_data["B_T"][:, :width]}
    for key, (name, _) in _SCALARS.items():
        if not (is_solid and key == "potential"):
            values[key] = grid.point_data[name].ravel()
    labels = {key: grid.cell_data_dict[key][shape].ravel() for key in _LABELS}
    if cells.min() < 0 or cells.max() >= len(grid.points):
        raise ValueError(f"a {noun} has no such point")
    if labels["region"].min() < -1 or labels["region"].max() >= len(legend.parts):
        raise ValueError(f"a {noun} has no such region")
    if not all(np.isfinite(array).all() for array in values.values()):
        raise ValueError("a value is not a number")
    if not is_solid:
        return FieldMap(legend, triangles=cells, **values, **labels)
    median, coils = _pair(entries["median_direction"]), tuple(map(_racetrack_of, entries["coils"]))
    if not coils or not all(coil.left and coil.right for coil in coils):
        raise ValueError("a coil is missing")
    if not 0 < legend.clear_radius < math.inf:
        raise ValueError("the half gap is not a size")
    error = float(entries["central_field_error_T"])
    return SolidMap(legend, error, median, coils, prisms=cells[:, _WEDGE], **values, **labels)
