"""Where the steel saturates."""

from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.fem.system import System
from poleshim.materials import Steel

SATURATED_PERMEABILITY = 100.0
"""Steel past the knee of its curve counts as saturated where μ_r = B/(μ0 H) is under this."""

PEAK_SHARE = 1e-3
"""The field at a sharp corner has no bound, so the peak is the field that this share exceeds."""


@dataclass(frozen=True)
class Saturation:
    """One region of steel. Shares are of its volume, counted at quadrature points, and good to
    about 0.01. `peak_field` (T) is exceeded in a thousandth of it, near `peak_place` (m)."""

    region: str
    saturated_share: float
    past_table_share: float
    peak_field: float
    peak_place: tuple[float, float]


def is_saturated(secant: Floats, differential: Floats) -> Floats:
    """1 where steel with these reluctivities is saturated, and 0 elsewhere."""
    return 1.0 * ((secant > 1 / SATURATED_PERMEABILITY) & (differential > 1.5 * secant))


def saturation_of(system: System, u: Floats) -> list[Saturation]:
    """A record for each region of steel, in the case's order."""
    mesh, found = system.space.mesh, {}
    for block, response in zip(system.blocks, system.respond(u), strict=True):
        if not isinstance(block.law, Steel):
            continue
        region = mesh.region[block.triangles]
        saturated = is_saturated(response.secant, response.differential)
        for number in np.unique(region).tolist():
            own = region == number
            b, volume = np.hypot(*response.b[..., own]).ravel(), block.volume[:, own].ravel()
            share, falling = volume / volume.sum(), np.argsort(-b)
            peak = b[falling[np.searchsorted(np.cumsum(share[falling]), PEAK_SHARE)]]
            x, y = block.places[..., own].reshape(2, -1)[:, falling[0]].tolist()
            found[number] = Saturation(
                mesh.case.regions[number].name,
                float(share @ saturated[:, own].ravel()),
                float(share[b > block.law.table_end].sum()),
                float(peak),
                (x, y),
            )
    return [found[number] for number in sorted(found)]
