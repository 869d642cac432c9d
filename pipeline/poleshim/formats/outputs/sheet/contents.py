"""What a drawing says. Places are x + i y in the outline's coordinates, and lengths are in mm."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    """A dimension from `start` to `end`, taken along the unit vector `along`.

    Its line stands off in the direction `aside`, and a text that is too long for it lies beyond the
    `end`. If it is `held`, it has the sheet's tolerance; otherwise it is for reference.
    """

    start: complex
    end: complex
    along: complex
    aside: complex
    held: bool = False
    prefix: str = ""

    @property
    def length(self) -> float:
        """What is measured."""
        return abs(((self.end - self.start) / self.along).real)


@dataclass(frozen=True)
class Detail:
    """A part to enlarge, which reaches over the `points`. It has the `width` and the `height` of a
    shim if they are known, and a `guide` along the face as it would be without the shim."""

    points: Sequence[complex]
    width: Measure | None = None
    height: Measure | None = None
    guide: Sequence[complex] = ()


@dataclass(frozen=True)
class Sheet:
    """A drawing, but for its outline.

    Attributes:
        title: Its name.
        facts: The other entries of the title block, by their captions.
        notes: Sentences for the workshop.
        tolerance: The ± error of every dimension that is held.
        sizes: The designed dimensions by name, which all have that tolerance.
        centre: The magnet's. The pole's axis goes through it along y, and is datum B.
        tip: Where that axis meets the face, which is datum A.
        level: What the line through the centre along x is called.
        measures: Those of the main view, along x. Its heights are added to them.
        details: At most two.
    """

    title: str
    facts: Mapping[str, str]
    notes: Sequence[str]
    tolerance: float
    sizes: Mapping[str, float]
    centre: complex
    tip: complex
    level: str
    measures: Sequence[Measure]
    details: Sequence[Detail]

    @property
    def decimals(self) -> int:
        """So many that rounding a length takes at most half a per cent of the tolerance."""
        return min(max(2 - math.floor(math.log10(max(self.tolerance, 1e-9))), 3), 6)

    def number(self, length: float) -> str:
        """A length as it is written."""
        return f"{length:z.{self.decimals}f}".rstrip("0").rstrip(".")
