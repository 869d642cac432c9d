"""The columns that place a map's points: Cartesian, cylindrical or spherical."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError, warn
from poleshim.formats.base.tables.table import Column, Table
from poleshim.units import unit_factor, unit_kind

COORDINATES = ("x", "y", "z", "r", "theta")
EXAMPLE = "Head the columns like this: r (mm),theta (deg),B (T)"

LONGEST = 50.0
"""Metres. No map of a magnet reaches as far."""

_NAMES = {
    **{n: (n, f"{n} pos", f"{n} position", f"pos {n}") for n in "xyz"},
    "r": ("r", "radius", "rho", "ρ"),
    "theta": ("theta", "θ", "ϑ"),
    "phi": ("phi", "φ", "ϕ"),
    "azimuth": ("azimuth", "azimuthal angle", "longitude"),
    "angle": ("angle",),
    "polar": ("polar angle", "polar", "zenith", "colatitude", "inclination"),
    "elevation": ("elevation", "latitude"),
}
_ROUNDING = 2e-3
"""Of a radian, or of a map's size: what printing does to a coordinate."""


@dataclass
class Placing:
    """The `coordinates` in SI, and for the account, the columns that are `used`, the `system` in
    words, and why other columns are `harmless` or `doubtful`."""

    coordinates: dict[str, Floats]
    used: list[Column]
    system: list[str] = field(default_factory=list)
    harmless: dict[Column, str] = field(default_factory=dict)
    doubtful: dict[Column, str] = field(default_factory=dict)
    spherical: bool = False


def column_names(table: Table) -> str:
    """As a message lists them."""
    return ", ".join(column.name for column in table.columns if column.name) or "without a header"


def placing_of(table: Table) -> Placing:
    """Where a table's rows lie."""
    found = {name: column for name, names in _NAMES.items() if (column := table.find(*names))}
    lengths = [column for column in table.columns if unit_kind(column.unit) == "length"]
    if not found and len(lengths) == 1:
        warn(f"{table.file}: the column '{lengths[0].name}' is taken as x")
        found = {"x": lengths[0]}
    straight = {name: found.pop(name) for name in "xyz" if name in found}
    if straight and (not found or ("x" in straight and len(straight) > 1)):
        coordinates = {name: _length(table, column) for name, column in straight.items()}
        placing = Placing(coordinates, list(straight.values()))
        _sort_others(table, placing, list(found.values()))
    elif found and "r" not in found:
        raise InputError("it has an angle but no radius", mend="Add a column such as: r (mm)")
    elif not found or straight.keys() - {"z"}:
        cause = f"its columns ({column_names(table)}) are not x, y, z, nor r, theta, z"
        raise InputError(cause, mend=EXAMPLE)
    else:
        placing = _round(table, found, straight.get("z"))
    return placing


def _length(table: Table, column: Column) -> Floats:
    values = table.in_si(column, "length")
    if (reach := np.nanmax(np.abs(values))) > LONGEST:
        raise InputError(
            f"it reaches {reach:.4g} m, which no magnet does",
            place=str(column),
            mend="Check its unit: are millimetres headed m?",
        )
    return values


def _angle(table: Table, column: Column) -> Floats:
    """In radians, unless the numbers are plainly in another unit than their heading's: over
    two turns of radians, or over one in round numbers; or in degrees, odd numbers that would be
    from a quarter turn to a whole one of radians."""
    values, unit = table.in_si(column, "angle"), unit_factor(column.unit, "angle")
    ticks = np.unique(column.values[np.isfinite(column.values)])
    reach, span = float(np.abs(ticks).max()), float(np.ptp(ticks))
    is_round = np.abs(ticks - np.round(20 * ticks) / 20).max() < 1e-6
    if unit == 1 and reach > (1.1 if is_round else 2.1) * math.tau:
        cause, certain = f"it reaches {reach:.4g} radians", is_round or reach < 361
        cause, mend = f"{cause}, or {reach / math.tau:.2g} turns", "are degrees headed rad?"
    elif unit == math.pi / 180 and span > 1.4 and reach < 1.01 * math.tau and not is_round:
        steps = np.diff(ticks)
        closed = span + np.array([0, np.median(steps[steps > 0.3 * steps.max()])])
        certain = bool(np.abs(closed - math.tau).min() < 0.01 * math.tau)
        cause, mend = f"it spans only {span:.3g}°, in odd steps", "are radians headed deg?"
    else:
        return values
    error = InputError(cause, file=table.file, place=str(column), mend=f"Check its unit: {mend}")
    if certain:
        raise error
    warn(str(error))
    return values


def _round(table: Table, found: dict[str, Column], z: Column | None) -> Placing:
    """Of a map with a radius: on circles if it has one angle, on spheres if it has two."""
    radius = found.pop("r")
    r, height = _length(table, radius), {"z": _length(table, z)} if z else {}
    angles = dict(found)
    if z and len(found) > 1:  # beside a height, an angle that stays is the probe's own
        turning = {n: c for n, c in found.items() if np.nanmax(c.values) > np.nanmin(c.values)}
        angles = turning or dict([next(iter(found.items()))])
    if len(angles) > 1 or angles.keys() & {"polar", "elevation"}:
        placing = _sphere(table, r, angles)
        if z and not _agree(height["z"], placing.coordinates["z"], np.nanmax(np.abs(r))):
            cause = "it has z beside spherical coordinates, and they disagree"
            raise InputError(cause, mend="Keep r, theta, phi or else r, theta, z")
    else:
        turn = {"theta": _angle(table, *angles.values())} if angles else {}
        placing = Placing({"r": r, **turn, **height}, list(angles.values()))
        placing.system += ["cylindrical coordinates"] * bool(turn)
    placing.used = [radius, *placing.used, *([z] if z else [])]
    return placing


def _sphere(table: Table, r: Floats, columns: dict[str, Column]) -> Placing:
    angles = {name: _angle(table, column) for name, column in columns.items()}
    slant = _slant(table, angles)
    polar = math.pi / 2 - angles[slant] if slant == "elevation" else angles[slant]
    others = [name for name in angles if name != slant]
    if len(others) > 1:
        raise InputError(f"it has {len(angles)} angles", mend="Keep the spherical theta and phi")
    azimuth = angles[others[0]] if others else 0 * polar
    flat = r * np.sin(polar)
    coordinates = {"x": flat * np.cos(azimuth), "y": flat * np.sin(azimuth), "z": r * np.cos(polar)}
    origin = "the plane z = 0" if slant == "elevation" else "the z axis"
    system = f"spherical coordinates, with '{columns[slant].name}' from {origin}"
    return Placing(coordinates, list(columns.values()), [system], spherical=True)


def _slant(table: Table, angles: dict[str, Floats]) -> str:
    """Which of a sphere's angles is not the azimuth. Physicists call it theta and others phi, but
    it keeps from 0 to 180°, and a map does not lie on the axis alone."""
    if named := [name for name in angles if name in ("polar", "elevation")]:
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


def _sort_others(table: Table, placing: Placing, others: list[Column]) -> None:
    """A radius or an angle beside x, y and z is harmless if it follows from them."""
    given = list(placing.coordinates.values())
    pairs, whole = list(itertools.permutations(given, 2)), np.linalg.norm(given, axis=0)
    for column in others:
        kind, follows = unit_kind(column.unit), False
        if kind == "length":
            radii, r = [whole, *(np.hypot(*pair) for pair in pairs)], table.in_si(column, kind)
            follows = any(_agree(r, radius, np.nanmax(whole)) for radius in radii)
        elif kind == "angle":
            turn = np.exp(1j * table.in_si(column, kind))
            sides = [*pairs, *((a, np.sqrt(np.abs(whole**2 - a**2))) for a in given)]
            follows = any(
                _agree(np.hypot(a, b) * turn, a + 1j * b, np.nanmax(whole)) for a, b in sides
            )
        if follows:
            placing.harmless[column] = "it follows from the other coordinates"
        elif np.nan_to_num(column.values).any():
            placing.doubtful[column] = "it does not agree with x, y and z, which are used"
