"""The families of shims that can be put on a given magnet. Dimensions are in half gaps."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
import shapely
from scipy.linalg import block_diag

from poleshim.arrays import Floats
from poleshim.design.families import STEEPEST, edge_dimensions
from poleshim.design.model import Family
from poleshim.design.optimiser import Dimension, SearchSpace
from poleshim.design.shapes import ShimShape
from poleshim.design.specification import LOWEST, NARROWEST, Specification
from poleshim.errors import InputError
from poleshim.geometry import Case
from poleshim.geometry.boundaries import Boundaries
from poleshim.geometry.pole_faces import FaceEdge, PoleFace, facing, pole_faces
from poleshim.geometry.refacing import Layer, with_layers

FACED = 3.0
"""Half gaps. An edge that lies further beyond the other pole's has no effect on the gap."""

ALIKE = 1e-3
"""Half gaps. Faces that differ by less are mirror images: a drawing's rounding is no intent."""

UNTOUCHED = 0.5
"""Half gaps. So much of the face beside its middle, or half of a narrower face, gets no shim. A
shim that came nearer would close the gap at the centre, and leave only a groove there."""

FACETS, GROWTH = 6, 1.35
"""A free profile has this many facets, each this much wider than the one outside it. More would
gain less than a machining step gives away."""


@dataclass(frozen=True, eq=False)
class Site:
    """The `edges` that get one and the same shim, because they are mirror images. Its `name` is
    such as `left` or `upper_right`, and is empty if there is no other site."""

    name: str
    edges: Sequence[tuple[PoleFace, FaceEdge]]

    def named(self, dimension: str) -> str:
        """The name of one of its dimensions."""
        return f"{self.name}_{dimension}".lstrip("_")


class AddedFamilies:
    """The shims that a `drawn` case has room for, under one specification.

    The poles get the same shims if they are mirror images. So do the left and right edges, if the
    field is `even` in x as well. `edges` are the x of those that the user chose.
    """

    def __init__(
        self,
        drawn: Boundaries,
        asked: Specification,
        gap: float,
        even: bool,
        edges: Sequence[float] = (),
    ) -> None:
        self.case, self.gap, self.drawn = drawn.case, gap, drawn
        self.grid, self.tallest = asked.step_for(gap) / gap, asked.tallest_for(gap) / gap
        self.lowest = self.grid * math.ceil(min(LOWEST, self.tallest) / self.grid - 1e-9)
        if self.lowest > self.tallest * (1 + 1e-9):
            raise InputError(
                f"it is more than the tallest shim allowed, {1e3 * self.tallest * gap:g} mm",
                place="step",
                mend="Give a smaller machining step",
            )
        faces = pole_faces(self.drawn, asked.good_field, self.tallest, edges)
        self.faces = facing(faces, FACED * gap)
        self.sites = self._sites(even)

    def _sites(self, even: bool) -> list[Site]:
        groups: list[list[tuple[PoleFace, FaceEdge]]] = []
        for own in ((face, edge) for face in self.faces for edge in face.edges):
            for group in groups:
                if (even or group[0][1].outward == own[1].outward) and self._alike(group[0], own):
                    group.append(own)
                    break
            else:
                groups.append([own])
        words = [
            [{"upper" if face.side > 0 else "lower" for face, _ in group} for group in groups],
            [{"right" if edge.outward > 0 else "left" for _, edge in group} for group in groups],
        ]
        telling = [kind for kind in words if any(word != kind[0] for word in kind)]
        return [
            Site("_".join(min(kind[k]) for kind in telling if len(kind[k]) == 1), group)
            for k, group in enumerate(groups)
        ]

    def _alike(self, *pair: tuple[PoleFace, FaceEdge]) -> bool:
        """Whether two edges, and the faces from there to the centre, are mirror images."""
        lines = []
        for face, edge in pair:
            x, y = ((face.path - self.case.centre) * (edge.outward, face.side)).T
            end = edge.outward * (edge.x - self.case.centre[0])
            whole = shapely.LineString(np.c_[x, y - face.gap])
            lines.append(
                shapely.clip_by_rect(whole, 0, -face.gap, end - ALIKE * self.gap, face.gap)
            )
        return bool(shapely.hausdorff_distance(*lines) < ALIKE * self.gap)

    def widest(self, site: Site) -> float:
        """The width of the widest shim at a site."""
        room = min(edge.room for _, edge in site.edges) / self.gap
        return room - min(UNTOUCHED, room / 2)

    def shimmed(self, shape: ShimShape, signs: Sequence[int]) -> Family:
        """At each site a shim of this shape, or a cut of that shape where the sign is −1."""
        dimensions = []
        for site, sign in zip(self.sites, signs, strict=True):
            own = edge_dimensions(
                shape, (NARROWEST, self.widest(site)), (self.lowest, self.tallest)
            )
            names = (d.name.replace("shim", "cut").replace("height", "depth") for d in own)
            own = own if sign > 0 else [replace(d, name=n) for d, n in zip(own, names, strict=True)]
            dimensions += [replace(d, name=site.named(d.name)) for d in own]

        def outlines(x: Floats) -> list[Floats]:
            sizes = zip(np.split(x, len(signs)), signs, strict=True)
            return [shape.corners(size) * (1, sign) for size, sign in sizes]

        return self._family(SearchSpace(dimensions), outlines)

    def knots(self, site: Site) -> Floats:
        """Of a free profile: distances inward from the edge, on the machining step."""
        widths = GROWTH ** np.arange(FACETS)
        widths = np.maximum(widths * self.widest(site) / widths.sum(), NARROWEST)
        ends = np.cumsum(np.maximum(np.floor(widths / self.grid), 1) * self.grid)
        return np.r_[0, ends[ends <= self.widest(site) + 1e-9]]

    def free_form(self, cuts: bool, signs: Sequence[int]) -> Family:
        """At each site a free height at each knot but the last. That at the edge has the given
        sign, since the corner changes its form at zero."""
        knots, dimensions, top = [self.knots(site) for site in self.sites], [], self.tallest
        for site, sign, own in zip(self.sites, signs, knots, strict=True):
            for knot in own[:-1]:
                low, high = (-top * cuts, top) if knot else sorted((sign * self.lowest, sign * top))
                name = site.named(f"height_at_{1e3 * self.gap * knot:.10g}mm")
                dimensions.append(Dimension(name, low, high, top / 5 if knot else self.lowest))
        rises = block_diag(*(np.eye(len(own) - 1) - np.eye(len(own) - 1, k=1) for own in knots))
        steepest = math.tan(STEEPEST) * np.concatenate([np.diff(own) for own in knots])

        def outlines(x: Floats) -> list[Floats]:
            parts = np.split(x, [*accumulate(len(own) - 1 for own in knots)][:-1])
            return [np.c_[own, np.r_[y, 0]][::-1] for own, y in zip(knots, parts, strict=True)]

        space = SearchSpace(dimensions, np.r_[rises, -rises], np.tile(steepest, 2))
        return self._family(space, outlines)

    def untouched(self) -> Family:
        """The case as it is. Its one dimension is the height of a ridge that is not there, over the
        face's last half gap, so that it has tolerances as any other result has."""
        widths = []
        for site in self.sites:  # over a joint of two regions, a ridge would change their corners
            joints = (
                np.hstack([e.outward * (e.x - face.joints) for face, e in site.edges]) / self.gap
            )
            widths.append(min(self.widest(site), 1.0, *(0.9 * joints[joints > ALIKE])))
        family = self._family(
            SearchSpace([Dimension("shim_height", 0, 0, self.tallest / 5)]),
            lambda x: [np.array([(w, 0), (w / 2, x[0]), (0, 0)]) for w in widths],
        )
        return replace(family, finish=lambda x: family.draw(x) if x.any() else self.case)

    def _family(self, space: SearchSpace, outlines: Callable[[Floats], list[Floats]]) -> Family:
        def draw(x: Floats) -> Case:
            pairs = zip(self.sites, outlines(x), strict=True)
            layers = [
                Layer(*own, self.gap * corners) for site, corners in pairs for own in site.edges
            ]
            return with_layers(self.drawn, layers)

        return Family(space, draw, flattest=True)
