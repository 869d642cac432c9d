"""Draw a case with straight lines alone, as other programs and the workshop need it."""

from dataclasses import replace
from functools import cache
from itertools import groupby

import numpy as np
import shapely

from poleshim.arrays import Floats
from poleshim.geometry.case import Case
from poleshim.geometry.edges import LineEdge
from poleshim.geometry.outline import Outline


def flattened(case: Case, deviation: float) -> Case:
    """The case with each region's arcs and curves replaced by chords that stay within
    `deviation` (metres) of them. Regions that share a curve get the same chords. The field
    changes: solve the result again."""
    layout = case.layout

    @cache
    def chords(segment: int) -> Floats:
        path = layout.at(np.array([segment]), np.linspace(0, 1, 2001)[None])[0]
        return shapely.get_coordinates(shapely.LineString(path).simplify(deviation))

    def straight(outline: Outline, loop: int) -> Outline:
        points = []
        for number, passages in groupby(layout.loops[loop], lambda passage: passage.edge):
            points.append(outline.edges[number].start)
            if not isinstance(outline.edges[number], LineEdge):
                paths = (chords(one.segment)[:: 1 if one.forward else -1] for one in passages)
                points += [(x, y) for path in paths for x, y in path[:-1].tolist()][1:]
        return Outline.of(points)

    regions = []
    for region, loops in zip(case.regions, case.loops[1:], strict=True):
        outline, *holes = map(straight, (region.outline, *region.holes), loops)
        regions.append(replace(region, outline=outline, holes=tuple(holes)))
    return replace(case, regions=tuple(regions))
