"""Design a straight magnet's chamfer, and end shims where a chamfer is not enough."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from poleshim.arguments import public
from poleshim.arrays import Floats
from poleshim.design.end_shapes import SHIM_NAME, PoleEnds
from poleshim.design.nulling import Bench, Nulling, balance
from poleshim.design.search import Progress
from poleshim.errors import warn
from poleshim.estimates import Estimate
from poleshim.geometry import Case, Chamfer, Ends, Region
from poleshim.geometry.chords import flattened
from poleshim.quality.ends.magnet import reference_radius, straight_magnet
from poleshim.quality.ends.solving import EndsSurvey
from poleshim.quality.readings import checked_case
from poleshim.quality.solving import Drawable
from poleshim.rounding import brief

CHORD_SAGS = (1e-5, 1e-4)
"""Half gaps. How far the chords of an exported dipole, and of a multipole, may stray from a curve.
A multipole's face bends so much that its chords are short, and their ripple fades before the beam.
In a quadrupole they change b6 by less than 0.001 unit."""


@dataclass(frozen=True, eq=False)
class EndSize:
    """The depth of a chamfer or the thickness of end shims, as a search found it.

    Attributes:
        size: In m, as an `Estimate`. Its error says how far the truly best size may lie from it.
        harmonic: The harmonic that it leaves at each excitation, as an `Estimate` in units.
        slope: Of the harmonic by the size, as an `Estimate` in units a metre; None if there is no
            room for any size.
        largest: The largest size that was allowed, in m.
        limit: What keeps it from being larger.
        trials: By each size that was solved, the harmonic at each excitation.
    """

    size: Estimate[float]
    harmonic: Estimate[Floats]
    slope: Estimate[float] | None
    largest: float
    limit: str
    trials: Mapping[float, Estimate[Floats]]

    def __repr__(self) -> str:
        return brief(self, size=self.size, harmonic=self.harmonic)


@dataclass(frozen=True, eq=False)
class ChamferDesign:
    """A straight magnet whose ends bring its first allowed integrated harmonic nearest to zero.

    Attributes:
        survey: The designed magnet, as `solve_ends` gives it.
        given: The `Ends` that it had before.
        term: The harmonic's name, such as `b3` or `b6`.
        before: The harmonic with the given ends at each excitation, as an `Estimate` in units.
        flat: The `EndSize` of the best 45° chamfer on its own.
        shims: The `EndSize` of the end shims, or None if the design has none.
        shim_place: `edges` or `middle` of each pole's end face; empty without end shims.
        nulled: Whether the harmonic is zero, within its error and its tolerance. With several
            excitations this is said of the middle of its range.
    """

    survey: EndsSurvey
    given: Ends
    term: str
    before: Estimate[Floats]
    flat: EndSize
    shims: EndSize | None
    shim_place: str
    nulled: bool

    def __repr__(self) -> str:
        thickness = self.shims and self.shims.size
        return brief(self, depth=self.depth, end_shims=thickness, **{self.term: self.after})

    @property
    def case(self) -> Case:
        """The designed magnet, with its ends."""
        return self.survey.case

    @property
    def ends(self) -> Ends:
        """Those ends."""
        assert self.case.ends
        return self.case.ends

    @property
    def polygons(self) -> Case:
        """The same magnet with straight lines alone, for other programs."""
        is_multipole = self.survey.solutions[0].central.main > 1
        return flattened(self.case, CHORD_SAGS[is_multipole] * self.survey.half_gap)

    @property
    def depth(self) -> Estimate[float]:
        """Of its chamfer, in m. With end shims it is not searched for, and has no error."""
        if not self.shims:
            return self.flat.size
        return Estimate(self.ends.chamfer.depth if self.ends.chamfer else 0.0, 0.0)

    @property
    def after(self) -> Estimate[Floats]:
        """Its harmonic at each excitation, in units."""
        return (self.shims or self.flat).harmonic

    @property
    def shim_regions(self) -> list[Region]:
        """Its end shims, in the part of the magnet that the case draws."""
        return [r for r in self.ends.regions if self.shims and SHIM_NAME.fullmatch(r.name)]


@public
def design_chamfer(
    case: Case | Drawable,
    ends: Ends | None = None,
    *,
    radius: float | None = None,
    tolerance: float = 1e-3,
    harmonic_tolerance: float = 0.3,
    scales: Sequence[float] | None = None,
    central_fields: Sequence[float] | None = None,
    end_shims: bool = True,
    progress: Progress | None = None,
) -> ChamferDesign:
    """Find the 45° chamfer that brings the first allowed integrated harmonic nearest to zero.

    That is b3 in any dipole, b6 in a quadrupole and b9 in a sextupole. If no chamfer brings it to
    zero, blocks of steel are put on the poles' end faces. The case's own chamfer is then kept if
    they still reach zero above it, and otherwise the ends are left square.

    Args:
        case: The magnet, as a planar `Case` or as a template such as `Multipole`.
        ends: Its `Ends`, in place of those that the case has. Their chamfer is designed anew, as
            are end shims from an earlier design. All else is kept.
        radius: The harmonics' reference radius, in metres, as in `solve_ends`.
        tolerance: The relative error allowed in the designed magnet's integrated field.
        harmonic_tolerance: The error allowed in each of its integrated harmonics, in units.
        scales: Factors on the case's currents. With several, the harmonic is balanced: it ends as
            far above zero at one of them as it is below at another.
        central_fields: In place of scales, the sizes of a dipole's field at z = 0, in tesla.
        end_shims: Whether end shims may be added.
        progress: A function that is called with the name of the stage after each solve.

    Returns:
        The `ChamferDesign`, with the `depth`, the harmonic `before` and `after`, the designed
        `case` and its `survey`. If the harmonic cannot be brought to zero, it has the nearest that
        was found, with a warning.

    Raises:
        InputError: If the case has no ends or no poles, or its ends cannot be built.
        ComputationError: If a tolerance cannot be reached.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.Multipole(order=2, bore_radius=0.03, pole_half_width=0.03)
        >>> design = poleshim.design_chamfer(magnet, poleshim.Ends(0.3), harmonic_tolerance=2)
        >>> design.term, design.nulled, 0.001 < design.depth.value < 0.01
        ('b6', True, True)
    """
    case = checked_case(case)
    given = straight_magnet(replace(case, ends=ends) if ends else case)
    bare = _bare(given.ends, end_shims)
    magnet = replace(given, case=replace(case, ends=bare), ends=bare)
    poles, radius = PoleEnds(magnet), reference_radius(magnet, radius)
    bench = Bench(magnet, radius, scales, central_fields, tolerance, harmonic_tolerance, progress)
    bench.tell("the ends as they are")
    before = bench.rough(given.ends)
    bench.tell("the chamfer")
    flat = Nulling(bench, poles.chamfers()).explore()
    if not (end_shims and flat.is_off):
        _finished(flat)
    best = flat
    if end_shims and flat.is_off:
        best = _with_shims(bench, poles, given.ends.chamfer, flat)
    assert best.survey
    design = ChamferDesign(
        best.survey,
        given.ends,
        f"{'ba'[bench.is_skew]}{3 * magnet.poles.order}",
        before,
        _end_size(flat),
        None if best is flat else _end_size(best),
        best.shape.place,
        not best.is_off,
    )
    _warn_of(design, end_shims)
    return design


def _bare(ends: Ends, end_shims: bool) -> Ends:
    """The ends without what is designed."""
    kept = tuple(r for r in ends.regions if not (end_shims and SHIM_NAME.fullmatch(r.name)))
    if kept != ends.regions:
        warn("the regions named end_shim are taken for those of an earlier design, and removed")
    return replace(ends, chamfer=None, regions=kept)


def _finished(search: Nulling) -> Nulling:
    search.bench.tell(f"checking the {'end shims' if search.shape.place else 'chamfer'}")
    return search if search.survey else search.finish()


def _shim_searches(bench: Bench, poles: PoleEnds, chamfer: Chamfer | None) -> Iterator[Nulling]:
    """Above the given chamfer, and then on square ends."""
    for kept in dict.fromkeys([chamfer, None]):
        miss = balance(bench.rough(replace(bench.magnet.ends, chamfer=kept))).value
        for shape in poles.shims("edges" if miss * bench.edge_sign < 0 else "middle", kept):
            bench.tell(f"end shims {'above the given chamfer' if kept else 'on square ends'}")
            yield Nulling(bench, shape).explore()


def _with_shims(bench: Bench, poles: PoleEnds, chamfer: Chamfer | None, flat: Nulling) -> Nulling:
    """The first end shims that reach zero. Failing that, the nearest, or else the flat chamfer."""
    best = flat
    for search in _shim_searches(bench, poles, chamfer):
        if search.size and not search.is_off and not _finished(search).is_off:
            return search
        best = search if search.is_better(best) else best
    return _finished(best)


def _end_size(search: Nulling) -> EndSize:
    return EndSize(
        Estimate(search.size, search.size_error),
        search.harmonic,
        search.slope,
        search.shape.largest,
        search.shape.limit,
        dict(sorted(search.trials.items())),
    )


def _warn_of(design: ChamferDesign, end_shims: bool) -> None:
    if design.shims and design.given.chamfer and not design.ends.chamfer:
        warn(
            "the case's chamfer is left out, because end shims above it do not reach zero. Square "
            "ends saturate sooner: give the lowest and the highest current to see what that does"
        )
    if not design.nulled:
        tried = "chamfer or end shim" if end_shims else "45° chamfer"
        warn(f"no {tried} brings {design.term} to zero: {design.after} units are left")
