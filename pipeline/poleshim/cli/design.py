"""`poleshim design`."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import click
from tqdm import tqdm

from poleshim.cli.design_case import design_varied
from poleshim.cli.options import PATH, Quantities, Quantity, json_option
from poleshim.cli.printing import print_facts, print_json, print_table
from poleshim.design.pole import SHAPES, Progress, design_pole
from poleshim.design.result import Design
from poleshim.design.specification import Specification
from poleshim.errors import InputError, located
from poleshim.formats.base.output import check_replaceable, output_folder
from poleshim.formats.inputs.cases.reader import read_case_file
from poleshim.formats.inputs.curves import load_steel
from poleshim.formats.outputs.case_writer import table_names
from poleshim.report.results import designs
from poleshim.report.results.excitation import point_blocks
from poleshim.report.results.report import plain, text_of
from poleshim.templates.dipoles import CDipole, Dipole, HDipole, PotMagnet

MAGNETS = {"h-dipole": HDipole, "c-dipole": CDipole, "pot": PotMagnet}

OF_THE_MAGNET = ("half_gap", "steel", "magnet", "axisymmetric", "side_angle")
"""The options that a case file takes the place of."""

LENGTH = Quantity("length", positive=True)


class FieldRange(Quantities):
    """A field, or `low:high`."""

    def __init__(self) -> None:
        super().__init__("field")
        self.name = "range"

    def parse(self, text: str) -> list[float]:
        return super().parse(text.replace(":", ",") if text.count(":") == 1 else text)


@click.command("design")
@click.argument("case_file", metavar="[CASE]", type=PATH, required=False)
@click.option("--half-gap", type=LENGTH, help="25mm")
@click.option("--field", "fields", type=FieldRange(), required=True, help="1.2T, or 0.4T:1.2T")
@click.option("--good-field", type=LENGTH, required=True, help="Its half-width or radius.")
@click.option(
    "--good-height",
    type=Quantity("length"),
    default=0.0,
    help="Its half-height; by default the median plane alone.",
)
@click.option(
    "--flatness", type=Quantity(positive=True), required=True, help="The bound on |B/B0 − 1|."
)
@click.option("--steel", metavar="FILE_OR_NAME", help="[default: 1010]")
@click.option(
    "--shape",
    type=click.Choice(SHAPES, case_sensitive=False),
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
    help="The share of the flatness to leave for machining. More gives looser tolerances.",
)
@click.option("--out", type=PATH, help="A folder for the case, the drawing and the report.")
@json_option
def command(
    case_file: Path | None,
    shape: str | None,
    vary: tuple[str, ...],
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Find the narrowest pole that holds a flatness at every field of a range.

    The magnet is a built-in one, or that of CASE: a dipole template, whose coil and yoke are kept,
    or with --vary any case that has parameters. If no pole holds the flatness, the status is 1.
    """
    own = {name: value for name in OF_THE_MAGNET if (value := options.pop(name)) is not None}
    asked = Specification(**options)
    names = [name for entry in vary for name in entry.split(",") if name.strip()]
    _check_combination(case_file, own, names, shape or asked.max_height)
    family = read_case_file(case_file) if case_file else None
    magnet = family.template if family else _built_in(**own)
    if out:
        steels = family.case().materials if family else [cast(Dipole, magnet).material]
        for name in table_names(steels):
            check_replaceable(out / name)
    with located(case_file), _progress() as progress:
        if family and names:
            design = design_varied(family, names, asked, progress)
        elif isinstance(magnet, Dipole):
            design = design_pole(magnet, asked, shape or "rose", progress=progress)
        else:
            raise InputError("it is no dipole template", mend="Name its free lengths with --vary")
    if out:
        _write(design, out)
    if as_json:
        print_json(designs.design_json(design))
    else:
        _print(design, out)


def _check_combination(case: Path | None, own: dict[str, Any], vary: list[str], shim: Any) -> None:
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
) -> Dipole:
    if axisymmetric and magnet not in (None, "pot"):
        raise InputError(f"a {magnet} is not axisymmetric", mend="Leave one of the two out")
    name = magnet or ("pot" if axisymmetric else "h-dipole")
    made = MAGNETS[name](
        name=name, half_gap=half_gap, pole_half_width=half_gap, material=load_steel(steel)
    )
    return made if side_angle is None else replace(made, side_angle=side_angle)


@contextmanager
def _progress() -> Iterator[Progress]:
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


def _write(design: Design, out: Path) -> None:
    from poleshim.report.charts.design import write_report

    with output_folder(out) as folder:
        designs.write_design_files(design, folder)
        text = json.dumps(plain(designs.design_json(design)), indent=1) + "\n"
        (folder / "design.json").write_text(text, encoding="utf-8")
        write_report(design, folder)


def _print(design: Design, out: Path | None) -> None:
    print_facts(designs.design_facts(design))
    click.echo()
    print_table(designs.SIZE_HEADER, designs.size_lines(design))
    click.echo()
    click.echo(text_of(point_blocks(design.checked, [{"field (T)": b} for b in design.fields])))
    if out:
        click.echo(f"\nThe case, the drawing and report.html are in {out}.")
