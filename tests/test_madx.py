"""The exports for MAD-X, read by MAD-X."""

import numpy as np
import pytest

from poleshim.estimates import Estimate
from poleshim.formats.outputs.madx import efcomp_text, error_table_text
from poleshim.multipoles.bore import Bore

Madx = pytest.importorskip("cpymad.madx").Madx

RADIUS, PLACE = 0.02, 0.015 + 0.008j
UNITS = np.array([3 - 1j, 2 + 4j, -5 + 2j, 1 - 3j, 0, 7 + 1j])

# The magnets are weak and the line is short, so that the particle keeps its place in them.
STRENGTHS = {1: 1e-6, 2: -1e-4, 3: 1e-2, 4: 1.0}
THICK = {1: "sbend, angle=", 2: "quadrupole, k1=", 3: "sextupole, k2=", 4: "octupole, k3="}
ERRORS = "multipole errors --order 2 --bore-radius 30mm --move 1:radial=50um --element QF"


def errors_of(order):
    normal, skew = (Estimate(part, np.zeros(len(UNITS))) for part in (UNITS.real, UNITS.imag))
    return Bore(order, 0.03, RADIUS).harmonics(1 + np.arange(len(UNITS)), normal, skew)


def right_kick(order):
    """The change of px + i py by one magnet."""
    main = STRENGTHS[order] * RADIUS ** (order - 1) / np.prod(np.arange(1, order))
    return -np.conj(main * 1e-4 * np.polyval(UNITS[::-1], PLACE / RADIUS))


def lattice(order, slices, names=("QF",), more=""):
    """Magnets 0.1 m long; with no `slices` they stay thick."""
    size = STRENGTHS[order] / (1 if order == 1 else 0.1)
    places = "".join(f"{name}, at={0.1 + 0.2 * k};" for k, name in enumerate(names))
    thin = f"select, flag=makethin, slice={slices}; makethin, sequence=s; use, sequence=s;"
    return (
        f"QF: {THICK[order]}{size}, l=0.1; {more} s: sequence, l=1; {places} endsequence;"
        f"beam; use, sequence=s; {thin if slices else ''}"
    )


@pytest.fixture
def kick(tmp_path):
    """The change of px + i py that a file makes. MAD-X must not warn of it."""

    def measure(line, text):
        (tmp_path / "errors").write_text(text)
        read = 'readtable, file="errors", table=e; seterr, table=e;'
        found, said = [], []
        with Madx(stdout=said.append, cwd=tmp_path) as madx:
            madx.input(line)
            for commands in ("", read if text.startswith("@") else 'call, file="errors";'):
                madx.input(commands)
                twiss = madx.twiss(betx=1, bety=1, x=PLACE.real, y=PLACE.imag)
                found.append(complex(twiss.px[-1], twiss.py[-1]))
        assert b"+ warning" not in b"".join(said)
        return found[1] - found[0]

    return measure


@pytest.mark.parametrize(("order", "slices"), [(1, 3), (2, 1), (2, 4), (2, 120), (3, 2), (4, 2)])
def test_thin_slices_get_the_whole_kick_from_either_file(kick, order, slices):
    errors = errors_of(order)
    table = error_table_text(errors, "qf", STRENGTHS[order], slices)
    for text in (efcomp_text(errors, "QF"), table):
        assert kick(lattice(order, slices), text) == pytest.approx(right_kick(order), rel=1e-3)


@pytest.mark.parametrize("slices", [1, 3])
def test_efcomp_reaches_every_occurrence_and_member_and_no_namesake(kick, slices):
    more = "Q7: QF; QF2: quadrupole, l=0.1, k1=-1e-3; QF.A: QF2;"
    line = lattice(2, slices, ["QF", "QF", "Q7", "QF2", "QF.A"], more)
    assert kick(line, efcomp_text(errors_of(2), "QF")) == pytest.approx(3 * right_kick(2), rel=1e-3)


def test_efcomp_reaches_a_class_that_is_not_placed_itself(kick):
    line = lattice(2, 2, ["Q7", "Q8"], "Q7: QF; Q8: Q7;")
    assert kick(line, efcomp_text(errors_of(2), "QF")) == pytest.approx(2 * right_kick(2), rel=1e-3)


def test_the_stated_limits_are_real(kick):
    """A table reaches one of two occurrences, and a thick magnet keeps only its own order."""
    table = error_table_text(errors_of(2), "QF", STRENGTHS[2])
    assert kick(lattice(2, 1, ["QF", "QF"]), table) == pytest.approx(right_kick(2), rel=1e-3)
    own = -np.conj(STRENGTHS[2] * 1e-4 * UNITS[1] * PLACE)
    assert kick(lattice(2, 0), efcomp_text(errors_of(2), "QF")) == pytest.approx(own, rel=1e-3)


@pytest.mark.parametrize(
    ("more", "limits"),
    [
        ("--madx a.madx", ["thick"]),
        ("--strength 1 --madx a.tfs", ["thick", "first occurrence", "--slices"]),
        ("--strength 1 --slices 4 --madx a.tfs", ["first occurrence"]),
    ],
)
def test_the_limits_are_on_the_screen_and_in_the_file(
    poleshim, tmp_path, monkeypatch, more, limits
):
    monkeypatch.chdir(tmp_path)
    outcome = poleshim(*ERRORS.split(), *more.split())
    text = (tmp_path / more.split()[-1]).read_text()
    assert all(limit in outcome.out and limit in text for limit in limits)
    assert ('"QF..4"' in text) == ("--slices 4" in more)
