"""The figures of a design review, as a part of a design's report."""

from typing import Any

from poleshim.design.review import FILL_FACTOR, RESISTIVITY, STEEL_DENSITY, Review
from poleshim.estimates import Estimate
from poleshim.report.results.report import Block, with_error_key


def review_json(review: Review) -> dict[str, Any]:
    """The key `review`. Within it, the keys of what is for a metre end in `_per_m`."""
    per = "" if review.axisymmetric else "_per_m"
    figures = {
        **with_error_key("ampere_turns", "A", review.ampere_turns),
        **with_error_key("inductance_per_turn_squared", f"H{per}", review.inductance),
        **with_error_key("energy", f"J{per}", review.energy),
        **with_error_key("pole_attraction", f"N{per}", review.attraction),
        f"steel_mass_kg{per}": review.steel_mass,
        **with_error_key("current_density", "A_per_m2", review.current_density),
        **with_error_key("copper_current_density", "A_per_m2", _in_copper(review)),
        **with_error_key("coil_power", f"W{per}", review.power),
    }
    assumed = {
        "resistivity_ohm_m": RESISTIVITY,
        "fill_factor": FILL_FACTOR,
        "steel_density_kg_per_m3": STEEL_DENSITY,
    }
    return {"review": {**figures, "assumed": assumed}}


def review_blocks(review: Review, *, with_ends: bool = False) -> list[Block]:
    """The figures that have a meaning, and what they assume. The currents may be those of a magnet
    `with_ends`."""
    per = "" if review.axisymmetric else "/m"
    facts = {
        "ampere-turns NI of all coils (kA)": _shown(review.ampere_turns, 1e3),
        f"secant inductance L/N² (µH{per})": _shown(review.inductance, 1e-6),
        f"stored energy (kJ{per})": _shown(review.energy, 1e3),
        f"the poles' attraction (kN{per})": _shown(review.attraction, 1e3),
        f"steel mass (kg{per})": float(f"{review.steel_mass:.3g}"),
        "current density in the coil (A/mm²)": _shown(review.current_density, 1e6),
        "current density in its copper (A/mm²)": _rough(_in_copper(review), 1e6),
        f"coil power (kW{per})": _rough(review.power, 1e3),
    }
    ends = "" if review.axisymmetric else "\nThe ends of the magnet and of its coils are left out."
    if with_ends:
        ends = "\nThe currents are those with the ends. What is per metre is the section's."
    return [
        "The whole magnet at the highest field, with the N turns of all its coils in series:",
        {label: fact for label, fact in facts.items() if fact is not None},
        f"This assumes that copper of {RESISTIVITY:g} Ω m (40 °C) fills {FILL_FACTOR:.0%} of each "
        f"coil, and that the steel\nweighs {STEEL_DENSITY:g} kg/m³ times its packing factor.{ends}",
    ]


def _in_copper(review: Review) -> Estimate[float]:
    return review.current_density.times(1 / FILL_FACTOR)


def _shown(figure: Estimate[float] | None, unit: float) -> Estimate[float] | float | None:
    """A figure in a unit. One that has no error is a plain number, which is printed shorter."""
    return figure and (figure.times(1 / unit) if figure.error else figure.value / unit)


def _rough(figure: Estimate[float], unit: float) -> float:
    """Three digits of a figure that rests on an assumption."""
    return float(f"{figure.value / unit:.3g}")
