"""`poleshim multipole`, and its tables of Halbach's theory."""

from pathlib import Path

import click
import numpy as np

from poleshim.analytic.halbach import SYMBOLS, halbach_coefficients
from poleshim.analytic.halbach_face import face_functions
from poleshim.cli import multipole_assembly as assembly
from poleshim.cli import multipole_poles as poles
from poleshim.cli.multipole_options import Given, count_option, order_option
from poleshim.cli.options import PATH, Quantities, json_option
from poleshim.cli.printing import print_json, print_table
from poleshim.errors import InputError
from poleshim.formats.base.output import check_replaceable, output_file, write_text
from poleshim.formats.outputs.tables import Rows, printed, results_text
from poleshim.rounding import round_to_error

FRAME = "V = Re z^N, bore radius 1, the pole on the +x axis; an error adds Re Σ ΔC_n z^n"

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
        found = Given(case, order).assembly(count).coefficients
    elif order is not None:
        found = halbach_coefficients(order, count)
    else:
        raise InputError("the magnet is not given", mend="Give --order, or a --case")
    if out:
        from poleshim.formats.outputs.multipoles import coefficient_rows

        write_text(out, results_text(coefficient_rows(found)))
    if as_json:
        scaled, plain, errors = (
            dict(zip(SYMBOLS, rows, strict=True))
            for rows in (found.scaled.value, found.plain.value, found.scaled.error)
        )
        head = {"order": found.order, "convention": FRAME, "n": found.orders}
        print_json(head | scaled | {"error": errors, "plain": plain})
        return
    click.echo(f"N = {found.order}: {FRAME}.")
    click.echo("ΔC_n is ε j for excitation, ε b for a radial shift, −i ε a for an azimuthal shift")
    click.echo("and −i ε rho for a rotation. Each is printed to its error, or to six decimals.\n")
    columns = [
        [round_to_error(v, max(e, 1e-6)).rjust(9) for v, e in zip(values, errors, strict=True)]
        for part in (found.scaled, found.plain)
        for values, errors in zip(part.value, part.error, strict=True)
    ]
    header = [text.rjust(9) for text in (*(f"{s} n/N" for s in SYMBOLS), *SYMBOLS)]
    print_table(["n", *header], zip(found.orders, *columns, strict=True))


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
    from poleshim.formats.outputs.multipoles import face_rows

    degrees = np.round(np.degrees(angles), 10).tolist()
    rows: Rows = face_rows(order, MULTIPLES, degrees)
    for file in filter(None, (out, plot)):
        check_replaceable(file)
    if plot:
        from poleshim.report.charts.multipoles import draw_face_functions

        with output_file(plot) as path:
            draw_face_functions(path, [order], MULTIPLES)
    if out:
        write_text(out, results_text(rows))
    if as_json:
        found = face_functions(order, MULTIPLES, np.radians(degrees)).in_degrees()
        head = {"order": order, "convention": FRAME, "n": order * np.array(MULTIPLES)}
        print_json(
            head | {"alpha_deg": degrees, "p_per_deg": found.p, "q": found.q, "r_deg": found.r}
        )
        return
    click.echo(f"N = {order}: {FRAME}.")
    click.echo("Iron h(α) on every pole, in bore radii, gives (n/N) ΔC_n = ∫ P h dα.\n")
    lines = printed(rows)
    print_table(list(lines[0])[1:], (list(line.values())[1:] for line in lines))


for _subcommand in (*assembly.COMMANDS, *poles.COMMANDS):
    command.add_command(_subcommand)
