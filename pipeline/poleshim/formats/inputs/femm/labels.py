"""Give each face of a FEMM drawing the block label that lies in it."""

import shapely

from poleshim.errors import InputError
from poleshim.formats.base.accounts import Omission
from poleshim.formats.inputs.femm.currents import Area, Label
from poleshim.formats.inputs.femm.properties import unmodelled
from poleshim.formats.inputs.femm.syntax import Document, Row
from poleshim.geometry.faces import Drawing, in_millimetres

_EXTERNAL, _DEFAULT = 1, 2
"""The bits of a label's flags."""

_TURNS = 7
"""The column of a label's turns."""


def read_labels(document: Document, unit: float, axisymmetric: bool) -> list[Label]:
    """The holes and the block labels, in metres."""

    def point(row: Row) -> tuple[float, float]:
        return unit * row.values[0], unit * row.values[1]

    labels = [Label(row.line, point(row)) for row in document.top.rows("numholes")]
    for row in document.top.rows("numblocklabels"):
        place, flags = f"line {row.line}", row.integer(8)
        block, circuit = document.named_in(row, 2, "block"), document.named_in(row, 4, "circuit")
        if block is None:
            cause = f"the block label at {in_millimetres(point(row))} has no material"
            raise InputError(cause, place=place, mend="Give it one in FEMM")
        if flags & _EXTERNAL and axisymmetric:
            raise unmodelled("external regions (the Kelvin transformation)", place)
        if circuit and len(row.values) <= _TURNS and document.top.number("format", 4) >= 4:
            mend = "The file is cut short or was edited: save it again from FEMM"
            raise InputError("the label is in a circuit, but has no turns", place=place, mend=mend)
        turns, is_default = row.integer(_TURNS, 1), bool(flags & _DEFAULT)
        labels.append(Label(row.line, point(row), block, circuit, turns, is_default))
    return labels


def labelled_areas(drawing: Drawing, labels: list[Label], passed: list[Omission]) -> list[Area]:
    """The faces that are not holes, in the order of their labels. Stray labels are `passed`."""
    default = next((label for label in reversed(labels) if label.is_default), None)
    owners = _owners(drawing, labels, passed)
    areas = []
    for number, face in enumerate(drawing.faces):
        label = owners.get(number, default)
        if label is None:
            spot = in_millimetres(face.representative_point().coords[0])
            raise InputError(f"the area around {spot} has no block label", mend="Give it one")
        if label.block:
            areas.append(Area(face, drawing.outlines(face), label, label.block))
    if not areas:
        raise InputError("it has no closed area with a block label")
    return sorted(areas, key=lambda area: area.label.line)


def _owners(drawing: Drawing, labels: list[Label], passed: list[Omission]) -> dict[int, Label]:
    tree = shapely.STRtree(drawing.faces)
    owners: dict[int, Label] = {}
    for label in labels:
        faces = tree.query(shapely.Point(label.point), "intersects").tolist()
        place, what = f"line {label.line}", f"the block label at {in_millimetres(label.point)}"
        if len(faces) > 1:
            raise InputError(f"{what} lies on an edge", place=place, mend="Move it into its area")
        if not faces and label.block and not label.is_default:
            if label.circuit or label.block.uses("j_re"):
                raise InputError(f"{what} is in no closed area", place=place, mend="Close it")
            passed.append(Omission(f"{what} on {place}", "it is in no closed area"))
        if faces and not _alike(owner := owners.setdefault(faces[0], label), label):
            raise InputError(
                f"{what} shares its area with that at {in_millimetres(owner.point)}",
                place=place,
                mend="Close the outline between them, or delete one",
            )
    return owners


def _alike(a: Label, b: Label) -> bool:
    return a is b or (a.block is b.block and not a.circuit and not b.circuit)
