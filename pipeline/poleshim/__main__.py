"""`python -m poleshim` is the `poleshim` command."""

from poleshim.cli.main import main

main()
