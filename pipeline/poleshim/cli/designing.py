"""What `design`, `ends --design-chamfer` and `multipole shim` share."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click
from tqdm import tqdm

from poleshim.formats.base.output import check_replaceable
from poleshim.formats.outputs.case_writer import table_names
from poleshim.geometry import Case
from poleshim.materials import Material


def check_tables(out: Path | None, materials: Iterable[Material]) -> None:
    """Refuse now if a B(H) table of the design would replace a file in the folder `out`."""
    if out:
        for name in table_names(materials):
            check_replaceable(out / name)


def check_case_files(out: Path | None, case: Case) -> None:
    """The same for a design of this case: its case.toml, and the tables of all its iron."""
    if out:
        check_replaceable(out / "case.toml")
    beyond = case.ends.regions if case.ends else ()
    check_tables(out, [*case.materials, *(r.material for r in beyond if r.material)])


@contextmanager
def progress_lines() -> Iterator[Callable[[str], object]]:
    """A line for each stage and, on a terminal, a count of the trials."""
    begun = time.monotonic()
    stages: list[str] = []
    with tqdm(unit=" trials", disable=None, leave=False) as bar:

        def report(stage: str) -> None:
            if stages[-1:] != [stage]:
                stages.append(stage)
                bar.clear()
                click.echo(f"{time.monotonic() - begun:4.0f} s  {stage}", err=True)
            bar.update()

        yield report
