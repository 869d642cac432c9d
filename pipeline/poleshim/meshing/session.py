"""A Gmsh model that leaves the process as it was. This is the only module that imports Gmsh."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from poleshim.environment import variable_set
from poleshim.errors import ComputationError

SYSTEM_LIBRARIES = (
    "libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxext6 libxft2 libfontconfig1 "
    "libxinerama1 libgomp1"
)
"""The Debian packages that Gmsh's wheel needs, even to mesh without a window."""

_OPTIONS = {
    "General.Terminal": 0,
    "General.NumThreads": 1,
    "Geometry.AutoCoherence": 0,
    "Geometry.Tolerance": 1e-14,
    "Mesh.Algorithm": 6,
    "Mesh.ElementOrder": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.RandomFactor": 1e-11,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeMin": 0,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFromPoints": 0,
    # Gmsh's defaults, which a caller's own session may have changed
    "General.AbortOnError": 2,
    "Geometry.ScalingFactor": 1,
    "Mesh.FirstElementTag": 1,
    "Mesh.FirstNodeTag": 1,
    "Mesh.FlexibleTransfinite": 0,
    "Mesh.MaxNumThreads1D": 0,
    "Mesh.MaxNumThreads2D": 0,
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MinimumLineNodes": 2,
    "Mesh.RandomSeed": 1,
    "Mesh.Renumber": 1,
    "Mesh.Smoothing": 1,
    "Mesh.SubdivisionAlgorithm": 0,
    "Mesh.ToleranceEdgeLength": 0,
}
"""Gmsh is to be silent, to give the same mesh on every run, to merge no points, and to take element
sizes from our size field alone. Algorithm 6 is its frontal Delaunay mesher."""

_ARGUMENTS = ["poleshim", "-v", "1", "-noenv", "-nolocale"]
"""Without the last two, Gmsh adds to PATH and PYTHONPATH and sets the locale of numbers. It obeys
them, but would warn that it does not know them."""

_LOCK = threading.Lock()


@contextmanager
def fresh_model() -> Iterator[Any]:
    """An empty `gmsh.model`. A caller's own Gmsh session is left as it was found."""
    try:
        import gmsh
    except OSError as error:
        raise ComputationError(
            f"Gmsh cannot load a system library ({error}). On Debian or Ubuntu, run: "
            f"sudo apt-get install {SYSTEM_LIBRARIES}"
        ) from None
    with _LOCK, _beside_the_callers(gmsh) if gmsh.isInitialized() else _own_session(gmsh):
        for name, value in _OPTIONS.items():
            gmsh.option.setNumber(name, value)
        yield gmsh.model


@contextmanager
def _own_session(gmsh: Any) -> Iterator[None]:
    """Start Gmsh and end it, and undo two things that it does to the process.

    It lifts the limit on the stack, which every later child process would inherit. It also starts
    PETSc, which takes over the signals and then gives them their default action, even those that
    were ignored. PETSc is told not to: restoring them would leave a moment in which they kill.
    """
    with ExitStack() as undo:
        if sys.platform != "win32":
            from resource import RLIMIT_STACK, getrlimit, setrlimit

            before = getrlimit(RLIMIT_STACK)

            @undo.callback
            def restore() -> None:
                if getrlimit(RLIMIT_STACK) != before:
                    setrlimit(RLIMIT_STACK, before)

        options = f"{os.environ.get('PETSC_OPTIONS', '')} -no_signal_handler"
        with variable_set("PETSC_OPTIONS", options):
            gmsh.initialize(_ARGUMENTS, readConfigFiles=False, interruptible=False)
        undo.callback(gmsh.finalize)
        yield


@contextmanager
def _beside_the_callers(gmsh: Any) -> Iterator[None]:
    """Add a model to a session that the caller has started, and restore that session afterwards."""
    options = {name: gmsh.option.getNumber(name) for name in _OPTIONS}
    current = gmsh.model.getCurrent()
    box = [[gmsh.option.getNumber(f"General.{end}{k}") for k in "XYZ"] for end in ("Min", "Max")]
    gmsh.model.add("poleshim")
    try:
        yield
    finally:
        gmsh.model.remove()
        # Default sizes come from the box of the last model that was synchronised, whichever it was.
        gmsh.model.add("poleshim")
        for corner in box:
            gmsh.model.geo.addPoint(*corner)
        gmsh.model.geo.synchronize()
        gmsh.model.remove()
        if gmsh.model.getCurrent() != current:
            gmsh.model.setCurrent(current)
        for name, value in options.items():
            gmsh.option.setNumber(name, value)
