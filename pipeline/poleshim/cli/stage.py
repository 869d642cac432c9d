"""What each rule of the Snakefile calls: `python -m poleshim.cli.stage STAGE ARGUMENTS`."""

import sys

from poleshim.cli.main import guarded, prepare_process


def main() -> None:
    """Run one function of `poleshim.workflow.stages`."""
    prepare_process()
    sys.exit(guarded(lambda: _run(*sys.argv[1:])))


def _run(stage: str, *arguments: str) -> None:
    from poleshim.workflow.failures import noting_failure
    from poleshim.workflow.stages import STAGES

    with noting_failure(stage, *arguments):
        STAGES[stage](*arguments)


if __name__ == "__main__":
    main()
