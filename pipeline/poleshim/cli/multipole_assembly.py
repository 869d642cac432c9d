"""The `multipole` commands for assembly errors: errors, spread, budget and align."""

import math
from collections.abc import Sequence
from typing import Any

import click
import numpy as np

from poleshim.cli.multipole_options import (
    Given,
    count_option,
    magnet_options,
    move_option,
    parse_freedoms,
    parse_moves,
    parse_tolerances,
)
from poleshim.cli.multipole_output import (
    Export,
    export_options,
    frame_json,
    harmonics_json,
    kind_unit,
    print_frame,
    print_harmonics,
    size_text,
    units_text,
)
from poleshim.cli.options import Quantity, json_option
from poleshim.cli.printing import print_json, print_table
from poleshim.errors import InputError
from poleshim.multipoles.alignment import USUAL_FREEDOMS, USUAL_NOISE, Alignment, cancelling_moves
from poleshim.multipoles.assembly import Assembly
from poleshim.multipoles.moves import POLE_KINDS, Freedom, Move
from poleshim.multipoles.tolerances import (
    DISTRIBUTIONS,
    Allowance,
    harmonic_spread,
    tolerance_budget,
)
from poleshim.quality.harmonics import Term

MOST_PATTERNS = 12
"""Undetermined patterns that are printed for people."""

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


def _model(given: Given) -> str:
    if given.case is None:
        return "first order, with endless poles of ideal iron"
    return f"first order, with the coefficients of {given.case.name} by FEM"


def _terms(given: Given, source: str) -> tuple[Assembly, list[Term]]:
    from poleshim.formats.inputs.harmonic_tables import load_terms

    terms = load_terms(source, given.bore())
    return given.assembly(max(term.n for term in terms)), terms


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
    if not (asked := parse_moves(moves)):
        raise InputError("no error is given", mend="Give one, such as --move 1:radial=50um")
    found = given.assembly(count).harmonics(asked)
    export.write(found)
    if as_json:
        print_json(harmonics_json(found))
        return
    print_frame(found.bore, model=_model(given))
    print_harmonics(found)


@click.command()
@magnet_options()
@_tolerance_option
@_distribution_option
@_confidence_option
@count_option
@json_option
def spread(
    given: Given, tolerances: Sequence[str], count: int | None, as_json: bool, **statistics: Any
) -> None:
    """The distribution of the harmonics that tolerances allow.

    PARTS is poles, halves (upper and lower), quadrants or magnet. KIND is as for `errors`.
    """
    if not (asked := parse_tolerances(tolerances)):
        raise InputError("no tolerance is given", mend="Try --tolerance poles:radial=20um")
    assembly = given.assembly(count)
    found = harmonic_spread(assembly, asked, **statistics)
    if as_json:
        result = frame_json(assembly.bore) | statistics | {"n": found.orders}
        for row, part in enumerate(("normal", "skew")):
            result[f"{part}_rms_units"] = found.rms[row]
            result[f"{part}_bound_units"] = found.bound.value[row]
            result[f"{part}_bound_error_units"] = found.bound.error[row]
            result[f"{part}_worst_units"] = None if found.worst is None else found.worst[row]
        print_json(result)
        return
    print_frame(assembly.bore, model=_model(given), errors=statistics["distribution"])
    columns: dict[str, Any] = {"n": found.orders}
    for row, letter in enumerate("ba"):
        columns[f"{letter} r.m.s."] = [f"{value:.3f}" for value in found.rms[row]]
        bounds = map(units_text, found.bound.value[row], found.bound.error[row])
        columns[f"{100 * statistics['confidence']:g} % within" + " " * row] = bounds
        if found.worst is not None:
            columns[f"{letter} worst"] = [f"{value:.3f}" for value in found.worst[row]]
    print_table(list(columns), zip(*columns.values(), strict=True))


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
    given: Given,
    limits: str,
    freedoms: Sequence[str],
    tolerances: Sequence[str],
    as_json: bool,
    **statistics: Any,
) -> None:
    """The tolerances that keep the harmonics within a budget.

    Those given by --tolerance are spent first. The rest is shared among the --free errors: by
    default each pole's excitation, radial and azimuthal shift, and rotation.
    """
    fixed = parse_tolerances(tolerances)
    usual = [Freedom("poles", kind) for kind in POLE_KINDS if Freedom("poles", kind) not in fixed]
    free = parse_freedoms(freedoms) or usual
    assembly, terms = _terms(given, limits)
    found = tolerance_budget(assembly, terms, free, fixed, **statistics)
    if as_json:
        listed = [_allowance_json(allowance) for allowance in found]
        print_json(frame_json(assembly.bore) | statistics | {"tolerances": listed})
        return
    meaning = "even within ±" if statistics["distribution"] == "uniform" else "normal, with σ ="
    print_frame(
        assembly.bore,
        model=_model(given),
        errors=f"{meaning} the tolerance",
        within_all_limits=f"{100 * statistics['confidence']:g} % of the magnets",
    )
    rows = [
        [own.parts, own.kind, size_text(own.kind, s, 0), "given", ""] for own, s in fixed.items()
    ]
    for entry in found:
        sizes = (
            size_text(entry.freedom.kind, e.value, e.error) if math.isfinite(e.value) else "any"
            for e in (entry.tolerance, entry.alone)
        )
        rows.append([entry.freedom.parts, entry.freedom.kind, *sizes, entry.limited_by or ""])
    print_table(["parts", "error", "tolerance", "if it were alone", "limited by"], rows)


def _sized(kind: str, **values: float) -> dict[str, float]:
    """JSON keys that end in the kind's unit."""
    unit = kind_unit(kind)[2]
    return {name if unit == "1" else f"{name}_{unit}": value for name, value in values.items()}


def _allowance_json(entry: Allowance) -> dict[str, Any]:
    own, shared = entry.freedom, entry.tolerance
    sizes = _sized(own.kind, tolerance=shared.value, error=shared.error, alone=entry.alone.value)
    return {"parts": own.parts, "kind": own.kind, **sizes, "limited_by": entry.limited_by}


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
    free = parse_freedoms(freedoms) or USUAL_FREEDOMS
    assembly, terms = _terms(given, measured)
    found = cancelling_moves(assembly, terms, free, noise=noise)
    if not as_json:
        print_frame(assembly.bore, model=_model(given))
        _print_alignment(found)
        return
    moves = [
        {"poles": move.poles, "kind": move.kind, "determined": share}
        | _sized(move.kind, move=move.size, error=error)
        for move, error, share in zip(found.moves, found.errors, found.determined, strict=True)
    ]
    result = {
        "moves": moves,
        "undetermined": found.undetermined,
        "residual_units": {t.name: r for t, r in zip(found.used, found.residual, strict=True)},
        "ignored": [term.name for term in found.ignored],
    }
    print_json(frame_json(assembly.bore) | result)


def _print_alignment(found: Alignment) -> None:
    moves = zip(found.moves, found.errors, found.determined, strict=True)
    print_table(
        ["poles", "move", "by", "determined"],
        ([m.poles, m.kind, size_text(m.kind, m.size, e), f"{share:.0%}"] for m, e, share in moves),
    )
    click.echo()
    terms = zip(found.used, found.residual, strict=True)
    print_table(
        ["term", "measured", "after the moves", ""],
        (
            [
                t.name,
                t.value,
                f"{round(left, 3) + 0.0:.3f}",
                "remains" * int(abs(left) > 3 * (t.error or 0)),
            ]
            for t, left in terms
        ),
    )
    if found.ignored:
        names = ", ".join(term.name for term in found.ignored)
        click.echo(f"\nNot used, as the current and the poles' shape set them: {names}.")
    if count := len(found.undetermined):
        click.echo(
            f"\nThe data cannot determine {count} of the {len(found.moves)} independent patterns "
            "of moves. The magnet may have any amount of these (shifts in bore radii), and the "
            "moves above contain none:"
        )
    for pattern in found.undetermined[:MOST_PATTERNS]:
        click.echo(f"  {_pattern_text(found.moves, pattern)}")
    if count > MOST_PATTERNS:
        click.echo(f"  and {count - MOST_PATTERNS} more, which --json lists")


def _pattern_text(moves: Sequence[Move], amounts: Sequence[float]) -> str:
    shown = [(m, x) for m, x in zip(moves, np.round(amounts, 2), strict=True) if x]
    kinds = dict.fromkeys(move.kind for move, _ in shown)
    return "; ".join(
        f"{kind} " + ", ".join(f"{m.poles}: {x:+g}" for m, x in shown if m.kind == kind)
        for kind in kinds
    )


COMMANDS = (errors, spread, budget, align)
