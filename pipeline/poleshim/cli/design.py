"""`poleshim design`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from poleshim.cli.designing import check_case_files, progress_lines
from poleshim.cli.options import (
    LENGTH,
    PATH,
    Quantities,
    Quantity,
    Share,
    gradient_option,
    json_option,
    workshop_options,
)
from poleshim.cli.printing import show_folder
from poleshim.design.added import add_shims
from poleshim.design.pole import FACES, design_pole
from poleshim.design.shapes import shape_names
from poleshim.design.specification import Specification
from poleshim.errors import InputError, located
from poleshim.formats.inputs.cases.reader import read_case_file
from poleshim.formats.inputs.curves import load_steel
from poleshim.formats.inputs.harmonic_tables import parse_terms
from poleshim.quality.harmonics import check_terms
from poleshim.report.results.added import AddedShimsReport
from poleshim.report.results.designs import DesignReport
from poleshim.report.results.report import Report
from poleshim.templates.dipoles import CDipole, Dipole, HDipole, PotMagnet
from poleshim.units import parse_quantity

MAGNETS = {"h-dipole": HDipole, "c-dipole": CDipole, "pot": PotMagnet}

OF_THE_MAGNET = ("half_gap", "steel", "magnet", "axisymmetric", "side_angle", "packing_factor")
"""The options that a case file takes the place of."""


class FieldRange(Quantities):
    """A field, or `low:high`."""

    def __init__(self) -> None:
        super().__init__("field")
        self.name = "range"

    def parse(self, text: str) -> list[float]:
        return super().parse(text.replace(":", ",") if text.count(":") == 1 else text)


@click.command("design")
@click.argument("case_file", metavar="[CASE]", type=PATH, required=False)
@click.option(
    "--add-shims", "adding", is_flag=True, help="Shim the pole of CASE, and change nothing else."
)
@click.option(
    "--pole-edges",
    type=Quantities("length"),
    metavar="X[,X]",
    help="With --add-shims: where the pole's face ends. [default: found from the iron]",
)
@click.option("--no-cuts", is_flag=True, help="With --add-shims: only add iron.")
@click.option("--half-gap", type=LENGTH, help="25mm")
@click.option("--field", "fields", type=FieldRange(), required=True, help="1.2T, or 0.4T:1.2T")
@click.option(
    "--good-field",
    type=LENGTH,
    help="Its half-width or radius. With --harmonics alone, --radius will do.",
)
@click.option(
    "--good-height",
    type=Quantity("length"),
    default=0.0,
    help="Its half-height; by default the median plane alone.",
)
@click.option("--flatness", type=Quantity(positive=True), help="The bound on |B/B0 − 1|.")
@click.option(
    "--harmonics",
    metavar="NAME=UNITS,…",
    help="Limits on harmonics, in place of a flatness or beside it: b3=1,b5=0.5.",
)
@click.option("--radius", type=LENGTH, help="Of the harmonics. [default: 2/3 of the half gap]")
@click.option(
    "--length",
    type=LENGTH,
    help="Of the iron. The flatness is then that of the integrated field, checked in 3D.",
)
@gradient_option
@workshop_options
@click.option(
    "--packing-factor", type=Share(), help="The steel's share of a laminated stack, such as 0.97."
)
@click.option("--steel", metavar="FILE_OR_NAME", help="[default: 1010]")
@click.option(
    "--shape",
    type=click.Choice([*shape_names(), *FACES], case_sensitive=False),
    help="Of the shim; rose is rectangular. [default: rose]",
)
@click.option("--magnet", type=click.Choice(list(MAGNETS)), help="[default: h-dipole]")
@click.option("--axisymmetric", is_flag=True, default=None, help="A round pole: --magnet pot.")
@click.option(
    "--side-angle",
    type=Quantity("angle"),
    help="Of the pole's side, from the vertical. [default: 34deg]",
)
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME[=LOW:HIGH],…",
    help="The lengths of CASE that may vary. pole_half_width, or else the first, is minimised.",
)
@click.option("--step", type=LENGTH, help="The machining step: 0.01mm for a half gap of 25mm.")
@click.option("--max-height", type=LENGTH, help="Of the shim. [default: 0.15 half gap]")
@click.option("--max-half-width", type=LENGTH, help="The widest pole to consider.")
@click.option(
    "--margin",
    type=Quantity(),
    default=0.1,
    show_default=True,
    help="The share of the flatness to leave unused, for a wavy face or a tilted pole.",
)
@click.option("--out", type=PATH, help="A folder for the case, the drawing and the report.")
@json_option
def command(
    case_file: Path | None,
    adding: bool,
    pole_edges: list[float] | None,
    no_cuts: bool,
    shape: str | None,
    vary: tuple[str, ...],
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Find the narrowest pole that holds a flatness at every field of a range, or shim your own.

    The magnet is a built-in one, or that of CASE: a dipole template, whose coil and yoke are kept,
    or with --vary any case that has parameters. With --add-shims, CASE is any dipole or FEMM model,
    and gets the shims that make its field flattest. If no pole holds the flatness, the status is 1.
    """
    own = {name: value for name in OF_THE_MAGNET if (value := options.pop(name)) is not None}
    if options["good_field"] is None:
        if options["flatness"] or not (options["harmonics"] and options["radius"]):
            mend = "Give its half-width or radius, such as 30mm"
            raise InputError("the good field is not given", place="--good-field", mend=mend)
        options["good_field"] = options["radius"]
    asked = Specification(harmonics=_limits(options.pop("harmonics")), **options)
    ranges = _ranges(vary)
    _check_adding(adding, case_file, ranges, pole_edges or no_cuts)
    _check_combination(case_file, own, ranges, shape or asked.max_height)
    magnet = read_case_file(case_file) if case_file else _built_in(**own)
    check_case_files(out, magnet.case())
    with located(case_file), progress_lines() as progress:
        report: Report[Any]
        if adding:
            chosen: dict[str, Any] = {"pole_edges": pole_edges or (), "cuts": not no_cuts}
            report = AddedShimsReport(add_shims(magnet, asked, shape, **chosen, progress=progress))
        else:
            design = design_pole(magnet, asked, shape or "rose", vary=ranges, progress=progress)
            report = DesignReport(design)
    show_folder(report, out, as_json, "The case, the drawing and report.html are")


def _limits(text: str | None) -> dict[str, float]:
    """The value of `--harmonics`."""
    with located(place="--harmonics"):
        if text is None:
            return {}
        check_terms(terms := parse_terms(text))
    return {term.name: term.value for term in terms}


def _ranges(vary: Sequence[str]) -> dict[str, tuple[float, float] | None]:
    """The values of `--vary`."""
    ranges: dict[str, tuple[float, float] | None] = {}
    for entry in filter(str.strip, ",".join(vary).split(",")):
        name, _, span = (part.strip() for part in entry.partition("="))
        with located(place=f"--vary {name}"):
            if name in ranges:
                raise InputError("it is named twice")
            if span and span.count(":") != 1:
                raise InputError(f"'{span}' is not a range", mend=f"Write it like {name}=1mm:5mm")
            ends = [parse_quantity(end, "length") for end in span.split(":") if span]
            ranges[name] = (ends[0], ends[1]) if ends else None
    return ranges


def _check_adding(adding: bool, case: Path | None, vary: Any, own_options: Any) -> None:
    if adding and not case:
        mend = "Give a case file or a FEMM model; `poleshim import` makes a case of a drawing"
        raise InputError("--add-shims needs the magnet to shim", mend=mend)
    if adding and vary:
        raise InputError("--vary does not go with --add-shims", mend="Leave one of the two out")
    if own_options and not adding:
        raise InputError("--pole-edges and --no-cuts need --add-shims", mend="Add it")


def _check_combination(case: Path | None, own: dict[str, Any], vary: Any, shim: Any) -> None:
    if case and own:
        option = "--" + next(iter(own)).replace("_", "-")
        raise InputError(f"{option} is given with a case", mend="Set it in the case's file")
    if not case and "half_gap" not in own:
        raise InputError("the magnet is not described", mend="Give --half-gap, or a case file")
    if vary and not case:
        raise InputError("--vary needs a case file", mend="Write one with `poleshim init`")
    if vary and shim:
        mend = "Draw the shim in the case, and limit it as in --vary shim_height=0.1mm:3mm"
        raise InputError("--shape and --max-height do not go with --vary", mend=mend)


def _built_in(
    half_gap: float,
    steel: str = "1010",
    magnet: str | None = None,
    axisymmetric: bool = False,
    side_angle: float | None = None,
    packing_factor: float = 1.0,
) -> Dipole:
    if axisymmetric and magnet not in (None, "pot"):
        raise InputError(f"a {magnet} is not axisymmetric", mend="Leave one of the two out")
    name = magnet or ("pot" if axisymmetric else "h-dipole")
    material = load_steel(steel).packed(packing_factor)
    made = MAGNETS[name](
        name=name, half_gap=half_gap, pole_half_width=2 * half_gap, material=material
    )
    return made if side_angle is None else replace(made, side_angle=side_angle)
