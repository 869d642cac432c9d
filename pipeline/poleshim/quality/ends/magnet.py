"""Make a straight magnet of a case: find its poles from its field, and refuse what cannot be."""

import cmath
import math

import shapely

from poleshim.errors import InputError, warn
from poleshim.geometry import Case
from poleshim.geometry.poles import POLE_OFFSET, Poles
from poleshim.geometry.straight import StraightMagnet, in_open_space
from poleshim.geometry.wedges import Wedge
from poleshim.materials import Material
from poleshim.quality import survey
from poleshim.quality.solving import rough_solution
from poleshim.quality.strength import require_current

AXIS_ROUNDING = math.radians(0.05)
"""A pole's axis that is given within this angle of where the symmetry planes put it is there."""

OPENING_CHANGE = 0.05
"""A side carries the magnet's flux if the field changes by more than this share without it."""


def straight_magnet(case: Case) -> StraightMagnet:
    """The magnet that a case with ends stands for."""
    if case.axisymmetric:
        raise InputError(
            "an axisymmetric magnet is round, and has no ends",
            mend="`poleshim solve` gives its whole field",
        )
    if not case.ends:
        mend = "Add an [ends] table with the iron's length, or give --length"
        raise InputError("the case has no ends", mend=mend)
    require_current(case)
    survey.reference_radius(case)
    if case.domain.holes:
        raise InputError(
            "its holes stand for something that has no length",
            place="domain",
            mend="Draw them as regions",
        )
    wedge = Wedge.of(case)
    if case.net_current and 1.0 not in wedge.parities:
        raise InputError(
            f"{abs(case.net_current):g} A have no return, so no coil can be closed",
            place="ends",
            mend="Draw both sides of each coil, or a flux-parallel side along the pole's axis",
        )
    section = in_open_space(case)
    if _has_iron_side(case):
        _check_sides(case, section)
    return StraightMagnet(case, case.ends, section, _poles(section, wedge, case.ends.pole_axis))


def _has_iron_side(case: Case) -> bool:
    """Whether a side that is no symmetry plane is flux-normal, as the surface of ideal iron is."""
    mirrors = [edge for edge, _ in case.mirrors]
    sides = zip(case.domain.outline.edges, case.domain.conditions, strict=True)
    return any(kind == "flux-normal" and edge not in mirrors for edge, kind in sides)


def _check_sides(case: Case, section: Case) -> None:
    """Refuse a case whose flux returns through such a side."""
    solved = [rough_solution(own) for own in (case, section)]
    drawn, free = (survey.outer_harmonics(own).strength.value / own.scale for own in solved)
    if abs(free / drawn - 1) > OPENING_CHANGE:
        raise InputError(
            "a flux-normal side stands for iron, but in three dimensions space is open there, "
            f"which leaves {free / drawn:.0%} of the field",
            place="domain",
            mend="Draw the yoke as a region",
        )


def _poles(section: Case, wedge: Wedge, given: float | None) -> Poles:
    """The count of poles is that of the main harmonic, which is largest along their axes."""
    series = survey.outer_harmonics(rough_solution(section))
    order, pitch = series.main, math.pi / series.main
    term = complex(series.normal.value[-1], series.skew.value[-1])
    measured = (math.pi / 2 - cmath.phase(term)) / order
    angle = measured if given is None else given
    regular = wedge.first + pitch / 2 * round((angle - wedge.first) / (pitch / 2))
    if abs(angle - regular) < (POLE_OFFSET * pitch if given is None else AXIS_ROUNDING):
        angle = regular
    is_off = abs(math.remainder(angle - measured, pitch)) > POLE_OFFSET * pitch
    if is_off or (wedge.parities and angle != regular):
        raise InputError(
            f"no pole lies at {math.degrees(angle):.6g}°: the field is that of "
            f"{Poles(order, measured).name} with a pole at "
            f"{math.degrees(measured) % (180 / order):.3g}°",
            place="ends, pole_axis",
            mend="Give that angle, or leave it out",
        )
    return Poles(order, angle)


def reference_radius(magnet: StraightMagnet, radius: float | None) -> float:
    """The radius of the harmonics: `radius` if the series holds there, or else the usual one."""
    free = magnet.free_radius
    if free < (1 - 1e-3) * survey.clear_radius(magnet.section):
        centre = shapely.Point(magnet.case.centre)
        name, _ = min(magnet.obstacles, key=lambda obstacle: obstacle[1].distance(centre))
        wanted = radius or survey.reference_radius(magnet.section)
        if (free < wanted / 2) if radius is None else (radius > survey.WIDEST_SHARE * free):
            room = survey.WIDEST_SHARE * free
            smaller = f", or give a radius up to {1e3 * room:.4g} mm" if room > wanted / 4 else ""
            raise InputError(
                f"beyond the iron's end, {name} comes within {1e3 * free:.4g} mm of the centre, so "
                f"there is no room for harmonics at {1e3 * wanted:.4g} mm",
                place="ends",
                mend=f"Move it away{smaller}. Coil ends are flat, never bent over the beam",
            )
    return survey.reference_radius(magnet.section, radius or survey.RADIUS_SHARE * free)


def warn_of_model(case: Case) -> None:
    """Warn of what a case says that does not carry over into three dimensions."""
    if _has_iron_side(case):
        warn(
            "the domain has a flux-normal side that is no symmetry plane through the centre. In "
            "three dimensions space is open there: if the side stands for iron, draw that iron"
        )
    regions = (*case.regions, *(case.ends.regions if case.ends else ()))
    if any(isinstance(r.material, Material) and r.material.packing_factor < 1 for r in regions):
        warn(
            "a laminated stack is taken to carry flux along the beam as well as across it. A real "
            "one carries less, so its ends saturate sooner, and the errors do not cover that"
        )
