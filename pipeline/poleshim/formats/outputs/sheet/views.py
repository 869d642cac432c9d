"""The main view of a pole and the enlarged details of its edges."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from poleshim.arrays import Complexes
from poleshim.formats.outputs.sheet.contents import Detail, Measure, Sheet
from poleshim.formats.outputs.sheet.pen import STAND_OFF, Pen, text_width

LEGIBLE = 2.0
"""mm on the paper. If a shim would be lower than this in a detail of its whole width, the detail is
of its height alone, and another view gives its width."""

TALL = 12.0
"""mm on the paper: the most that a height alone is enlarged to."""

LABEL = 1.8
"""The height of the points' numbers."""


@dataclass(frozen=True)
class View:
    """The model at a `scale`, with its origin at the place `origin` on the paper."""

    scale: float
    origin: complex

    @classmethod
    def fitted(
        cls, points: Sequence[complex] | Complexes, middle: complex, room: complex
    ) -> "View":
        """The largest of a standard scale in which the points fit the `room` about a place."""
        low, high = corners_of(points)
        shares = (high - low).real / room.real, (high - low).imag / room.imag
        scale = standard_scale(1 / max(shares))
        return cls(scale, middle - scale * (low + high) / 2)

    @property
    def ratio(self) -> str:
        """Such as `5:1`."""
        return f"{self.scale:g}:1" if self.scale >= 1 else f"1:{1 / self.scale:g}"

    def __call__(self, point: complex) -> complex:
        return self.origin + self.scale * point

    def model(self, place: complex) -> complex:
        """The point that is shown at a place on the paper."""
        return (place - self.origin) / self.scale


def standard_scale(most: float) -> float:
    """The largest scale of ISO 5455 that is no more than this."""
    decade = 10.0 ** math.floor(math.log10(most) + 1e-9)
    return decade * max(step for step in (1, 2, 5) if step * decade <= most * (1 + 1e-8))


def corners_of(points: Sequence[complex] | Complexes) -> tuple[complex, complex]:
    """The lower left and the upper right corner of the box around some points."""
    x, y = np.real(points), np.imag(points)
    return complex(x.min(), y.min()), complex(x.max(), y.max())


def draw_main(
    pen: Pen, view: View, sheet: Sheet, outline: Complexes, more: Sequence[Measure]
) -> None:
    """The centre lines, the datums and the dimensions around the outline, which is there already.
    Widths are stacked beyond the magnet's centre, with `more` of them than the sheet's own."""
    centre, tip, places = view(sheet.centre), view(sheet.tip), [*map(view, outline)]
    (low, high), up = corners_of([*places, centre]), 1j * np.sign((tip - centre).imag)
    far = max(places, key=lambda place: ((place / up).real, place.real))
    pen.take(places)
    top = complex(centre.real, far.imag) + 4 * up
    pen.line([centre - 4 * up, top], "CENTRE")
    pen.datum("B", top, up)
    left, right = complex(low.real - 10, centre.imag), complex(high.real + 10, centre.imag)
    pen.line([left, right], "CENTRE")
    pen.text(sheet.level, left - 1, LABEL, 1)
    face = min([tip, *(z for z in places if abs(z.imag - tip.imag) < 1e-9)], key=np.real)
    for end, base, aside in ((face, left + 2, -1), (far, right - 2, 1)):
        height = Measure(view.model(base - 4 * aside), view.model(end), 1j, aside)
        _dimension(pen, view, sheet, height, base)
    pen.line([foot := complex(left.real - 10, tip.imag), foot + 12], "DIMENSIONS")
    pen.datum("A", foot + 2, up)
    nearest = complex(centre.real, (low if up.imag > 0 else high).imag)
    widths = [*more, *sorted(sheet.measures, key=lambda own: own.length)]
    for side in (-1, 1):
        own = [one for one in widths if side * (one.end - sheet.centre).real > 0]
        for tier, measure in enumerate(own, 1):
            past = view.scale * max(side * (other.end - measure.end).real for other in own)
            _dimension(pen, view, sheet, measure, nearest - up * STAND_OFF * tier, past)


def enlarged(detail: Detail, middle: complex, room: complex, main: View) -> tuple[View, Detail]:
    """The view of a detail in the `room` about a place, and what is left of the detail in it."""
    view, height = View.fitted(detail.points, middle, room), detail.height
    if height is None or (view.scale * height.length >= LEGIBLE and view.scale > main.scale):
        return view, detail
    scale, ends = (
        standard_scale(max(TALL / height.length, 2.5 * main.scale)),
        [height.start, height.end],
    )
    return View(scale, middle - scale * sum(ends) / 2), replace(detail, points=ends, width=None)


def draw_detail(
    pen: Pen,
    view: View,
    sheet: Sheet,
    outline: Complexes,
    detail: Detail,
    window: Sequence[complex],
) -> None:
    """The part of the outline that a view has in a `window` on the paper, with its dimensions."""
    low, high = window
    for path, layer in ((outline, "DETAIL"), (detail.guide, "CENTRE")):
        if len(path):
            whole = shapely.LineString([(z.real, z.imag) for z in map(view, path)])
            seen = shapely.clip_by_rect(whole, low.real, low.imag, high.real, high.imag)
            for part in shapely.get_parts(seen):
                pen.line([complex(*point) for point in part.coords], layer)
    for measure in (detail.width, detail.height):
        if measure:
            places = map(view, [measure.start, measure.end, *detail.points])
            outermost = max(places, key=lambda place: (place / measure.aside).real)
            _dimension(pen, view, sheet, measure, outermost + STAND_OFF * measure.aside)


def number_points(
    pen: Pen, view: View, points: Complexes, window: Sequence[complex], iron: complex
) -> None:
    """Write each point's number beside it, where there is room and no other point is nearer. The
    direction of the `iron` is tried first."""
    (low, high), places = window, view.origin + view.scale * points
    turns = np.exp(1j * np.radians([0, 45, -45, 90, -90, 135, -135, 180]))
    for k, place in enumerate(places):
        inside = low.real < place.real < high.real and low.imag < place.imag < high.imag
        if not inside or np.abs(np.delete(places, k) - place).min() < 1:
            continue
        half = complex(text_width(str(k + 1), LABEL) / 2 + 0.4, LABEL / 2 + 0.4)
        for spot in place + 3.4 * iron * turns:
            box = shapely.box(
                (spot - half).real, (spot - half).imag, (spot + half).real, (spot + half).imag
            )
            if np.abs(places - spot).argmin() == k and not shapely.intersects(box, pen.taken).any():
                pen.text(str(k + 1), spot, LABEL, 0.5)
                pen.dot(place)
                break


def _dimension(
    pen: Pen, view: View, sheet: Sheet, measure: Measure, through: complex, past: float = 0.0
) -> None:
    size = measure.prefix + sheet.number(measure.length)
    text = f"{size} ±{sheet.number(sheet.tolerance)}" if measure.held else f"({size})"
    placed = replace(measure, start=view(measure.start), end=view(measure.end))
    pen.dimension(
        placed, through, view.scale, text, sheet.tolerance if measure.held else None, past
    )
