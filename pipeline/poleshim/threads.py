"""Keep numerical libraries on one thread."""

import os


def use_one_thread() -> None:
    """Call before NumPy is imported. Our matrices are small: more threads only slow them down."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
