"""`poleshim multipole`: Halbach's tables, assembly errors, and the shape of the poles."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from poleshim.analytic.halbach import halbach_coefficients
from poleshim.analytic.halbach_face import face_functions
from poleshim.cli.multipole_options import (
    Export,
    Given,
    count_option,
    export_options,
    magnet_options,
    move_option,
    order_option,
    parse_freedoms,
    parse_moves,
    parse_tolerances,
)
from poleshim.cli.options import (
    LENGTH,
    PATH,
    Quantities,
    Quantity,
    json_option,
    stacked,
    workshop_options,
)
from poleshim.cli.printing import show, show_folder
from poleshim.design.shapes import shape_names
from poleshim.errors import InputError, warn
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
from poleshim.report.results.halbach import CoefficientsReport, FaceFunctionsReport
from poleshim.tolerances.linear import DISTRIBUTIONS

MULTIPLES = (3, 5, 7)


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group("multipole", cls=_InOrder)
def command() -> None:
    """Perturbation coefficients, tolerances and pole shims of multipoles.

    Poles count from 1, counter-clockwise from the +x axis. Harmonics count from n = 1 for the
    dipole, in units of 1e-4 of the main term.
    """


@command.command()
@order_option()
@click.option("--case", type=PATH, help="Give the coefficients of this multipole, by FEM.")
@count_option
@click.option("--out", type=PATH, help="Write the table to this CSV file.")
@json_option
def table(
    order: int | None, case: Path | None, count: int | None, out: Path | None, as_json: bool
) -> None:
    """Halbach's coefficients j, b, a and rho of one pole's errors."""
    if case is not None:
        from poleshim.multipoles.real_poles import fem_coefficients

        report = CoefficientsReport(fem_coefficients(Given(case, order).multipole, count))
    elif order is not None:
        report = CoefficientsReport(halbach_coefficients(order, count))
    else:
        raise InputError("the magnet is not given", mend="Give --order, or a --case")
    if out:
        report.save("coefficients.csv", out)
    show(report, as_json)


@command.command()
@order_option(required=True)
@click.option(
    "--at",
    "angles",
    type=Quantities("angle"),
    default="0:90deg:19",
    show_default=True,
    help="Values of α, which is N times the angle from the pole's axis.",
)
@click.option("--out", type=PATH, help="Write the table to this CSV file.")
@click.option("--plot", type=PATH, help="Draw the graphs in this picture.")
@json_option
def face(
    order: int, angles: list[float], out: Path | None, plot: Path | None, as_json: bool
) -> None:
    """The pole-face functions P, Q and R of n = 3N, 5N and 7N."""
    report = FaceFunctionsReport(
        face_functions(order, MULTIPLES, np.radians(np.degrees(angles).round(10)))
    )
    for name, file in (("face.png", plot), ("face.csv", out)):
        if file:
            report.save(name, file)
    show(report, as_json)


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


@command.command()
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


@command.command()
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


@command.command()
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


@command.command()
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


_measured_help = "Units, such as b6=3.2,b10=-0.8, or a table of them."
_limit_options = stacked(
    click.option(
        "--within",
        type=Quantity(positive=True),
        default=0.5,
        show_default=True,
        help="The units that each cancelled term must end under.",
    ),
    click.option(
        "--bounds",
        type=Quantities("length"),
        metavar="LEAST,MOST",
        help="On the thickness of added iron, such as -0.3mm,0 for cutting only.",
    ),
    click.option(
        "--from",
        "inner",
        type=LENGTH,
        default=0.0,
        help="Leave the face alone within this of the pole's axis.",
    ),
    click.option("--corners", default=9, show_default=True, help="Of a polygonal change."),
    click.option(
        "--max-deviation",
        type=Quantity(positive=True),
        help="The units that the field's error must stay under on the whole reference circle. "
        "[default: for a polygonal change, twice --within]",
    ),
    click.option(
        "--max-slope",
        type=Quantity("angle", positive=True),
        help="The largest angle between a polygonal change and the face. [default: 30deg]",
    ),
)


@command.command()
@magnet_options()
@click.option(
    "--polygon",
    required=True,
    metavar="CORNERS_OR_FILE",
    help="Added iron, such as 10mm=0,15mm=0.1mm,20mm=0: each place is a distance from the pole's "
    "axis or an angle α. Or a table of y and thickness.",
)
@export_options
@json_option
def change(given: Given, polygon: str, export: Export, as_json: bool) -> None:
    """The harmonics of a polygonal change of every pole's face."""
    from poleshim.formats.inputs.harmonic_tables import load_change
    from poleshim.multipoles.trimming import face_harmonics

    found = face_harmonics(given.bore, load_change(polygon, given.bore))
    export.show(HarmonicsReport(found), found, as_json)


@command.command()
@magnet_options(pole=True, radius_required=True)
@click.option("--measured", required=True, metavar="TERMS_OR_FILE", help=_measured_help)
@_limit_options
@click.option("--out", type=PATH, help="A folder for the change, the profile and the magnet.")
@json_option
def trim(given: Given, measured: str, out: Path | None, as_json: bool, **limits: Any) -> None:
    """The smallest change of the faces that cancels allowed harmonics.

    It is Halbach's first order. `shim --shape polygon --measured` does the same by FEM.
    """
    from poleshim.multipoles.trimming import smallest_trim
    from poleshim.report.results.multipoles import TrimReport

    if given.case is None and given.pole_half_width is None:
        raise InputError("the pole's width is not given", mend="Give --pole-half-width or a --case")
    found = smallest_trim(given.multipole, given.terms(measured), **limits)
    if out:
        given.warn_of_lost_ends()
    show_folder(TrimReport(found), out, as_json, "The change, the profile and the magnet are")


@command.command()
@magnet_options(pole=True, steel=True)
@click.option(
    "--tip-field",
    type=Quantity("field", positive=True),
    help="The main term at the bore radius. Without it, the case's own current.",
)
@move_option
@count_option
@click.option(
    "--accuracy",
    type=Quantity(positive=True),
    help="The error allowed in each term, in units. [default: 0.005, if it can be had]",
)
@export_options
@json_option
def solve(given: Given, moves: Sequence[str], export: Export, as_json: bool, **asked: Any) -> None:
    """Harmonics by FEM: of a sector, or with --move of the whole magnet."""
    from poleshim.multipoles.field import solve_multipole
    from poleshim.report.results.multipoles import MultipoleFieldReport

    found = solve_multipole(given.multipole, given.radius, moves=parse_moves(moves), **asked)
    export.show(MultipoleFieldReport(found), found.harmonics, as_json)


@command.command()
@magnet_options(pole=True, steel=True)
@click.option(
    "--tip-field",
    "tip_fields",
    type=Quantities("field", positive=True),
    help="One or more fields at the bore radius. Without it, the case's own current.",
)
@click.option(
    "--shape",
    type=click.Choice([*shape_names(), "polygon"], case_sensitive=False),
    default="rose",
    show_default=True,
)
@click.option(
    "--cancel",
    type=Quantities(positive=True),
    help="The orders n to cancel. By default 3N and 5N, and for a polygon 7N too.",
)
@click.option("--measured", metavar="TERMS_OR_FILE", help=f"Of the given magnet. {_measured_help}")
@_limit_options
@workshop_options
@click.option("--out", type=PATH, required=True, help="A folder for the profile and the cases.")
@json_option
def shim(
    given: Given,
    tip_fields: list[float] | None,
    cancel: list[float] | None,
    measured: str | None,
    out: Path,
    as_json: bool,
    **asked: Any,
) -> None:
    """Design a shim that cancels the allowed harmonics, by nonlinear FEM."""
    from poleshim.cli.designing import check_tables, progress_lines
    from poleshim.design.multipole import design_multipole_shim
    from poleshim.report.results.multipole_designs import MultipoleDesignReport

    if given.case is None and not tip_fields:
        raise InputError("the field is not given", mend="Give --tip-field, such as 0.8T")
    check_tables(out, [given.multipole.material])
    given.warn_of_lost_ends()
    if measured and given.radius is None and not Path(measured).is_file():
        warn(
            f"the measured terms are taken to be at {1e3 * given.bore.reference:.4g} mm, two "
            "thirds of the bore radius. Give their own reference radius with --radius"
        )
    asked |= {"measured": given.terms(measured) if measured else None, "cancel": cancel or ()}
    with progress_lines() as progress:
        design = design_multipole_shim(
            given.multipole, tip_fields or (), given.radius, progress=progress, **asked
        )
    show_folder(MultipoleDesignReport(design), out, as_json, "The profile and the cases are")
