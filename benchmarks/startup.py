"""How long the quick commands take, as whole processes."""

from benchmarks.processes import POLESHIM, print_table, run
from poleshim.bundle import bundled


def main() -> None:
    """Print the table."""
    case = bundled("geometries", "cases", "h_dipole.toml")
    commands = {
        "--help": ["--help"],
        "shim rose --height 0.1": ["shim", "rose", "--height", "0.1"],
        "solve h_dipole.toml": ["solve", case],
    }
    runs = {label: run([*POLESHIM, *words], repeats=5) for label, words in commands.items()}
    rows = ([f"`poleshim {k}`", r.seconds, f"{r.megabytes:.0f}"] for k, r in runs.items())
    print_table(["command", "time (s)", "peak memory (MB)"], rows)
