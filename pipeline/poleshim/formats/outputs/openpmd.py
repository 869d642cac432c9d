"""An external field mesh of openPMD's BeamPhysics extension, in HDF5."""

import io
from importlib.metadata import version

import h5py
import numpy as np

from poleshim.arrays import Floats
from poleshim.quality.grid import Grid

TESLA = (0.0, 1.0, -2.0, -1.0, 0.0, 0.0, 0.0)
"""The powers of length, mass, time, current, temperature, amount and luminous intensity."""


def openpmd_bytes(grid: Grid, length: float) -> bytes:
    """The file. A round magnet is cylindrical, with its y as z. A planar one is rectangular, with
    the same field at z = 0 and at z = `length`, unless the grid has a z of its own.

    It is made in memory, because HDF5 does not recover from a full disk.
    """
    case, stream = grid.case, io.BytesIO()
    planes = grid.b[..., 0], grid.b[..., 1], grid.error
    if grid.z is not None:
        axes, components, error = grid.axes, tuple(np.moveaxis(grid.b, -1, 0)), grid.error
    elif case.axisymmetric:
        axes = {"r": grid.x, "theta": np.zeros(1), "z": grid.y}
        first, second, error = (plane[:, None] for plane in planes)
        components = first, np.zeros_like(first), second
    else:
        axes = {"x": grid.x, "y": grid.y, "z": np.array([0.0, length])}
        first, second, error = (np.dstack([plane, plane]) for plane in planes)
        components = first, second, np.zeros_like(first)
    with h5py.File(stream, "w") as file:
        _set_texts(
            file,
            dataType="openPMD",
            openPMD="2.0.0",
            openPMDextension="BeamPhysics",
            externalFieldPath="/ExternalFieldPath/%T/",
            software="poleshim",
            softwareVersion=version("poleshim"),
        )
        mesh = file.create_group("ExternalFieldPath/1")
        geometry = "cylindrical" if case.axisymmetric else "rectangular"
        # Anchored at an element's beginning, the field at z < 0 would lie outside it. A magnet with
        # ends has its middle at z = 0, wherever the grid begins.
        anchor = "center" if axes["z"][0] < 0 or grid.z is not None else "beginning"
        _set_texts(mesh, eleAnchorPt=anchor, gridGeometry=geometry, name=case.name)
        _describe(mesh, axes)
        for label, values in zip(axes, components, strict=True):
            _add_record(mesh, f"magneticField/{label}", values.astype(complex))
        _add_record(mesh, "magneticFieldError", error)
    return stream.getvalue()


def _set_texts(group: h5py.Group, **texts: str) -> None:
    """The standard asks for ASCII strings of fixed length."""
    for key, text in texts.items():
        group.attrs[key] = np.bytes_(text.encode("ascii", "backslashreplace")[:1000])


def _describe(mesh: h5py.Group, axes: dict[str, Floats]) -> None:
    mesh.attrs.update(
        axisLabels=np.array(list(axes), "S"),
        gridLowerBound=np.zeros(3, int),
        gridOriginOffset=[axis[0] for axis in axes.values()],
        gridSpacing=[np.ptp(axis) / max(len(axis) - 1, 1) for axis in axes.values()],
        gridSize=[len(axis) for axis in axes.values()],
        harmonic=0,
        fundamentalFrequency=0.0,
        RFphase=0.0,
        fieldScale=1.0,
    )


def _add_record(mesh: h5py.Group, name: str, values: Floats) -> None:
    record = mesh.create_dataset(name, data=values)
    record.attrs.update(unitSI=1.0, unitDimension=TESLA, unitSymbol=np.bytes_(b"T"))
