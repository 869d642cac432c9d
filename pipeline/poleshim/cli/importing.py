"""`poleshim import`: turn a FEMM model or a DXF drawing into a case."""

from pathlib import Path

import click

from poleshim.cli.case_output import (
    case_facts,
    case_path,
    print_case,
)
from poleshim.cli.options import PATH, Quantities, Quantity, json_option
from poleshim.cli.printing import print_json
from poleshim.errors import InputError
from poleshim.formats.base.output import output_folder
from poleshim.formats.inputs.cases.importing import import_model


@click.command()
@click.argument("file", type=PATH)
@click.option(
    "--out", type=PATH, help="A .toml file, or a folder for case.toml. [default: NAME.toml, here]"
)
@click.option("--unit", help="The length unit, in place of the one that the file states.")
@click.option("--layers", help="A drawing's layers to read, comma-separated.")
@click.option("--gap", type=Quantity("length", positive=True), help="Close gaps up to this wide.")
@click.option("--axisymmetric", is_flag=True, help="A drawing's x is the radius.")
@click.option(
    "--symmetry",
    metavar="MAGNET",
    help="What a drawing is a half or a sector of: dipole, quadrupole, sextupole, skew-quadrupole "
    "and so on, or none if it is whole. [default: found from its poles]",
)
@click.option(
    "--origin",
    type=Quantities("length"),
    metavar="X,Y",
    help="The magnet's centre in a drawing, which is moved to (0, 0).",
)
@json_option
def command(
    file: Path,
    out: Path | None,
    unit: str | None,
    layers: str | None,
    gap: float | None,
    axisymmetric: bool,
    symmetry: str | None,
    origin: list[float] | None,
    as_json: bool,
) -> None:
    """Turn a FEMM .fem or a DXF drawing into a case to edit, with a picture that numbers its
    regions. A drawing's regions then need their materials and currents."""
    if origin and len(origin) != 2:
        raise InputError("it is not a point", place="--origin", mend="Write it like 300mm,-70mm")
    names = [name.strip() for name in layers.split(",")] if layers else []
    imported = import_model(
        file,
        unit=unit,
        layers=names,
        gap=gap,
        axisymmetric=axisymmetric,
        symmetry=symmetry,
        origin=origin or (0.0, 0.0),
    )
    path = case_path(out or Path(f"{file.stem}.toml"), "case.toml")
    files, picture = imported.files(path.name), path.with_suffix(".png")
    from poleshim.report.charts.case import draw_case

    with output_folder(path.parent, group=path.name) as folder:
        draw_case(imported.case, folder / picture.name, imported.undecided)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
    facts = case_facts(imported.case, imported.undecided)
    if as_json:
        print_json({**facts, "case": path, "picture": picture})
        return
    print_case(facts)
    click.echo(f"\nWrote {path} and {picture}.")
    if imported.undecided:
        click.echo("Give each region marked ? a material or ampere_turns, and add missing coils.")
