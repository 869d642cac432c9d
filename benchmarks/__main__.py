"""Run the benchmarks, alone on the machine: python -m benchmarks [PART ...]"""

import subprocess
import sys
from importlib import import_module

import click

from poleshim.environment import use_one_thread

PARTS = (
    "startup",
    "speed",
    "ends",
    "growth",
    "campaign",
    "ends_campaign",
    "design",
    "workshop",
    "added",
    "abacus",
    "correct",
    "cores",
    "kills",
)


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
def main(parts: tuple[str, ...]) -> None:
    """Print the tables of these parts, by default of all."""
    use_one_thread()
    if len(parts) == 1:
        module = import_module(f"benchmarks.{parts[0]}")
        click.echo(f"\n## {parts[0]}\n\n{str(module.__doc__).splitlines()[0]}")
        module.main()
        return
    for part in parts or PARTS:  # each in a fresh process, so that none inherits another's memory
        subprocess.run([sys.executable, "-m", "benchmarks", part], check=True)


if __name__ == "__main__":
    main()
