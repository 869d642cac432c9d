"""A designed dipole as a workshop may build it. The drawing's own corners are moved, so that
nothing here shares the design's model of its errors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from poleshim import Case, Domain, Outline, Steel
from poleshim.arrays import Floats
from poleshim.units import MU0

NAMES = ("pole_half_width", "shim_width", "shim_height")


def built(
    case: Case, sizes: Mapping[str, float], errors: Sequence[float], steel: float = 1
) -> Case:
    """A quarter H dipole or a round magnet with a rectangular shim, whose three `sizes` are off by
    the `errors`, and whose polarisation is multiplied by `steel`."""
    yoke, coil = case.regions
    (edge, width, _), (wider, longer, taller) = (sizes[name] for name in NAMES), errors
    x, y = (corners := yoke.outline.polygon.copy()).T
    at_edge, at_step = (np.isclose(x, place, rtol=0, atol=1e-9) for place in (edge, edge - width))
    y[(at_edge | at_step) & (y < y[at_edge].min() + 1e-9)] -= taller
    x += wider * at_edge + (wider - longer) * at_step
    material = yoke.material
    if isinstance(material, Steel) and steel != 1:
        material = replace(material, b=steel * material.b + (1 - steel) * MU0 * material.h)
    return replace(
        case, regions=(replace(yoke, outline=Outline.of(corners), material=material), coil)
    )


def whole(case: Case, sizes: Mapping[str, float], errors: Floats, steel: float = 1) -> Case:
    """All four quarters of an H dipole, each with its own row of `errors`: the upper right, the
    lower right, the upper left and the lower left."""
    quarters = [built(case, sizes, own) for own in errors]
    material, regions = built(case, sizes, (0, 0, 0), steel).regions[0].material, []
    for quarter, signs in zip(quarters, product((1, -1), repeat=2), strict=True):
        regions += [
            replace(
                region,
                name=f"{region.name} {signs}",
                outline=Outline.of(region.outline.polygon * signs),
                material=region.material and material,
                ampere_turns=signs[0] * region.ampere_turns,
            )
            for region in quarter.regions
        ]
    right, top = case.domain.bounds[1]
    return Case("planar", Domain.box((-right, right), (-top, top)), tuple(regions))
