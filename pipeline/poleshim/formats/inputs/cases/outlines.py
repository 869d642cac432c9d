"""Outlines in a case file: points, with `{ arc = degrees }` or `{ curve = [...] }` between."""

import math
import re
from dataclasses import replace
from typing import Any

from poleshim import limits
from poleshim.errors import InputError, located, warn
from poleshim.formats.base.sections import Section
from poleshim.geometry import Arc, Curve, Outline
from poleshim.geometry.edges import LineEdge
from poleshim.geometry.outline import Step

SHORTEST_BEND = 1e-9
"""Metres. The tangent of a shorter arc is lost to rounding."""


def outline_of(section: Section, entries: Any) -> Outline:
    """The outline of a list of steps, or of `{ centre = [x, y], radius = r }`."""
    outline = _outline(section, entries)
    bends = (edge for edge in outline.edges if not isinstance(edge, LineEdge))
    if any(math.dist(edge.start, edge.end) < SHORTEST_BEND for edge in bends):
        raise InputError("an arc or a curve is shorter than a nanometre", mend="Remove it")
    return outline


def _outline(section: Section, entries: Any) -> Outline:
    if isinstance(entries, dict):
        circle = replace(section, data=entries).allow("centre", "center", "radius")
        return Outline.circle(circle.centre(), circle.length("radius"))
    if not isinstance(entries, list):
        raise InputError(
            "it is not a list of points", mend="Write it like [[0, 0], [1, 0], [0, 1]]"
        )
    limits.enforce(len(entries), 2 * limits.VERTICES, "entries", "Use arcs or curves")
    steps = []
    for number, entry in enumerate(entries, 1):
        try:
            steps.append(_step(section, entry))
        except InputError as error:
            error.place = ", ".join(filter(None, [error.place, f"entry {number}"]))
            raise
    return Outline.of(steps)


def _step(section: Section, entry: Any) -> Step:
    if not isinstance(entry, dict):
        return section.values_of(entry, "length", 2)
    bend = replace(section, data=entry).allow("arc", "curve")
    if len(entry) != 1:
        raise InputError("it is not one arc or one curve")
    if "curve" in bend:
        return Curve([section.values_of(point, "length", 2) for point in bend.items("curve")])
    with located(place="arc"):
        angle = bend.raw("arc")
        if isinstance(angle, str) and angle.strip().lower().endswith(("deg", "°", "rad")):
            return Arc(section.value_of(angle, "angle"))
        degrees = section.value_of(angle)
        if _looks_like_radians(degrees, str(angle)):
            warn(
                f"{section.file}: {section.place}: arc = {angle} was taken as {degrees:.4g}°. "
                f'If it is in radians, write "{degrees:.6g}rad"; if not, "{degrees:.6g}deg".'
            )
        return Arc(math.radians(degrees))


def _looks_like_radians(angle: float, text: str) -> bool:
    """Whether a small angle is made of pi, or is π over a small number as people type that."""
    near = any(abs(abs(angle) * k / math.pi - 1) < 1e-3 for k in (1, 2, 4))
    return 0 < abs(angle) < 2 * math.pi and (near or bool(re.search(r"\b(?:pi|radians)\b", text)))


def outline_text(outline: Outline, unit: float) -> str:
    """An outline as TOML, with lengths in `unit` metres."""

    def point(place: Any) -> str:
        return f"[{number_text(place[0] / unit)}, {number_text(place[1] / unit)}]"

    def step_text(step: Step) -> str:
        if isinstance(step, Arc):
            return f"{{ arc = {number_text(math.degrees(step.angle))} }}"
        if isinstance(step, Curve):
            return f"{{ curve = [{', '.join(map(point, step.through))}] }}"
        return point(step)

    lines = [""]
    for text in map(step_text, outline.steps()):
        if lines[-1] and len(lines[-1]) + len(text) > 90:
            lines.append("")
        lines[-1] += f" {text},"
    if len(lines) == 1:
        return f"[{lines[0].strip(' ,')}]"
    return "[\n" + "".join(f"   {line}\n" for line in lines) + "]"


def number_text(value: float) -> str:
    """A number as TOML, without the noise of a change of unit."""
    return f"{value + 0.0:.14g}"
