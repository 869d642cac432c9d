"""A solved case."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from poleshim import limits
from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError
from poleshim.estimates import Samples
from poleshim.fem.estimator import ErrorFields
from poleshim.fem.saturation import Saturation, saturation_of
from poleshim.fem.space import Space
from poleshim.fem.system import System
from poleshim.geometry import Case
from poleshim.geometry.symmetry import fold

_CHUNK = 50_000


def as_points(points: ArrayLike) -> Floats:
    """Check a caller's points, and give them the shape (n, 2)."""
    try:
        array = np.array(points, float, ndmin=2)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 2 or array.shape[1] != 2 or not len(array) or not np.isfinite(array).all():
        raise InputError("the points are not a list of finite (x, y) pairs")
    limits.enforce(len(array), limits.POINTS, "points", "Ask for fewer at a time")
    return array


@dataclass(frozen=True, eq=False)
class State:
    """The finite element function behind a solution, for the modules that build on the solver."""

    system: System
    u: Floats
    errors: ErrorFields

    @property
    def space(self) -> Space:
        """The space that `u` belongs to."""
        return self.system.space

    def sample(self, points: Floats, triangles: Ints, matrix: csr_array) -> Samples:
        """The field and its deviations at located points, whose field matrix is `matrix`."""
        fields = np.array([matrix @ u for u in (self.u, *self.errors.modes)])
        fields = fields.reshape(-1, len(points), 2)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (2, len(points), 1))
        local = signs * self.errors.local[triangles, None] * np.eye(2)[:, None] / 2**0.5
        return Samples(points, fields[0], np.concatenate([fields[1:], local]))


@dataclass(frozen=True, eq=False)
class Solution:
    """The field of a case with its currents multiplied by `scale`.

    `samples` holds the field at the points that the tolerance was met for. If the solve was driven
    by a field, errors are those at that field, and `scale_error` is the error of the current.
    """

    scale: float
    scale_error: float
    newton_steps: int
    samples: Samples
    _state: State

    @property
    def case(self) -> Case:
        """The case that was solved."""
        return self._state.space.mesh.case

    @property
    def unknowns(self) -> int:
        """The size of the last system of equations."""
        return self._state.space.size

    @property
    def error_estimate(self) -> float:
        """The error at the worst of the solve's points, in tesla."""
        return float(self.samples.error.max())

    def sample(self, points: ArrayLike, *, unfold: bool = False) -> Samples:
        """The field at any points, in metres, each with its error, which may exceed the tolerance.

        With `unfold`, points may lie beyond the symmetry planes through the case's centre.
        """
        asked, space = as_points(points), self._state.space
        inside, back = fold(self.case, asked) if unfold else (asked, None)
        if len(asked) > _CHUNK:
            space.mapping.locate(inside)  # so that a refusal counts points from the first
        chunks = (slice(start, start + _CHUNK) for start in range(0, len(asked), _CHUNK))
        parts = [self._state.sample(asked[c], *space.probe(inside[c])) for c in chunks]
        b = np.concatenate([part.b for part in parts])
        deviations = np.concatenate([part.deviations for part in parts], axis=1)
        if back is not None:
            b, deviations = (np.einsum("nij,...nj->...ni", back, f) for f in (b, deviations))
        return Samples(asked, b, deviations)

    def potential(self, points: ArrayLike) -> Floats:
        """The vector potential A_z, or A_φ, in T m."""
        space = self._state.space
        return space.potential(self._state.u, *space.mapping.locate(as_points(points)))

    @cached_property
    def saturation(self) -> list[Saturation]:
        """How far each region of steel is saturated."""
        return saturation_of(self._state.system, self._state.u)


def state_of(solution: Solution) -> State:
    """What is behind a solution. It is no part of the public interface."""
    return solution._state
