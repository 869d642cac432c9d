"""What a study is: tasks to compute, and the checks, tables and figures made of their results."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias, TypeVar

from poleshim.formats.base.sections import Section
from poleshim.studies.base.findings import Findings
from poleshim.studies.base.keys import DeclaredKey

if TYPE_CHECKING:
    from poleshim.fem.solver import Goal, Solver
    from poleshim.geometry import Case

Item = TypeVar("Item")


class Solve:
    """A task that solves one case. The `mesh` stage meshes the case and the goal of
    `draw(*arguments)`, and the `solve` stage keeps what `read` takes from their solver."""

    def __init__(
        self,
        name: str,
        draw: Callable[..., tuple["Case", "Goal"]],
        read: Callable[["Solver"], Any],
        *arguments: Any,
    ) -> None:
        self.name, self.draw, self.read = name, partial(draw, *arguments), read


class Computation:
    """A task that makes its own meshes or needs none. Its result is `run(*arguments)`."""

    def __init__(self, name: str, run: Callable[..., Any], *arguments: Any) -> None:
        self.name, self.run = name, partial(run, *arguments)


Task: TypeAlias = Solve | Computation

Results: TypeAlias = Mapping[str, Any]
"""What each task returned, by its name and in the tasks' order. It must be fit to pickle."""

Writers: TypeAlias = Mapping[str, Callable[[Path], object]]
"""For each file, the function that writes it to a given path."""


class BaseStudy(ABC):
    """A kind of study. A subclass declares the keys of its file as class attributes, with `key`.

    Every stage builds the study anew from its file, so building it must compute nothing.
    """

    keys: ClassVar[tuple[str, ...]] = ()
    """The keys that this kind of study adds to a study file. `key` adds to it, and a subclass may
    list others that it reads from `settings` itself."""

    def __init__(self, settings: Section) -> None:
        self.settings = settings
        for name in self.keys:
            if isinstance(declared := getattr(self, name, None), DeclaredKey):
                setattr(self, name, declared.read(settings, name))
        self.prepare()

    def prepare(self) -> None:  # noqa: B027
        """Check the keys against each other, and keep what follows from them."""

    @abstractmethod
    def tasks(self) -> Iterable[Task]:
        """The work. The batches take the tasks in turn."""

    @abstractmethod
    def examine(self, results: Results, out: Findings) -> None:
        """Add to `out` the checks, rows, charts and notes that follow from the results."""

    def findings(self, results: Results) -> Findings:
        """All that `examine` finds."""
        out = Findings()
        self.examine(results, out)
        return out

    def exports(self, results: Results) -> Writers:
        """The files of the study file's `[exports]`, such as field maps."""
        return {}

    def figures(self, results: Results) -> Writers:
        """The pictures that are not among the findings' charts. Import what draws them here and
        not at the top of the module, or every job will load Matplotlib."""
        return {}


def grouped(items: Iterable[Item], by: Callable[[Item], Any]) -> dict[Any, list[Item]]:
    """The items in a list for each value of `by`, all in their first order."""
    groups: dict[Any, list[Item]] = {}
    for item in items:
        groups.setdefault(by(item), []).append(item)
    return groups
