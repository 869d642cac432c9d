"""Draw on a sheet of paper that lies in a DXF file's model space, around an outline at 1:1.

Places are x + i y in mm on the paper. Texts and dimensions go into model space, where a plain
viewer shows them. All other lines go into one block, so that the outline's are the only ones there.
"""

import cmath
import math
import re
from collections.abc import Sequence

import shapely
from ezdxf.document import Drawing
from ezdxf.enums import TextEntityAlignment

from poleshim.formats.outputs.sheet.contents import Measure

PAPER = 420 + 297j
"""A3."""

LETTER = 2.5
"""The height of capitals, in dimensions and headings."""

PITCH = 0.8
"""The width allowed for a letter, over its height. Viewers choose their own fonts, and the widest
of the usual ones, DejaVu Sans, takes about this for running text."""

ARROW, STAND_OFF = 2.5, 8.0
"""An arrow's length, and the distance of a dimension's line from what it measures."""

STYLE = "POLESHIM"

_LAYERS = {
    "DIMENSIONS": (150, 18, "CONTINUOUS"),
    "DETAIL": (7, 50, "CONTINUOUS"),
    "CENTRE": (8, 18, "CHAIN"),
    "SHEET": (7, 25, "CONTINUOUS"),
}
"""Each one's colour, its line weight in hundredths of a mm, and its line type."""

_CODE = re.compile(r"%(?=[%<])|\\(?=\S)|\^")


def inert(text: str) -> str:
    """The text on one line, with a space in whatever a CAD program would take for a code. That is
    also how DXF itself writes a caret."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return _CODE.sub(r"\g<0> ", printable)


def text_width(text: str, height: float = LETTER) -> float:
    """The room to leave for a text."""
    return PITCH * height * len(text)


class Pen:
    """Draws in a `drawing` whose main view has this `scale`, with the model's origin at the place
    `origin` on the paper. It keeps what it has drawn as `taken`, for labels to avoid."""

    def __init__(self, drawing: Drawing, scale: float, origin: complex) -> None:
        self.scale, self.origin, self.space = scale, origin, drawing.modelspace()
        self.taken: list[shapely.Geometry] = []
        self._block = drawing.blocks.new("SHEET")
        self._set_up(drawing)

    def _set_up(self, drawing: Drawing) -> None:
        drawing.linetypes.add("CHAIN", [10.0, 7.0, -1.25, 0.5, -1.25], description="Long dash, dot")
        drawing.header["$LTSCALE"], drawing.header["$PSLTSCALE"] = 1 / self.scale, 0
        for name, (colour, weight, kind) in _LAYERS.items():
            drawing.layers.add(name, color=colour, lineweight=weight, linetype=kind)
        drawing.styles.add(STYLE, font="arial.ttf")
        sizes = {"dimtxt": LETTER, "dimasz": ARROW, "dimexo": 0.8, "dimexe": 1.5, "dimgap": 0.8}
        layout = {"dimtad": 1, "dimtih": 0, "dimtoh": 0, "dimtofl": 1, "dimdsep": ord(".")}
        colours = dict.fromkeys(["dimclrd", "dimclre", "dimclrt"], _LAYERS["DIMENSIONS"][0])
        own = colours | {"dimscale": 1 / self.scale, "dimtxsty": STYLE, "dimlfac": 1.0, "dimzin": 8}
        drawing.dimstyles.add(STYLE, dxfattribs=sizes | layout | own).copy_to_header(drawing)
        scales = {"xscale": 1 / self.scale, "yscale": 1 / self.scale}
        self.space.add_blockref("SHEET", self.model(0), {"layer": "SHEET", **scales})
        size, middle = PAPER.imag / self.scale, self.model(PAPER / 2)
        drawing.set_modelspace_vport(size, middle)
        self.space.reset_extents((*self.model(0), 0), (*self.model(PAPER), 0))
        drawing.layouts.rename("Layout1", "A3")
        page = drawing.paperspace("A3")
        page.page_setup((PAPER.real, PAPER.imag), (0, 0, 0, 0), "mm")
        page.add_viewport(_pair(PAPER / 2), _pair(PAPER), middle, size)

    def model(self, place: complex) -> tuple[float, float]:
        """A place on the paper, in the model's coordinates."""
        return _pair((place - self.origin) / self.scale)

    def line(self, places: Sequence[complex], layer: str = "SHEET") -> None:
        """Straight lines from each place to the next."""
        self._block.add_lwpolyline([*map(_pair, places)], dxfattribs={"layer": layer})
        self.take(places)

    def box(self, low: complex, high: complex, layer: str = "SHEET") -> None:
        """A rectangle."""
        self.line(
            [low, complex(high.real, low.imag), high, complex(low.real, high.imag), low], layer
        )

    def dot(self, place: complex) -> None:
        """A mark on a numbered point."""
        self._block.add_circle(_pair(place), 0.35, {"layer": "DIMENSIONS"})

    def take(self, places: Sequence[complex], margin: float = 0.0) -> None:
        """Keep labels off a path."""
        path = shapely.LineString([*map(_pair, places)])
        self.taken.append(path.buffer(margin, cap_style="flat") if margin else path)

    def text(self, text: str, place: complex, height: float = LETTER, align: float = 0.0) -> None:
        """One line, with its middle at the height of the `place`. That is at its left end, its
        middle or its right end if `align` is 0, 0.5 or 1."""
        how = {0.0: "MIDDLE_LEFT", 0.5: "MIDDLE_CENTER", 1.0: "MIDDLE_RIGHT"}[align]
        own = {"layer": "SHEET", "style": STYLE}
        entity = self.space.add_text(inert(text), height=height / self.scale, dxfattribs=own)
        entity.set_placement(self.model(place), align=TextEntityAlignment[how])
        width = text_width(text, height)
        self.take([place - align * width, place + (1 - align) * width], 0.7 * height)

    def datum(self, letter: str, place: complex, outward: complex) -> None:
        """A filled triangle on a line at the `place`, joined to a framed letter."""
        corners = [place + outward * corner for corner in (1.5j, -1.5j, 2.6)]
        self._block.add_solid([*map(_pair, corners)], {"layer": "DIMENSIONS"})
        self.line([place, place + 5 * outward], "DIMENSIONS")
        middle = place + 8 * outward
        self.box(middle - 3 - 3j, middle + 3 + 3j, "DIMENSIONS")
        self.text(letter, middle, 3.5, 0.5)

    def dimension(
        self,
        measure: Measure,
        through: complex,
        scale: float,
        text: str,
        tolerance: float | None,
        past: float = 0.0,
    ) -> None:
        """A `measure` whose ends are on the paper, in a view of this `scale`, with its line
        `through` a place. A text that does not fit begins so far `past` its end.

        Its `text` is written out. Some viewers know neither a detail's scale nor a tolerance, and
        would show a wrong number. Both are also set, for the programs that read them.
        """
        angle = (math.degrees(cmath.phase(measure.along)) + 89.999) % 180 - 89.999
        along, width = cmath.rect(1, math.radians(angle)), text_width(text)
        first, last = (
            through + along * ((end - through) / along).real for end in (measure.start, measure.end)
        )
        onward = along * math.copysign(1, ((last - first) / along).real)
        middle = (first + last) / 2
        if abs(last - first) < width + ARROW:
            middle = last + onward * (past + 1.5 * ARROW + width / 2)
            self.line([last, middle + onward * width / 2], "DIMENSIONS")
        raised = middle + 1j * along * (LETTER / 2 + 0.8)
        start, end = sorted((measure.start, measure.end), key=lambda place: (place / along).real)
        made = self.space.add_linear_dim(
            self.model(through),
            self.model(start),
            self.model(end),
            location=self.model(raised),
            text=text.replace("±", "%%p"),
            angle=round(angle, 9),
            dimstyle=STYLE,
            override={"dimlfac": self.scale / scale},
            dxfattribs={"layer": "DIMENSIONS"},
        )
        made.render()
        made.dimension.dxf.actual_measurement = measure.length / scale
        if tolerance is not None:
            made.update({"dimtol": 1, "dimtp": tolerance, "dimtm": tolerance, "dimtdec": 6})
            made.commit()
        self.take([measure.start, first, first - 2 * ARROW * onward, middle, last, measure.end])
        self.take([raised - along * width / 2, raised + along * width / 2], LETTER)


def _pair(place: complex) -> tuple[float, float]:
    return float(place.real) + 0.0, float(place.imag) + 0.0
