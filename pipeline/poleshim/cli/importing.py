"""`poleshim import`: turn a FEMM model or a DXF drawing into a case."""

from pathlib import Path
from typing import Any

import click

from poleshim.cli.init import case_path
from poleshim.cli.options import LENGTH, PATH, Quantities, json_option
from poleshim.cli.printing import show
from poleshim.errors import InputError
from poleshim.formats.inputs.cases.importing import import_model
from poleshim.report.results.cases import ImportReport


@click.command()
@click.argument("file", type=PATH)
@click.option(
    "--out", type=PATH, help="A .toml file, or a folder for case.toml. [default: NAME.toml, here]"
)
@click.option("--unit", help="The length unit, in place of the one that the file states.")
@click.option("--layers", help="A drawing's layers to read, comma-separated.")
@click.option("--gap", type=LENGTH, help="Close gaps up to this wide.")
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
    layers: str | None,
    origin: list[float] | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Turn a FEMM .fem or a DXF drawing into a case to edit, with a picture that numbers its
    regions. A drawing's regions then need their materials and currents."""
    if origin and len(origin) != 2:
        raise InputError("it is not a point", place="--origin", mend="Write it like 300mm,-70mm")
    names = [name.strip() for name in layers.split(",")] if layers else []
    model = import_model(file, layers=names, origin=origin or (0.0, 0.0), **options)
    path = case_path(out or Path(f"{file.stem}.toml"), "case.toml")
    report, picture = ImportReport(model, path.name), path.with_suffix(".png")
    report.write(path.parent)
    closing = f"Wrote {path} and {picture}."
    if model.undecided:
        closing += "\nGive each region marked ? a material or ampere_turns, and add missing coils."
    show(report, as_json, closing, case=path, picture=picture)
