"""Draw a case with straight lines alone, as other programs and the workshop need it."""

from dataclasses import replace
from functools import cache
from itertools import count, groupby

import numpy as np
import shapely

from poleshim.arrays import Floats
from poleshim.geometry.case import Case
from poleshim.geometry.edges import LineEdge
from poleshim.geometry.layout import Layout
from poleshim.geometry.outline import Outline
from poleshim.geometry.regions import Region


def flattened(case: Case, deviation: float) -> Case:
    """The case with each region's arcs and curves replaced by chords that stay within
    `deviation` (metres) of them. Regions that share a curve get the same chords, also those of the
    ends. The field changes: solve the result again."""
    beyond = case.ends.regions if case.ends else ()
    if beyond:
        parts = (case.domain, *case.domain.holes)
        own = [o for region in (*case.regions, *beyond) for o in (region.outline, *region.holes)]
        layout, loops = Layout.of([*(part.outline for part in parts), *own]), count(len(parts))
    else:
        layout, loops = case.layout, count(case.loops[0].stop)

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

    def redrawn(region: Region) -> Region:
        outline, *holes = (straight(own, next(loops)) for own in (region.outline, *region.holes))
        return replace(region, outline=outline, holes=tuple(holes))

    regions = tuple(map(redrawn, case.regions))
    ends = case.ends and replace(case.ends, regions=tuple(map(redrawn, beyond)))
    return replace(case, regions=regions, ends=ends)
