import numpy as np
import pytest

from poleshim.errors import InputError, PoleshimWarning
from poleshim.formats.inputs.maps.reader import read_map
from poleshim.shimming.matching import on_shared_points, wanted_at
from poleshim.shimming.measured_map import MeasuredMap
from poleshim.shimming.screening import screened
from shimming_jobs import write_map

pytestmark = pytest.mark.filterwarnings("error::poleshim.errors.PoleshimWarning")


def grid(count=9):
    x, y = (a.ravel() for a in np.meshgrid(*[np.linspace(-0.04, 0.04, count)] * 2))
    return MeasuredMap({"x": x, "y": y}, -1.2 + x**2 + 0.01 * y, lines=np.arange(len(x)) + 2)


def test_units_notes_and_the_strongest_component(tmp_path):
    path = tmp_path / "map.dat"
    path.write_text(
        "gap[mm]: 33\n# Hall\nX[cm]\tZ[in]\tBx[G]\tBy[kG]\n1\t0\t30\t-4\n2\t1\t40\t-3\n"
    )
    found = read_map(path)
    assert (found.component, found.gap_axis) == ("By", "y")
    assert found.places[1] == pytest.approx([0.02, 0, 0.0254])
    assert found.sizes == pytest.approx([0.4, 0.3])
    assert read_map(path, "bx").values == pytest.approx([3e-3, 4e-3])
    assert read_map(path, "magnitude").values[1] == pytest.approx(np.hypot(0.3, 4e-3))


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("r,theta (deg),B (T)", "no unit"),
        ("r (mm),theta,B (T)", "no unit"),
        ("r (mm),theta (deg),B", "no unit"),
        ("r (mm),one (T),two (T)", "clearly the field"),
        ("z (mm),theta (deg),B (T)", "no radius"),
        ("u (mm),v (mm),B (T)", "are not x, y, z"),
    ],
)
def test_unclear_headers_are_refused(tmp_path, header, cause):
    write_map(tmp_path / "map.csv", header, [1, 2], [3, 4], [5, 6])
    with pytest.raises(InputError, match=cause):
        read_map(tmp_path / "map.csv")


@pytest.mark.parametrize("reading", [np.nan, 0, 9999, -1.19, 1.2])
@pytest.mark.parametrize("row", [4, 30])
def test_a_dropout_is_named_and_left_out(reading, row):
    faulty = grid()
    faulty.values[row] = reading
    with pytest.warns(PoleshimWarning, match=f"dropouts.*line {row + 2} "):
        assert screened(faulty).lines.tolist() == [n for n in range(2, 83) if n != row + 2]


def test_holes_and_duplicates_are_named():
    with pytest.warns(PoleshimWarning, match=r"holes.*\(x = -10 mm, y = -10 mm\)"):
        screened(grid().taken(np.arange(81) != 30))
    with pytest.warns(PoleshimWarning, match=r"holes.*\(x = -10 mm\)"):
        screened(grid(17).taken(np.r_[0:6, 7:17]))
    twice = grid().taken(np.r_[0:81, 30])
    with pytest.warns(PoleshimWarning, match="duplicates, each place fitted once"):
        assert screened(twice).values == pytest.approx(grid().values)
    twice.values[-1] += 0.01
    with pytest.warns(PoleshimWarning, match="duplicates that disagree"):
        assert len(screened(twice)) == 80


def test_steep_edges_noise_round_maps_and_the_polar_centre_are_no_faults():
    x, random = np.linspace(-1, 1, 15), np.random.default_rng(0)
    r, theta = (a.ravel() for a in np.meshgrid(np.linspace(0, 1, 9), np.arange(12) * np.pi / 6))
    scattered = dict(zip("xy", random.uniform(-1, 1, (2, 500)), strict=True))
    whole = grid(21)
    for healthy in (
        MeasuredMap({"x": x}, 1 - 0.2 * x**10),
        MeasuredMap({"r": r, "theta": theta}, 1 + 1e-5 * random.normal(size=len(r))),
        MeasuredMap(scattered, 1 - 0.1 * scattered["x"] ** 12),
        whole.taken(whole.coordinate("r") < 0.04),
    ):
        assert len(screened(healthy)) == len(healthy)


def test_maps_are_matched_by_place_or_refused():
    base = grid()
    shuffled = base.taken(np.random.default_rng(0).permutation(81)[:78])
    with pytest.warns(PoleshimWarning, match="lacks points"):
        shared, sizes = on_shared_points(base, [shuffled])
    assert len(shared) == 78
    assert np.array_equal(*sizes)
    moved = MeasuredMap({k: v + 1e-3 for k, v in base.coordinates.items()}, base.values)
    with pytest.raises(InputError, match="does not share"):
        on_shared_points(base, [moved])


def test_a_target_is_interpolated_but_not_extrapolated():
    base, r = grid(), np.linspace(0, 0.06, 7)
    wanted = wanted_at(MeasuredMap({"r": r}, 1 - r**2), base)
    assert wanted == pytest.approx(1 - base.coordinate("r") ** 2, abs=1e-12)
    assert wanted_at(grid(14), base) == pytest.approx(base.sizes, abs=1e-5)
    with pytest.raises(InputError, match="does not reach"):
        wanted_at(MeasuredMap({"r": r[:5]}, 1 - r[:5]), base)
