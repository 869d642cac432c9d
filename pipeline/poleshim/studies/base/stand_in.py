"""For the studies of shimming: a pot magnet whose field is "measured" by nonlinear FEM."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import PoleshimWarning
from poleshim.estimates import Samples
from poleshim.formats.base.sections import Section
from poleshim.quality.solving import solve
from poleshim.shimming.measured_map import MeasuredMap
from poleshim.shimming.shims import Ring
from poleshim.studies.base.keys import key, named_steel
from poleshim.studies.base.study import BaseStudy
from poleshim.templates.dipoles import PotMagnet

MACHINING = 1e-6
"""A ring's thickness is rounded to this many metres before it is put on the pole."""

GAUSS = 1e4
"""Gauss in a tesla. These studies quote fields in gauss, as their papers do."""


@contextmanager
def without_advice() -> Iterator[None]:
    """Silence the warnings that advise a user. In a study, the checks judge the result."""
    with warnings.catch_warnings(action="ignore", category=PoleshimWarning):
        yield


class PotMagnetStudy(BaseStudy):
    """A study of rings on the poles of a pot magnet, whose central field is `field`."""

    steel = key(named_steel)
    half_gap = key(Section.length)
    pole_radius = key(Section.length)
    side_angle = key(Section.number, kind="angle")
    field = key(Section.number, kind="field")
    tolerance = key(Section.number)

    @cached_property
    def magnet(self) -> PotMagnet:
        """The magnet without rings."""
        return PotMagnet(
            half_gap=self.half_gap,
            pole_half_width=self.pole_radius,
            side_angle=self.side_angle,
            material=self.steel,
        )


class StandIn:
    """A study's magnet, with a probe that visits `places` along one `axis`, "r" or "z".

    The current is fixed at that which gives the bare magnet the study's field.
    """

    def __init__(self, study: PotMagnetStudy, axis: str, places: Floats) -> None:
        self.magnet, self.tolerance = study.magnet, study.tolerance
        self.axis, self.places, self.random = axis, places, np.random.default_rng(0)
        self.scale = solve(self.magnet.case(), central_field=study.field).scale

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
        """What a probe reads whose noise has this standard deviation, in tesla."""
        readings = samples.b[:, 1] + noise * self.random.normal(size=len(self.places))
        return MeasuredMap({self.axis: self.places}, readings)
