"""Lay a drawing out on an A3 sheet: from left to right, the main view, details and tables."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from ezdxf.document import Drawing

from poleshim.arrays import Complexes
from poleshim.formats.outputs.sheet.contents import Measure, Sheet
from poleshim.formats.outputs.sheet.pen import PITCH, Pen, text_width
from poleshim.formats.outputs.sheet.views import (
    View,
    corners_of,
    draw_detail,
    draw_main,
    enlarged,
    number_points,
)
from poleshim.rounding import round_error

LEFT, DETAILS, TITLE, TABLES, RIGHT = 10.0, 212.0, 230.0, 310.0, 410.0
BOTTOM, VIEWS, TOP = 10.0, 66.0, 287.0
"""The sheet's divisions, in mm on the paper. The title block has the 180 mm of ISO 7200."""

SMALL, ROW = 2.0, 3.8
"""The height of the letters in tables and notes, and of a row."""

MAIN_MARGINS = 46 + 60j
"""What the dimensions and the datums take of the main view's width and height."""

DETAIL_ROOM, DETAIL_MARGIN = 70 + 36j, 7 + 8j
"""What a shim may fill of a detail, and how much more of the outline is shown around that."""

DETAIL_NAMES = "CD"

MOST_SIZES = 40
"""Rows of designed dimensions. A polygon may have more, and the points need room too."""


def draw_sheet(drawing: Drawing, sheet: Sheet, outline: Complexes) -> None:
    """Add all but the `outline` itself to a drawing."""
    side = float(np.sign((sheet.tip - sheet.centre).imag))
    low, high = complex(LEFT, VIEWS), complex(DETAILS if sheet.details else TABLES, TOP)
    main = View.fitted([*outline, sheet.centre], (low + high) / 2 + 8, high - low - MAIN_MARGINS)
    pen = Pen(drawing, main.scale, main.origin)
    pen.box(complex(LEFT, BOTTOM), complex(RIGHT, TOP), "DETAIL")
    pen.line([complex(LEFT, VIEWS), complex(RIGHT, VIEWS)])
    pen.line([complex(TABLES, VIEWS), complex(TABLES, TOP)])
    _title_block(pen, sheet, main.ratio)
    points, remarks = _points_table(pen, sheet, outline, _sizes_table(pen, sheet))
    _notes(pen, [*sheet.notes, *remarks])

    widths, marks = _details(pen, sheet, outline, points, main)
    draw_main(pen, main, sheet, outline, widths)
    for name, enlarged_points in marks.items():
        _mark(pen, name, [*map(main, enlarged_points)], main(sheet.centre), side)
    number_points(pen, main, points, [low, high], 1j * side)


def _details(
    pen: Pen, sheet: Sheet, outline: Complexes, points: Complexes, main: View
) -> tuple[list[Measure], dict[str, list[complex]]]:
    """Draw them one above the other. Returns what is left to the main view: the widths that they
    do not show, and the points of each by its name. A single thin shim gets a detail for its
    width, and within that another for its height."""
    details, side = list(sheet.details), float(np.sign((sheet.tip - sheet.centre).imag))
    nested = False
    if len(details) == 1 and View.fitted(details[0].points, 0, DETAIL_ROOM).scale > main.scale:
        nested = enlarged(details[0], 0, DETAIL_ROOM, main)[1].width != details[0].width
    if nested:
        details = [replace(details[0], height=None), replace(details[0], width=None)]
    views: list[View] = []
    windows, widths, marks = [], [], {}
    for k, (name, whole) in enumerate(zip(DETAIL_NAMES, details, strict=False)):
        heart = complex((DETAILS + TABLES) / 2, TOP - (TOP - VIEWS) * (k + 0.5) / len(details))
        middle = heart + 12j * side
        view, detail = enlarged(whole, middle, DETAIL_ROOM, main)
        window = [middle + sign * (DETAIL_ROOM / 2 + DETAIL_MARGIN) for sign in (-1, 1)]
        draw_detail(pen, view, sheet, outline, detail, window)
        pen.text(f"{name} ({view.ratio})", heart + 48j, 3.5, 0.5)
        if nested and views:
            _mark(pen, name, [*map(views[0], detail.points)], views[0](sheet.centre), side)
        else:
            marks[name] = [*detail.points]
        widths += [whole.width] if whole.width and not detail.width else []
        views.append(view)
        windows.append(window)
    for view, window in zip(views, windows, strict=True):
        number_points(pen, view, points, window, 1j * side)
    return widths, marks


def _mark(pen: Pen, name: str, places: Sequence[complex], centre: complex, side: float) -> None:
    """The frame of a detail in another view, with its letter on the side of the iron."""
    low, high = corners_of(places)
    low, middle, high = low - 2 - 2j, (low + high) / 2, high + 2 + 2j
    pen.box(low, high, "DIMENSIONS")
    pen.take([complex(end.real, middle.imag) for end in (low, high)], (high - low).imag / 2)
    x = low.real - 2.5 if middle.real > centre.real else high.real + 2.5
    x = middle.real if (high - low).real > 24 else x
    pen.text(name, complex(x, middle.imag + side * ((high - low).imag / 2 + 2.5)), 3.5, 0.5)


def _wrapped(text: str, width: float, height: float, lines: int | None = None) -> list[str]:
    letters = int(width / (PITCH * height))
    found = textwrap.wrap(text, letters)
    if lines is not None and len(found) > lines:
        return [*found[: lines - 1], " ".join(found[lines - 1 :])[: letters - 3] + "..."]
    return found


def _title_block(pen: Pen, sheet: Sheet, ratio: str) -> None:
    """The title, and under it a row for each fact. Short facts share a row."""
    facts = {
        "Units": "mm",
        "Scale": f"{ratio} on A3; the outline is 1:1 in the file",
        **sheet.facts,
    }
    pen.line([complex(TITLE, BOTTOM), complex(TITLE, VIEWS)])
    height = 4.0 if text_width(sheet.title, 4.0) < RIGHT - TITLE - 4 else SMALL
    lines = _wrapped(sheet.title, RIGHT - TITLE - 4, height, 2)
    for k, line in enumerate(lines):
        pen.text(line, complex(TITLE + 2, VIEWS - 4.5 + ROW * ((len(lines) - 1) / 2 - k)), height)
    rows = {
        caption: _wrapped(text, RIGHT - TITLE - 38, SMALL, 2) for caption, text in facts.items()
    }
    y = VIEWS - 9
    pitch = (y - BOTTOM) / sum(map(len, rows.values()))
    pen.line([complex(TITLE + 34, BOTTOM), complex(TITLE + 34, y)])
    for caption, lines in rows.items():
        pen.line([complex(TITLE, y), complex(RIGHT, y)])
        pen.text(caption, complex(TITLE + 2, y - pitch / 2), SMALL)
        for line in lines:
            pen.text(line, complex(TITLE + 36, y - pitch / 2), SMALL)
            y -= pitch


def _notes(pen: Pen, notes: Sequence[str]) -> None:
    y = VIEWS - ROW
    for number, note in enumerate(notes, 1):
        pen.text(f"{number}.", complex(LEFT + 2, y), SMALL)
        for line in _wrapped(note, TITLE - LEFT - 10, SMALL):
            pen.text(line, complex(LEFT + 7, y), SMALL)
            y -= ROW


def _sizes_table(pen: Pen, sheet: Sheet) -> float:
    """Returns the height at which it ends."""
    heading = f"Designed dimensions, each ±{sheet.number(sheet.tolerance)}"
    rows = [(name, sheet.number(size)) for name, size in sheet.sizes.items()]
    if len(rows) > MOST_SIZES:
        rows[MOST_SIZES - 1 :] = [("The rest are in report.html.", "")]
    y = _heading(pen, heading, TOP) if rows else TOP
    for name, size in rows:
        pen.text("".join(_wrapped(name, 78, SMALL, 1)), complex(TABLES + 2, y := y - ROW), SMALL)
        if size:
            pen.text(size, complex(RIGHT - 2, y), SMALL, 1)
    return y - ROW * bool(rows)


def _heading(pen: Pen, text: str, top: float) -> float:
    pen.text(text, complex(TABLES + 2, top - 3.5))
    for y in (top, top - 7):
        pen.line([complex(TABLES, y), complex(RIGHT, y)])
    return top - 7


def _points_table(
    pen: Pen, sheet: Sheet, outline: Complexes, top: float
) -> tuple[Complexes, list[str]]:
    """The ordinates in two columns. Returns the points that are listed, and notes on them."""
    top, notes, points = _heading(pen, "Points, from the magnet's centre", top), [], outline
    if np.allclose(outline - sheet.centre, -(outline[::-1] - sheet.centre).conj(), 0, 1e-8):
        points = outline[len(outline) // 2 :]
        points = (
            points if abs(points[0].real - sheet.centre.real) < 1e-8 else np.r_[sheet.tip, points]
        )
        notes.append("The pole is symmetric about B. What is given for one side holds for both.")
    rows = int((top - VIEWS) / ROW) - 2
    points, stray = _thinned(points, 2 * rows, 10.0**-sheet.decimals)
    if stray > 10.0**-sheet.decimals / 10:
        notes.append(
            f"Straight lines between the points stray by up to {round_error(stray)} from the "
            "outline. Cut to the layer POLE, or to profile.csv."
        )
    rows = rows if len(points) > rows else len(points)
    for column, first in enumerate(range(0, len(points), rows)):
        left, part = TABLES + column * (RIGHT - TABLES) / 2, points[first : first + rows]
        lines = [
            (str(k), *(f"{length:z.{sheet.decimals}f}" for length in (z.real, z.imag)))
            for k, z in enumerate(part - sheet.centre, first + 1)
        ]
        for row, cells in enumerate([("No.", "x", "y"), *lines], 1):
            for cell, x in zip(cells, (7, 28, 48), strict=True):
                pen.text(cell, complex(left + x, top - ROW * row), SMALL, 1)
        pen.line([complex(left, VIEWS), complex(left, top)])
    return points, notes


def _thinned(points: Complexes, most: int, least: float) -> tuple[Complexes, float]:
    """At `most` so many of the points, and how far the others are from the lines between them."""
    whole = kept = shapely.LineString(np.c_[points.real, points.imag])
    while len(kept.coords) > most:
        kept, least = whole.simplify(least, preserve_topology=False), 1.3 * least
    return np.array(kept.coords) @ [1, 1j], float(shapely.hausdorff_distance(whole, kept))
