"""Run the benchmarks, alone on the machine: python -m benchmarks [PART ...]"""

from importlib import import_module

import click

from poleshim.threads import use_one_thread

PARTS = ("startup", "speed", "growth", "campaign", "design", "abacus", "correct", "cores", "kills")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
def main(parts: tuple[str, ...]) -> None:
    """Print the tables of these parts, by default of all."""
    use_one_thread()
    for part in parts or PARTS:
        module = import_module(f"benchmarks.{part}")
        click.echo(f"\n## {part}\n\n{str(module.__doc__).splitlines()[0]}")
        module.main()


if __name__ == "__main__":
    main()
