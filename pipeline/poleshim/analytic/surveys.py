"""What `poleshim shim` computes: the figures of a pole's edge, and the field of a thin ring."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.analytic.edge_map import EdgeMap, narrow_pole_profile
from poleshim.analytic.lambertson import THIN, Kernel
from poleshim.analytic.rose import ring_width
from poleshim.arguments import public
from poleshim.arrays import Floats
from poleshim.errors import InputError, located, warn
from poleshim.materials import Material, bundled_steel
from poleshim.rounding import brief


@dataclass(frozen=True, eq=False)
class EdgeSurvey:
    """The figures of a pole's edge, with lengths in half gaps.

    Attributes:
        edge: The edge with its shim.
        sizes: The shim's `width` and `height`, and its `inner_width` and `outer_width` on a round
            pole if those radii were given.
        flatness: Bounds on |B/B0 − 1|.
        overhang: For each bound, the pole's width beyond the last point that is within it.
        at: Distances inward from the edge, on the median plane.
        profile: B/B0 at each of them.
        half_gap: In metres, if it was given.
    """

    edge: EdgeMap
    sizes: Mapping[str, float]
    flatness: Floats
    overhang: Floats
    at: Floats
    profile: Floats
    half_gap: float | None

    def __repr__(self) -> str:
        return brief(self, **self.sizes)


@public
def survey_edge(
    edge: EdgeMap,
    *,
    at: Sequence[float] = (),
    flatness: float | Sequence[float] = (1e-3, 1e-4),
    pole_half_width: float | None = None,
    inner_radius: float | None = None,
    outer_radius: float | None = None,
    half_gap: float | None = None,
) -> EdgeSurvey:
    """The overhang and the field profile of a pole's edge of ideal iron, as `poleshim shim` gives.

    Args:
        edge: What `rose_shim`, `rounded_shim`, `plate_shim`, `RectangularShim.of` or
            `PlainEdge()` gives.
        at: Distances inward from the edge at which B/B0 is wanted, in half gaps.
        flatness: Bounds on |B/B0 − 1| for which the overhang is wanted.
        pole_half_width: In half gaps. The profile then includes the pole's far edge.
        inner_radius: That of a ring-shaped pole, in half gaps, for the shim's width at that edge.
        outer_radius: That of a round pole, in half gaps, for the shim's width at that edge. Both
            widths follow TM-710's rule, with a warning that finite elements contradict it.
        half_gap: In metres. The report then gives the lengths in metres too.

    Returns:
        An `EdgeSurvey`, with the shim's `sizes`, an `overhang` for each flatness, and the
        `profile`.

    Example:
        >>> import poleshim
        >>> survey = poleshim.survey_edge(poleshim.rose_shim(height=0.1), at=[0, 1], flatness=1e-3)
        >>> survey.profile.round(4).tolist()
        [0.8921, 0.9992]
    """
    if half_gap is not None and not 0 < half_gap < math.inf:
        raise InputError("it is not a positive length", place="half_gap")
    if inner_radius and outer_radius and inner_radius >= outer_radius:
        raise InputError("the inner radius is not smaller than the outer one")
    sizes = {"width": edge.width, "height": edge.height}
    for side, radius in (("inner", inner_radius), ("outer", outer_radius)):
        if radius is not None:
            with located(place=f"{side}_radius"):
                sizes[f"{side}_width"] = ring_width(edge.width, radius, inner=side == "inner")
    if inner_radius or outer_radius:
        warn(
            "the ring widths follow TM-710's rule, which finite elements do not bear out: an outer "
            "edge needs a wider shim than a straight one, and an inner edge a narrower. See "
            "results/abacus/ring.csv, or use `poleshim design --axisymmetric`"
        )
    bounds, inward = np.array(flatness, float, ndmin=1), np.array(at, float)
    with located(place="flatness"):
        overhang = np.array([edge.overhang(bound) for bound in bounds])
    if pole_half_width is None:
        profile = edge.profile(inward)
    else:
        profile = narrow_pole_profile(edge, pole_half_width, pole_half_width - inward)
    return EdgeSurvey(edge, sizes, bounds, overhang, inward, profile, half_gap)


@dataclass(frozen=True, eq=False)
class RingSurvey:
    """What a thin ring on each pole does to the size of the field in the median plane.

    Attributes:
        at: Radii, in half gaps.
        all_images: The change at each radius in tesla, with all of the ring's images in the poles.
        lambertson: The same by Lambertson's form of 1957, which has only the first image.
        kernels: The two models in that order, each with its `mu_r` and its `polarisation` (T).
    """

    at: Floats
    all_images: Floats
    lambertson: Floats
    kernels: tuple[Kernel, Kernel]

    def __repr__(self) -> str:
        return brief(self, radii=len(self.at), largest_T=np.abs(self.all_images).max(initial=0))


@public
def survey_ring(
    inner_radius: float,
    outer_radius: float,
    height: float,
    *,
    at: Sequence[float] | None = None,
    field: float | None = None,
    steel: Material | str | None = None,
    mu_r: float | None = None,
    polarisation: float | None = None,
) -> RingSurvey:
    """The field of a thin ring on each of two wide, flat poles, as `poleshim shim ring` gives.

    Give the state of the iron by `field` and `steel`, or else by `mu_r` and `polarisation`.

    Args:
        inner_radius: In half gaps; 0 makes the ring a disc.
        outer_radius: In half gaps.
        height: The thickness on each pole, in half gaps; below 0, a groove. The model is linear
            in it, and warns beyond 0.05.
        at: Radii in the median plane, in half gaps. By default 29 of them, which reach three half
            gaps beyond the ring on each side.
        field: The size of the field in the gap, in tesla.
        steel: The poles' material, or the name of a bundled steel. By default 1010.
        mu_r: The poles' relative permeability.
        polarisation: The ring's polarisation, in tesla.

    Returns:
        A `RingSurvey`, with the change of the field in tesla as `all_images` and `lambertson`.

    Example:
        >>> import poleshim
        >>> ring = poleshim.survey_ring(4, 5, 0.01, at=[4.5], mu_r=3.5, polarisation=2.1)
        >>> ring.all_images.round(4).tolist()
        [0.0091]
    """
    if mu_r and polarisation and not (field or steel):
        full, first = Kernel(1, mu_r, polarisation), Kernel(1, mu_r, polarisation, "lambertson")
    elif field and not (mu_r or polarisation):
        iron = steel if isinstance(steel, Material) else bundled_steel(steel or "1010")
        full, first = Kernel.of(iron, field, 1), Kernel.of(iron, field, 1, "lambertson")
    else:
        raise InputError(
            "the state of the iron is not given in one way",
            mend="Give the field (and the steel), or else mu_r and the polarisation",
        )
    if not 0 <= inner_radius < outer_radius < math.inf:
        raise InputError("the ring's radii do not increase from zero or more", mend="Inner first")
    if not height < 1:
        raise InputError("the ring closes the gap", mend="Make it thinner than the half gap")
    if abs(height) > THIN:
        warn(
            f"the ring is {abs(height):.2g} half gaps thick, and the model holds up to about "
            f"{THIN:g}: check it with `poleshim solve`"
        )
    start, end = max(inner_radius - 3, 0), outer_radius + 3
    radii = start + (end - start) * np.arange(29) / 28 if at is None else np.array(at, float)
    exact, early = (height * k.ring(inner_radius, outer_radius, radii) for k in (full, first))
    return RingSurvey(radii, exact, early, (full, first))
