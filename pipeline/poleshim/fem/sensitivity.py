"""How the field changes with a case's dimensions, free of the noise of remeshing.

The solution's mesh is moved onto the changed case. The field on it is a smooth function of the
dimensions, and its derivative costs one assembly and one back-substitution.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from poleshim.arrays import Floats
from poleshim.fem.assembly import MaterialState, TangledMeshError
from poleshim.fem.mapping import Mapping
from poleshim.fem.newton import Drive, newton
from poleshim.fem.solution import Solution, as_points, state_of
from poleshim.fem.space import Space
from poleshim.fem.system import System
from poleshim.geometry import Case
from poleshim.meshing.morph import Morpher, MorphError

ACCURACY = 1e-7
"""On a moved mesh, Newton's method ends with a step of this share of the field. What is left is
smaller still, and so far under any flatness that a design can ask for."""


class Linearised:
    """A solved state and its Jacobian, with the field `b` (n, 2) at `points`. Get one from `of`.

    With `hold_field`, the currents follow every change so that the field keeps its size at the
    centre, or at the point `gauge` if one is given.
    Nothing here carries an error estimate: solve the final case afresh.
    """

    def __init__(
        self,
        system: System,
        u: Floats,
        scale: float,
        points: Floats,
        hold_field: bool,
        gauge: Floats | None = None,
        morpher: Morpher | None = None,
    ) -> None:
        self.system, self.u, self.scale, self.hold_field = system, u, scale, hold_field
        self.points, self.case, self._morpher = points, system.space.mesh.case, morpher
        self.gauge = gauge
        self._probes = np.vstack([points, self._gauge_in(self.case)]) if hold_field else points
        self._triangles, reference = system.space.mapping.locate(self._probes)
        self._watch = system.space.field_matrix(self._triangles, reference)
        self._b = self._watch @ u
        self.b = self._b.reshape(-1, 2)[: len(points)]

    @classmethod
    def of(
        cls,
        solution: Solution,
        points: ArrayLike | None = None,
        *,
        hold_field: bool = False,
        gauge: Floats | None = None,
    ) -> "Linearised":
        """Linearise about a solution. The `points` are by default those that it was solved for."""
        state = state_of(solution)
        watched = solution.samples.points if points is None else as_points(points)
        return cls(System(state.space), state.u, solution.scale, watched, hold_field, gauge)

    def _gauge_in(self, case: Case) -> Floats:
        return np.array([case.centre if self.gauge is None else self.gauge])

    @cached_property
    def _state(self) -> Sequence[MaterialState]:
        """The state of the materials. Asking for it factors the Jacobian there."""
        state = self.system.respond(self.u)
        self.system.factor(state)
        return state

    @cached_property
    def _residual(self) -> Floats:
        return self.scale * self.system.load - self.system.force(self._state)

    @cached_property
    def _slope(self) -> Floats:
        """The derivative of the watched field by the current scale."""
        return self._solved(self.system.load)

    def _solved(self, right: Floats) -> Floats:
        _ = self._state
        return (self._watch @ self.system.solve(right).T).T

    def _held(self, change: Floats) -> Floats:
        """Changes of the watched field as (…, n, 2), after the currents have followed it."""
        if self.hold_field:
            gauge = self._b[-2:]
            scale = (change[..., -2:] @ gauge) / (gauge @ self._slope[-2:])
            change = change - np.multiply.outer(scale, self._slope)
        return change.reshape(*change.shape[:-1], -1, 2)[..., : len(self.points), :]

    def _system_on(self, case: Case) -> System:
        """The equations of `case` on the moved mesh."""
        self._morpher = self._morpher or Morpher(self.system.space.mesh)
        try:
            return System(Space(Mapping(self._morpher.onto(case)), self.system.space.order))
        except TangledMeshError:
            raise MorphError("the change of dimensions folds the mesh") from None

    def responses(self, right: Floats) -> Floats:
        """The change of `b` that a small addition to the equations' load makes, or each row of
        several."""
        return self._held(self._solved(right))

    def change(self, case: Case, points: Floats | None = None) -> Floats:
        """The change of `b`, to first order, on going to a slightly different `case`.

        Give `points` if they move with the dimensions. A step of 1e-5 of a dimension suits.
        """
        system, probes = self._system_on(case), self._probes.copy()
        if points is not None:
            probes[: len(points)] = points
        residual = self.scale * system.load - system.force(system.respond(self.u))
        reference = system.space.mapping.invert(self._triangles, probes)[0]
        carried = system.space.field_matrix(self._triangles, reference) @ self.u
        return self._held(carried - self._b + self._solved(residual - self._residual))

    def moved(self, case: Case, points: Floats | None = None) -> "Linearised":
        """The nonlinear solution of `case` on this mesh, moved. Raises `MorphError` if the mesh
        cannot follow."""
        system, points = self._system_on(case), self.points if points is None else points
        space, drive = system.space, None
        watch = space.field_matrix(*space.mapping.locate(points))
        if self.hold_field:
            gauge = space.field_matrix(*space.mapping.locate(self._gauge_in(case)))
            drive = Drive(gauge, float(np.copysign(np.hypot(*self._b[-2:]), self.scale)))
        found = newton(system, self.u, self.scale, watch, ACCURACY, drive)
        return Linearised(
            system, found.u, found.scale, points, self.hold_field, self.gauge, self._morpher
        )
