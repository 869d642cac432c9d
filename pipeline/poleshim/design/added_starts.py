"""Where the search for a given magnet's shims starts, and which edges want a cut instead.

A thin layer of iron changes the field in proportion to its height. So one solve of the magnet gives
the best heights, of either sign, for shims of any widths and shapes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import shapely
from scipy.optimize import linprog

from poleshim.arrays import Floats
from poleshim.design.added_families import ALIKE, AddedFamilies, Site
from poleshim.design.check import Objective
from poleshim.design.corners import THINNEST
from poleshim.design.shapes import ShimShape
from poleshim.fem.face_layers import solver_for_layers
from poleshim.fem.sensitivity import Linearised
from poleshim.fem.surface import Surface

NARROWEST_TRIED, WIDTHS_TRIED = 0.2, 13
"""The widths rise in equal ratios from so many half gaps to the middle of the face. A search gets
from one to the next in a step. A narrower shim must be too tall to count as thin."""

UNLIKE = 3
"""The second start is at least this many widths from the first, or it would end where that does."""

USUAL_HEIGHT = 0.03
"""Half gaps. A shape whose form depends on its height is taken at this one."""


@dataclass(frozen=True, eq=False)
class Start:
    """Dimensions `x` for the family with these `signs`, and the `worst` error foreseen there."""

    signs: tuple[int, ...]
    x: Floats
    worst: float


class ThinLayers:
    """What thin layers at the sites of some `families` do to the errors of an `objective`. They may
    have a negative height if there may be `cuts`."""

    def __init__(self, families: AddedFamilies, objective: Objective, cuts: bool) -> None:
        self.families, self.cuts, case = families, cuts, families.case
        self._slip = objective.workshop.machining / families.gap
        self._measurer = measurer = objective.measurer(case)
        solutions = solver_for_layers(case, measurer.points, np.array(case.centre)).sweep(
            objective.first_fields
        )
        self._states = [Linearised.of(s, measurer.points, hold_field=True) for s in solutions]
        self._surfaces = [Surface(s, [], np.ones_like(s.points)) for s in self._states]
        self._errors = np.ravel([measurer.errors(case, state.b) for state in self._states])

    def shim_starts(self, shape: ShimShape) -> list[Start]:
        """The best shims that have one of the tried widths, and the best that are unlike those."""
        sites, found = self.families.sites, {}
        widths = np.geomspace(NARROWEST_TRIED, list(map(self.families.widest, sites)), WIDTHS_TRIED)
        effects = [
            self._effects(site, [shape.corners((w, USUAL_HEIGHT)) / (1, USUAL_HEIGHT) for w in own])
            for site, own in zip(sites, widths.T, strict=True)
        ]
        hands = [int(site.edges[0][1].outward > 0) for site in sites]  # the poles share a width
        pairs = product(range(WIDTHS_TRIED), repeat=2)
        for rungs in {tuple(pair[hand] for hand in hands) for pair in pairs}:
            chosen = np.array([own[rung] for own, rung in zip(effects, rungs, strict=True)])
            heights, signs, worst = self._best_heights(chosen.T, list(range(len(sites))))
            sizes = [[widths[r, k], abs(heights[k]), *shape.usual] for k, r in enumerate(rungs)]
            found[rungs] = Start(signs, np.ravel(sizes), worst)
        first, *others = sorted(found, key=lambda rungs: (found[rungs].worst, rungs))
        unlike = (rungs for rungs in others if np.abs(np.subtract(rungs, first)).max() >= UNLIKE)
        return [found[first], found[next(unlike)]]

    def profile_start(self) -> Start:
        """The best free profile."""
        effects, at_edges = list[Floats](), []
        for site in self.families.sites:
            knots = self.families.knots(site)
            at_edges.append(len(effects))
            ridges = [np.c_[knots, one][::-1] for one in np.eye(len(knots))[:-1]]
            effects += list(self._effects(site, ridges))
        heights, signs, worst = self._best_heights(np.transpose(effects), at_edges)
        return Start(signs, heights, worst)

    def _effects(self, site: Site, outlines: Sequence[Floats]) -> Floats:
        """The errors' changes (outlines, errors) with each outline, as a `ShimShape` gives it."""
        gap, found = self.families.gap, []
        for state, surface in zip(self._states, self._surfaces, strict=True):
            thickness = np.zeros((len(outlines), len(surface.places)))
            for face, edge in site.edges:
                inward = edge.outward * (edge.x - surface.places[:, 0]) / gap
                line, places = shapely.LineString(face.path), shapely.points(surface.places)
                on_face = shapely.dwithin(line, places, ALIKE * gap) & (inward > 0)
                on_face = on_face & (inward < np.array([own[:1, 0] for own in outlines]))
                heights = np.array([np.interp(inward, *own[::-1].T) for own in outlines])
                thickness += gap * heights * on_face * np.abs(surface.normals[:, 1])
            found.append(self._measurer.effects(state.b, surface.responses(thickness)[0]))
        return np.hstack(found)

    def _best_heights(
        self, effects: Floats, at_edges: list[int]
    ) -> tuple[Floats, tuple[int, ...], float]:
        """The heights that leave the least error when each is cut as badly as the workshop may, the
        signs of those `at_edges`, which must be high enough to be cut, and the error."""
        errors, tallest, count = self._errors, self.families.tallest, effects.shape[1]
        spread, scale = self._slip * np.abs(effects).sum(axis=1), np.abs(errors).max()
        heights = linprog(
            np.r_[np.zeros(count), 1],
            np.c_[np.r_[effects, -effects] / scale, -np.ones(2 * len(errors))],
            -np.r_[errors + spread, spread - errors] / scale,
            bounds=[*[(-tallest * self.cuts, tallest)] * count, (0, None)],
        ).x[:-1]
        signs = np.where(heights[at_edges] < 0, -1, 1)
        lowest = max(self.families.lowest, THINNEST * self._slip)
        heights[at_edges] = signs * np.maximum(np.abs(heights[at_edges]), lowest)
        worst = float((np.abs(errors + effects @ heights) + spread).max())
        return heights, tuple(signs.tolist()), worst
