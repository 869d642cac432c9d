"""The tables of a straight magnet: its harmonics, its field along and across the beam, and their
change with the current."""

import cmath
from collections.abc import Sequence

import numpy as np

from poleshim.arrays import Floats
from poleshim.estimates import Estimate
from poleshim.formats.outputs.tables import Cell
from poleshim.quality.ends.solution import EndsSolution, field_of
from poleshim.quality.ends.solving import EndsSurvey
from poleshim.quality.excitation import ampere_turns, linearity_of
from poleshim.quality.harmonics import UNITS, Harmonics, Term
from poleshim.quality.survey import GoodField, deviation, relative_field
from poleshim.report.results.excitation import SHOWN_HARMONICS
from poleshim.report.results.harmonics import FAINTEST, harmonic_rows

Row = dict[str, Cell]

ALONG = 1e-3
"""Two directions are one, to a symmetry plane, if the sine of the angle between them is less."""


def main_term(series: Harmonics) -> Term:
    """The term that the units refer to: b_N, or a_N in a skew magnet."""
    return max((t for t in series.terms if t.n == series.main), key=lambda t: abs(t.value))


def allowed_terms(solution: EndsSolution) -> list[Term]:
    """The integrated harmonics that the magnet's symmetry planes allow, but for the main one.

    The scalar potential is Im(C z^n) with C = B_n + i A_n. So a plane at the angle α leaves only
    C ∝ exp(−i n α) if the potential is odd about it, and i times that if it is even.
    """
    wedge, main = field_of(solution).magnet.wedge, main_term(solution.integrated)
    planes = list(zip((wedge.first, wedge.first + wedge.span), wedge.parities, strict=False))

    def is_allowed(term: Term) -> bool:
        ways = [cmath.exp(-1j * term.n * angle) * (1j if even > 0 else 1) for angle, even in planes]
        return all(
            abs((way / ways[0]).imag) < ALONG < abs(way.imag if term.skew else way.real)
            for way in ways
        )

    terms = solution.integrated.terms
    return [t for t in terms if t != main and (is_allowed(t) or t.is_significant(FAINTEST))]


def largest_terms(solution: EndsSolution) -> list[Term]:
    """As many of the largest `allowed_terms` as fit side by side, by rising order."""
    terms = allowed_terms(solution)
    largest = sorted(terms, key=lambda term: -abs(term.value))[:SHOWN_HARMONICS]
    return [term for term in terms if term in largest]


def in_units(series: Harmonics, like: Term) -> Estimate[float]:
    """The harmonic of a series that has the name of another's term."""
    part = series.skew_units if like.skew else series.normal_units
    return Estimate(float(part.value[like.n - 1]), float(part.error[like.n - 1]))


def linearity(solutions: Sequence[EndsSolution]) -> list[Estimate[float]]:
    """Each integral per ampere-turn, over the largest among them."""
    return linearity_of([(one.integral, Estimate(one.scale, 0.0)) for one in solutions])


def good_field_in_mm(solution: EndsSolution, flatness: float) -> GoodField | None:
    """A dipole's integrated good-field half-width."""
    width = solution.good_field(flatness)
    return width and GoodField(1e3 * width.value, 1e3 * width.error, width.limit)


def integrated_harmonic_rows(solution: EndsSolution) -> list[Row]:
    """A row for each order, as `harmonic_rows` gives it, but in T m."""
    rows = harmonic_rows(solution.integrated)
    return [{key.replace("(T)", "(T m)"): cell for key, cell in row.items()} for row in rows]


def along(solution: EndsSolution, like: Term) -> Estimate[Floats]:
    """A harmonic at each z of the solution's `profile`, in tesla."""
    part = solution.profile.skew if like.skew else solution.profile.normal
    return Estimate(part.value[:, like.n - 1], part.error[:, like.n - 1])


def units_along(solution: EndsSolution, like: Term) -> Estimate[Floats]:
    """The same in units of the main harmonic at z = 0."""
    own, main = along(solution, like), solution.central_field
    error = own.error + abs(own.value * main.error / main.value)
    return Estimate(UNITS * own.value / main.value, UNITS * error / abs(main.value))


def along_rows(solution: EndsSolution) -> list[Row]:
    """A row for each z from the middle outward, with the main and the allowed harmonics."""
    main = main_term(solution.central)
    columns = {f"{main.name.upper()} (T)": along(solution, main)}
    columns |= {f"{t.name} (units)": units_along(solution, t) for t in allowed_terms(solution)}
    return _rows("z (mm)", 1e3 * solution.profile.z, columns)


def across(solution: EndsSolution) -> tuple[Floats, dict[str, Estimate[Floats]]] | None:
    """Rising distances from a dipole's centre along its median plane, and by their headings the
    integrated field's size there, its flatness, and the flatness at z = 0."""
    if not (line := solution.median):
        return None
    offsets = (line.points - line.points[0]) @ solution.direction
    order = offsets.argsort()
    middle = solution.sample(np.c_[line.points, np.zeros(len(offsets))])
    columns = {
        "integrated field (T m)": line.derive(lambda b: np.hypot(*b.T)),
        "integrated B/B0 - 1": deviation(line),
        "central B/B0 - 1": middle.derive(lambda b: relative_field(b[:, :2])),
    }
    return offsets[order], {k: Estimate(c.value[order], c.error[order]) for k, c in columns.items()}


def across_rows(solution: EndsSolution) -> list[Row]:
    """A row for each point of a dipole's median plane. Other magnets have none."""
    found = across(solution)
    return _rows("offset (mm)", 1e3 * found[0], found[1]) if found else []


def _rows(heading: str, places: Floats, columns: dict[str, Estimate[Floats]]) -> list[Row]:
    return [
        {heading: place} | {key: Estimate(c.value[k], c.error[k]) for key, c in columns.items()}
        for k, place in enumerate(places.tolist())
    ]


def strength_rows(survey: EndsSurvey) -> list[Row]:
    """A row for each excitation, with the strength and the length."""
    return [
        {
            "scale": solution.scale,
            "central (T)": solution.central_field,
            "integrated (T m)": solution.integral,
            "effective length (mm)": solution.effective_length.times(1e3),
            "linearity": share,
        }
        for solution, share in zip(survey.solutions, linearity(survey.solutions), strict=True)
    ]


def dipole_cells(solution: EndsSolution, flatness: float) -> Row:
    """FINT and the good field, which only a dipole has."""
    width = good_field_in_mm(solution, flatness)
    return {"FINT": solution.fringe_integral, "good-field half-width (mm)": width} if width else {}


def current_rows(survey: EndsSurvey, flatness: float) -> list[Row]:
    """A row for each excitation, with all that changes with the current."""
    rows, terms = [], allowed_terms(survey.solutions[-1])
    for solution, strength in zip(survey.solutions, strength_rows(survey), strict=True):
        turns = solution.scale * ampere_turns(survey.case)
        row: Row = {"scale": solution.scale, "ampere-turns (A)": turns, **strength}
        row |= dipole_cells(solution, flatness)
        if isinstance(width := row.get(key := "good-field half-width (mm)"), GoodField):
            row[key] = Estimate(width.value, width.error)
            row |= {"good field is a lower bound": bool(width.limit), "flatness": flatness}
        row["R (mm)"] = 1e3 * survey.radius
        for name, series in (("integrated", solution.integrated), ("central", solution.central)):
            row |= {f"{name} {term.name} (units)": in_units(series, term) for term in terms}
        rows.append(row)
    return rows
