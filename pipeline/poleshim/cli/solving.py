"""What `solve`, `sweep` and `export` share."""

import warnings
from pathlib import Path

import click

from poleshim.cli.options import LENGTH, PATH
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.geometry import Case
from poleshim.geometry.plausibility import warn_of_units
from poleshim.quality.readings import UNNAMED

case_argument = click.argument("case_file", metavar="CASE", type=PATH)

radius_option = click.option(
    "--radius",
    type=LENGTH,
    help="Of the harmonics; by default two thirds of the free radius.",
)


def case_in(file: Path) -> Case:
    """Read a case. Warnings of a wrong unit name the file, and replace those that could not."""
    case = read_case(file)
    warn_of_units(case, file)
    warnings.filterwarnings("ignore", f"{UNNAMED}: implausible")
    return case
