"""The multipole commands say where a search or a budget ended on a limit."""

import numpy as np
import pytest

from poleshim import ComputationError, InputError, Multipole, PoleshimWarning, UnmetError
from poleshim.design.multipole import design_multipole_shim
from poleshim.multipoles.bore import Bore
from poleshim.multipoles.field import solve_multipole
from poleshim.multipoles.moves import Freedom
from poleshim.multipoles.tolerances import tolerance_budget
from poleshim.multipoles.trimming import smallest_trim
from poleshim.quality.harmonics import Term

QUADRUPOLE = Multipole(order=2, bore_radius=0.037)


def test_a_shim_for_a_range_of_fields_reaches_its_own_accuracy():
    refined = design_multipole_shim(QUADRUPOLE, [0.15, 0.75], 0.028).stages["refined"]
    assert refined.errors.max() <= 0.02
    assert np.abs(refined.terms[:, :2]).max() < 0.5


def test_a_search_that_ends_on_a_bound_names_it():
    with pytest.raises(UnmetError, match=r"largest shim_height allowed, 0\.05 mm"):
        design_multipole_shim(QUADRUPOLE, [0.3], 0.028, bounds=(0, 5e-5))


def test_a_search_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr("poleshim.design.optimiser.MOST_STEPS", 0)
    with pytest.raises(ComputationError, match="ran out of steps"):
        design_multipole_shim(QUADRUPOLE, [0.3], 0.028, within=0.2)


def test_only_an_accuracy_that_was_asked_for_is_a_failure(monkeypatch):
    monkeypatch.setattr("poleshim.multipoles.field.FINEST", 1.0)
    monkeypatch.setattr("poleshim.multipoles.field.MultipoleField.error", 0.01)
    with pytest.warns(PoleshimWarning, match=r"not 0\.005"):
        solve_multipole(QUADRUPOLE)
    with pytest.raises(ComputationError, match=r"not 0\.005"):
        solve_multipole(QUADRUPOLE, accuracy=0.005)


def test_terms_past_the_last_are_refused_and_not_dropped():
    with pytest.raises(InputError, match="at most 60"):
        solve_multipole(QUADRUPOLE, count=70)


def test_a_budget_warns_of_what_it_does_not_limit():
    assembly = Bore(2, 0.03)
    excitation = Freedom("poles", "excitation")
    with pytest.warns(PoleshimWarning, match="no limited term sets a tolerance for poles:exc"):
        tolerance_budget(assembly, {"b4": 1}, free=[Freedom("poles", "rotation"), excitation])
    with pytest.warns(PoleshimWarning, match="current is off by"):
        tolerance_budget(assembly, {"b9": 50}, free=[excitation])


def test_a_trim_blames_its_corners_when_the_bounds_are_not_the_cause():
    terms = [Term(n, False, 2.0) for n in (6, 10, 14, 18, 22)]
    with pytest.raises(ComputationError, match="more corners"):
        smallest_trim(QUADRUPOLE, terms, 0.033, corners=3)


def test_terms_are_balanced_where_least_squares_leaves_one_over_the_bound():
    """Least squares alone leaves |b6| = 1.16 here."""
    refined = design_multipole_shim(QUADRUPOLE, [0.1, 0.5, 0.9, 1.0], 0.028, within=1.1).stages[
        "refined"
    ]
    assert np.abs(refined.terms[:, :2]).max() < 1.1
