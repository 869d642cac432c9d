"""The `multipole` commands for the poles' shape: change, trim, solve and shim."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from poleshim.cli.multipole_options import (
    LENGTH,
    Given,
    bounds_option,
    count_option,
    magnet_options,
    move_option,
    pair,
    parse_moves,
    within_option,
)
from poleshim.cli.multipole_output import (
    Export,
    export_options,
    frame_json,
    harmonics_json,
    print_frame,
    print_harmonics,
    units_text,
)
from poleshim.cli.options import PATH, Quantities, Quantity, json_option
from poleshim.cli.printing import print_json, print_table
from poleshim.errors import InputError, warn
from poleshim.estimates import Estimate
from poleshim.formats.base.output import check_replaceable, output_folder
from poleshim.formats.outputs.tables import results_text

if TYPE_CHECKING:
    from poleshim.multipoles.handover import Handover
    from poleshim.multipoles.shims import ShimDesign, Stage
    from poleshim.multipoles.trimming import FaceChange, Reach
    from poleshim.templates.multipole import Multipole

IDEAL = "first order, with endless poles of ideal iron"

_measured_help = "Units, such as b6=3.2,b10=-0.8, or a table of them."
_from_option = click.option(
    "--from", "inner", type=LENGTH, help="Leave the face alone within this of the pole's axis."
)
_corners_option = click.option(
    "--corners", type=int, default=9, show_default=True, help="Of a polygonal change."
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
    from poleshim.templates.multipole_face import IdealFace

    bore = given.bore()
    found = face_harmonics(bore, load_change(polygon, IdealFace(bore.order, bore.radius)))
    export.write(found)
    if as_json:
        print_json(harmonics_json(found))
        return
    print_frame(bore, model=IDEAL)
    print_harmonics(found)


def _reach(magnet: "Multipole", inner: float | None, corners: int, bounds: Any) -> "Reach":
    from poleshim.multipoles.trimming import Reach

    return Reach.on(magnet, inner or 0.0, corners, pair(bounds, "--bounds"))


@click.command()
@magnet_options(pole=True, radius_required=True)
@click.option("--measured", required=True, metavar="TERMS_OR_FILE", help=_measured_help)
@within_option
@bounds_option
@_from_option
@_corners_option
@click.option("--out", type=PATH, help="A folder for the change, the profile and the magnet.")
@json_option
def trim(
    given: Given, measured: str, within: float, out: Path | None, as_json: bool, **limits: Any
) -> None:
    """The smallest change of the faces that cancels allowed harmonics.

    It is Halbach's first order. `shim --shape polygon --measured` does the same by FEM.
    """
    from poleshim.formats.inputs.harmonic_tables import change_rows, load_terms
    from poleshim.multipoles.trimming import face_harmonics, smallest_trim, with_change

    if given.case is None and given.pole_half_width is None:
        raise InputError("the pole's width is not given", mend="Give --pole-half-width or a --case")
    magnet, bore = given.magnet(), given.bore()
    terms = load_terms(measured, bore)
    found = smallest_trim(bore, terms, _reach(magnet, **limits), within=within)
    known = {
        t.n: t.value for t in terms if bore.is_allowed(t.n) and not t.skew and t.n > bore.order
    }
    effect = face_harmonics(bore, found, range(1, max(9, max(known) // bore.order) + 1, 2))
    added = dict(zip(effect.orders.tolist(), effect.normal.value, strict=True))
    for n in (n for n in added if n not in known and n > bore.order and abs(added[n]) > within):
        warn(f"the change adds {added[n]:.2g} units to b{n}: list b{n}=0 to hold it")
    if out:
        with output_folder(out) as folder:
            _write_magnet(with_change(magnet, found), folder)
            _write(folder, {"change.csv": results_text(change_rows(found, magnet.face))})
    after = [known[n] + added[n] if n in known else None for n in added]
    if as_json:
        listed = {"n": effect.orders, "added_units": effect.normal.value, "residual_units": after}
        print_json(frame_json(bore) | _change_json(found, magnet) | listed)
        return
    print_frame(bore, model=IDEAL)
    _print_change(found, magnet)
    rows = zip(added, map(known.get, added), added.values(), after, strict=True)
    print_table(
        ["n", "b measured", "added", "after"],
        (
            [n, *(None if x is None else f"{round(x, 3) + 0.0:.3f}" for x in row)]
            for n, *row in rows
        ),
    )


def _write(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")


def _write_magnet(magnet: "Multipole", folder: Path) -> None:
    from poleshim.formats.outputs.multipoles import magnet_files, write_pole

    _write(folder, magnet_files(magnet.explicit()))
    write_pole(magnet, folder)


def _change_json(found: "FaceChange", magnet: "Multipole") -> dict[str, Any]:
    distances = [y for y, _ in found.rows(magnet.face)]
    return {"y_m": distances, "alpha_deg": np.degrees(found.angles), "thickness_m": found.thickness}


def _print_change(found: "FaceChange", magnet: "Multipole") -> None:
    rows = zip(found.rows(magnet.face), found.angles, strict=True)
    print_table(
        ["from the pole's axis (mm)", "α (deg)", "added iron (mm)"],
        ([f"{1e3 * y:.3f}", f"{math.degrees(a):.2f}", f"{1e3 * h:+.4f}"] for (y, h), a in rows),
    )
    click.echo()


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

    found = solve_multipole(given.magnet(), given.radius, moves=parse_moves(moves), **asked)
    export.write(found.harmonics)
    if as_json:
        print_json(
            harmonics_json(found.harmonics) | _drive_json(found.tip_field, found.ampere_turns)
        )
        return
    turns = found.ampere_turns
    tip = f"{found.tip_field} T"
    current = f"{turns if turns.error else f'{turns.value:.7g}'} on each pole"
    print_frame(found.harmonics.bore, pole_tip_field=tip, ampere_turns=current)
    print_harmonics(found.harmonics, "the main term itself")


def _drive_json(tip: Estimate[float], current: Estimate[float]) -> dict[str, float]:
    return {
        "tip_field_T": tip.value,
        "tip_field_error_T": tip.error,
        "ampere_turns": current.value,
        "ampere_turns_error": current.error,
    }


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
    type=click.Choice(("rose", "rounded", "polygon"), case_sensitive=False),
    default="rose",
    show_default=True,
)
@click.option(
    "--cancel",
    type=Quantities(positive=True),
    help="The orders n to cancel. By default 3N and 5N, and for a polygon 7N too.",
)
@click.option("--measured", metavar="TERMS_OR_FILE", help=f"Of the given magnet. {_measured_help}")
@within_option
@bounds_option
@_from_option
@_corners_option
@click.option("--out", type=PATH, required=True, help="A folder for the profile and the cases.")
@json_option
def shim(
    given: Given,
    tip_fields: list[float] | None,
    shape: str,
    cancel: list[float] | None,
    measured: str | None,
    within: float,
    out: Path,
    as_json: bool,
    **limits: Any,
) -> None:
    """Design a shim that cancels the allowed harmonics, by nonlinear FEM."""
    from poleshim.formats.inputs.harmonic_tables import load_terms
    from poleshim.formats.outputs.case_writer import table_names
    from poleshim.formats.outputs.multipoles import polygon_case
    from poleshim.multipoles.handover import checked_handover, quadrant
    from poleshim.multipoles.shims import design_multipole_shim

    if given.case is None and not tip_fields:
        raise InputError("the field is not given", mend="Give --tip-field, such as 0.8T")
    if any(n % 1 for n in cancel or ()):
        raise InputError("an order is not a whole number", place="--cancel")
    if limits["inner"] and shape != "polygon":
        raise InputError("it is for a polygon", place="--from", mend="Add --shape polygon")
    magnet = given.magnet()
    for name in table_names([magnet.material]):
        check_replaceable(out / name)
    if measured and given.radius is None and not Path(measured).is_file():
        warn(
            f"the measured terms are taken to be at {1e3 * given.bore().reference:.4g} mm, two "
            "thirds of the bore radius. Give their own reference radius with --radius"
        )
    design = design_multipole_shim(
        magnet,
        tip_fields or (),
        given.radius,
        shape=shape,
        targets=[int(n) for n in cancel or ()],
        within=within,
        reach=_reach(magnet, **limits),
        measured=load_terms(measured, given.bore()) if measured else (),
    )
    result = checked_handover(design, polygon_case(quadrant(design)))
    _write_design(design, result, out)
    if as_json:
        print_json(_design_json(design, result))
    else:
        _print_design(design, result)


def _write_design(design: "ShimDesign", result: "Handover", out: Path) -> None:
    from poleshim.formats.base.output import csv_text
    from poleshim.formats.outputs.case_writer import case_files
    from poleshim.report.charts.multipoles import draw_design

    angles = np.pi / 2 * (np.arange(count := 15 * design.bore.order) + 0.5) / count
    arc = 1e3 * design.bore.reference * np.exp(1j * angles)
    points = csv_text([{"x (mm)": z.real, "y (mm)": z.imag} for z in arc.tolist()], digits=12)
    with output_folder(out) as folder:
        _write_magnet(result.magnet, folder)
        _write(folder, case_files(result.case, portable=True) | {"points.csv": points})
        draw_design(folder / "pole.png", replace(result.magnet, extent="quadrant"), design.bore)


def _stages(design: "ShimDesign", result: "Handover") -> dict[str, "Stage"]:
    analytic = {"analytic": design.analytic} if design.analytic else {}
    return {
        "given": design.given,
        **analytic,
        "refined": design.refined,
        "exported": result.checked,
    }


def _design_json(design: "ShimDesign", result: "Handover") -> dict[str, Any]:
    stages = {
        name: {
            "shim_width_m": stage.magnet.shim_width,
            "shim_height_m": stage.magnet.shim_height,
            "face_change_m": stage.magnet.face_change,
            "normal_units": stage.terms,
            "normal_error_units": stage.errors,
        }
        for name, stage in _stages(design, result).items()
    }
    return frame_json(design.bore) | {
        "pole_half_width_m": result.magnet.face.distance(result.magnet.edge_angle),
        "fields": [_drive_json(f.tip_field, f.ampere_turns) for f in result.checked.fields],
        "scales": result.scales,
        "current_density_A_per_m2": result.magnet.current_density,
        "n": design.orders,
        "limits_reached": design.limits_reached,
        **stages,
    }


def _print_design(design: "ShimDesign", result: "Handover") -> None:
    from poleshim.multipoles.trimming import FaceChange

    magnet, stages = result.magnet, _stages(design, result)
    shims = {
        f"{name}_shim": f"{1e3 * own.shim_width:.4f} mm wide, {1e3 * own.shim_height:.4f} mm high"
        for name in ("analytic", "refined")
        if design.analytic and (own := stages[name].magnet).shim_width and own.shim_height
    }
    print_frame(
        design.bore,
        pole_half_width=f"{1e3 * magnet.face.distance(magnet.edge_angle):.4f} mm",
        **shims,
        coil=f"{magnet.current:.0f} ampere-turns, {magnet.current_density / 1e6:.2f} A/mm²",
    )
    if design.limits_reached:
        click.echo(f"The terms are met, though {' and '.join(design.limits_reached)}.\n")
    if not design.analytic:
        _print_change(FaceChange.of(magnet.face, magnet.face_change), magnet)
    rows = (
        [name, f"{field.tip_field.value:.4f}", *map(units_text, terms, errors)]
        for name, stage in stages.items()
        for field, terms, errors in zip(stage.fields, stage.terms, stage.errors, strict=True)
    )
    print_table(["pole", "tip field (T)", *(f"b{n}" for n in design.orders)], rows)


COMMANDS = (change, trim, solve, shim)
