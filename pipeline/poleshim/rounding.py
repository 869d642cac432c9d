"""Print a number to no more digits than its error allows."""

import math


def round_error(error: float) -> str:
    """An error to two significant digits, rounded up so that it stays a bound."""
    if error == 0 or not math.isfinite(error):
        return f"{error:g}"
    step = 10.0 ** (math.floor(math.log10(abs(error))) - 1)
    return f"{math.ceil(abs(error) / step - 1e-9) * step:.2g}"


def floored(tolerance: float) -> float:
    """A tolerance to two digits, rounded down so that it still holds."""
    if tolerance <= 0:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(tolerance)) - 1)
    return float(f"{math.floor(tolerance / unit + 1e-9) * unit:.2g}")


def round_to_error(value: float, error: float) -> str:
    """`value` up to the first significant digit of `error`, and to twelve digits at most."""
    if not math.isfinite(value) or not math.isfinite(error):
        return f"{value:g}"
    error = max(abs(error), 1e-11 * abs(value))
    if error == 0:
        return "0"
    decimals = -math.floor(math.log10(error))
    return f"{round(value, decimals) + 0.0:.{max(decimals, 0)}f}"


def with_error(value: float, error: float) -> str:
    """`1.47173 ± 0.000012`, for people; an exact value stands alone."""
    if error == 0:
        return f"{value:.12g}"
    return f"{round_to_error(value, error)} ± {round_error(error)}"


def shown(cell: object) -> str:
    """A table's cell for people: text, a flag, a number, an `Estimate` with its error, or None."""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    text = "" if cell is None else f"{cell + 0.0:.6g}" if isinstance(cell, float) else str(cell)
    return "".join(letter if letter.isprintable() else " " for letter in text)


def brief(result: object, **facts: object) -> str:
    """The `repr` of a result: its class and a few facts, in one line."""
    listed = ", ".join(f"{name}={shown(fact) or None}" for name, fact in facts.items())
    return f"<{type(result).__name__} {listed}>"
