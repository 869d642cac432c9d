"""The `poleshim` command. Each subcommand's module is loaded only when it runs."""

import gc
import logging
import os
import signal
import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Any

import click

from poleshim.cli.printing import print_accounts
from poleshim.cli.writers import as_writer
from poleshim.environment import keep_freed_memory, use_one_thread
from poleshim.errors import InputError, PoleshimError, PoleshimWarning
from poleshim.formats.base.accounts import keeping_accounts
from poleshim.formats.base.text import protecting_inputs

COMMANDS = {
    "shim": "Analytic shims of ideal iron: Rose's, rounded, and rings.",
    "abacus": "Look a shim up in the shipped saturation tables.",
    "design": "Design a pole and its shim from a specification.",
    "steel": "Evaluate and plot a B(H) curve.",
    "init": "Copy a template to edit.",
    "import": "Turn a FEMM model or a DXF drawing into a case.",
    "check": "Check a case, list its regions and draw it.",
    "solve": "Solve a case: field, profile, good-field width, harmonics.",
    "sweep": "Excitation curve, flatness and harmonics against current.",
    "ends": "Solve a magnet in 3D: integrated field, effective length, harmonics.",
    "view": "Look at a field map.",
    "export": "Write the field on a regular grid, as CSV or openPMD.",
    "correct": "From a measured field map to a list of shims.",
    "multipole": "Perturbation coefficients, tolerances and pole shims of multipoles.",
    "run": "Run the whole workflow.",
}
"""Each command with its line in --help. It is the `command` of the module of its name in cli/."""

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
"""The exit statuses. The last is the one that shells give after Ctrl-C."""


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = "importing" if cmd_name == "import" else cmd_name
        return as_writer(import_module(f"poleshim.cli.{module}").command, cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="poleshim")
def poleshim() -> None:
    """Choose pole shims for iron-dominated magnets, with an error on every number.

    Quantities carry units (25mm, 1.2T), and lists are comma-separated. The exit status is 2 for
    bad input, and 1 if the computation failed or could not meet the request.
    """


def run(arguments: list[str]) -> int:
    """Run the command with these arguments, and give its exit status."""

    def command() -> object:
        status = poleshim.main(arguments, "poleshim", standalone_mode=False)
        print_accounts()
        return status

    with protecting_inputs(), keeping_accounts():
        return guarded(command)


def guarded(action: Callable[[], object]) -> int:
    """The exit status of an action. Its warnings and its error become lines on standard error."""
    said: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, PoleshimWarning) and str(message) not in said:
            said.add(str(message))
            click.echo(f"warning: {message}", err=True)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", PoleshimWarning)
            warnings.showwarning = show
            status = action()
        return status if isinstance(status, int) else DONE
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        click.echo("interrupted", err=True)
        return INTERRUPTED
    except BrokenPipeError:
        return FAILED
    except Exception as error:
        if os.environ.get("POLESHIM_TRACEBACK"):
            raise
        click.echo(f"error: {_cause(error)}", err=True)
        return BAD_INPUT if isinstance(error, InputError) else FAILED


def _cause(error: Exception) -> str:
    if isinstance(error, PoleshimError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "the memory ran out. Ask for a larger tolerance or for fewer points."
    return (
        f"poleshim failed where it should not ({type(error).__name__}: {error}). Please report "
        "this, with the output of a run with POLESHIM_TRACEBACK=1."
    )


def prepare_process() -> None:
    """Set up a process that is poleshim's own: it uses one thread, prints nothing that the terminal
    cannot encode, and cleans up after SIGTERM as it does after Ctrl-C."""
    use_one_thread()
    keep_freed_memory()
    logging.getLogger("ezdxf").setLevel(logging.CRITICAL)  # it logs every repeated handle
    if signal.getsignal(signal.SIGTERM) != signal.SIG_IGN:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")


def main() -> None:
    """The entry point."""
    prepare_process()
    status = run(sys.argv[1:])
    gc.freeze()  # or else Python searches all that was imported for garbage, just before it ends
    sys.exit(status)
