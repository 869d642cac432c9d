"""What all templates share: parameters that know their kind, and are checked."""

import math
from abc import ABC, abstractmethod
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, Literal

from poleshim.errors import InputError, suggest
from poleshim.geometry import Case

ParameterKind = Literal[
    "length", "angle", "current", "number", "count", "choice", "material", "length rows"
]


def parameter(
    kind: ParameterKind,
    default: Any = MISSING,
    *,
    sign: Literal["positive", "not negative", "any"] = "positive",
    choices: tuple[str, ...] = (),
) -> Any:
    """A template's field. A default of None stands for a value that the template derives."""
    return field(default=default, metadata={"kind": kind, "sign": sign, "choices": choices})


@dataclass(frozen=True, kw_only=True)
class Template(ABC):
    """A magnet's dimensions in SI. Change some with `dataclasses.replace`."""

    name: str = ""

    def __post_init__(self) -> None:
        for entry in fields(self):
            value, rule = getattr(self, entry.name), entry.metadata
            if rule.get("choices") and value not in rule["choices"]:
                mend = suggest(str(value), rule["choices"])
                raise InputError(f"'{value}' is not a choice", place=entry.name, mend=mend)
            if not isinstance(value, int | float) or not rule:
                continue
            if not math.isfinite(value):
                raise InputError("it is not a finite number", place=entry.name)
            if rule["sign"] != "any" and (value < 0 or (value == 0 and rule["sign"] == "positive")):
                raise InputError(f"it must be {rule['sign']}", place=entry.name)

    @abstractmethod
    def case(self) -> Case:
        """The cross-section."""
