"""Draw a case with straight lines alone, as other programs and the workshop need it."""

from dataclasses import replace

import numpy as np
import shapely

from poleshim.geometry.case import Case
from poleshim.geometry.edges import LineEdge
from poleshim.geometry.outline import Outline


def flattened(case: Case, deviation: float) -> Case:
    """The case with each region's arcs and curves replaced by chords that stay within
    `deviation` (metres) of them. The field changes: solve the result again."""

    def chords(outline: Outline) -> Outline:
        points = []
        for edge in outline.edges:
            if isinstance(edge, LineEdge):
                points.append(edge.start)
            else:
                path = shapely.LineString(edge.at(np.linspace(0, 1, 2001)))
                points += [edge.start, *path.simplify(deviation).coords[1:-1]]
        return Outline.of(points)

    regions = (
        replace(r, outline=chords(r.outline), holes=tuple(map(chords, r.holes)))
        for r in case.regions
    )
    return replace(case, regions=tuple(regions))
