"""The `multipole` commands for the poles' shape: change, trim, solve and shim."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from poleshim.cli.multipole_options import (
    LENGTH,
    Export,
    Given,
    count_option,
    export_options,
    magnet_options,
    move_option,
    parse_moves,
    stacked,
)
from poleshim.cli.options import PATH, Quantities, Quantity, json_option
from poleshim.cli.printing import show_folder
from poleshim.design.shapes import shape_names
from poleshim.errors import InputError, warn
from poleshim.report.results.assembly import HarmonicsReport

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
)


@click.command()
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


@click.command()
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
    show_folder(TrimReport(found), out, as_json, "The change, the profile and the magnet are")


@click.command()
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


@click.command()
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
    from poleshim.report.results.designs import MultipoleDesignReport

    if given.case is None and not tip_fields:
        raise InputError("the field is not given", mend="Give --tip-field, such as 0.8T")
    check_tables(out, [given.multipole.material])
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


COMMANDS = (change, trim, solve, shim)
