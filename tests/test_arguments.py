"""Public functions take what NumPy's users pass, and name what they cannot take."""

import warnings

import numpy as np
import pytest

import poleshim

BORE = poleshim.Bore(2, 0.03)
QUADRUPOLE = poleshim.Multipole(order=2, bore_radius=0.03)


@pytest.mark.parametrize("fields", [np.array([1.0, 2.0]), range(1, 3), (np.float32(1), 2), {1, 2}])
def test_any_list_of_any_numbers_is_taken(fields):
    asked = poleshim.Specification(fields=fields, good_field=np.array(0.03), flatness=1e-3)
    assert asked.fields == (1, 2)


@pytest.mark.parametrize(
    ("call", "place"),
    [
        (lambda: poleshim.Bore(2, "30mm"), "radius"),
        (lambda: poleshim.Bore(2.5, 0.03), "order"),
        (lambda: poleshim.Specification(fields=1.2, good_field=0.03, flatness=1e-3), "fields"),
        (lambda: poleshim.assembly_errors(BORE, ["1:dx=1um"]), "moves"),
        (lambda: poleshim.assembly_errors("quad.toml", [poleshim.Move(1, "dx")]), "magnet"),
        (lambda: poleshim.harmonic_spread(BORE, {"poles:radial": 1e-5}), "tolerances"),
        (lambda: poleshim.face_functions(2, [3], [[0, 1], [2]]), "angles"),
        (lambda: poleshim.solve_multipole(QUADRUPOLE, fineness=0), "fineness"),
        (lambda: poleshim.look_up_shim(1.2, 1e-3, half_gap=-1), "half_gap"),
    ],
)
def test_a_wrong_argument_is_named(call, place):
    with pytest.raises(poleshim.InputError) as caught:
        call()
    assert caught.value.place == place


def test_a_warning_points_at_the_callers_line():
    with warnings.catch_warnings(record=True, action="always") as said:
        poleshim.assembly_errors(BORE, [poleshim.Move(1, "radial", 2e-3)])
    assert [warning.filename for warning in said] == [__file__]
