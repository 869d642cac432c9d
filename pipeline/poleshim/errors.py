"""What poleshim raises and warns of."""

import difflib
import inspect
import traceback
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import takewhile
from os import PathLike


class PoleshimError(Exception):
    """The base of every error that poleshim raises on purpose. Catch it to catch them all.

    Example:
        >>> import poleshim
        >>> try:
        ...     poleshim.read_case("missing.toml")
        ... except poleshim.PoleshimError as error:
        ...     print(type(error).__name__)
        InputError
    """


class InputError(PoleshimError, ValueError):
    """An argument or a file is wrong. It is also a `ValueError`, and a command exits with status 2.

    The message joins the attributes as `file: place: cause. Mend.`

    Attributes:
        cause: What is wrong.
        file: The file in which it is wrong, or None.
        place: Where it is wrong, such as a line, a key or an argument's name, or None.
        mend: What to do about it, or None.

    Example:
        >>> import poleshim
        >>> print(poleshim.InputError("it has no unit", place="half_gap", mend="Write 25mm"))
        half_gap: it has no unit. Write 25mm.
    """

    def __init__(
        self,
        cause: str,
        *,
        file: str | PathLike[str] | None = None,
        place: str | None = None,
        mend: str | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause, self.file, self.place, self.mend = cause, file, place, mend

    def __str__(self) -> str:
        text = ": ".join(str(part) for part in (self.file, self.place, self.cause) if part)
        if not self.mend:
            return text
        return f"{text}. {self.mend}" + ("" if self.mend.endswith("?") else ".")


class ComputationError(PoleshimError, RuntimeError):
    """The input is valid, but the computation failed or could not meet the request.

    It is also a `RuntimeError`, and a command exits with status 1. A tolerance that cannot be
    reached is one cause, and a specification that no pole meets (`UnmetError`) is another.

    Example:
        >>> import poleshim
        >>> issubclass(poleshim.ComputationError, poleshim.PoleshimError)
        True
    """


class PoleshimWarning(UserWarning):
    """The result stands, but there is something to know about it.

    It is issued through Python's `warnings`, and a command prints it on standard error.

    Example:
        >>> import poleshim
        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=poleshim.PoleshimWarning):
        ...     steel = poleshim.load_steel("1010")  # any warning would be raised here
    """


def warn(message: str) -> None:
    """Issue a `PoleshimWarning`, from the line of the user's program that called poleshim."""
    callers = (
        frame.f_globals.get("__name__", "")
        for frame, _ in traceback.walk_stack(inspect.currentframe())
    )
    inside = sum(1 for _ in takewhile(lambda name: name.startswith("poleshim."), callers))
    warnings.warn(message, PoleshimWarning, stacklevel=inside + 1)


def doubt(error: InputError, *, certain: bool) -> None:
    """Raise the error if it is certain, and otherwise warn of it."""
    if certain:
        raise error
    warn(str(error))


@contextmanager
def located(file: str | PathLike[str] | None = None, place: str | None = None) -> Iterator[None]:
    """Give an `InputError` raised inside the file and the place that it does not yet name."""
    try:
        yield
    except InputError as error:
        if error.file is None:
            error.file = file
            error.place = ", ".join(part for part in (place, error.place) if part) or None
        raise


def suggest(word: str, known: Iterable[str]) -> str:
    """The mend for an unknown name: its nearest known one, or else the list of them."""
    choices = list(known)
    near = difflib.get_close_matches(word, choices, n=1, cutoff=0.7)
    return f"Did you mean '{near[0]}'?" if near else f"Use one of: {', '.join(choices) or '(none)'}"


def check_choice(
    word: object, choices: Collection[str], noun: str, place: str | None = None
) -> None:
    """Refuse a `word` that is not one of the `choices`. The `noun` is such as "a shape"."""
    if not (isinstance(word, str) and word in choices):
        raise InputError(f"'{word}' is not {noun}", place=place, mend=suggest(str(word), choices))
