"""The commented cases that a user starts from."""

from pathlib import Path

from poleshim.bundle import bundled
from poleshim.formats.base.sections import chosen


def example_cases() -> dict[str, Path]:
    """The bundled examples by name."""
    return {path.stem: path for path in sorted(bundled("geometries", "templates").glob("*.toml"))}


def example_text(name: str) -> str:
    """The case file of the example with this name."""
    examples = example_cases()
    return examples[chosen(name, examples)].read_text(encoding="utf-8")


def example_title(name: str) -> str:
    """What an example is: the comment on its first line."""
    return example_text(name).partition("\n")[0].lstrip("# ")
