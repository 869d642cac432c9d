"""`poleshim init`: copy a template to edit."""

from pathlib import Path

import click

from poleshim.cli.options import PATH, json_option
from poleshim.cli.printing import print_json
from poleshim.errors import located
from poleshim.formats.base.output import write_text
from poleshim.formats.inputs.cases.examples import example_text, example_titles


@click.command()
@click.argument("template", required=False)
@click.option(
    "--out", type=PATH, default=".", help="A .toml file, or a folder. [default: TEMPLATE.toml]"
)
@json_option
def command(template: str | None, out: Path, as_json: bool) -> None:
    """Copy a commented case to edit. Without a TEMPLATE, list them."""
    if template is None:
        from poleshim.report.results.report import text_of  # slow to import

        titles = example_titles()
        print_json({"templates": titles}) if as_json else click.echo(text_of([titles]))
        return
    with located(place="template"):
        text = example_text(template)
    path = case_path(out, f"{template.lower()}.toml")
    write_text(path, text)
    if as_json:
        print_json({"case": path})
    else:
        click.echo(f"Wrote {path}. Edit it, look at it with poleshim check, and then solve it.")


def case_path(out: Path, name: str) -> Path:
    """`out` itself if it names a TOML file, or else the file `name` in that folder."""
    return out if out.suffix.lower() == ".toml" else out / name
