"""The shapes of a shim at a pole's edge. Each module here is one shape, and gives it its name.

A module defines a subclass of `ShimShape`. Dipole and multipole designs, their tolerances and the
abacus then offer it. docs/developing.md has the recipe.
"""

import inspect
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from poleshim.arrays import Floats
from poleshim.errors import InputError, located, suggest

ALIASES = {"rose": "rectangular"}


class ShimShape(ABC):
    """A shim with a width and a height. Lengths are in half gaps. Only `outline` must be given."""

    further: ClassVar[Mapping[str, tuple[float, float, float]]] = {}
    """Further lengths that `outline` takes, by name: the least, the usual and the largest value.
    A design varies them too, and the abacus keeps the usual ones."""

    @abstractmethod
    def outline(self, width: float, height: float, /, *further: Any, **_: Any) -> ArrayLike:
        """The corners as (distance inward from the pole's edge, height into the gap), from
        (width, 0) on the flat face to the edge, at a distance of 0. Their number must not depend
        on the size, so that one mesh can follow a search."""

    @property
    def usual(self) -> list[float]:
        """The usual value of each `further` length."""
        return [usual for _, usual, _ in self.further.values()]

    def corners(self, size: Sequence[float] | Floats) -> Floats:
        """The `outline` of a size. If that is only a width and a height, the rest are as usual."""
        return np.array(self.outline(*size, *self.usual[len(size) - 2 :]), float)

    def parameters(self, size: Sequence[float] | Floats, half_gap: float) -> dict[str, Any]:
        """The parameters that give a template this shim, as the workshop cuts it."""
        return {"shim": "profile", "shim_profile": (half_gap * self.corners(size)).tolist()}

    def smooth_parameters(self, size: Sequence[float] | Floats, half_gap: float) -> dict[str, Any]:
        """The same for the exact curve, where the corners only stand in for one."""
        return self.parameters(size, half_gap)

    def analytic_width(self, height: float) -> float:
        """The width that suits a height in ideal iron, where searches start. Unless a conformal
        map gives it, it is that at which the shim has about the area of Rose's."""
        from poleshim.analytic.rose import rose_shim

        width = rose_shim(height=height).width
        inward, heights = self.corners((width, height)).T
        return width * width * height / abs(float(np.trapezoid(heights, inward)))

    def tip(self, width: float, height: float) -> float:
        """How far inward from the edge the shim stands out most: the middle of that part."""
        inward, heights = self.corners((width, height)).T
        tallest = inward[heights == heights.max()]
        return float(tallest.min() + tallest.max()) / 2

    def staircase(self, height: float) -> tuple[Floats, Floats]:
        """The shim as thin steps: each one's place over the width, and rise over the height."""
        size = self.analytic_width(height), height
        places, heights = (self.corners(size) / size).T
        return (places[1:] + places[:-1]) / 2, np.diff(heights)


def shape_names() -> list[str]:
    """The names of all shapes, and `rose` for `rectangular`."""
    return [*ALIASES, *(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))]


def shape_named(name: str, others: Sequence[str] = ()) -> ShimShape:
    """The shape of this name. A refusal also offers the `others` that the caller knows."""
    if name not in shape_names():
        raise InputError(f"'{name}' is not a shape", mend=suggest(name, [*shape_names(), *others]))
    return _loaded(import_module(f"{__name__}.{ALIASES.get(name, name).replace('-', '_')}"))


@cache
def _loaded(module: ModuleType) -> ShimShape:
    """A module's shape, once its outline has been tried at two sizes."""
    own = (kind for kind in vars(module).values() if isinstance(kind, type))
    kinds = [k for k in own if issubclass(k, ShimShape) and k.__module__ == module.__name__]
    with located(module.__file__):
        if len(kinds) != 1 or inspect.isabstract(kinds[0]):
            raise InputError("it does not define one subclass of ShimShape with an outline")
        shape = kinds[0]()
        outlines = {size: shape.corners(size) for size in ((0.3, 0.03), (1.0, 0.1))}
        for (width, height), corners in outlines.items():
            inward, heights = corners.T if corners.shape[1:] == (2,) else np.zeros((2, 1))
            ends = inward[0], heights[0], inward[-1]
            if not np.allclose(ends, (width, 0, 0)) or (np.diff(inward) > 0).any():
                raise InputError(
                    f"the corners of outline({width}, {height}) are {corners.round(4).tolist()}",
                    mend="Start at (width, 0), never go further inward, and end at a distance of 0",
                )
        if len({len(corners) for corners in outlines.values()}) > 1:
            raise InputError("the number of corners depends on the size", mend="Keep it fixed")
    return shape
