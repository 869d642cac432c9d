"""From the rows of a B(H) table to a steel, saying what was wrong with them and what was done."""

from dataclasses import dataclass

import numpy as np

from poleshim import limits
from poleshim.arrays import Flags, Floats, Ints
from poleshim.errors import InputError, warn
from poleshim.formats.base.accounts import Omission, listed_lines, named_lines
from poleshim.materials import Steel
from poleshim.materials.laws import NOTICEABLE, ROUNDING
from poleshim.materials.polarisation import HIGHEST_SATURATION
from poleshim.units import MU0

REMANENCE = 0.05
"""Tesla. A first row at H = 0 with less B than this is taken for a measured origin. With more, it
is a point of a hysteresis loop, and the table is refused."""

SATURATED_SLOPE = 2.0
"""A table has reached saturation if it ends with dB/dH below this many μ0. The steel then adds
less to the slope than vacuum does."""

MOST_PERMEABLE = 1e5
SOFTEST_SATURATION = 1.6
"""A curve that passes both this μr and this J, in tesla, is warned of. Grain-oriented steel stays
below the first, and the alloys that are more permeable saturate below the second."""

LEAST_PERMEABLE = 80
"""Even a hardened steel passes this μr somewhere on its curve."""


@dataclass(frozen=True, eq=False)
class CurveRows:
    """B in tesla and H in A/m, with each row's number and the `noun` for it, such as "line"."""

    b: Floats
    h: Floats
    numbers: Ints
    noun: str = "line"

    def __getitem__(self, chosen: Flags | Ints | slice) -> "CurveRows":
        return CurveRows(self.b[chosen], self.h[chosen], self.numbers[chosen], self.noun)

    def place(self, row: int) -> str:
        """Where a row is in its file."""
        return f"{self.noun} {self.numbers[row]}"

    def point(self, row: int) -> str:
        """A row's values."""
        return f"B = {self.b[row]:.6g} T, H = {self.h[row]:.6g} A/m"

    def omitted(self, why: str, *, harmless: bool = False) -> list[Omission]:
        """The omission of these rows, if there are any."""
        return named_lines(self.numbers.tolist(), self.noun, why, harmless)


def steel_of(rows: CurveRows, name: str, source: str) -> tuple[Steel, list[Omission]]:
    """The steel through the rows, which may run either way, and the rows that it does not follow.

    Warnings begin with `source`.
    """
    limits.enforce(len(rows.b), limits.CURVE_ROWS, "rows", "Thin the table")
    usable = (np.abs(rows.b) < 1e9) & (np.abs(rows.h) < 1e15)
    if not usable.all():
        place = rows.place(int(usable.argmin()))
        raise InputError("a value is missing or out of range", place=place, mend="Mend the row")
    repeated = (np.diff(rows.b, prepend=np.nan) == 0) & (np.diff(rows.h, prepend=np.nan) == 0)
    left_out = rows[repeated].omitted("the same as the row before", harmless=True)
    rows, below = _from_origin(_ascending(rows[~repeated], source))
    if len(rows.b) < 2:
        raise InputError("it has fewer than two points besides the origin", mend="Give more")
    level = int(np.argmax(rows.b == rows.b[-1])) + 1  # a tail of one B is flatter than vacuum
    kept = rows[:level] if level > 1 and (np.diff(rows.h) > 0).all() else rows
    _check_rising(kept)
    _check_size(kept, source)
    steel = Steel(np.r_[0.0, kept.b], np.r_[0.0, kept.h], name=name)
    slope = (kept.b[-1] - kept.b[-2]) / (MU0 * (kept.h[-1] - kept.h[-2]))
    if slope > SATURATED_SLOPE and len(kept.b) not in steel.dropped_rows:
        warn(
            f"{source}: the table ends before saturation, at {kept.b[-1]:.4g} T with a slope of "
            f"{slope:.3g} μ0. It was continued smoothly to a polarisation of "
            f"{steel.saturation:.2f} T, which is an estimate."
        )
    return steel, [*left_out, *below, *_missed(rows, steel)]


def _ascending(rows: CurveRows, source: str) -> CurveRows:
    """The rows by rising H. Rows in no order are sorted only if that gives a rising curve."""
    if len(rows.h) > 1 and np.median(np.diff(rows.h)) < 0:
        rows = rows[::-1]
    ordered = rows[np.argsort(rows.h, kind="stable")]
    if (np.diff(rows.h) < 0).any() and (np.diff([ordered.b, ordered.h]) > 0).all():
        warn(f"{source}: the rows are out of order, and were sorted by H")
        return ordered
    return rows


def _from_origin(rows: CurveRows) -> tuple[CurveRows, list[Omission]]:
    """The rows above the origin, and what became of the others."""
    left_out = []
    below = int(np.argmin(np.r_[(rows.b < 0) & (rows.h < 0), False]))
    if below and below < len(rows.b):
        mirrored = np.interp(-rows.h[:below], rows.h[below:], rows.b[below:])
        if np.allclose(mirrored, -rows.b[:below], rtol=0.01):
            left_out += rows[:below].omitted("the mirror image of the other rows", harmless=True)
            rows = rows[below:]
    while len(rows.b) and (
        (rows.b[0] == 0 and rows.h[0] >= 0) or (rows.h[0] == 0 and 0 < rows.b[0] < REMANENCE)
    ):
        if rows.b[0] or rows.h[0]:
            left_out += rows[:1].omitted(f"{rows.point(0)} was taken as the origin")
        rows = rows[1:]
    return rows, left_out


def _check_rising(rows: CurveRows) -> None:
    """Refuse rows that do not rise from the origin in both B and H."""
    if rows.b[0] <= 0 or rows.h[0] <= 0:
        raise InputError(
            f"{rows.point(0)} is not on a curve that rises from the origin",
            place=rows.place(0),
            mend="Give the first magnetisation curve: hysteresis and magnets are not modelled",
        )
    rising = (np.diff(rows.b) > 1e-12 * rows.b[1:]) & (np.diff(rows.h) > 1e-12 * rows.h[1:])
    if not rising.all():
        row = int(rising.argmin()) + 1
        raise InputError(
            f"the curve is not monotone: {rows.point(row)} does not lie above "
            f"{rows.point(row - 1)} of {rows.place(row - 1)}",
            place=rows.place(row),
            mend="Mend or delete one of the two rows: B and H must both increase",
        )


def _check_size(rows: CurveRows, source: str) -> None:
    """Catch swapped columns and wrong units by the size of the numbers. A straight line to a very
    high B gets only a warning, because people write one on purpose to model linear iron."""
    j = rows.b - MU0 * rows.h
    mend = "Check the columns' order and units"
    if j[0] <= 0 or rows.b[0] < 1e-12 or rows.h[0] < 1e-9:
        raise InputError(f"{rows.point(0)} is no steel", place=rows.place(0), mend=mend)
    highest = float((j - NOTICEABLE * rows.b).max())
    if highest > 1.1 * HIGHEST_SATURATION:
        cause = f"its polarisation reaches {highest:.3g} T, and no alloy passes 2.45 T"
        bends = rows.b[-1] / rows.h[-1] < 0.1 * (rows.b / rows.h).max()
        if highest > 1000 or (bends and highest > 2 * HIGHEST_SATURATION):
            raise InputError(cause, mend=mend)
        warn(f"{source}: {cause}. {mend}.")
    elif j.max() < 0.3 or (rows.b / rows.h).max() < LEAST_PERMEABLE * MU0:
        warn(f"{source}: it is far less magnetic than a steel. {mend}.")
    elif highest > SOFTEST_SATURATION and (mu_r := (rows.b / rows.h).max() / MU0) > MOST_PERMEABLE:
        warn(
            f"{source}: its μr reaches {mu_r:.3g}, far above any steel's. H may be in Oe, A/cm or "
            f"kA/m. {mend}."
        )


def _missed(rows: CurveRows, steel: Steel) -> list[Omission]:
    """The rows that the law does not pass through, because they are flatter than vacuum."""
    off = steel.flux_density(rows.h) / rows.b - 1
    j = rows.b - MU0 * rows.h
    sunk = j < np.maximum.accumulate(j) - ROUNDING * rows.b
    far, near = sunk & (off > NOTICEABLE), sunk & (off <= NOTICEABLE)
    hint = ""
    if rows.b[-1] - rows.b[-2] < 0.3 * MU0 * (rows.h[-1] - rows.h[-2]):
        hint = "; if the column is J and not B, head it so, or else check the unit of H"
    found = rows[far].omitted(
        "the curve is flatter than vacuum, which no steel is, so the law's B is up to "
        f"{100 * off.max():.2g} % higher and J = B − μ0 H settles at {steel.saturation:.3f} T{hint}"
    )
    if near.any():
        where = listed_lines(rows.numbers[near].tolist(), rows.noun)
        what = f"a slight fall of J = B − μ0 H in {where}"
        why = f"no steel has one; the law is within {100 * off[near].max():.2g} % of their B"
        found.append(Omission(what, why, harmless=True))
    return found
