"""What each rule of the Snakefile calls: `python -m poleshim.cli.stage STAGE ARGUMENTS`."""

import sys

from poleshim.cli.main import guarded, prepare_process


def main() -> None:
    """Run one function of `poleshim.workflow.stages`."""
    prepare_process()
    from poleshim.workflow.stages import STAGES

    sys.exit(guarded(lambda: STAGES[sys.argv[1]](*sys.argv[2:])))


if __name__ == "__main__":
    main()
