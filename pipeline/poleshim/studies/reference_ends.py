"""A straight dipole whose field another program has computed in three dimensions."""

from collections import defaultdict
from collections.abc import Iterator

from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.quality.ends.solving import solve_ends
from poleshim.studies.base.findings import Findings, entry_of
from poleshim.studies.base.keys import entries, key
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task

CENTRAL, INTEGRAL, LENGTH = "central field (T)", "integrated field (T m)", "effective length (m)"
PLACES = ("central", "integrated")
VALUE_KEYS = ("of", "n", "reference", "uncertainty")


class ReferenceEndsStudy(BaseStudy):
    """Compares ours with the `values`, and with those that are `refined` on another mesh. The field
    and the length must agree to the `tolerance`, the harmonics to `units`, and all within our error
    and the reference's."""

    case = key(Section.path)
    radius = key(Section.length)
    tolerance = key(Section.number)
    units = key(Section.number)
    values = key(entries, "value", *VALUE_KEYS)
    refined = key(entries, "refined value", *VALUE_KEYS)

    def prepare(self) -> None:
        meshes = {"reference": self.values, "refined reference": self.refined}
        self.references = [(mesh, _name(e), e) for mesh, own in meshes.items() for e in own]

    def tasks(self) -> Iterator[Task]:
        yield Computation("solve", self._solve)

    def _solve(self) -> dict[str, Estimate[float]]:
        (found,) = solve_ends(
            read_case(self.case),
            radius=self.radius,
            tolerance=self.tolerance,
            harmonic_tolerance=self.units,
        ).solutions
        ours = {
            CENTRAL: found.central_field,
            INTEGRAL: found.integral,
            LENGTH: found.effective_length,
        }
        for place, series in zip(PLACES, (found.central, found.integrated), strict=True):
            for row, n in enumerate(series.orders):
                ours[_harmonic(place, n)] = entry_of(series.normal_units, row)
        return ours

    def examine(self, results: Results, out: Findings) -> None:
        misses = defaultdict[tuple[str, bool], list[float]](list)
        for mesh, name, entry in self.references:
            if (ours := results["solve"].get(name)) is None:
                raise entry.error("n", "no such harmonic is computed")
            theirs = Estimate(entry.number("reference"), entry.number("uncertainty"))
            label, is_harmonic = f"{self.case.stem}, {mesh}: {name}", "n" in entry
            unit = 1.0 if is_harmonic else abs(theirs.value)
            bound = unit * (self.units if is_harmonic else self.tolerance)
            family = f"{'harmonics' if is_harmonic else 'field'} with ends against a reference"
            out.check(family, label, ours.value, theirs.value, bound, "as asked for")
            family = "error with ends under its estimate"
            out.within_errors(family, f"{label}, within the errors", ours, theirs)
            out.row("values", {"quantity": name, "against": mesh, "ours": ours, "theirs": theirs})
            misses[mesh, is_harmonic].append(abs(ours.value - theirs.value) / unit)
        for (mesh, is_harmonic), own in misses.items():
            what = "harmonics" if is_harmonic else "field and its length"
            within = f"{max(own):.2f} unit" if is_harmonic else f"{max(own):.1e}"
            out.note(f"{self.case.stem}: the {what} are within {within} of the {mesh}.")


def _harmonic(place: str, n: int) -> str:
    return f"{place} b{n} (units)"


def _name(entry: Section) -> str:
    """What an entry is the value of."""
    if "n" in entry:
        return _harmonic(entry.choice("of", PLACES), entry.integer("n"))
    return entry.choice("of", (CENTRAL, INTEGRAL, LENGTH))
