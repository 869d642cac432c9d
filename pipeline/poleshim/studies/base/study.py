"""What a study is: tasks to compute, and the checks, tables and figures made of their results."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

from poleshim.checks import Check
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.tables import Rows

if TYPE_CHECKING:
    from poleshim.fem.solver import Goal, Solver
    from poleshim.geometry import Case


@dataclass(frozen=True)
class Solve:
    """A case that the `mesh` stage draws and meshes, and whose solver the `solve` stage `read`s."""

    name: str
    draw: Callable[[], tuple["Case", "Goal"]]
    read: Callable[["Solver"], Any]


@dataclass(frozen=True)
class Computation:
    """A computation that makes its own meshes as it goes, or needs none."""

    name: str
    run: Callable[[], Any]


Task: TypeAlias = Solve | Computation

Results: TypeAlias = Mapping[str, Any]
"""What each task returned, by its name and in the tasks' order. It must be fit to pickle."""

Writers: TypeAlias = Mapping[str, Callable[[Path], object]]


class BaseStudy(ABC):
    """Every stage builds the study anew from its file, so `__init__` only reads and checks it.

    The keys of `tables`, `exports` and `figures` are those of the file's tables of the same names,
    which give each one's path in the results.
    """

    keys: ClassVar[tuple[str, ...]] = ()
    """The keys that this kind of study adds to a study file."""

    def __init__(self, settings: Section) -> None:
        self.settings = settings

    @abstractmethod
    def tasks(self) -> Sequence[Task]:
        """The work. Batches take the tasks in turn."""

    @abstractmethod
    def checks(self, results: Results) -> Sequence[Check]:
        """What must hold before the tables are written."""

    def tables(self, results: Results) -> Mapping[str, Rows]:
        """The CSV tables."""
        return {}

    def exports(self, results: Results) -> Writers:
        """For each other file, such as a field map, what writes it."""
        return {}

    def figures(self, results: Results) -> Writers:
        """For each picture, what draws it. Import `poleshim.report` here, not above."""
        return {}

    def notes(self, results: Results) -> Sequence[str]:
        """A few sentences of plain text for the summary, with figures from the results."""
        return []
