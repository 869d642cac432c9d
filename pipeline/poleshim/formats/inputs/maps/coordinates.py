"""The columns that place a map's points: Cartesian, cylindrical or spherical."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError, doubt, warn
from poleshim.formats.base.tables.model import Column, Table
from poleshim.shimming.plausibility import are_round, beyond_magnets, beyond_turns
from poleshim.units import unit_factor

COORDINATES = ("x", "y", "z", "r", "theta")
EXAMPLE = "Head the columns like this: r (mm),theta (deg),B (T)"

_NAMES = {
    **{n: (f"{n} pos", f"{n} position", f"pos {n}") for n in "xyz"},
    "r": ("radius", "rho", "ρ"),
    "theta": ("θ", "ϑ"),
    "phi": ("φ", "ϕ"),
    "azimuth": ("azimuthal angle", "longitude"),
    "angle": (),
    "polar angle": ("polar", "zenith", "colatitude", "inclination"),
    "elevation": ("latitude",),
}
"""The other names of each coordinate."""

_ROUNDING = 2e-3
"""How far printing with few digits may move a coordinate: in radians, or as a share of the map."""


class Placing(NamedTuple):
    """The `coordinates` of a map's rows in SI. Those of a `spherical` map are x, y and z."""

    coordinates: dict[str, Floats]
    spherical: bool = False


def column_names(table: Table) -> str:
    """The names of a table's columns, for a message."""
    return ", ".join(column.name for column in table.columns if column.name) or "without a header"


def placing_of(table: Table) -> Placing:
    """Where a table's rows lie."""
    found = table.find_each(_NAMES)
    lengths = [column for column in table.columns if column.kind == "length"]
    if not found and len(lengths) == 1:
        warn(f"{table.file}: the column '{lengths[0].name}' is taken as x")
        found = {"x": lengths[0]}
    straight = {name: found.pop(name) for name in "xyz" if name in found}
    if straight and (not found or ("x" in straight and len(straight) > 1)):
        coordinates = {name: _length(table, column) for name, column in straight.items()}
        table.used += straight.values()
        _explain_others(table, list(coordinates.values()), list(found.values()))
        return Placing(coordinates)
    if found and "r" not in found:
        raise InputError("it has an angle but no radius", mend="Add a column such as: r (mm)")
    if not found or straight.keys() - {"z"}:
        cause = f"its columns ({column_names(table)}) are not x, y, z, nor r, theta, z"
        raise InputError(cause, mend=EXAMPLE)
    return _round(table, found.pop("r"), found, straight.get("z"))


def _length(table: Table, column: Column) -> Floats:
    """A column in metres. One that is too long for a magnet is refused."""
    values = table.in_si(column, "length")
    if found := beyond_magnets(values):
        mend = "Check its unit: are millimetres headed m?"
        raise InputError(found[0], place=str(column), mend=mend)
    return values


def _angle(table: Table, column: Column) -> Floats:
    """A column in radians. Numbers that belie their heading's unit are refused or warned of.

    Radians that are headed deg are odd numbers that span from a quarter of 2π to the whole of it.
    """
    values, unit = table.in_si(column, "angle"), unit_factor(column.unit, "angle")
    ticks = np.unique(column.known)
    reach, span = float(np.abs(ticks).max()), float(np.ptp(ticks))
    if unit == 1 and (found := beyond_turns(ticks)):
        (cause, certain), mend = found, "are degrees headed rad?"
    elif unit == math.pi / 180 and span > 1.4 and reach < 1.01 * math.tau and not are_round(ticks):
        steps = np.diff(ticks)
        closed = span + np.array([0, np.median(steps[steps > 0.3 * steps.max()])])
        certain = bool(np.abs(closed - math.tau).min() < 0.01 * math.tau)
        cause, mend = f"it spans only {span:.3g}°, in odd steps", "are radians headed deg?"
    else:
        return values
    error = InputError(cause, file=table.file, place=str(column), mend=f"Check its unit: {mend}")
    doubt(error, certain=certain)
    return values


def _round(table: Table, radius: Column, angles: dict[str, Column], z: Column | None) -> Placing:
    """The points of a map with a radius: on circles if it has one angle, on spheres if two."""
    r, height = _length(table, radius), {"z": _length(table, z)} if z else {}
    if z and len(angles) > 1:  # beside a height, an angle that never changes is the probe's own
        turning = {name: column for name, column in angles.items() if len(set(column.known)) > 1}
        angles = turning or dict([next(iter(angles.items()))])
    table.used += [radius, *angles.values(), *([z] if z else [])]
    values = {name: _angle(table, column) for name, column in angles.items()}
    if not angles:
        return Placing({"r": r, **height})
    if len(angles) == 1 and not angles.keys() & {"polar angle", "elevation"}:
        table.said.append("cylindrical coordinates")
        return Placing({"r": r, "theta": values.popitem()[1], **height})
    slant = _slant(table, values)
    polar = math.pi / 2 - values.pop(slant) if slant == "elevation" else values.pop(slant)
    if len(values) > 1:
        raise InputError(f"it has {len(angles)} angles", mend="Keep the spherical theta and phi")
    azimuth, flat = next(iter(values.values()), 0 * polar), r * np.sin(polar)
    coordinates = {"x": flat * np.cos(azimuth), "y": flat * np.sin(azimuth), "z": r * np.cos(polar)}
    if z and not _agree(height["z"], coordinates["z"], np.nanmax(np.abs(r))):
        cause = "it has z beside spherical coordinates, and they disagree"
        raise InputError(cause, mend="Keep r, theta, phi or else r, theta, z")
    origin = "the plane z = 0" if slant == "elevation" else "the z axis"
    table.said.append(f"spherical coordinates, with '{angles[slant].name}' from {origin}")
    return Placing(coordinates, spherical=True)


def _slant(table: Table, angles: dict[str, Floats]) -> str:
    """Which of a sphere's angles is not the azimuth. Physicists call it theta and others phi, so
    its values decide: they stay between 0 and 180°, and they are not all on the axis."""
    if named := [name for name in angles if name in ("polar angle", "elevation")]:
        return named[0]
    mend = "Head the angle from the axis 'polar angle', or one from the median plane 'elevation'"
    fitting = [
        name
        for name, values in angles.items()
        if name != "azimuth"
        and np.nanmin(values) > -_ROUNDING
        and np.nanmax(values) < math.pi + _ROUNDING
        and np.nanmax(np.sin(values)) > _ROUNDING
    ]
    if not fitting:
        cause = "it has two angles, and neither is a spherical one from 0 to 180° off the axis"
        raise InputError(cause, mend=mend)
    if len(fitting) > 1:
        warn(
            f"{table.file}: of its two spherical angles, {fitting[0]} is taken from the axis, "
            f"though {fitting[1]} could be. {mend}."
        )
    return fitting[0]


def _agree(first: Floats, second: Floats, scale: float) -> bool:
    return not (np.abs(first - second) > _ROUNDING * scale).any()


def _explain_others(table: Table, given: list[Floats], others: list[Column]) -> None:
    """A radius or an angle beside the `given` x, y and z is harmless if it follows from them."""
    pairs, whole = list(itertools.permutations(given, 2)), np.linalg.norm(given, axis=0)
    for column in others:
        follows, size = False, np.nanmax(whole)
        if column.kind == "length":
            radii = [whole, *(np.hypot(*pair) for pair in pairs)]
            follows = any(_agree(table.in_si(column, "length"), r, size) for r in radii)
        elif column.kind == "angle":
            turn = np.exp(1j * table.in_si(column, "angle"))
            sides = [*pairs, *((a, np.sqrt(np.abs(whole**2 - a**2))) for a in given)]
            follows = any(_agree(np.hypot(a, b) * turn, a + 1j * b, size) for a, b in sides)
        if follows:
            table.explain(column, "it follows from the other coordinates", harmless=True)
        elif column.known.any():
            table.explain(
                column, "it does not agree with x, y and z, which are used", harmless=False
            )
