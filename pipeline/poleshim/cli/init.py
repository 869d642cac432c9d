"""`poleshim init`: copy a template to edit."""

from pathlib import Path

import click

from poleshim.cli.case_output import case_path
from poleshim.cli.options import PATH, json_option
from poleshim.cli.printing import print_facts, print_json
from poleshim.errors import located
from poleshim.formats.base.output import write_text
from poleshim.formats.inputs.cases.examples import example_cases, example_text, example_title


@click.command()
@click.argument("template", required=False)
@click.option(
    "--out", type=PATH, default=".", help="A .toml file, or a folder. [default: TEMPLATE.toml]"
)
@json_option
def command(template: str | None, out: Path, as_json: bool) -> None:
    """Copy a commented case to edit. Without a TEMPLATE, list them."""
    if template is None:
        titles = {name: example_title(name) for name in example_cases()}
        print_json({"templates": titles}) if as_json else print_facts(titles)
        return
    with located(place="template"):
        text = example_text(template)
    path = case_path(out, f"{template.lower()}.toml")
    write_text(path, text)
    if as_json:
        print_json({"case": path})
    else:
        click.echo(f"Wrote {path}. Edit it, look at it with poleshim check, and then solve it.")
