"""poleshim leaves the process of its caller as it found it."""

import signal
import subprocess
import sys

import numpy as np
import pytest

from poleshim import read_case, solve

linux = pytest.mark.skipif(sys.platform != "linux", reason="it asks the kernel through /proc")

# Python's own view of signals and of the environment misses what a C library does to them.
WATCHED = """
import ctypes, faulthandler, locale, logging, os, re, resource, signal, subprocess, sys
from concurrent.futures import ThreadPoolExecutor
import ezdxf, matplotlib, numpy, poleshim
from poleshim.formats.inputs.cases.importing import import_model
from poleshim.report.viewer.display import window_class

def state():
    status = open("/proc/self/status").read()
    return {
        "signals": [int(m, 16) % 2**31 for m in re.findall(r"Sig(?:Ign|Cgt|Blk):(.*)", status)],
        "environment": sorted(subprocess.check_output(["env"]).splitlines()),
        "locale": locale.setlocale(locale.LC_ALL),
        "stack": resource.getrlimit(resource.RLIMIT_STACK),
        "folder": os.getcwd(),
        "numpy": (numpy.geterr(), numpy.random.get_state()[1].tolist()),
        "logging": [(log.level, log.handlers[:]) for log in map(logging.getLogger, ("", "ezdxf"))],
        "matplotlib": dict(dict.items(matplotlib.rcParams)),
    }

def work():
    solution = poleshim.solve(poleshim.read_case(sys.argv[1]), tolerance=1e-3)
    import_model("yoke.dxf")
    return solution

drawing = ezdxf.new(units=4)
drawing.modelspace().add_lwpolyline([(0, 9), (20, 9), (20, 30), (0, 30)], close=True)
drawing.saveas("yoke.dxf")
signal.signal(signal.SIGHUP, signal.SIG_IGN)
signal.signal(signal.SIGTERM, lambda *_: None)
faulthandler.enable()
locale.setlocale(locale.LC_ALL, "C.UTF-8")
before = state()
if sys.argv[2] == "thread":
    ThreadPoolExecutor().submit(work).result()
elif (solution := work()) and window_class():
    poleshim.view(solution, off_screen=True).screenshot("field.png")
print([key for key, value in state().items() if value != before[key]])
"""


@linux
@pytest.mark.parametrize("where", ["main", "thread"])
def test_the_process_is_left_as_it_was(cases, tmp_path, where):
    command = [sys.executable, "-c", WATCHED, cases / "poisson_h_magnet.toml", where]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr


@linux
def test_a_run_under_nohup_survives_hangups_at_any_moment(cases):
    command = [sys.executable, "-m", "poleshim", "solve", cases / "poisson_h_magnet.toml"]
    with subprocess.Popen(
        [*command, "--tolerance", "1e-3"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN),
    ) as child:
        while child.poll() is None:
            child.send_signal(signal.SIGHUP)
        assert (child.returncode, child.stderr.read()) == (0, b"")


def test_a_callers_gmsh_session_and_ours_do_not_touch(cases):
    import gmsh

    case = read_case(cases / "poisson_h_magnet.toml")
    alone, meshes = solve(case, tolerance=1e-3), []
    for interrupted in (False, True):
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            assert gmsh.option.getNumber("General.Verbosity") == 5
            gmsh.model.add("mine")
            gmsh.model.occ.addRectangle(0, 0, 0, 300, 200)
            gmsh.model.occ.synchronize()
            gmsh.model.add("other")
            gmsh.model.setCurrent("mine")
            for name in ("Smoothing", "SubdivisionAlgorithm", "ElementOrder", "FirstNodeTag"):
                gmsh.option.setNumber(f"Mesh.{name}", 2 if name != "SubdivisionAlgorithm" else 1)
            if interrupted:
                assert np.array_equal(solve(case, tolerance=1e-3).samples.b, alone.samples.b)
            assert gmsh.model.list() == ["", "mine", "other"]
            assert gmsh.option.getNumber("General.BoundingBoxSize") == pytest.approx(360.555128)
            gmsh.model.mesh.generate(2)
            meshes.append(gmsh.model.mesh.getNodes()[1])
        finally:
            gmsh.finalize()
    assert meshes[1] == pytest.approx(meshes[0])
