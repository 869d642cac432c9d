"""What a chamfer cuts from each pole of a straight magnet, and whether it fits there."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import shapely

from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.geometry.ends import Chamfer
from poleshim.geometry.windings import Frame

if TYPE_CHECKING:
    from poleshim.geometry.straight import StraightMagnet


@dataclass(frozen=True, eq=False)
class Cut:
    """One pole's chamfer. It shortens the iron within `area` by `slope` for each metre of v below
    the height `top`."""

    frame: Frame
    area: shapely.Geometry
    top: float
    slope: float

    def depth(self, points: Floats) -> Floats:
        """How much it takes from the iron's end at points of its area."""
        return self.slope * np.maximum(self.top - self.frame.local(points)[..., 1], 0)


def cut_of(magnet: "StraightMagnet", chamfer: Chamfer, frame: Frame, share: shapely.Polygon) -> Cut:
    """The cut in the pole that has this frame and this share of the plane."""
    tip = magnet.tip(frame, magnet.bodies)
    if not magnet.tip(frame, magnet.cores) - tip <= magnet.near or tip > 2 * magnet.half_gap:
        raise InputError(
            "there is no pole's tip to cut: the iron on the pole's axis is missing, or does not "
            "end at half the length",
            place="ends, chamfer",
            mend="Give the pole's own length, and a range of z to the iron that differs",
        )
    levels = [v for coil in magnet.windings if coil.frame == frame for v in coil.levels]
    top = float(magnet.snapped(frame, np.array([*levels, tip + chamfer.height]))[-1])
    cut = Cut(frame, _pole_below(magnet, frame, share, top), top, chamfer.depth / chamfer.height)
    _check_depth(magnet, cut)
    return cut


def _pole_below(
    magnet: "StraightMagnet", frame: Frame, share: shapely.Polygon, top: float
) -> shapely.Geometry:
    """A pole's iron below a height, with its shims, but without the return legs."""
    far = 2 * magnet.radius
    below = shapely.transform(shapely.box(-far, 0, far, top - 1e-3 * magnet.near), frame.placed)
    axis = shapely.LineString(frame.placed(np.array([[0, 0], [0, top]])))
    low, high = magnet.opening(frame) or (0.0, 0.0)
    kept = []
    for part in shapely.get_parts(magnet.cores & below & share):
        u = frame.local(shapely.get_coordinates(part))[:, 0]
        is_leg = part.distance(share.exterior) < magnet.near
        if is_leg and part.intersects(axis):
            raise InputError(
                f"it reaches {1e3 * top:.6g} mm from the centre, which is past the pole and "
                "into the yoke",
                place="ends, chamfer",
                mend="Make its height less than the pole's",
            )
        if not is_leg and (part.intersects(axis) or (u.min() < high and u.max() > low)):
            kept.append(part)
    return shapely.union_all(kept)


def _check_depth(magnet: "StraightMagnet", cut: Cut) -> None:
    """The cut is deeper where a shim stands proud of the tip, and must leave iron there too."""
    for iron in magnet.irons:
        shared = iron.shape & cut.area.buffer(magnet.near)
        if shared.is_empty:
            continue
        end = magnet.half_length - cut.depth(shapely.get_coordinates(cut.area)).max()
        for z in iron.z:
            if end - magnet.near <= z < magnet.half_length:
                raise InputError(
                    f"it cuts back to z = {1e3 * end:.6g} mm, to or past the {1e3 * z:g} mm "
                    f"at which region '{iron.region.name}' "
                    f"{'ends' if z == iron.z[1] else 'begins'}"
                    if z
                    else "on the shims, which stand proud of the tip, it is longer than the magnet",
                    place="ends, chamfer",
                    mend="Make it less deep, or draw the iron that it cuts as one region",
                )
