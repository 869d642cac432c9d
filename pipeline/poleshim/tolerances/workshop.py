"""What a built magnet may differ by from its drawing."""

import math
from dataclasses import dataclass
from functools import lru_cache

from poleshim.errors import InputError
from poleshim.geometry import Case
from poleshim.geometry.case import with_materials
from poleshim.materials import Material

FINEST_USUAL = 1e-5
"""Metres. A good workshop holds 10 to 20 µm on a pole; a finer tolerance is warned of."""

WIDEST_SPREAD = 0.3
"""A delivery that is further from its curve than this is another steel."""


@dataclass(frozen=True)
class Workshop:
    """Each dimension of each edge may be off by ± `machining` (metres), and the polarisation
    B − μ0 H of all the steel by the share ± `steel_spread`."""

    machining: float = 0.0
    steel_spread: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.machining < math.inf:
            raise InputError("it is negative or not finite", place="machining", mend="Try 15um")
        if not 0 <= self.steel_spread <= WIDEST_SPREAD:
            raise InputError(
                f"it is not a share from 0 to {WIDEST_SPREAD:g}",
                place="steel_spread",
                mend="Give 2% on the command line, or 0.02 in Python",
            )

    def __str__(self) -> str:
        parts = [f"a machining error of ±{1e6 * self.machining:g} µm"] * bool(self.machining)
        parts += [f"a spread of the steel of ±{100 * self.steel_spread:g} %"] * bool(
            self.steel_spread
        )
        return " and ".join(parts) or "no error"

    @property
    def exact(self) -> bool:
        """Whether the magnet is taken to be built exactly as drawn."""
        return not (self.machining or self.steel_spread)


@dataclass(frozen=True)
class Allowance:
    """How large an error that is no dimension of the pole may be, before the limit is missed.

    Attributes:
        name: `waviness` of the faces; `tilt` or `shift` of one pole; `gap`; `one_edge_` and the
            name of a dimension that is off at a single edge; or `each_edge`, for all dimensions at
            once with each edge erring on its own.
        alone: The ± size, in the `unit`, on a magnet that is otherwise as drawn.
        on_top: The same when the machining and the steel are at their worst as well.
        unit: `m`, or `rad` for a tilt.
    """

    name: str
    alone: float
    on_top: float
    unit: str = "m"


def with_steel_scaled(case: Case, factor: float) -> Case:
    """The case with the polarisation of all its iron multiplied by a factor."""
    return case if factor == 1 else with_materials(case, lambda own: _scaled(own, factor))


@lru_cache(maxsize=32)  # a steel's law is slow to set up, and a search asks for it at every step
def _scaled(material: Material, factor: float) -> Material:
    return material.scaled(factor)
