"""What the studies share that compare finite elements with Halbach's coefficients."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from poleshim.analytic.halbach import SYMBOLS, Coefficients, halbach_coefficients
from poleshim.estimates import Estimate
from poleshim.studies.base.findings import entry_of, largest_miss
from poleshim.templates.multipole import Multipole

BORE = 0.03
"""The bore radius of the models, in metres. Nothing in the tables depends on it."""

TURNS = 4
"""The coefficients of a magnet of order N are compared up to n = 4N."""


def multipole(order: int, half_width: float, material: Any) -> Multipole:
    """The template, with poles of a `half_width` in half gaps of the equivalent dipole."""
    magnet = Multipole(order=order, bore_radius=BORE, material=material)
    return replace(magnet, pole_half_width=magnet.face.distance(math.atan(half_width)))


def misses_from_halbach(found: Coefficients) -> dict[str, Estimate[float]]:
    """For each kind of coefficient, the largest difference from Halbach's, over his largest."""
    ideal = halbach_coefficients(found.order, len(found.orders)).scaled.value
    return {
        symbol: largest_miss(entry_of(found.scaled, k), ideal[k]).times(1 / np.abs(ideal[k]).max())
        for k, symbol in enumerate(SYMBOLS)
    }
