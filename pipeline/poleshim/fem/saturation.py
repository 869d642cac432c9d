"""Where the steel saturates."""

from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.fem.system import System
from poleshim.materials import Steel

SATURATED_PERMEABILITY = 100.0
"""Steel past the knee of its curve counts as saturated where μ_r = B/(μ0 H) is under this.
There a centimetre of it takes the ampere-turns of a tenth of a millimetre of air."""

PEAK_SHARE = 1e-3
"""The field at a sharp corner has no bound, and its largest value would depend on the mesh. So the
peak is the field that is exceeded in this share of the volume."""


@dataclass(frozen=True)
class Saturation:
    """How far one region of steel is saturated. Shares are good to about 0.01.

    Attributes:
        region: The region's name.
        saturated_share: The share of its volume that is past the knee, with μ_r under 100.
        past_table_share: The share of its volume that is past the end of its B(H) table.
        peak_field: The field that is exceeded in a thousandth of its volume, in tesla.
        peak_place: Where the field is strongest, in metres.
    """

    region: str
    saturated_share: float
    past_table_share: float
    peak_field: float
    peak_place: tuple[float, float]


def saturation_in(name: str, steel: Steel, b: Floats, volume: Floats, places: Floats) -> Saturation:
    """The record of a region, from the size `b` of the field at quadrature points, the `volume`
    that each stands for, and their `places` (2, points).

    Permeability is also low at the foot of a B(H) curve. Steel past the knee is told from that by
    a differential reluctivity well above the secant one.
    """
    secant, differential = steel.reluctivities(b)
    saturated = (differential > 1.5 * secant) & (secant > 1 / SATURATED_PERMEABILITY)
    share, falling = volume / volume.sum(), np.argsort(-b)
    peak = b[falling[np.searchsorted(np.cumsum(share[falling]), PEAK_SHARE)]]
    x, y = places[:, falling[0]].tolist()
    past_table = float(share[b > steel.table_end].sum())
    return Saturation(name, float(share @ saturated), past_table, float(peak), (x, y))


def saturation_of(system: System, u: Floats) -> list[Saturation]:
    """A record for each region of steel, in the case's order."""
    mesh, found = system.space.mesh, {}
    for block in system.blocks:
        if not isinstance(block.law, Steel):
            continue
        region, b = mesh.region[block.triangles], np.hypot(*block.field_of(u))
        for number in np.unique(region).tolist():
            own, name = region == number, mesh.case.regions[number].name
            volume, places = block.volume[:, own].ravel(), block.places[..., own].reshape(2, -1)
            found[number] = saturation_in(name, block.law, b[:, own].ravel(), volume, places)
    return [found[number] for number in sorted(found)]
