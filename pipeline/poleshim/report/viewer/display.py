"""Whether this machine can render, and whether it has a display."""

import os
import subprocess
import sys
from contextlib import AbstractContextManager
from functools import cache

from poleshim.environment import variable_set
from poleshim.errors import ComputationError

_WITHOUT_DISPLAY = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")

_TRIAL = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.SetSize(8, 8)
window.Render()
print(window.GetClassName() if window.GetInitialized() else "")
"""

TRIAL_SECONDS = 120


class NoRendererError(ComputationError):
    """VTK finds no OpenGL."""


@cache
def window_class() -> str:
    """The kind of window that VTK can render in, or "". Without one VTK crashes its process, so
    another process tries."""
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-c", _TRIAL],
            capture_output=True,
            text=True,
            timeout=TRIAL_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return ""
    return trial.stdout.strip().rpartition("\n")[2] if trial.returncode == 0 else ""


def rendering() -> AbstractContextManager[None]:
    """Raise `NoRendererError`. A window that is made inside spares VTK its own noisy search."""
    if not (found := window_class()):
        raise NoRendererError(
            "this machine cannot render field maps: VTK finds no OpenGL. On Debian or Ubuntu, "
            "`apt-get install libegl1 libegl-mesa0 libgl1-mesa-dri` adds it. A .vtu file also "
            "opens in ParaView on another machine."
        )
    name = "VTK_DEFAULT_OPENGL_WINDOW"
    return variable_set(name, os.environ.get(name, found if found in _WITHOUT_DISPLAY else None))


def has_display() -> bool:
    """Whether a window can be opened."""
    return window_class() not in ("", *_WITHOUT_DISPLAY)
