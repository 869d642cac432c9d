"""The parts of a case: its regions with their materials, and the domain that holds them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from poleshim import limits
from poleshim.arguments import check_fields, public
from poleshim.arrays import Floats
from poleshim.errors import InputError, check_choice, suggest
from poleshim.geometry.outline import Outline
from poleshim.materials import IDEAL_IRON, STEEL_NAMES, LinearIron, Material, bundled_steel
from poleshim.materials.bundled import bundled_name

Condition = Literal["flux-parallel", "flux-normal", "open"]

LEAST_IRON_PERMEABILITY = 150.0
"""The least μr of a pole or a yoke. The shells that stand for open space in FEMM have less."""


def material_named(name: Any, defined: Mapping[str, Material] | None = None) -> Material | None:
    """The material that a name stands for: one that a case file has `defined`, a bundled steel,
    ideal iron, or None for air. What is a material already, or None, is handed back."""
    if name is None or isinstance(name, Material):
        return name
    own = defined or {}
    if isinstance(name, str):
        alike = [key for key in own if key.casefold() == name.casefold()]
        if name in own or len(alike) == 1:
            return own[name if name in own else alike[0]]
        if name.casefold() in ("air", "ideal"):
            return IDEAL_IRON if name.casefold() == "ideal" else None
        if bundled_name(name):
            return bundled_steel(name)
    mend = suggest(str(name), [*own, *STEEL_NAMES, "ideal", "air"])
    if defined is None:
        mend = f"Give a name as text, a LinearIron, or what load_steel reads from a file. {mend}"
    raise InputError(f"the material {name!r:.200} is not defined", mend=mend)


@dataclass(frozen=True)
class Region:
    """An area of iron, of evenly spread current, or of both. With neither, it is air.

    Attributes:
        name: What messages and pictures call it.
        outline: Its outer edge.
        material: A `Steel`, a `LinearIron`, or None for air. A name may be given in its place:
            "1010", "pure-iron", "silicon-steel", "cobalt-iron", "ideal" or "air".
        ampere_turns: The current through it, in A. Positive current flows along +z in a planar
            case, and along +φ in an axisymmetric one.
        holes: Outlines that are cut out of it.
        z: In a magnet with `Ends`, the range along the beam that this iron fills, in m, if that is
            not the whole length. It fills the mirror image of the range too.

    Example:
        >>> import poleshim
        >>> block = poleshim.Outline.box((0, 0.1), (0.02, 0.08))
        >>> poleshim.Region("pole", block, "1010").material.name
        '1010'
    """

    name: str
    outline: Outline
    material: Material | None = None
    ampere_turns: float = 0.0
    holes: tuple[Outline, ...] = ()
    z: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "material", material_named(self.material))
        check_fields(self)
        object.__setattr__(self, "holes", tuple(self.holes))
        if self.z is not None:
            object.__setattr__(self, "z", _folded_range(self.z))
            if self.ampere_turns:
                mend = "Remove it: coil_clearance says how far the coils reach"
                raise InputError("a coil cannot have a range of its own", place="z", mend=mend)


def _folded_range(z: Sequence[float]) -> tuple[float, float]:
    """What a range and its mirror image cover of z ≥ 0."""
    if len(z) != 2 or not -limits.LENGTH < z[0] < z[1] < limits.LENGTH:
        mend = "Give two lengths, the lower first"
        raise InputError("it is not a range that increases", place="z", mend=mend)
    return float(max(z[0], -z[1], 0.0)) + 0.0, float(max(-z[0], z[1]))


def is_iron(region: Region) -> bool:
    """Whether a region can carry a magnet's flux."""
    if isinstance(region.material, LinearIron):
        return region.material.permeability >= LEAST_IRON_PERMEABILITY
    return bool(region.material)


@dataclass(frozen=True)
class Domain:
    """The area in which the field is solved. `Domain.box` makes the usual one.

    Attributes:
        outline: Its outer edge.
        conditions: One for each edge of the outline, in order. "flux-parallel" holds the vector
            potential at zero, and "flux-normal" lets the flux cross at right angles. "open" stands
            for free space beyond the edge, and only the sides of a box can be open.
        holes: Areas inside it that are not solved, with the conditions on their own edges.

    Example:
        >>> import poleshim
        >>> poleshim.Domain.box((0, 0.4), (0, 0.3), bottom="flux-normal", top="open").conditions
        ('flux-normal', 'flux-parallel', 'open', 'flux-parallel')
    """

    outline: Outline
    conditions: tuple[Condition, ...]
    holes: tuple["Domain", ...] = ()

    def __post_init__(self) -> None:
        check_fields(self)
        object.__setattr__(self, "conditions", tuple(self.conditions))
        object.__setattr__(self, "holes", tuple(self.holes))
        if len(self.conditions) != len(self.outline.edges):
            raise InputError(
                f"{len(self.conditions)} conditions are given for {len(self.outline.edges)} edges",
                mend="Give one for each edge, in the outline's order",
            )
        for condition in self.conditions:
            check_choice(condition, get_args(Condition), "a boundary condition")
        if not all(isinstance(hole, Domain) for hole in self.holes):
            raise InputError("each must be a Domain, with its own conditions", place="holes")
        has_open_hole = any("open" in hole.conditions for hole in self.holes)
        if has_open_hole or ("open" in self.conditions and not self.is_box):
            raise InputError("only the sides of a box can be open", mend="Give x and y ranges")

    @classmethod
    @public
    def box(
        cls,
        x: Sequence[float],
        y: Sequence[float],
        *,
        left: Condition = "flux-parallel",
        right: Condition = "flux-parallel",
        bottom: Condition = "flux-parallel",
        top: Condition = "flux-parallel",
    ) -> "Domain":
        """A rectangular domain.

        Args:
            x: Its left and right ends, in m.
            y: Its lower and upper ends, in m.
            left: The condition on that side: "flux-parallel", "flux-normal" or "open".
            right: The same.
            bottom: The same. A dipole's median plane is "flux-normal".
            top: The same.
        """
        if not all(len(ends) == 2 and ends[0] < ends[1] for ends in (x, y)):
            raise InputError("a range does not increase", mend="Give the lower end first")
        return cls(Outline.box(x, y), (bottom, right, top, left))

    @cached_property
    def bounds(self) -> Floats:
        """The box around it, as [[left, bottom], [right, top]] in m."""
        return np.array([self.outline.polygon.min(axis=0), self.outline.polygon.max(axis=0)])

    @cached_property
    def size(self) -> float:
        """The longer side of that box, in m."""
        return float(np.ptp(self.bounds, axis=0).max())

    @property
    def is_box(self) -> bool:
        """Whether the outline is the one that `box` makes."""
        return self.outline == Outline.box(*self.bounds.T.tolist())
