"""`poleshim multipole`, and its tables of Halbach's theory."""

from pathlib import Path

import click
import numpy as np

from poleshim.analytic.halbach import halbach_coefficients
from poleshim.analytic.halbach_face import face_functions
from poleshim.cli import multipole_assembly as assembly
from poleshim.cli import multipole_poles as poles
from poleshim.cli.multipole_options import Given, count_option, order_option
from poleshim.cli.options import PATH, Quantities, json_option
from poleshim.cli.printing import show
from poleshim.errors import InputError
from poleshim.report.results.halbach import CoefficientsReport, FaceFunctionsReport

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


for _subcommand in (*assembly.COMMANDS, *poles.COMMANDS):
    command.add_command(_subcommand)
