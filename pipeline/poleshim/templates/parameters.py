"""What all templates share: parameters that know their kind, and are checked."""

import math
from abc import ABC, abstractmethod
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, Literal, TypeAlias

from poleshim.arguments import check_fields
from poleshim.errors import InputError, check_choice
from poleshim.geometry import Case
from poleshim.geometry.regions import material_named
from poleshim.materials import Material

ParameterKind = Literal[
    "length", "angle", "current", "number", "count", "choice", "material", "length rows"
]

GivenMaterial: TypeAlias = Material | Any
"""A material or its name. The template replaces the name, so what is read back is a material."""


def parameter(
    kind: ParameterKind,
    default: Any = MISSING,
    *,
    sign: Literal["positive", "not negative", "any"] = "positive",
    choices: tuple[str, ...] = (),
) -> Any:
    """A template's field, whose `kind` tells a case file's reader how to read it. A default of
    None stands for a value that the template derives from the others."""
    return field(default=default, metadata={"kind": kind, "sign": sign, "choices": choices})


@dataclass(frozen=True, kw_only=True)
class Template(ABC):
    """A magnet's dimensions, in SI. `case()` draws it, and `dataclasses.replace` changes it.

    Attributes:
        name: The name of the case.
    """

    name: str = ""

    def __post_init__(self) -> None:
        check_fields(self)
        for entry in fields(self):
            value, rule = getattr(self, entry.name), entry.metadata
            match rule.get("kind"):
                case "material":
                    object.__setattr__(self, entry.name, material_named(value))
                case "choice":
                    check_choice(value, rule["choices"], "a choice", entry.name)
                case "length" | "angle" | "current" | "number" | "count" if value is not None:
                    _check_number(value, rule["sign"], entry.name)

    @abstractmethod
    def case(self) -> Case:
        """The magnet's cross-section, ready to solve."""


def _check_number(value: float, sign: str, name: str) -> None:
    if not math.isfinite(value):
        raise InputError("it is not a finite number", place=name)
    if (value < 0 and sign != "any") or (value == 0 and sign == "positive"):
        raise InputError(f"it must be {sign}", place=name)
