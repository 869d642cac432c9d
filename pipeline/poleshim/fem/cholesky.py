"""Solve with the Jacobian: interior unknowns are condensed, and CHOLMOD factors the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import blake2b
from typing import Protocol
from weakref import WeakValueDictionary

import cvxopt
import numpy as np
from cvxopt import cholmod

from poleshim.arrays import Flags, Floats, Ints
from poleshim.errors import ComputationError


class Unknowns(Protocol):
    """How a space numbers its unknowns. `dofs` has those of each element in a column, and the first
    `outer` rows are shared with its neighbours. Those have the numbers below `shared`."""

    dofs: Ints
    outer: int
    shared: int

    @property
    def fixed(self) -> Flags:
        """The unknowns held at zero."""

    @property
    def elimination(self) -> Ints | None:
        """The shared unknowns in a good order of elimination, or None to let CHOLMOD find one."""


@dataclass(frozen=True, eq=False)
class Condensed:
    """Elements' matrices [[Kss, Ksi], [Kis, Kii]] over shared and interior unknowns, reduced.

    `inverse` is Kii⁻¹, `extension` is Kii⁻¹ Kis, and `values` holds Kss − Ksi Kii⁻¹ Kis summed
    into the sparse matrix's pattern.
    """

    inverse: Floats
    extension: Floats
    values: Floats


class Pattern:
    """Where the matrices of some groups of elements go in the lower half of the sparse one."""

    def __init__(self, space: Unknowns, groups: Sequence[Ints]) -> None:
        count = space.outer
        self.is_ordered = (order := space.elimination) is not None
        order = np.arange(space.shared) if order is None else order
        self.free = order[~space.fixed[order]]
        size = len(self.free)
        number = np.full(space.shared, size, np.int32)
        number[self.free] = np.arange(size)
        self.dofs = [np.ascontiguousarray(space.dofs.T[group]) for group in groups]
        i, j = np.tril_indices(count)
        self.lower = i * count + j
        shared = number[np.concatenate(self.dofs)[:, :count]]
        first, second = shared.take(i, axis=1), shared.take(j, axis=1)
        rows = np.maximum(first, second)
        keys = np.minimum(first, second, out=first).astype(np.int64) * size + rows
        keys[rows == size] = size * size  # all entries of fixed unknowns go to one spare slot
        keys, slots = _distinct(keys.ravel())
        self.slots = np.split(slots.reshape(rows.shape), np.cumsum([len(g) for g in groups])[:-1])
        columns, rows = np.divmod(keys[: np.searchsorted(keys, size * size)], max(size, 1))
        self.diagonal, self.entries = np.flatnonzero(rows == columns), len(rows)
        self.places = cvxopt.matrix(rows), cvxopt.matrix(columns)


def _distinct(keys: Ints) -> tuple[Ints, Ints]:
    """The distinct keys, rising, and each key's place among them. Where each key's own number fits
    below it in one integer, a plain sort does that in a third of the time."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        return np.unique(keys, return_inverse=True)
    packed = keys << bits
    packed |= np.arange(len(keys))
    packed.sort()
    ordered, places = packed >> bits, np.empty(len(keys), np.intp)
    is_new = np.r_[True, ordered[1:] != ordered[:-1]]
    packed &= (1 << bits) - 1
    places[packed] = np.cumsum(is_new, dtype=np.int32) - 1
    return ordered[is_new], places


def _pattern_of(space: Unknowns, groups: Sequence[Ints]) -> Pattern:
    """A mesh that is moved keeps its pattern, so it is shared while an earlier system has it."""
    parts = (space.dofs, space.fixed, *groups)
    key = space.outer, *(blake2b(np.ascontiguousarray(part).data).digest() for part in parts)
    return _PATTERNS.get(key) or _PATTERNS.setdefault(key, Pattern(space, groups))


_PATTERNS: WeakValueDictionary[tuple[object, ...], Pattern] = WeakValueDictionary()


class Cholesky:
    """The factor of a sparse matrix that is summed from groups of elements. The matrix keeps its
    pattern through all of Newton's steps, so its unknowns are ordered only once."""

    def __init__(self, space: Unknowns, groups: Sequence[Ints]) -> None:
        self._space, self._count, self._pattern = space, space.outer, _pattern_of(space, groups)
        self._matrix = cvxopt.spmatrix(1.0, *self._pattern.places, (len(self._pattern.free),) * 2)
        self._factor = self._analysed()
        self._parts: Sequence[Condensed] = []

    def _analysed(self) -> object:
        if not self._pattern.is_ordered:
            return cholmod.symbolic(self._matrix)
        before = dict(cholmod.options)
        cholmod.options["nmethods"] = 1  # only the order that is given
        try:
            return cholmod.symbolic(self._matrix, cvxopt.matrix(np.arange(len(self._pattern.free))))
        finally:
            cholmod.options.clear()
            cholmod.options.update(before)

    def condense(self, group: int, matrices: Floats) -> Condensed:
        """Eliminate the interior unknowns from the matrices of one group's elements."""
        n = self._count
        inverse = np.linalg.inv(matrices[:, n:, n:])
        extension = inverse @ matrices[:, n:, :n]
        reduced = (
            matrices[:, :n, :n] - matrices[:, :n, n:] @ extension if inverse.size else matrices
        )
        lower = reduced.reshape(len(reduced), -1).take(self._pattern.lower, axis=1)
        values = np.bincount(
            self._pattern.slots[group].ravel(), lower.ravel(), self._pattern.entries + 1
        )
        return Condensed(inverse, extension, values[:-1])

    def factor(self, parts: Sequence[Condensed]) -> None:
        """Factor the sum of the groups' parts.

        Ideal iron can leave the matrix singular to rounding. A slightly heavier diagonal then
        gives a factor that Newton's method still converges with.
        """
        self._parts, values = (
            parts,
            sum((part.values for part in parts), np.zeros(self._pattern.entries)),
        )
        for shift in (0.0, 1e-14, 1e-12, 1e-10):
            values[self._pattern.diagonal] *= 1 + shift
            self._matrix.V = cvxopt.matrix(values)
            try:
                cholmod.numeric(self._matrix, self._factor)
            except ArithmeticError:
                self._factor = self._analysed()
            else:
                return
        raise ComputationError("the equations are singular: part of the domain has no boundary")

    def solve(self, right: Floats) -> Floats:
        """The solution for one right-hand side, or for each row of several."""
        sides, n, shared = np.atleast_2d(right).T, self._count, self._space.shared
        reduced, solution = sides[:shared].copy(), np.zeros(sides.shape)
        condensed = list(zip(self._pattern.dofs, self._parts, strict=True))
        condensed = [(dofs, part) for dofs, part in condensed if part.inverse.size]
        for dofs, part in condensed:
            pulled = part.extension.transpose(0, 2, 1) @ sides[dofs[:, n:]]
            for column, values in enumerate(pulled.transpose(2, 0, 1)):
                reduced[:, column] -= np.bincount(dofs[:, :n].ravel(), values.ravel(), shared)
        unknowns = cvxopt.matrix(reduced[self._pattern.free])
        cholmod.solve(self._factor, unknowns)
        solution[self._pattern.free] = np.asarray(unknowns)
        for dofs, part in condensed:
            inner = part.inverse @ sides[dofs[:, n:]] - part.extension @ solution[dofs[:, :n]]
            solution[dofs[:, n:]] = inner
        return solution.T.reshape(right.shape)
