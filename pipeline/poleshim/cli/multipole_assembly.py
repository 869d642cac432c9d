"""The `multipole` commands for assembly errors: errors, spread, budget and align."""

from collections.abc import Sequence
from typing import Any

import click

from poleshim.cli.multipole_options import (
    Export,
    Given,
    count_option,
    export_options,
    magnet_options,
    move_option,
    parse_freedoms,
    parse_moves,
    parse_tolerances,
)
from poleshim.cli.options import Quantity, json_option
from poleshim.cli.printing import show
from poleshim.multipoles.alignment import USUAL_NOISE, cancelling_moves
from poleshim.multipoles.assembly import assembly_errors
from poleshim.multipoles.tolerances import (
    harmonic_spread,
    tolerance_budget,
)
from poleshim.report.results.assembly import (
    AlignmentReport,
    BudgetReport,
    HarmonicsReport,
    SpreadReport,
)
from poleshim.tolerances.linear import DISTRIBUTIONS

_tolerance_option = click.option(
    "--tolerance",
    "tolerances",
    multiple=True,
    metavar="PARTS:KIND=SIZE,…",
    help="Such as poles:radial=20um or halves:dx=30um. Repeat it for other parts.",
)
_distribution_option = click.option(
    "--distribution",
    type=click.Choice(DISTRIBUTIONS, case_sensitive=False),
    default="uniform",
    show_default=True,
    help="Even within ± the tolerance, or normal with it as the standard deviation.",
)
_confidence_option = click.option(
    "--confidence",
    type=Quantity(),
    default=0.95,
    show_default=True,
    help="The share of magnets that stays within the bounds; 1 for the worst case.",
)
_free_option = click.option(
    "--free",
    "freedoms",
    multiple=True,
    metavar="PARTS:KIND,…",
    help="The errors to solve for, such as poles:radial,azimuthal or halves:dx,dy.",
)


@click.command()
@magnet_options()
@move_option
@count_option
@export_options
@json_option
def errors(
    given: Given, moves: Sequence[str], count: int | None, export: Export, as_json: bool
) -> None:
    """The harmonics that errors of poles, halves or quadrants make.

    POLES is a number, 1+2, 1-3, all, upper, lower, left, right, or quadrant1 to quadrant4. KIND is
    radial, azimuthal, dx, dy, rotation (about the magnet's centre) or excitation.
    """
    found = assembly_errors(given.magnet, parse_moves(moves), given.radius, count=count)
    export.show(HarmonicsReport(found), found, as_json)


@click.command()
@magnet_options()
@_tolerance_option
@_distribution_option
@_confidence_option
@count_option
@json_option
def spread(given: Given, tolerances: Sequence[str], as_json: bool, **asked: Any) -> None:
    """The distribution of the harmonics that tolerances allow.

    PARTS is poles, halves (upper and lower), quadrants or magnet. KIND is as for `errors`.
    """
    found = harmonic_spread(given.magnet, parse_tolerances(tolerances), given.radius, **asked)
    show(SpreadReport(found), as_json)


@click.command()
@magnet_options(radius_required=True)
@click.option(
    "--limits",
    required=True,
    metavar="TERMS_OR_FILE",
    help="± units, such as b3=2,a3=2,4-6=0.5, or a table of them.",
)
@_free_option
@_tolerance_option
@_distribution_option
@_confidence_option
@json_option
def budget(
    given: Given, limits: str, freedoms: Any, tolerances: Any, as_json: bool, **asked: Any
) -> None:
    """The tolerances that keep the harmonics within a budget.

    Those given by --tolerance are spent first. The rest is shared among the --free errors: by
    default each pole's excitation, radial and azimuthal shift, and rotation.
    """
    free, fixed = parse_freedoms(freedoms), parse_tolerances(tolerances)
    found = tolerance_budget(given.magnet, given.terms(limits), free=free, fixed=fixed, **asked)
    show(BudgetReport(found), as_json)


@click.command()
@magnet_options(radius_required=True)
@click.option(
    "--measured",
    required=True,
    metavar="TERMS_OR_FILE",
    help="Units, such as b3=2.1,a3=-0.4,b4=0, or a table of them. A term left out is unknown.",
)
@_free_option
@click.option(
    "--noise",
    type=Quantity(positive=True),
    default=USUAL_NOISE,
    show_default=True,
    help="The standard error, in units, of terms that do not come with a larger one.",
)
@json_option
def align(
    given: Given, measured: str, freedoms: Sequence[str], noise: float, as_json: bool
) -> None:
    """The moves of the poles that cancel measured harmonics.

    By default each pole may shift radially and azimuthally.
    """
    free = parse_freedoms(freedoms)
    found = cancelling_moves(given.magnet, given.terms(measured), free=free, noise=noise)
    show(AlignmentReport(found), as_json)


COMMANDS = (errors, spread, budget, align)
