"""The settings of a process that libraries go by."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def variable_set(name: str, value: str | None) -> Iterator[None]:
    """Inside, the variable has this value. With None it stays as it is."""
    before = os.environ.get(name)
    if value is not None:
        os.environ[name] = value
    try:
        yield
    finally:
        if before is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = before


def use_one_thread() -> None:
    """Call before NumPy is imported. Our matrices are small: more threads only slow them down."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")


def keep_freed_memory() -> None:
    """Have the GNU C library keep the memory of freed arrays for the next ones. Taking it from the
    system anew costs a solve a tenth of its time. Other libraries are left as they are."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(-3, 32 << 20)  # M_MMAP_THRESHOLD: larger arrays are still handed back at once
        mallopt(-1, 256 << 20)  # M_TRIM_THRESHOLD
