"""A magnet whose field is "measured" by nonlinear FEM, for studies of shimming."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import PoleshimWarning
from poleshim.estimates import Samples
from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.curves import load_steel
from poleshim.quality.solving import solve
from poleshim.shimming.measured_map import MeasuredMap
from poleshim.shimming.shims import Ring
from poleshim.templates.dipoles import PotMagnet

MAGNET_KEYS = ("steel", "half_gap", "pole_radius", "side_angle", "field", "tolerance")

MACHINING = 1e-6
"""Rings are made to this many metres."""


def quietly(task: Callable[[], Any]) -> Callable[[], Any]:
    """A task without the warnings that advise a user: in a study, the checks judge."""

    def run() -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PoleshimWarning)
            return task()

    return run


def read_magnet(settings: Section) -> PotMagnet:
    """The pot magnet of a study's `MAGNET_KEYS`."""
    return PotMagnet(
        half_gap=settings.length("half_gap"),
        pole_half_width=settings.length("pole_radius"),
        side_angle=settings.number("side_angle", kind="angle"),
        material=load_steel(settings.text("steel"), settings.file.parent),
    )


@dataclass(frozen=True, eq=False)
class StandIn:
    """A `magnet` at a fixed current, and a probe that goes along one coordinate, r or z."""

    magnet: PotMagnet
    scale: float
    tolerance: float
    axis: str
    places: Floats
    random: np.random.Generator

    @classmethod
    def of(cls, settings: Section, axis: str, places: Floats) -> "StandIn":
        """At the current that gives the bare magnet the study's `field`."""
        magnet, field = read_magnet(settings), settings.number("field", kind="field")
        scale = solve(magnet.case(), central_field=field).scale
        tolerance, random = settings.number("tolerance"), np.random.default_rng(0)
        return cls(magnet, scale, tolerance, axis, places, random)

    def samples(
        self, rings: Sequence[Ring] = (), thickness: Floats | Sequence[float] = ()
    ) -> Samples:
        """The true field with these rings on the poles, from a mesh of their own."""
        made = (MACHINING * np.round(np.divide(thickness, MACHINING))).tolist()
        rows = tuple((r.inner, r.outer, h) for r, h in zip(rings, made, strict=True))
        points = np.outer(np.abs(self.places), [self.axis == "r", self.axis == "z"])
        case = replace(self.magnet, rings=rows).case()
        return solve(case, points, scale=self.scale, tolerance=self.tolerance).samples

    def measured(self, samples: Samples, noise: float) -> MeasuredMap:
        """What a probe with this `noise` (T) reads."""
        readings = samples.b[:, 1] + noise * self.random.normal(size=len(self.places))
        return MeasuredMap({self.axis: self.places}, readings)
