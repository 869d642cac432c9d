"""Dipoles with all manner of pole faces, drawn in millimetres. The half gap is 25 mm."""

import numpy as np

from poleshim import Arc, Case, Curve, Domain, LinearIron, Outline, Region

IRON = LinearIron(3000.0)
PLAIN = [(0, 25), (67.5, 25), (67.5, 30)]


def outline(steps):
    def scaled(step):
        if isinstance(step, Curve):
            return Curve(1e-3 * np.array(step.through))
        return step if isinstance(step, Arc) else (1e-3 * step[0], 1e-3 * step[1])

    return Outline.of(map(scaled, steps))


def box(name, x, y, material=None, current=0.0):
    return Region(name, Outline.box(*(1e-3 * np.array([x, y])).tolist()), material, current)


def quarter(face=PLAIN, *more, coil=((108, 178), (35, 108)), backward=False):
    """A quarter of an H dipole, whose pole runs from the axis along the steps of `face`."""
    yoke = [*face, (100, 70), (100, 115), (185, 115), (185, 0), (300, 0), (300, 240), (0, 240)]
    regions = [
        Region("yoke", outline(yoke[::-1] if backward else yoke), IRON),
        box("coil", *coil, current=-20000),
    ]
    return Case("planar", Domain.box((0, 0.3), (0, 0.24), bottom="flux-normal"), [*regions, *more])


def whole(part, centre=(0.0, 0.0)):
    """All four quarters, moved to a centre in metres."""
    (x, y), (width, height) = centre, part.domain.bounds[1]
    regions = [
        Region(
            f"{region.name} {a} {b}",
            region.outline.mapped(lambda u, v, a=a, b=b: (x + a * u, y + b * v)),
            region.material,
            a * region.ampere_turns,
        )
        for a in (1, -1)
        for b in (1, -1)
        for region in part.regions
    ]
    domain = Domain.box((x - width, x + width), (y - height, y + height))
    return Case("planar", domain, regions, centre=centre)


FRAME = Case(
    "planar",
    Domain.box((0, 0.2), (0, 0.12), bottom="flux-normal"),
    [
        Region("yoke", outline([(0, 25), (99, 25), (99, 0), (200, 0), (200, 120), (0, 120)]), IRON),
        box("coil", (70, 98), (0, 22), current=-1e4),
    ],
)
"""A window frame, whose coil stands under the face."""
