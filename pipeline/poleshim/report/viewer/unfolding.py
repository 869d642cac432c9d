"""The whole magnet's field map from the part that was solved."""

from dataclasses import replace
from typing import Any

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import warn
from poleshim.quality.field_map import FieldMap, Plane

MOST_IMAGES = 80
"""A sector of a 40-pole has this many."""


def unfolded(field: FieldMap) -> FieldMap:
    """The map with its images in its symmetry planes. A round magnet's axis is left alone."""
    legend = field.legend
    planes = [p for p in legend.planes if not (legend.axisymmetric and abs(p.normal[0]) > 0.5)]
    centre, parts = np.array(legend.centre), []
    for matrix, sign in _images(planes):
        # B is the curl of the potential, so a reflection gives the two opposite signs.
        handed = round(np.linalg.det(matrix))
        parts.append(
            replace(
                field,
                points=centre + (field.points - centre) @ matrix.T,
                triangles=field.triangles[:, ::handed],
                b=sign * field.b @ matrix.T,
                potential=sign * handed * field.potential,
            )
        )
    return _joined(parts)


def across_axis(field: FieldMap) -> FieldMap:
    """A round magnet's whole section. Br stays radial, and so is the same on both sides."""
    if field.points[:, 0].min() > 1e-9 * field.points[:, 0].max():
        return field
    other = replace(field, points=field.points * [-1, 1], triangles=field.triangles[:, ::-1])
    return _joined([field, other])


def _images(planes: list[Plane]) -> list[tuple[Floats, float]]:
    """The group that the reflections generate, as matrices with the field's sign."""
    images = [(np.eye(2), 1.0)]
    for matrix, sign in images:
        for plane in planes:
            new = matrix @ (np.eye(2) - 2 * np.outer(plane.normal, plane.normal))
            signs = [known for old, known in images if np.allclose(old, new, atol=1e-4)]
            if len(images) > MOST_IMAGES or (signs and signs[0] != sign * plane.parity):
                warn("the sides through the centre make no whole magnet, so it is not unfolded")
                return images[:1]
            if not signs:
                images.append((new, sign * plane.parity))
    return images


def _joined(parts: list[FieldMap]) -> FieldMap:
    count, elements = len(parts[0].points), parts[0].element.max() + 1
    plain = ("points", "b", "potential", "error", "mu_r", "saturation", "region")
    joined: Any = {key: np.concatenate([getattr(part, key) for part in parts]) for key in plain}
    return replace(
        parts[0],
        triangles=np.concatenate([part.triangles + k * count for k, part in enumerate(parts)]),
        element=np.concatenate([part.element + k * elements for k, part in enumerate(parts)]),
        **joined,
    )
