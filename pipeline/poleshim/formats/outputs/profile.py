"""Write a pole's profile for the workshop: a DXF of lines and arcs, and a table of its points."""

import io
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from poleshim.arrays import Complexes
from poleshim.errors import InputError
from poleshim.formats.outputs.sheet.contents import Sheet
from poleshim.formats.outputs.tables import csv_text
from poleshim.geometry.edges import SplineEdge
from poleshim.geometry.outline import Arc, Curve, Step
from poleshim.geometry.points import Point

CHORD_DEVIATION = 1e-7
"""Metres. A smooth curve is drawn as chords that stay this close to it."""


def profile_files(steps: Sequence[Step], sheet: Sheet | None = None) -> dict[str, str]:
    """The text of profile.dxf and profile.csv, in mm, for an open path of `steps` in metres. With a
    `sheet`, the DXF is a dimensioned drawing, and the path must have no arcs."""
    corners = _corners(steps)
    has_arcs = any(angle for _, angle in corners)
    rows = [
        {"x (mm)": x, "y (mm)": y}
        | ({"arc to the next point (deg)": math.degrees(angle)} if has_arcs else {})
        for (x, y), angle in corners
    ]
    return {"profile.dxf": _dxf_text(corners, sheet), "profile.csv": csv_text(rows, digits=12)}


def profile_points(steps: Sequence[Step]) -> Complexes:
    """The points that those files have, as x + i y."""
    return np.array([complex(*point) for point, _ in _corners(steps)])


def _corners(steps: Sequence[Step]) -> list[tuple[Point, float]]:
    """Each point in mm, with the angle by which the edge that leaves it turns."""
    points: list[Point] = []
    angles: list[float] = []
    bend: Arc | Curve | None = None
    for step in steps:
        if isinstance(step, Arc | Curve):
            if bend or not points:
                raise InputError("an arc or a curve must follow a point")
            bend = step
            continue
        end = _millimetres(step)
        if isinstance(bend, Arc):
            angles[-1] = bend.angle
        between = _chords(points[-1], bend, end) if isinstance(bend, Curve) else []
        for point in (*between, end):
            if not points or point != points[-1]:
                points.append(point)
                angles.append(0.0)
        bend = None
    if bend or len(points) < 2:
        raise InputError("a profile needs two points at least, and must end at one")
    return list(zip(points, angles, strict=True))


def _millimetres(point: Sequence[float] | np.ndarray) -> Point:
    return round(1e3 * float(point[0]), 9) + 0.0, round(1e3 * float(point[1]), 9) + 0.0


def _chords(start: Point, curve: Curve, end: Point) -> list[Point]:
    import shapely

    through = [p for p in dict.fromkeys(map(_millimetres, curve.through)) if p not in (start, end)]
    if not through:
        return []
    path = shapely.LineString(SplineEdge(start, end, tuple(through)).at(np.linspace(0, 1, 4001)))
    return [
        (round(x, 9), round(y, 9)) for x, y in path.simplify(1e3 * CHORD_DEVIATION).coords[1:-1]
    ]


def _dxf_text(corners: Sequence[tuple[Point, float]], sheet: Sheet | None) -> str:
    from ezdxf import units
    from ezdxf.filemanagement import new

    drawing = new("R2010", units=units.MM)
    drawing.layers.add("POLE", lineweight=50)
    space, style = drawing.modelspace(), {"layer": "POLE"}
    for (start, angle), (end, _) in pairwise(corners):
        if angle == 0:
            space.add_line(start, end, dxfattribs=style)
            continue
        a, b = complex(*start), complex(*end)
        centre = (a + b) / 2 + 1j * (b - a) / (2 * math.tan(angle / 2))
        first, last = np.degrees(np.angle([a - centre, b - centre])).tolist()
        space.add_arc(
            (centre.real, centre.imag), abs(a - centre), first, last, angle > 0, dxfattribs=style
        )
    if sheet:
        from poleshim.formats.outputs.sheet.layout import draw_sheet  # it loads ezdxf

        draw_sheet(drawing, sheet, np.array([complex(*point) for point, _ in corners]))
    drawing.write(stream := io.StringIO())
    return stream.getvalue()
