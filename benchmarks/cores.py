"""The whole workflow on one core and on two."""

import tempfile

from benchmarks.processes import POLESHIM, print_table, run


def main() -> None:
    """Print the table."""
    seconds = {}
    for cores in (2, 1):
        with tempfile.TemporaryDirectory() as folder:
            seconds[cores] = run(
                [*POLESHIM, "run", "--out", folder, "--", "--cores", cores]
            ).seconds
    row = [seconds[1], seconds[2], seconds[1] / seconds[2]]
    print_table(["workflow on one core (s)", "on two (s)", "ratio"], [row])
