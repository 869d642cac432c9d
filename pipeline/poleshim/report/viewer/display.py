"""Whether this machine can render, and whether it has a display."""

import os
import subprocess
import sys
from contextlib import AbstractContextManager
from functools import cache
from itertools import count
from pathlib import Path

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
"""The trial takes about a second. This only keeps a driver that hangs from stopping the run."""


class NoRendererError(ComputationError):
    """VTK finds no OpenGL."""


@cache
def window_class() -> str:
    """The name of the kind of window that VTK can render in, or "" if there is none. VTK then
    crashes its process, so the trial is made in another one."""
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
    """A context in which to make a window. It tells VTK which kind works, because VTK prints a
    warning for each kind that it tries in vain. If none works, `NoRendererError` is raised."""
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


def picture_beside(file: Path, quantity: str) -> Path:
    """Where the picture of a .vtu file goes when there is no display. The user did not ask for
    that picture, so it takes a name that is free."""
    stem = file.stem if quantity == "b" else f"{file.stem}-{quantity}"
    names = (file.with_name(f"{stem}-{k}.png" if k > 1 else f"{stem}.png") for k in count(1))
    return next(name for name in names if not name.exists())
