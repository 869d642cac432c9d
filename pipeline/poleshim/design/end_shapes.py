"""What may be done to a pole's end: a 45° chamfer, or shims on its end face; and how far."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.geometry import Chamfer, Ends, Outline, Region
from poleshim.geometry.faces import Drawing
from poleshim.geometry.layout import SNAP
from poleshim.geometry.regions import is_iron
from poleshim.geometry.straight import Iron, StraightMagnet

DEEPEST, THICKEST = 2.4, 1.0
"""Half gaps. The limits of a chamfer's depth and an end shim's thickness. Past them the harmonic
hardly changes: the iron that is moved lies too far from the beam."""

SMALLEST = 0.01
"""Half gaps. No workshop would cut a smaller size, and it would leave slivers in the mesh."""

CLEAR_SHARE = 0.8
"""An end shim takes at most this share of the room in front of it. The rest is for the coil's
insulation, or keeps flux from passing straight into a field clamp."""

GENTLE_SPLIT, STRONGEST_SPLIT = 1.2, 0.7
"""In half gaps over the magnet's order: where a pole's middle ends and its edges begin. About the
second, iron that is added turns from lowering the first allowed harmonic to raising it. Shims that
end at the first act less on that one, and hardly at all on the next."""

SHIM_HEIGHT = 0.8
"""Half gaps. An end shim reaches this far up the pole, and one that loses its foot to a chamfer's
plane twice as far. Iron that is higher up is hidden from the beam."""

SNAP_SHARE = 0.25
"""A shim's side is moved by up to this share of its place, to meet a corner of the pole. A line
that just misses a corner is harder to cut, and leaves a sliver in the mesh."""

BISECTIONS = 8
"""They find the largest size that fits to 0.4 % of the range."""

SHIM_NAME = re.compile(r"end_shim(_\d+)?")


@dataclass(frozen=True, eq=False)
class EndShape:
    """Ends with one free size. `draw` makes them for a size from 0 to `largest`, in metres, and
    `limit` says what keeps it from being larger. End shims have a `place`: `edges` or `middle`."""

    draw: Callable[[float], Ends]
    largest: float
    limit: str
    place: str = ""


@dataclass(frozen=True, eq=False)
class PoleEnds:
    """The ends that the poles of a `magnet` may be given. Its own have no chamfer."""

    magnet: StraightMagnet

    def __post_init__(self) -> None:
        if self._face.is_empty:
            raise InputError(
                "there is no pole to cut: no iron that ends at length/2 lies on its axis",
                place="ends",
                mend="Check pole_axis. The harmonics of a magnet without poles are its coils'",
            )

    @cached_property
    def _cores(self) -> list[Iron]:
        end = self.magnet.half_length
        return [iron for iron in self.magnet.irons if iron.z[1] == end and is_iron(iron.region)]

    @cached_property
    def _beyond(self) -> list[Iron]:
        return [iron for iron in self.magnet.irons if iron.z[1] > self.magnet.half_length]

    def _local(self, irons: list[Iron]) -> shapely.Geometry:
        """Iron with its mirror images, as every pole sees it in its frame."""
        images = [image for iron in irons for image, _ in self.magnet.drawn.whole(iron.shape)]
        grown = shapely.buffer(images, 1e-2 * self.magnet.near, join_style="mitre")
        return shapely.union_all([shapely.transform(grown, f.local) for f in self.magnet.frames])

    @cached_property
    def _face(self) -> shapely.Geometry:
        """A pole's end face in its frame, within its coil and its share of the plane."""
        magnet, far = self.magnet, self.magnet.radius
        low, high = magnet.opening() or (-far, far)
        wide = far * math.tan(min(math.pi / 2 / magnet.poles.order, 1.5))
        share = shapely.Polygon([(0, 0), (wide, far), (-wide, far)])
        within = share & shapely.box(low, 0, high, (1 + DEEPEST) * magnet.half_gap)
        tip = shapely.Point(0, magnet.half_gap)
        parts = shapely.get_parts(self._local(self._cores) & within)
        return shapely.union_all([part for part in parts if part.distance(tip) < magnet.near])

    def chamfers(self) -> EndShape:
        """45° chamfers, whose size is their depth."""
        magnet, gap = self.magnet, self.magnet.half_gap

        def draw(depth: float) -> Ends:
            return replace(magnet.ends, chamfer=Chamfer(depth, depth))

        limits = [(DEEPEST * gap, "deeper cuts change little")]
        limits.append((magnet.half_length / 2, "half the magnet's length is left whole"))
        for iron in self._beyond:
            shared = self._local([iron]) & self._face.buffer(-magnet.near)
            if iron.z[0] <= magnet.half_length and not shared.is_empty:
                limit = f"it would undercut region '{iron.region.name}'"
                limits.append((shared.bounds[1] - gap - magnet.near / 2, limit))
        return self._fitted(EndShape(draw, *min(limits)))

    def shims(self, place: str, chamfer: Chamfer | None = None) -> Iterator[EndShape]:
        """End shims at the poles' `edges` or in their `middle`, whose size is their thickness. The
        gentler come first. Above a `chamfer`, there are only the strongest."""
        gap = self.magnet.half_gap
        left, _, right, _ = shapely.clip_by_rect(self._face, -1e3, 0, 1e3, 1.5 * gap).bounds
        gentle = min(-left / 2, right / 2, GENTLE_SPLIT * gap / self.magnet.poles.order)
        strongest = STRONGEST_SPLIT * gap / self.magnet.poles.order
        splits = [gentle, strongest] if strongest < (1 - SNAP_SHARE) * gentle else [gentle]
        corners = abs(shapely.get_coordinates(self._face)[:, 0])
        for split in splits[-1:] if chamfer else splits:
            yield self._shims(place, self._snapped(split, corners, split), chamfer)

    def _snapped(self, wanted: float, known: Floats, size: float) -> float:
        """The nearest of the `known` lengths if it is near for this size, or else a round one."""
        nearest = float(known[abs(known - wanted).argmin()])
        digits = 1 - math.floor(math.log10(self.magnet.half_gap))
        return nearest if abs(nearest - wanted) < SNAP_SHARE * size else round(wanted, digits)

    def _shims(self, place: str, split: float, chamfer: Chamfer | None) -> EndShape:
        magnet, gap, near = self.magnet, self.magnet.half_gap, self.magnet.near
        left, _, right, _ = self._face.bounds
        sides = [(left - near, -split), (split, right + near)]
        spans = sides if place == "edges" else [(-split, split)]
        foot = gap + (chamfer.height if chamfer else 0.0)
        levels = [coil.levels for coil in magnet.windings]
        heights = np.r_[shapely.get_coordinates(self._face)[:, 1], *levels]
        top = self._snapped(foot + SHIM_HEIGHT * gap * (2 if chamfer else 1), heights, gap)

        def draw(thickness: float) -> Ends:
            # Above a chamfer they stay behind its plane, as if they had been cut with the pole.
            bottom = foot + chamfer.height * min(thickness / chamfer.depth, 1) if chamfer else 0.0
            boxes = [Outline.box(span, (bottom, top)) for span in spans if bottom < top]
            added = self._blocks(boxes, thickness) if thickness else []
            return replace(magnet.ends, chamfer=chamfer, regions=(*magnet.ends.regions, *added))

        limits = [(THICKEST * gap, "thicker shims change little")]
        limits.append((CLEAR_SHARE * magnet.coil_clearance, "the coil's end is in the way"))
        covered = shapely.union_all([shapely.box(a, 0, b, top) for a, b in spans]) & self._face
        for iron in self._beyond:
            room = iron.z[0] - magnet.half_length
            if room > 0 and self._local([iron]).intersects(covered):
                limits.append((CLEAR_SHARE * room, f"region '{iron.region.name}' is in the way"))
        return self._fitted(EndShape(draw, *min(limits), place))

    def _blocks(self, boxes: list[Outline], thickness: float) -> list[Region]:
        """Blocks on what is bare of each pole's end face within boxes in its frame. They have the
        pole's own edges, curved or straight, and its steel."""
        magnet, end = self.magnet, self.magnet.half_length
        plates = [iron for iron in self._beyond if iron.z[0] <= end]
        own = [o for i in (*self._cores, *plates) for o in (i.region.outline, *i.region.holes)]
        found = []
        for frame in self.magnet.frames:
            for box in boxes:
                placed = Outline.of(frame.placed(box.polygon))
                wanted = shapely.transform(shapely.Polygon(box.polygon) & self._face, frame.placed)
                edges = [edge for outline in (*own, placed) for edge in outline.edges]
                snap = max(3 * SNAP * magnet.case.domain.size, magnet.near / 10)
                drawing = Drawing.of(edges, snap)
                for face in drawing.faces:
                    spot = face.representative_point()
                    is_bare = not any(plate.shape.contains(spot) for plate in plates)
                    if is_bare and wanted.contains(spot) and face.area > magnet.near * face.length:
                        steels = [i.region.material for i in self._cores if i.shape.contains(spot)]
                        found += [(drawing.outlines(face), steel) for steel in steels[:1]]
        if not found:
            raise InputError("the pole's end face has no bare room for them")
        names = [f"end_shim_{k + 1}" for k in range(len(found))] if found[1:] else ["end_shim"]
        return [
            Region(name, outline, steel, holes=tuple(holes), z=(end, end + thickness))
            for name, ((outline, *holes), steel) in zip(names, found, strict=True)
        ]

    def _fitted(self, shape: EndShape) -> EndShape:
        """The shape, up to the largest size that makes a magnet."""
        low, high, size = 0.0, shape.largest, shape.largest
        for _ in range(BISECTIONS + 1):
            if size < SMALLEST * self.magnet.half_gap:
                break
            try:
                ends = shape.draw(size)
                replace(self.magnet, case=replace(self.magnet.case, ends=ends), ends=ends)
                if size == high:
                    return shape
                low = size
            except InputError as error:
                high, shape = size, replace(shape, limit=error.cause.partition(":")[0])
            size = (low + high) / 2
        return replace(shape, largest=low)
