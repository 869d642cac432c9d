"""How a study declares the keys of its file, and readers for the keys that several studies have.

    class RingsStudy(BaseStudy):
        tolerance = key(Section.number, 1e-5)
        fields = key(Section.numbers, kind="field")

In the study, `self.fields` is then the list in tesla. Any undeclared key in the file is refused.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar, cast

from poleshim.formats.base.sections import Section

if TYPE_CHECKING:
    from poleshim.materials import Steel

Value = TypeVar("Value")


@dataclass(frozen=True)
class DeclaredKey:
    """What `key` leaves in a study's class, until `BaseStudy` replaces it with the value."""

    read: Callable[[Section, str], Any]

    def __set_name__(self, study: Any, name: str) -> None:
        study.keys = (*study.keys, name)


def key(reader: Callable[..., Value], *more: Any, **named: Any) -> Value:
    """Declare a key of the attribute's name. Its value is `reader(settings, name, ...)`."""
    return cast(Value, DeclaredKey(lambda settings, name: reader(settings, name, *more, **named)))


def whole_numbers(settings: Section, name: str) -> list[int]:
    """A list of whole numbers, such as the orders of multipoles."""
    return [int(number) for number in settings.numbers(name)]


def table(settings: Section, name: str, *allowed: str) -> Section:
    """A `[name]` table with no other keys than the `allowed` ones."""
    return settings.section(name).allow(*allowed)


def entries(settings: Section, name: str, noun: str, *allowed: str) -> list[Section]:
    """The `[[name]]` tables, with no other keys than the `allowed`. Messages call each a `noun`."""
    return [entry.allow(*allowed) for entry in settings.sections(name, noun)]


def named_entries(settings: Section, name: str, noun: str, *allowed: str) -> dict[str, Section]:
    """The same for tables that each have a `name` of their own, by that name."""
    named: dict[str, Section] = {}
    for entry in entries(settings, name, noun, "name", *allowed):
        if named.setdefault(entry.text("name"), entry) is not entry:
            raise entry.error("name", "another entry has it too", "Choose another")
    return named


def named_steel(settings: Section, name: str) -> "Steel":
    """A bundled steel, or a B(H) file whose path is relative to the study file."""
    from poleshim.formats.inputs.curves import load_steel

    with settings.at(name):
        return load_steel(settings.text(name), settings.file.parent)
