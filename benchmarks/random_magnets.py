"""Random plausible magnets, awkward ones among them. Each is fixed by its seed."""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from poleshim import (
    IDEAL_IRON,
    Case,
    CDipole,
    Domain,
    HDipole,
    LinearIron,
    Outline,
    PoleEdge,
    PotMagnet,
    Region,
    Steel,
    load_steel,
)
from poleshim.arrays import Floats
from poleshim.geometry.aperture import clearance
from poleshim.materials import STEEL_NAMES, Material
from poleshim.templates.dipoles import Dipole
from poleshim.templates.multipole import Multipole
from poleshim.units import MU0

KINDS = ("h-dipole", "c-dipole", "pot", "h-dipole", "pot", "multipole", "pole-edge")
ODDITIES = ("plain", "hair-thin shim", "sliver", "wedge", "touching", "open sides")
TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-5, 1e-6)

Random = np.random.Generator


@dataclass(frozen=True, eq=False)
class Trial:
    """A case with what is asked of it: a current `scale`, or else a central `field`."""

    label: str
    case: Case
    points: Floats
    tolerance: float
    scale: float | None
    field: float | None


def trial(seed: int) -> Trial:
    """The magnet with this seed."""
    random = np.random.default_rng(seed)
    kind, oddity = KINDS[seed % len(KINDS)], ODDITIES[seed % len(ODDITIES)]
    gap, material = _spread(random, 1e-4, 0.7), _material(random)
    if kind == "multipole":
        case, oddity = _multipole(random, gap, material, oddity), oddity[: 14 * ("hair" in oddity)]
    elif kind == "pole-edge":
        case, oddity = _pole_edge(random, gap, oddity), oddity[: 14 * ("hair" in oddity)]
        material = IDEAL_IRON
    else:
        template = {"h-dipole": HDipole, "c-dipole": CDipole, "pot": PotMagnet}[kind]
        case = _dipole(random, template, gap, material, oddity)
    scale: float | None = float(random.choice([-1, 1, 1, 1])) * _spread(random, 0.2, 12)
    field = None
    if (draw := random.random()) < 0.06:
        scale = 0.0 if draw < 0.02 else 1e-3
    elif draw < 0.4 and kind != "multipole":
        scale, field = None, random.uniform(0.1, 3.5)
    label = f"{seed}: {kind}, {oddity or 'plain'}, {material.name}"
    return Trial(label, case, _points(random, case, gap), random.choice(TOLERANCES), scale, field)


def _spread(random: Random, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def _material(random: Random) -> Material:
    draw = random.random()
    if draw < 0.55:
        steel = load_steel(str(random.choice(STEEL_NAMES)))
        return steel.packed(0.95) if draw < 0.1 else steel
    if draw < 0.72:
        knee, h = random.uniform(1.2, 2.1), np.array([50, 100, 105, 120, 300, 1e4, 1e6])
        j = knee * np.array([0.48, 0.96, 0.985, 0.995, 0.999, 0.9999, 1])
        return Steel(j + MU0 * h, h, name="sharp knee")
    if draw < 0.89:
        h = np.array([150, 500, 2e3, 1e4, 6e4]) * random.uniform(0.7, 1.4, 5)
        return Steel(load_steel("1010").flux_density(h), h, name="five points")
    return LinearIron(_spread(random, 5, 1e5), name="linear")


def _shim(random: Random, gap: float, oddity: str) -> dict:
    width, height = gap * random.uniform(0.05, 0.9), gap * random.uniform(0.01, 0.2)
    if oddity == "hair-thin shim":
        thin = gap * _spread(random, 1e-4, 3e-3)
        width, height = (width, thin) if random.random() < 0.7 else (thin, height)
        return {"shim": "rectangular", "shim_width": width, "shim_height": height}
    if oddity == "wedge":
        base = 2 * height * math.tan(math.radians(random.uniform(3, 15)))
        return {"shim": "profile", "shim_profile": [(base, 0), (base / 2, height), (0, 0)]}
    shape = str(random.choice(["none", "rectangular", "rectangular", "rounded"]))
    return {"shim": shape, "shim_width": max(width, 1.5 * height), "shim_height": height}


def _dipole(
    random: Random, template: type[Dipole], gap: float, material: Material, oddity: str
) -> Case:
    magnet = template(
        half_gap=gap,
        pole_half_width=gap * random.uniform(1.5, 8),
        material=material,
        side_angle=math.radians(random.choice([0, random.uniform(5, 55)])),
        coil_clearance=0.0 if oddity == "touching" else gap * random.uniform(0.05, 0.6),
        coil_bottom=gap * random.uniform(0.2, 2.5),
        coil_width=gap * random.uniform(1.5, 5),
        yoke_thickness=gap * random.uniform(3, 9) if random.random() < 0.4 else None,
        **_shim(random, gap, oddity),
    )
    case, edge = magnet.case(), magnet.pole_half_width
    if oddity == "open sides":
        (left, _), (right, top) = case.domain.bounds
        sides = {"right": "open", "top": "open", "left": "open" if left else "flux-parallel"}
        return replace(
            case, domain=Domain.box((left, right), (0, top), bottom="flux-normal", **sides)
        )
    if oddity not in ("sliver", "touching"):
        return case
    x = np.array([0.1, random.uniform(0.2, 0.35)]) * edge
    if oddity == "touching":  # a plate of another steel on the pole's face
        extra = Region("plate", Outline.box(x, (0.93 * gap, gap)), load_steel("cobalt-iron"))
    else:  # a long thin triangle of iron, a hair away from the face
        y = gap * (1 - _spread(random, 3e-4, 1e-2))
        tip = [(x[0], y), (x[1], y), (x[1], y - gap * _spread(random, 1e-3, 2e-2))]
        extra = Region("sliver", Outline.of(tip), material)
    return replace(case, regions=(*case.regions, extra))


def _multipole(random: Random, bore: float, material: Material, oddity: str) -> Case:
    order = int(random.choice([2, 2, 3, 4]))
    shim = {}
    if oddity == "hair-thin shim" or random.random() < 0.5:
        height = _spread(random, 1e-4, 3e-3) if "hair" in oddity else random.uniform(0.005, 0.02)
        shim = {
            "shim": "rectangular",
            "shim_width": 0.15 * bore / order,
            "shim_height": height * bore,
        }
    return Multipole(order=order, bore_radius=bore, material=material, **shim).case()


def _pole_edge(random: Random, gap: float, oddity: str) -> Case:
    geometry = str(random.choice(["planar", "axisymmetric"]))
    half_width = gap * random.uniform(2, 10)
    shim = _shim(random, gap, oddity if "hair" in oddity else "plain")
    return PoleEdge(half_gap=gap, pole_half_width=half_width, geometry=geometry, **shim).case()


def _points(random: Random, case: Case, gap: float) -> Floats:
    """The centre, points in the aperture and its fringe, and now and then one in the iron."""
    near = random.uniform((0, 0), (9, 0.8), (400, 2)) * gap
    near[::2, 1] = 0
    near[::3] *= 0.1
    inside = shapely.intersects_xy(case.shapes()[0], *near.T)
    free = near[inside & (clearance(case, near) > 0.15 * gap)]
    points = [np.zeros((1, 2)), free[: random.integers(1, 30)]]
    if random.random() < 0.15:
        middle = shapely.maximum_inscribed_circle(case.shapes()[1]).coords[0]
        points.append(np.array([middle]))
    return np.vstack(points)
