"""Which of a map's coordinates runs from pole to pole, and whether that is known or a guess."""

from dataclasses import dataclass

from poleshim.arrays import Floats
from poleshim.errors import InputError, warn
from poleshim.shimming.measured_map import PLANES, MeasuredMap

CLEAR = 0.9
"""Half gaps from the median plane. A probe does not come closer to the poles."""


@dataclass(frozen=True)
class Frame:
    """The map's coordinate that runs through the `gap`, and how that is `known`."""

    gap: str = "z"
    known: str = "assumed"

    @property
    def across(self) -> str:
        """The coordinate across the strips, which is that of θ = 0."""
        return PLANES[self.gap][0]

    @property
    def along(self) -> str:
        """The coordinate along the strips, which is that of θ = 90°."""
        return PLANES[self.gap][1]

    def places(self, measured: MeasuredMap) -> Floats:
        """The points (n, 3): across, along, and height over the median plane."""
        return measured.places[:, ["xyz".index(n) for n in (self.across, self.along, self.gap)]]


def frame_of(measured: MeasuredMap, given: str | None = None, half_gap: float = 0.0) -> Frame:
    """The frame of a map, where the job may have `given` the gap's axis."""
    direction = given or measured.direction
    known = "as given" if given else "as the map's columns show"
    if "r" not in measured.coordinates:
        return Frame(direction, known) if direction else Frame(measured.gap_axis)
    # Circles may lie about the beam, and not about the pole's axis, if they fit in the gap.
    if direction in ("x", "y") and measured.direction != "z" and _reach(measured, "r") < half_gap:
        if given or "z" in measured.coordinates:
            return Frame(direction, known)
        return Frame()
    return Frame("z", "as the axis of r")


def checked_frame(measured: MeasuredMap, given: str | None, half_gap: float) -> Frame:
    """As `frame_of`, if the map's field is the one from pole to pole. A guess that could as well
    have been another is warned of."""
    frame, direction = frame_of(measured, given, half_gap), measured.direction
    wanted = direction if "r" in measured.coordinates else frame.gap
    if measured.component not in ("B", f"B{wanted}") or direction in ("r", "theta", "phi"):
        raise InputError(
            f"a model gives the field from pole to pole, not {measured.component}"
            + (f", and that of {measured.source} runs along {direction}" if direction else ""),
            mend="Choose that component, or set gap_axis",
        )
    if frame.known == "assumed" and (doubt := _doubt(measured, frame, half_gap)):
        warn(
            f'{doubt[0]}, add gap_axis = "{doubt[1]}" to the [model]; if not, '
            f'gap_axis = "{frame.gap}" ends this warning.'
        )
    return frame


def _reach(measured: MeasuredMap, name: str) -> float:
    return float(abs(measured.coordinates[name]).max())


def _doubt(measured: MeasuredMap, frame: Frame, half_gap: float) -> tuple[str, str] | None:
    """What else the map could mean, and the gap's axis then."""
    source, varying = measured.source, set(measured.varying)
    if "r" in measured.coordinates:
        text = f"the circles of {source} are taken to lie in the median plane"
        return f"{text}. If they go round the beam", measured.direction or "y"
    if varying == {"y", "z"} and _reach(measured, "z") <= CLEAR * half_gap:
        text = f"z in {source} is taken to run from pole to pole"
        return f"{text}. If y and z both lie in the median plane", "x"
    for name in (frame.along, *[frame.across] * (len(varying) == 3)):
        if name in varying and _reach(measured, name) < half_gap:
            text = f"{name} in {source} is taken to lie in the median plane"
            return f"{text}. If it runs from pole to pole", name
    return None
