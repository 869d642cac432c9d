import csv
import math

import ezdxf
import numpy as np
import pytest

from poleshim.errors import InputError
from poleshim.formats.outputs.profile import profile_files
from poleshim.geometry import Arc, Curve


def write_profile(steps, folder):
    for name, text in profile_files(steps).items():
        (folder / name).write_text(text)


def points_of(folder):
    with (folder / "profile.csv").open() as stream:
        return np.array([list(map(float, row)) for row in list(csv.reader(stream))[1:]])


@pytest.mark.parametrize("turn", [1, -1])
def test_an_arc_keeps_its_centre_and_its_side(tmp_path, turn):
    steps = [(0, 0), (0.01, 0), Arc(turn * math.pi / 2), (0.02, turn * 0.01)]
    write_profile(steps, tmp_path)
    drawing = ezdxf.readfile(tmp_path / "profile.dxf")
    line, arc = drawing.modelspace()
    assert drawing.header["$INSUNITS"] == 4
    assert tuple(line.dxf.end) == (10, 0, 0)
    assert tuple(arc.dxf.center) == pytest.approx((10, turn * 10, 0))
    assert (arc.dxf.end_angle - arc.dxf.start_angle) % 360 == pytest.approx(90)
    assert points_of(tmp_path)[1].tolist() == [10, 0, turn * 90]


def test_a_curve_becomes_lines_that_follow_it(tmp_path):
    first, *through, last = [
        (0.01 * math.cos(t), 0.01 * math.sin(t)) for t in np.linspace(0, 1, 30)
    ]
    write_profile([first, Curve(through), last], tmp_path)
    points = points_of(tmp_path)
    kinds = [entity.dxftype() for entity in ezdxf.readfile(tmp_path / "profile.dxf").modelspace()]
    assert kinds == ["LINE"] * (len(points) - 1)
    assert np.hypot(*((points[1:] + points[:-1]) / 2).T) == pytest.approx(10, abs=1.1e-4)


def test_a_point_that_is_given_twice_is_written_once(tmp_path):
    write_profile([(0, 0), (1, 0), (1, 0), (0, 1), (0, 0)], tmp_path)
    assert points_of(tmp_path).tolist() == [[0, 0], [1000, 0], [0, 1000], [0, 0]]


@pytest.mark.parametrize("steps", [[], [(0, 0)], [Arc(1), (0, 0)], [(0, 0), (1, 1), Arc(1)]])
def test_a_broken_path_is_refused(tmp_path, steps):
    with pytest.raises(InputError):
        write_profile(steps, tmp_path)
