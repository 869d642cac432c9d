"""A solved case."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from poleshim import limits
from poleshim.arrays import Floats, Ints, finite_array
from poleshim.errors import InputError
from poleshim.estimates import Samples
from poleshim.fem.estimator import ErrorFields
from poleshim.fem.saturation import Saturation, saturation_of
from poleshim.fem.space import Space
from poleshim.fem.system import System
from poleshim.geometry import Case
from poleshim.geometry.symmetry import fold
from poleshim.rounding import brief

CHUNK = 50_000
"""Points are sampled this many at a time, which bounds the memory of their field matrix."""


def as_points(points: ArrayLike) -> Floats:
    """Check a caller's points, and give them the shape (n, 2)."""
    if (array := finite_array(points, 2)) is None or array.shape[1] != 2:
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
        """The field and its deviations at located points, whose field matrix is `matrix`.

        The triangles' own errors become the last two deviations, along x and y. They get random
        signs, so that they do not drop out of a ratio between two points.
        """
        fields = np.array([matrix @ u for u in (self.u, *self.errors.modes)])
        fields = fields.reshape(-1, len(points), 2)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (2, len(points), 1))
        local = signs * self.errors.local[triangles, None] * np.eye(2)[:, None] / 2**0.5
        return Samples(points, fields[0], np.concatenate([fields[1:], local]))


@dataclass(frozen=True, eq=False)
class Solution:
    """The field of a case at one excitation. Get one from `solve` or `sweep`.

    Attributes:
        scale: The factor on the case's currents.
        scale_error: Its error, if the solve was for a central field; otherwise 0. The errors of
            the field are then those at that central field, not at this current.
        newton_steps: The number of Newton steps, on all meshes together.
        samples: The field at the points that the tolerance was met for: `points` (n, 2) in metres,
            and `b` (n, 2) and its `error` (n) in tesla. `samples.derive(f)` gives any function of
            `b` as an `Estimate`. In a round magnet the two components are Br and Bz.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.08)
        >>> solution = poleshim.solve(magnet, central_field=1.2, tolerance=1e-4)
        >>> abs(solution.sample([(0.01, 0.0)]).b[0, 1]).round(3).item()
        1.2
    """

    scale: float
    scale_error: float
    newton_steps: int
    samples: Samples
    _state: State

    def __repr__(self) -> str:
        return brief(self, scale=self.scale, unknowns=self.unknowns, error_T=self.error_estimate)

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
        """The field at any points. Each has its own error, which may exceed the tolerance.

        Args:
            points: (x, y) pairs, in metres.
            unfold: Whether points may lie beyond the symmetry planes through the case's centre.

        Returns:
            The field in tesla, in the form of the attribute `samples`.
        """
        asked, space = as_points(points), self._state.space
        inside, back = fold(self.case, asked) if unfold else (asked, None)
        if len(asked) > CHUNK:
            space.mapping.locate(inside)  # so that a refusal counts points from the first
        chunks = (slice(start, start + CHUNK) for start in range(0, len(asked), CHUNK))
        parts = [self._state.sample(asked[c], *space.probe(inside[c])) for c in chunks]
        b = np.concatenate([part.b for part in parts])
        deviations = np.concatenate([part.deviations for part in parts], axis=1)
        if back is not None:
            b, deviations = (np.einsum("nij,...nj->...ni", back, f) for f in (b, deviations))
        return Samples(asked, b, deviations)

    def potential(self, points: ArrayLike) -> Floats:
        """The vector potential A_z, or A_φ in a round magnet.

        Args:
            points: (x, y) pairs, in metres.

        Returns:
            A value for each point, in T m.
        """
        space, u = self._state.space, self._state.u
        triangles, reference = space.mapping.locate(as_points(points))
        values = (space.element.values(reference) * u[space.dofs.T[triangles]]).sum(axis=1)
        return values * (space.mapping.at(triangles, reference)[0][0] if space.axisymmetric else 1)

    @cached_property
    def saturation(self) -> list[Saturation]:
        """For each region of steel: its name as `region`, the `saturated_share` and the
        `past_table_share` of its volume, and the `peak_field` (T) with its `peak_place` (m)."""
        return saturation_of(self._state.system, self._state.u)


def state_of(solution: Solution) -> State:
    """What is behind a solution. It is no part of the public interface."""
    return solution._state
