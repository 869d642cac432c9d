"""What a reader made of a user's file: what it used, and what it left out and why."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import groupby

from poleshim.errors import warn
from poleshim.formats.base.text import FilePath

MOST_RUNS = 6
"""An account names this many runs of lines and counts the rest, so that a warning stays short."""


@dataclass(frozen=True)
class Omission:
    """A part of a file that was not used, such as "column 'T (C)'", and the reason.

    It is `harmless` if no result can depend on it. Any other omission is also a warning.
    """

    what: str
    why: str
    harmless: bool = False

    def __str__(self) -> str:
        return f"{self.what} ({self.why})"


def named_lines(lines: Collection[int], noun: str, why: str, harmless: bool) -> list[Omission]:
    """A list with the omission of these lines, or an empty list if there are none."""
    return [Omission(listed_lines(lines, noun), why, harmless)] if len(lines) else []


def listed_lines(numbers: Collection[int], noun: str) -> str:
    """`line 3` or `lines 2-4, 9`. A long list is cut short."""
    groups = groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    runs = [[n for _, n in group] for _, group in groups]
    text = ", ".join(f"{r[0]}-{r[-1]}" if len(r) > 1 else str(r[0]) for r in runs[:MOST_RUNS])
    rest = sum(map(len, runs[MOST_RUNS:]))
    return f"{noun}{'s' * (len(numbers) > 1)} {text}" + (f" and {rest} more" if rest else "")


@dataclass(frozen=True)
class Account:
    """One reading of a `file`. Each of `used` is a phrase, such as "column 'B' in T"."""

    file: str
    used: tuple[str, ...]
    left_out: tuple[Omission, ...]

    def __str__(self) -> str:
        omitted = f" Left out: {'; '.join(map(str, self.left_out))}." if self.left_out else ""
        return f"Read from {self.file}: {'; '.join(self.used)}.{omitted}"


_OPEN: ContextVar[list[Account] | None] = ContextVar("accounts", default=None)


def give_account(file: FilePath, used: Sequence[str], left_out: Sequence[Omission] = ()) -> None:
    """Put a reading on record, and warn of each omission that may change a result."""
    for omission in left_out:
        if not omission.harmless:
            warn(f"{file}: left out {omission}")
    account = Account(str(file), tuple(used), tuple(left_out))
    if (accounts := _OPEN.get()) is not None and account not in accounts:
        accounts.append(account)


@contextmanager
def keeping_accounts() -> Iterator[None]:
    """Inside, the readers' accounts are kept for `take_accounts`."""
    token = _OPEN.set([])
    try:
        yield
    finally:
        _OPEN.reset(token)


def kept_accounts() -> list[Account]:
    """The accounts that `take_accounts` would give, left where they are."""
    return list(_OPEN.get() or ())


def take_accounts() -> list[Account]:
    """The accounts given since they were last taken."""
    taken = kept_accounts()
    (_OPEN.get() or []).clear()
    return taken
