"""A steel's law at chosen flux densities: what `poleshim steel` computes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.arguments import public
from poleshim.arrays import Flags, Floats
from poleshim.errors import InputError, warn
from poleshim.materials.bundled import bundled_steel
from poleshim.materials.laws import ROUNDING, Steel, as_numbers
from poleshim.rounding import brief

USUAL_FIELDS = (0.5, 1.0, 1.2, 1.4, 1.5, 1.6, 1.8, 2.0, 2.2)
"""Tesla. They run from below the knee of a magnet's steel into its saturation."""


@dataclass(frozen=True, eq=False)
class SteelTable:
    """A steel's B(H) law at some flux densities. `tabulate_steel` makes one.

    Attributes:
        steel: The steel.
        b: The flux densities B, in tesla.
        h: The field strength H at each, in A/m.
        mu_r: The relative permeability B/(μ0 H) at each.
        past_table: Whether each lies past the steel's own table, where the law is a continuation.
    """

    steel: Steel
    b: Floats
    h: Floats
    mu_r: Floats
    past_table: Flags

    def __repr__(self) -> str:
        return brief(self, steel=self.steel.name, rows=len(self.b))


@public
def tabulate_steel(steel: Steel | str, at: Sequence[float] | None = None) -> SteelTable:
    """Evaluate a steel's B(H) law as the solver uses it.

    Args:
        steel: A `Steel`, such as `load_steel` reads from a file, or a bundled steel's name. For a
            laminated stack, give `steel.packed(0.97)`.
        at: The flux densities, in tesla. Any past the end of the steel's table is warned of. By
            default they are nine values from 0.5 to 2.2 T.

    Returns:
        A `SteelTable`, with the arrays `b` in tesla, `h` in A/m, `mu_r` and `past_table`. Its
        report also draws the curve.

    Example:
        >>> import poleshim
        >>> table = poleshim.tabulate_steel("1010", at=[1.0, 1.5])
        >>> table.h.round(-2).tolist()
        [500.0, 1400.0]
    """
    steel = bundled_steel(steel) if isinstance(steel, str) else steel
    b = as_numbers(USUAL_FIELDS if at is None else at, "at")
    if b.ndim != 1 or not len(b) or not np.isfinite(b).all():
        raise InputError("it is not a list of finite flux densities", place="at")
    past_table = np.abs(b) > steel.table_end * (1 + ROUNDING)
    if at is not None and past_table.any():
        warn(f"the table ends at {steel.table_end:.4g} T: values above that are its continuation")
    mu_r = 1 / steel.reluctivities(np.abs(b))[0]
    return SteelTable(steel, b, steel.field_strength(b), mu_r, past_table)
