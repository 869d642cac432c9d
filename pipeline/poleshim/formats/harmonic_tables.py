"""Lists of harmonics and changes of a pole's face, in files and on the command line."""

import re
from pathlib import Path

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError, located
from poleshim.estimates import Estimate
from poleshim.formats.results import Rows
from poleshim.formats.tables import Column, Table, read_table
from poleshim.formats.text import FilePath
from poleshim.multipoles.bore import UNITS, Bore, FieldErrors, Term, check_terms
from poleshim.multipoles.trimming import FaceChange
from poleshim.templates.multipole_face import IdealFace
from poleshim.units import parse_quantity, split_quantity, unit_factor, unit_kind

HEADER = "n,b (units),a (units)"

_ORDER_NAMES = ("n", "order", "harmonic", "harmonic order", "multipole")
_NAMES = (("b", "bn", "normal", "normalbn"), ("a", "an", "skew", "skewan"))
_ERROR = r"(?:errors?|err|sigma|std|σ)"
_UNIT_SIZES = {
    **dict.fromkeys(("units", "unit", "1e-4", "1e-04", "10^-4", "10-4", "x1e-4", "x10^-4"), 1.0),
    **{"ppm": 0.01, "%": 100.0, "relative": UNITS},
}
_RADIUS_NOTE = re.compile(
    r"(?:ref(?:erence)?\.?[\s_]*radius|r[\s_]?ref)\s*(?:[(\[](.*)[)\]])?", re.I
)
_MOST_IN_RANGE = 1000
_PRINTED = 1e-6


def load_terms(source: str, bore: Bore) -> list[Term]:
    """The harmonics in a file, or in a text such as `b3=1.2,a4=-0.5`."""
    try:
        is_file = "=" not in source or Path(source).is_file()
    except OSError:
        is_file = False
    return read_terms(source, bore) if is_file else parse_terms(source)


def parse_terms(text: str) -> list[Term]:
    """`b3=1.2,a4=-0.5` in units. Without its letter an entry is for both, and `3-6` is a range."""
    terms = []
    for entry in text.split(","):
        match = re.fullmatch(r"\s*([ab]?)_?(\d{1,6})(?:-\1?(\d{1,6}))?\s*=(.*)", entry.lower())
        if not match or not 0 <= int(match[3] or match[2]) - int(match[2]) < _MOST_IN_RANGE:
            raise InputError(f"'{entry}' is not a harmonic", mend="Write it like b3=1.2 or 3-6=0.5")
        value, unit = split_quantity(match[4])
        if unit not in ("", "unit", "units"):
            raise InputError(f"'{entry}' is not in units", mend="Give a number of 1e-4 of B_N")
        parts = [match[1] == "a"] if match[1] else [False, True]
        orders = range(int(match[2]), int(match[3] or match[2]) + 1)
        terms += [Term(n, skew, value) for n in orders for skew in parts]
    check_terms(terms)
    return terms


def read_terms(file: FilePath, bore: Bore) -> list[Term]:
    """The terms of a table with the columns n, b and a, and perhaps `b error` and `a error`.

    A blank cell is a term that is not known. Columns in tesla are divided by the main term, as are
    columns without a unit, which that term alone can give a meaning. It is left out of the list.
    """
    table = read_table(file)
    with located(file):
        _check_radius(table, bore)
        orders = _orders(table)
        columns = [_column(table, "|".join(names)) for names in _NAMES]
        if columns == [None, None]:
            raise InputError("it has no column b or a", mend=f"Head it: {HEADER}")
        scale = _scale(table, columns, orders, bore.order)
        terms = []
        for skew, (column, names) in enumerate(zip(columns, _NAMES, strict=True)):
            if column is None:
                continue
            name = f"(?:{'|'.join(names)})"
            sigma = _column(table, f"{name}{_ERROR}|{_ERROR}{name}") or _column(table, _ERROR)
            values = scale * _sized(column, column)
            errors = np.abs(scale) * _sized(sigma, column) if sigma else values * np.nan
            terms += [
                Term(n, bool(skew), value, None if np.isnan(error) else error)
                for n, value, error in zip(orders, values.tolist(), errors.tolist(), strict=True)
                if not np.isnan(value) and (skew or n != bore.order or abs(value) < UNITS / 2)
            ]
        check_terms(terms)
    return sorted(terms, key=lambda term: (term.n, term.skew))


def _check_radius(table: Table, bore: Bore) -> None:
    """Refuse a file that says that it is for another reference radius."""
    said = []
    for key, text in table.notes.items():
        if match := _RADIUS_NOTE.fullmatch(key):
            length = re.match(r"([\d.,]+)\s*([^\W\d]*)", text)
            unit = length and (length[2] or match[1])
            if length and unit and unit_kind(unit) == "length":
                said.append(parse_quantity(length[1].strip(",").replace(",", ".") + unit, "length"))
    if column := table.find("reference radius"):
        said += table.in_si(column, "length").tolist()
    for radius in said:
        if abs(radius / bore.reference - 1) > 1e-4:
            raise InputError(
                f"its reference radius is {1e3 * radius:g} mm, not {1e3 * bore.reference:g} mm",
                mend="Ask for the radius of the file",
            )


def _orders(table: Table) -> list[int]:
    column = table.find(*_ORDER_NAMES)
    if column is None:
        raise InputError("it has no column n", mend=f"Head it: {HEADER}")
    table.require_filled(column)
    for line, n in zip(table.lines, column.values, strict=True):
        if not (n == np.round(n) and 1 <= n < 1e6):
            raise InputError(
                f"{n:g} is not the order of a harmonic",
                place=f"line {line}",
                mend="Count from n = 1 for the dipole: add 1 to MAD-X's and the American orders",
            )
    return [int(n) for n in column.values]


def _column(table: Table, pattern: str) -> Column | None:
    """The column with such a name; of one in tesla and one in units, the latter."""
    found = []
    for column in table.columns:
        name = re.sub(r"[\s_()]", "", column.name).casefold()
        if match := re.fullmatch(f"(?:{pattern})(?:in)?(?P<unit>units?)?", name):
            found.append(Column(column.name, column.unit or match["unit"] or "", column.values))
    found = [column for column in found if not unit_kind(column.unit)] or found
    if len(found) > 1:
        raise InputError(f"'{found[0].name}' and '{found[1].name}' are one column", mend="Keep one")
    return found[0] if found else None


def _unit(column: Column) -> str:
    return "".join(column.unit.replace("−", "-").replace("×", "x").split()).casefold()


def _sized(column: Column, like: Column) -> Floats:
    """The values in units or in tesla, as the column that they are `like` has them."""
    unit = _unit(column) or _unit(like)
    with located(place=f"column '{column.name}'"):
        if unit and unit not in _UNIT_SIZES and unit_kind(unit) != "field":
            raise InputError(f"'{column.unit}' is no unit of a harmonic", mend=f"Head it: {HEADER}")
        if (unit in _UNIT_SIZES) != (_unit(like) in _UNIT_SIZES) or bool(unit) > bool(like.unit):
            raise InputError(f"its unit is unlike that of '{like.name}'", mend="Give both one unit")
    return column.values * (_UNIT_SIZES.get(unit) or unit_factor(unit, "field") if unit else 1.0)


def _scale(table: Table, columns: list[Column | None], orders: list[int], order: int) -> float:
    """What turns the sized values into units of the main term."""
    given = [column for column in columns if column]
    if len({bool(column.unit) for column in given}) > 1:
        raise InputError("of b and a, only one has a unit", mend=f"Head it: {HEADER}")
    sizes = np.nan_to_num([_sized(column, given[0]) for column in given])
    part, row = np.unravel_index(np.abs(sizes).argmax(), sizes.shape)
    largest, in_units = float(sizes[part, row]), _unit(given[0]) in _UNIT_SIZES
    if in_units and abs(largest) < UNITS / 2:
        return 1.0
    is_main = orders[row] == order and given[part] is columns[0] and largest != 0
    if not given[0].unit and not (is_main and abs(largest) in (1, UNITS)):
        raise InputError("the harmonics have no unit", mend=f"Head it: {HEADER}")
    if not is_main:
        raise InputError(
            f"the largest term is {'ba'[given[part] is columns[1]]}{orders[row]}, not b{order}",
            place=f"line {table.lines[row]}",
            mend="Include the main term, count from n = 1 for the dipole, and turn a skew magnet's "
            "frame until it is normal",
        )
    return UNITS / largest


def harmonic_rows(errors: FieldErrors) -> Rows:
    """A table that `read_terms` reads."""
    normal, skew = errors.normal, errors.skew
    return [
        {
            "n": int(n),
            "b (units)": Estimate(normal.value[k], max(normal.error[k], _PRINTED)),
            "a (units)": Estimate(skew.value[k], max(skew.error[k], _PRINTED)),
            "reference radius (mm)": 1e3 * errors.bore.reference,
        }
        for k, n in enumerate(errors.orders)
    ]


def load_change(source: str, face: IdealFace) -> FaceChange:
    """The change in a file, or in a text such as `10mm=0,15mm=0.1mm,20mm=0`. A place on the face
    is a distance from the pole's axis, or an angle α."""
    if "=" not in source:
        return read_change(source, face)
    angles, thickness = [], []
    for entry in source.split(","):
        place, _, size = entry.partition("=")
        is_angle = unit_kind(split_quantity(place)[1]) == "angle"
        where = parse_quantity(place, "angle" if is_angle else "length")
        angles.append(where if is_angle else face.angle(where))
        thickness.append(parse_quantity(size, "length"))
    return _checked(np.array(angles), np.array(thickness))


def read_change(file: FilePath, face: IdealFace) -> FaceChange:
    """The change in a table with the columns `y` or `alpha`, and `thickness`."""
    table = read_table(file)
    distance, angle = table.find("y", "distance"), table.find("alpha", "α")
    place, thickness = angle or distance, table.find("thickness", "h")
    with located(file):
        if place is None or thickness is None:
            raise InputError(
                "it has no columns y and thickness", mend="Head it: y (mm),thickness (mm)"
            )
        table.require_filled(place, thickness)
        places = table.in_si(place, "angle" if angle else "length")
        angles = places if angle else np.array([face.angle(y) for y in places])
        return _checked(angles, table.in_si(thickness, "length"))


def _checked(angles: Floats, thickness: Floats) -> FaceChange:
    if (np.diff(angles) <= 0).all():
        angles, thickness = angles[::-1], thickness[::-1]
    if len(angles) < 2 or not (np.diff(np.r_[0, angles, np.pi / 2]) >= 0).all():
        raise InputError(
            "the corners do not run in order along half a pole's face",
            mend="Give two or more, from the pole's axis outward, with α from 0 to 90°",
        )
    return FaceChange(angles, thickness)


def change_rows(change: FaceChange, face: IdealFace) -> Rows:
    """A table that `read_change` reads."""
    return [
        {"y (mm)": 1e3 * y, "alpha (deg)": float(np.degrees(angle)), "thickness (mm)": 1e3 * h}
        for angle, (y, h) in zip(change.angles, change.rows(face), strict=True)
    ]
