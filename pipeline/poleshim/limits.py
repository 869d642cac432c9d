"""Sizes past which input is refused before memory is taken. All lie well above real use."""

from poleshim.errors import InputError

VERTICES = 20_000
"""Outline vertices and curve points in one case."""

UNKNOWNS = 2_000_000
"""Unknowns of one solve: about 5 GB."""

PRISM_UNKNOWNS = 400_000
"""The same in three dimensions."""

POINTS = 1_000_000
"""Points at which one field is asked for."""

TABLE_ROWS = 2_000_000
"""Rows of a field map or any other table."""

CURVE_ROWS = 20_000
"""Rows of a B(H) table."""

FILE_BYTES = 200_000_000
"""Bytes of an input file."""

TOML_CHARACTERS = 4_000_000
"""Characters of a TOML file: four times what the largest case needs. Each million takes a second
to parse."""

LENGTH = 1e7
"""Any length, in metres. Beside a longer one, rounding would swallow a magnet's details."""

SMALLEST_TOLERANCE = 1e-10
"""Below this, rounding error outweighs the error that the solver estimates."""


def enforce(count: float, limit: int, what: str, mend: str) -> None:
    """Refuse `count` things if they are more than `limit`."""
    if count > limit:
        raise InputError(f"{count:,.0f} {what} are more than the limit of {limit:,}", mend=mend)
