import numpy as np
import pytest

from poleshim import Harmonics, Multipole
from poleshim.errors import ComputationError, InputError, PoleshimWarning
from poleshim.multipoles.alignment import cancelling_moves
from poleshim.multipoles.assembly import assembly_errors
from poleshim.multipoles.bore import Bore
from poleshim.multipoles.moves import Freedom, Move, poles_named
from poleshim.multipoles.tolerances import harmonic_spread, tolerance_budget
from poleshim.multipoles.trimming import FaceChange, face_harmonics, smallest_trim
from poleshim.quality.harmonics import Term
from poleshim.templates.multipole_face import IdealFace

RADIAL, TURN = Freedom("poles", "radial"), Freedom("poles", "rotation")
QUADRUPOLE = Bore(2, 0.03, 0.02)


def complex_terms(bore, moves):
    found = assembly_errors(bore, moves)
    return found.normal_units.value + 1j * found.skew_units.value


@pytest.mark.parametrize("order", [1, 2, 3, 4, 7, 40])
def test_moving_the_whole_magnet_moves_its_field(order):
    bore, shift, turn = Bore(order, 0.03, 0.025), 3e-6 - 4e-6j, 1e-4
    moves = [Move("all", "dx", shift.real), Move("all", "dy", shift.imag)]
    moves += [Move("all", "rotation", turn), Move("all", "excitation", 2e-4)]
    expected = np.zeros(max(16, 4 * order), complex)
    expected[order - 1] = 2 - 1e4j * order * turn
    if order > 1:
        expected[order - 2] = -1e4 * (order - 1) * shift / 0.025
    assert complex_terms(bore, moves) == pytest.approx(expected, abs=1e-8)


def test_lifting_a_dipoles_upper_pole_weakens_it():
    found = complex_terms(Bore(1, 0.03, 0.02), [Move("upper", "dy", 6e-6)])
    assert found == pytest.approx([-1] + [0] * 15, abs=1e-9)


def test_parting_the_halves_alike_keeps_both_mirrors():
    found = complex_terms(QUADRUPOLE, [Move("upper", "dy", 2e-5), Move("lower", "dy", -2e-5)])
    assert not found.imag.any() and not found[::2].any() and abs(found[3]) > 1


def test_groups_name_their_poles():
    assert poles_named("right", 2).tolist() == [3, 0]
    assert poles_named("quadrant2", 4).tolist() == [2, 3]
    assert poles_named("1-2+5", 3).tolist() == [0, 1, 4]
    for name in ("left", "quadrant1", "0", "7", "3-1", "top", ""):
        with pytest.raises(InputError):
            poles_named(name, 3)


def test_a_large_move_is_warned_of():
    with pytest.warns(PoleshimWarning, match="first order"):
        assembly_errors(QUADRUPOLE, [Move("1", "radial", 2e-3)])


def sampled_magnets(sizes, count=4000):
    """Terms of magnets drawn independently of the code under test's own sample."""
    random = np.random.default_rng(7)
    columns = [
        complex_terms(QUADRUPOLE, [Move(str(pole), own.kind, size)])
        for own, size in sizes.items()
        for pole in range(1, 5)
    ]
    return random.uniform(-1, 1, (count, len(columns))) @ np.array(columns)


def test_the_spread_is_that_of_sampled_magnets():
    sizes = {RADIAL: 2e-5, TURN: 3e-4}
    found, magnets = harmonic_spread(QUADRUPOLE, sizes), sampled_magnets(sizes)[:, :5]
    for row, part in enumerate((magnets.real, magnets.imag)):
        assert found.rms[row, :5] == pytest.approx(part.std(axis=0), rel=0.04)
        inside = (np.abs(part) <= found.bound.value[row, :5]).mean(axis=0)
        assert inside == pytest.approx(0.95, abs=0.012)
        assert (np.abs(part).max(axis=0) <= found.worst[row, :5]).all()


def test_a_normal_bound_is_1_96_sigma_within_its_error():
    found = harmonic_spread(QUADRUPOLE, {RADIAL: 2e-5}, distribution="normal")
    assert found.worst is None
    assert (np.abs(found.bound.value - 1.959964 * found.rms) <= found.bound.error).all()


LIMITS = [Term(n, skew, limit) for n, limit in ((3, 3), (4, 2)) for skew in (False, True)]


def test_the_budget_gives_the_asked_yield():
    fixed = {Freedom("poles", "excitation"): 3e-4}
    found = tolerance_budget(QUADRUPOLE, LIMITS, free=[RADIAL, TURN], fixed=fixed, confidence=0.9)
    magnets = sampled_magnets(
        {own.freedom: own.tolerance.value for own in found.allowances} | fixed
    )
    sizes = np.maximum(abs(magnets.real), abs(magnets.imag))[:, 2:4]
    assert (sizes <= [3, 2]).all(axis=1).mean() == pytest.approx(0.9, abs=0.015)


def test_the_worst_case_budget_just_touches_a_limit():
    found = tolerance_budget(QUADRUPOLE, LIMITS, free=[RADIAL, TURN], confidence=1)
    worst = harmonic_spread(
        QUADRUPOLE, {own.freedom: own.tolerance.value for own in found.allowances}
    ).worst
    assert (worst[:, 2:4] / [3, 2]).max() == pytest.approx(1)


@pytest.mark.filterwarnings("ignore:no limited term")
def test_an_error_without_effect_has_no_tolerance():
    dipole = Bore(1, 0.03, 0.02)
    slide, turn = tolerance_budget(
        dipole, {"b2": 1}, free=[Freedom("poles", "azimuthal"), TURN]
    ).allowances
    assert (slide.tolerance.value, slide.limited_by, turn.limited_by) == (np.inf, None, "b2")


@pytest.mark.parametrize("confidence", [0.95, 1])
def test_a_spent_budget_is_a_failure(confidence):
    with pytest.raises(ComputationError, match="already spend"):
        tolerance_budget(
            QUADRUPOLE, LIMITS, free=[TURN], fixed={RADIAL: 2e-4}, confidence=confidence
        )


@pytest.mark.parametrize("order", [2, 3, 5])
def test_the_moves_undo_all_but_what_is_undetermined(order):
    bore, random = Bore(order, 0.03, 0.027), np.random.default_rng(order)
    kinds = ("radial", "azimuthal")
    true = [
        Move(str(k + 1), kind, 2e-5 * random.normal()) for kind in kinds for k in range(2 * order)
    ]
    found = cancelling_moves(bore, assembly_errors(bore, true), noise=1e-3)
    left = np.array([a.size + b.size for a, b in zip(true, found.moves, strict=True)])
    breathing = np.repeat([1.0, 0.0], 2 * order)
    assert found.undetermined == pytest.approx(breathing[None])
    assert left == pytest.approx(breathing * left[0], abs=1e-12)
    assert np.abs(found.residual).max() < 1e-6


def test_few_terms_are_cancelled_and_leave_much_open():
    measured = [Term(3, False, 2), Term(3, True, -1), Term(6, False, 5)]
    found = cancelling_moves(QUADRUPOLE, measured)
    assert complex_terms(QUADRUPOLE, found.moves)[2] == pytest.approx(-2 + 1j)
    assert [term.name for term in found.ignored] == ["b6"]
    assert len(found.undetermined) == 6 and found.determined.sum() == pytest.approx(2)
    for pattern in found.undetermined:
        moves = [Move(m.poles, m.kind, 1e-5 * x) for m, x in zip(found.moves, pattern, strict=True)]
        assert abs(complex_terms(QUADRUPOLE, moves)[2]) < 1e-5


def test_noise_in_a_weak_term_moves_nothing():
    found = cancelling_moves(QUADRUPOLE, [Term(11, False, 0.05)])
    assert not any(move.size for move in found.moves)
    assert found.residual == pytest.approx([0.05])


BORE, FACE = Bore(2, 0.03, 0.02), IdealFace(2, 0.03)
POLE = Multipole(order=2, bore_radius=0.03, pole_half_width=FACE.distance(1.05))
MEASURED = [Term(6, False, 3.0), Term(10, False, -0.5)]


def rms(change):
    alpha = np.linspace(0, 1.05, 500)
    h = np.interp(alpha, change.angles, change.thickness, 0, 0)
    return np.sqrt(np.average(h**2, weights=np.abs(np.gradient(FACE.at(alpha)))))


def test_a_trim_cancels_within_bounds_and_a_freer_one_is_smaller():
    free = smallest_trim(POLE, MEASURED, corners=15).change
    cut = smallest_trim(
        POLE, MEASURED, corners=15, inner=FACE.distance(0.2), bounds=(-2e-4, 0)
    ).change
    for change in (free, cut):
        assert face_harmonics(BORE, change, multiples=[3, 5]).normal_units.value == pytest.approx(
            [-3, 0.5], abs=1e-3
        )
    assert cut.thickness[0] == 0 and -2e-4 <= cut.thickness.min() < cut.thickness.max() <= 0
    assert rms(free) < rms(cut)


def test_a_trim_out_of_bounds_is_a_failure():
    with pytest.raises(ComputationError, match="b6 = "):
        smallest_trim(POLE, MEASURED, bounds=(-1e-6, 1e-6))


def test_changes_add():
    first = FaceChange(np.array([0.0, 0.3, 0.6]), np.array([1e-5, -2e-5, 1e-5]))
    second = FaceChange(np.array([0.2, 0.3, 0.3, 0.9]), np.array([0, 3e-5, 1e-5, 1e-5]))
    a, b, both = (
        face_harmonics(BORE, c).normal_units.value for c in (first, second, first.added_to(second))
    )
    assert both == pytest.approx(a + b, abs=1e-4)


def test_measured_harmonics_are_carried_to_the_reference_radius():
    moves = [Move(1, "radial", 2e-5), Move("upper", "dx", -1e-5)]
    measured = assembly_errors(QUADRUPOLE, moves, 0.012, count=8)
    assert measured.at(0.02).skew_units.value == pytest.approx(
        assembly_errors(QUADRUPOLE, moves, count=8).skew_units.value
    )
    found = cancelling_moves(QUADRUPOLE, measured, 0.025, noise=1e-3)
    assert found.assembly.bore.reference == 0.025
    assert complex_terms(QUADRUPOLE, [*moves, *found.moves])[2:5] == pytest.approx(0, abs=1e-6)


def test_the_harmonics_of_another_magnet_are_refused():
    with pytest.raises(InputError, match="not those of a quadrupole"):
        cancelling_moves(QUADRUPOLE, Harmonics.of({"b4": 1}, 0.02, main=3))


@pytest.mark.parametrize("terms", [{"c3": 1}, {"b3": "1"}, {"b0": 1}, {}, {3: 1}, "b3=1", [1, 2]])
def test_what_is_no_list_of_harmonics_is_refused(terms):
    with pytest.raises(InputError):
        tolerance_budget(QUADRUPOLE, terms)
