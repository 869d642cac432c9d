"""The commented cases that a user starts from."""

from pathlib import Path
from typing import TYPE_CHECKING

from poleshim.arguments import public
from poleshim.bundle import bundled
from poleshim.formats.base.sections import chosen

if TYPE_CHECKING:
    from poleshim.geometry import Case


@public
def example_case(name: str) -> "Case":
    """One of the example cases that `poleshim init` copies.

    Args:
        name: "h-dipole", "c-dipole", "pot", "window-frame", "pole-edge", "multipole" or
            "polygons".

    Returns:
        The case, ready to solve.

    Example:
        >>> import poleshim
        >>> poleshim.example_case("h-dipole")
        <Case name=h-dipole, geometry=planar, regions=2, net_current=-20000>
    """
    from poleshim.formats.inputs.cases.reader import read_case  # `poleshim init` starts without it

    return read_case(_file(name))


def example_cases() -> dict[str, Path]:
    """The examples' files, by name."""
    return {path.stem: path for path in sorted(bundled("geometries", "templates").glob("*.toml"))}


def example_text(name: str) -> str:
    """An example's text, with its comments."""
    return _file(name).read_text(encoding="utf-8")


def example_titles() -> dict[str, str]:
    """What each example is, as the comment on its first line says."""
    return {name: example_text(name).partition("\n")[0].lstrip("# ") for name in example_cases()}


def _file(name: str) -> Path:
    return example_cases()[chosen(name, example_cases())]
