"""Field errors for MAD-X, which counts from 0: b_n is its order n − 1.

MAD-X has By + i Bx = Bρ Σ (K_m + i Ks_m) z^m/m!, with our signs. A relative error is 10⁻⁴ b_n, and

    K_m L = 10⁻⁴ b_n · K_M L · R^(M − m) · m!/M!,    m = n − 1,  M = N − 1
"""

import math
import re
from pathlib import Path
from textwrap import wrap

import numpy as np

from poleshim.arguments import public
from poleshim.arrays import Floats
from poleshim.errors import InputError, warn
from poleshim.formats.base.output import write_text
from poleshim.formats.base.text import FilePath
from poleshim.quality.harmonics import UNITS, Harmonics

TERMS = 21
"""MAD-X holds the orders 0 to 20."""

MOST_SLICES = 10_000

THICK = (
    "On a thick element, TWISS and TRACK ignore most of these terms without a word. Use a thin "
    "multipole, or run makethin first."
)
FIRST_ONLY = (
    "seterr gives a row to the first occurrence of its name alone, and clears that element's "
    "alignment errors. For a repeated element, write an efcomp file instead."
)
UNSLICED = "This table does not reach the slices of makethin. For them, give --slices."


@public
def write_madx(
    harmonics: Harmonics,
    file: FilePath,
    element: str,
    *,
    strength: float | None = None,
    slices: int | None = None,
) -> str:
    """Write a magnet's harmonics as field errors for MAD-X.

    Args:
        harmonics: Those of a normal planar magnet. A term that is not known is written as zero.
        file: A `.tfs` becomes a table of absolute errors for `seterr`. Any other name becomes an
            `efcomp` command with relative errors.
        element: The name of the magnet, or of its class, in the lattice.
        strength: For a table, the magnet's integrated strength K·L, in SI.
        slices: For a table, how many slices `makethin` cuts the magnet into.

    Returns:
        What MAD-X will not do with the file, as the file itself also says.

    Example:
        >>> import poleshim
        >>> measured = poleshim.Harmonics.of({"b6": 1.5}, radius=0.02, main=2)
        >>> print(poleshim.write_madx(measured, "qf.madx", "QF"))
        On a thick element, TWISS and TRACK ignore most of these terms...
    """
    check_madx(file, element, strength, slices)
    if strength is None:
        write_text(file, efcomp_text(harmonics, element))
        return THICK
    write_text(file, error_table_text(harmonics, element, strength, slices or 1))
    return "\n".join(table_limits(slices or 1))


def check_madx(
    file: FilePath | None, element: str | None, strength: float | None, slices: int | None
) -> None:
    """Refuse what `write_madx` would, before anything is solved."""
    if (file is None) != (element is None):
        raise InputError("--madx and --element go together", mend="Give both, or neither")
    if element is not None:
        _checked(element)
    is_table = Path(file or "").suffix.lower() == ".tfs"
    if is_table != (strength is not None):
        raise InputError(
            "a .tfs table holds absolute errors, so it alone takes the magnet's strength",
            mend="Give --madx FILE.tfs with --strength, or --madx FILE.madx without",
        )
    if slices is not None and not is_table:
        raise InputError("only a .tfs table needs --slices", mend="Leave it out")
    if slices is not None and not 1 <= slices <= MOST_SLICES:
        raise InputError(f"it is not from 1 to {MOST_SLICES}", place="--slices")


def efcomp_text(errors: Harmonics, element: str) -> str:
    """Commands that give these relative errors to the `element`, or to all of that class, whole
    or in the thin slices of `makethin`. Slice k of a class's members has the class NAME..k."""
    name, (normal, skew) = _checked(element), _relative(errors)
    count = min(TERMS, int(errors.orders.max()))
    lists = (", ".join(f"{value:.9g}" for value in part[:count]) for part in (normal, skew))
    return (
        "! Relative field errors from poleshim. Entry m, from 0, is 1e-4 of b or a of n = m + 1.\n"
        "! Call this file after the last USE, which clears all errors.\n"
        + "".join(f"! {line}\n" for line in wrap(THICK, 90))
        + "select, flag=error, clear;\n"
        f"select, flag=error, class={name};\n"
        "poleshim_select(poleshim_k): macro = {\n"
        f"  select, flag=error, class={name}..poleshim_k;\n"
        f"  poleshim_found = {name}..poleshim_k->lrad;\n"
        "};\n"
        "poleshim_slice = 0;\n"
        "poleshim_found = 1;\n"
        "while (poleshim_found > 0) {\n"
        "  poleshim_slice = poleshim_slice + 1;\n"
        "  exec, poleshim_select($poleshim_slice);\n"
        "}\n"
        f"efcomp, order={errors.main - 1}, radius={errors.radius:.9g},\n"
        + "  dknr={{{}}},\n  dksr={{{}}};\n".format(*lists)
    )


def table_limits(slices: int) -> list[str]:
    """What MAD-X will not do with an error table."""
    return [FIRST_ONLY, *([THICK, UNSLICED] if slices == 1 else [])]


def error_table_text(errors: Harmonics, element: str, strength: float, slices: int = 1) -> str:
    """A TFS table for `readtable` and `seterr`, for an element whose integrated normalised
    `strength` is K_M L, in 1/m^M, and which `makethin` has cut into that many `slices`."""
    if not math.isfinite(strength) or strength == 0:
        raise InputError("the magnet's strength is zero or not finite", mend="Give its K·L")
    main, radius = errors.main - 1, errors.radius
    relative = _relative(errors)
    factors = [
        radius ** (main - m) * math.factorial(m) / math.factorial(main) for m in range(TERMS)
    ]
    values = (strength / slices * relative * factors).T.ravel() + 0.0
    names = [f"K{m}{skew}L" for m in range(TERMS) for skew in ("", "S")]
    name = _checked(element).upper()
    rows = [name] if slices == 1 else [f"{name}..{k}" for k in range(1, slices + 1)]
    lines = [
        '@ NAME %06s "EFIELD"',
        '@ TYPE %06s "EFIELD"',
        '@ ORIGIN %08s "poleshim"',
        *(f'@ NOTE{k} %{len(note)}s "{note}"' for k, note in enumerate(table_limits(slices), 1)),
        " ".join(["* NAME", *names]),
        " ".join(["$ %s", *["%le"] * len(names)]),
        *(" ".join([f' "{row}"', *(f"{value:.9g}" for value in values)]) for row in rows),
    ]
    return "\n".join(lines) + "\n"


def _checked(element: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_.]{0,40}", element):
        raise InputError(
            f"{element!r} is not the name of a MAD-X element",
            mend="Use up to 41 letters, digits, dots and underscores, beginning with a letter",
        )
    return element


def _relative(errors: Harmonics) -> Floats:
    """The normal and the skew errors, by MAD-X's order."""
    if errors.main > TERMS:
        raise InputError(f"MAD-X has no multipole beyond n = {TERMS}")
    units = np.nan_to_num([errors.normal_units.value, errors.skew_units.value])
    units[0] -= UNITS * ((errors.orders == errors.main) & (units[0] > UNITS / 2))
    if errors.zonal or np.abs(units[:, errors.orders == errors.main]).max(initial=0) > UNITS / 2:
        raise InputError("these are not the field errors of a normal planar magnet")
    held, relative = errors.orders <= TERMS, np.zeros((2, TERMS))
    if np.abs(units[:, ~held]).max(initial=0) >= 0.01:
        warn(f"MAD-X holds no term beyond n = {TERMS}, so those are left out")
    relative[:, errors.orders[held] - 1] = units[:, held] / UNITS
    return relative + 0.0
