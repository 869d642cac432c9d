"""What makes a straight magnet of a cross-section: its length, chamfer, coil ends and plates."""

import math
from dataclasses import dataclass

from poleshim import limits
from poleshim.arguments import check_fields
from poleshim.errors import InputError
from poleshim.geometry.regions import Region


def _check_length(value: float | None, place: str, *, zero: bool = True) -> None:
    if value is not None and not (0 <= value < limits.LENGTH and (zero or value)):
        kind = "a length of zero or more" if zero else "a positive length"
        raise InputError(f"{1e3 * value:g} mm is not {kind}", place=place)


@dataclass(frozen=True)
class Chamfer:
    """A flat cut across each end of each pole. The pole's tip is where its axis meets the iron.

    Attributes:
        depth: How far behind the end face the cut begins at the tip, in m.
        height: How far above the tip it meets the end face, in m.

    Example:
        >>> import poleshim
        >>> poleshim.Chamfer(depth=0.02, height=0.01)
        Chamfer(depth=0.02, height=0.01)
    """

    depth: float
    height: float

    def __post_init__(self) -> None:
        check_fields(self)
        _check_length(self.depth, "depth")
        _check_length(self.height, "height")
        if bool(self.depth) != bool(self.height):
            raise InputError(
                "only one of its depth and its height is zero, so it cuts nothing",
                mend="Give both, or leave the chamfer out",
            )


@dataclass(frozen=True)
class Ends:
    """The third dimension of a planar case. The magnet is straight, and symmetric about z = 0.

    Attributes:
        length: That of the iron, in m. A region without a `z` of its own reaches from −length/2
            to length/2.
        chamfer: The `Chamfer` on the poles, if there is one.
        pole_axis: The direction of a pole from the centre, in radians from +x. By default it is
            read from the field, and is 90° in an upright dipole.
        coil_clearance: Each coil is a flat racetrack, whose inside lies this far beyond length/2,
            in m. By default 0.6 of the half gap or the bore's radius.
        coil_corner_radius: The radius of the corners of that inside, in m. By default the
            clearance, or as much of it as the coil's width allows.
        regions: The iron that does not reach z = 0, such as end plates, end shims and field
            clamps. Each `Region` has a `z`.

    Example:
        >>> import poleshim
        >>> from dataclasses import replace
        >>> section = poleshim.HDipole(half_gap=0.025, pole_half_width=0.08).case()
        >>> ends = poleshim.Ends(length=0.4, chamfer=poleshim.Chamfer(0.02, 0.02))
        >>> replace(section, ends=ends).ends.length
        0.4
    """

    length: float
    chamfer: Chamfer | None = None
    pole_axis: float | None = None
    coil_clearance: float | None = None
    coil_corner_radius: float | None = None
    regions: tuple[Region, ...] = ()

    def __post_init__(self) -> None:
        check_fields(self)
        object.__setattr__(self, "regions", tuple(self.regions))
        if self.chamfer and not self.chamfer.depth:
            object.__setattr__(self, "chamfer", None)
        _check_length(self.length, "length", zero=False)
        _check_length(self.coil_clearance, "coil_clearance")
        _check_length(self.coil_corner_radius, "coil_corner_radius")
        if self.pole_axis is not None and not math.isfinite(self.pole_axis):
            raise InputError("it is not a finite angle", place="pole_axis")
        if self.chamfer and self.chamfer.depth >= self.length / 2:
            raise InputError(
                f"two chamfers {1e3 * self.chamfer.depth:g} mm deep are longer than the magnet, "
                f"of {1e3 * self.length:g} mm",
                place="chamfer",
                mend="Make the depth less than half the length",
            )
        for region in self.regions:
            if not (region.z and region.z[0] > 0):
                raise InputError(
                    "it reaches z = 0, so it is part of the cross-section",
                    place=f"region '{region.name}'",
                    mend="Put it among the case's regions, or give it a z that starts above 0",
                )

    def span(self, region: Region) -> tuple[float, float]:
        """The range of z ≥ 0 that a region fills, in m."""
        return region.z or (0.0, self.length / 2)
