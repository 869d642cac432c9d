"""Responses that are computed: by the kernels of wide poles, or by FEM of the user's magnet."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.analytic.lambertson import Kernel, KernelName
from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError, located, warn
from poleshim.geometry import Case
from poleshim.materials import Material
from poleshim.shimming.frame import Frame, checked_frame, frame_of
from poleshim.shimming.measured_map import MeasuredMap
from poleshim.shimming.sectors import fill_sectors
from poleshim.shimming.shims import Ring, Shim, Strip

MOST_SATURATED_MU = 30.0
"""The 1957 form takes the shims as saturated, which they are not at a higher permeability."""


@dataclass(frozen=True)
class KernelModel:
    """Wide, flat poles. `iron` is a material, or else μ and the polarisation (T) themselves.

    `gap_axis` is the map's coordinate from pole to pole, if it is not the map's own guess.
    """

    half_gap: float
    iron: Material | tuple[float, float]
    kernel: KernelName = "all-images"
    gap_axis: str | None = None

    @property
    def materials(self) -> list[Material]:
        """Those of the poles, as far as they are known."""
        return [] if isinstance(self.iron, tuple) else [self.iron]

    def kernel_at(self, field: float) -> Kernel:
        """The kernel in a field of this size."""
        if isinstance(self.iron, tuple):
            return Kernel(self.half_gap, *self.iron, self.kernel)
        kernel = Kernel.of(self.iron, field, self.half_gap, self.kernel)
        if self.kernel == "lambertson" and kernel.mu_r > MOST_SATURATED_MU:
            warn(
                f"the 1957 kernel is for saturated poles, and these have mu_r = {kernel.mu_r:.0f}: "
                'it can be off by half and more. Use kernel = "all-images".'
            )
        return kernel

    def responses(self, shims: Sequence[Shim], measured: MeasuredMap) -> Floats:
        """The change of the field's size at each point (rows), for a metre of each shim."""
        places = frame_of(measured, self.gap_axis, self.half_gap).places(measured)
        kernel = self.kernel_at(float(np.median(measured.sizes)))
        matrix = np.empty((len(places), len(shims)))
        divided: dict[int, Ring] = {}
        circles, circle_of = _distinct(np.hypot(*places[:, :2].T), places[:, 2])
        for k, shape in enumerate(shim.shape for shim in shims):
            if isinstance(shape, Strip):
                matrix[:, k] = _strip(kernel, shape, places)
            elif shape and shape.count == 1:
                matrix[:, k] = kernel.ring(shape.inner, shape.outer, *circles.T)[circle_of]
            elif shape:
                divided[k] = shape
        fill_sectors(matrix, kernel, divided, places)
        return matrix


@dataclass(frozen=True)
class CaseModel:
    """The user's magnet, linearised at the measured field. The map's origin is its centre."""

    case: Case
    gap_axis: str | None = None

    @property
    def half_gap(self) -> float:
        """The free space around the case's centre."""
        from poleshim.geometry.aperture import clear_radius

        return clear_radius(self.case)

    @property
    def materials(self) -> list[Material]:
        """Those of the magnet."""
        return self.case.materials

    def responses(self, shims: Sequence[Shim], measured: MeasuredMap) -> Floats:
        """The change of the field's size at each point (rows), for a metre of each shim."""
        from poleshim.fem.face_layers import FaceLayers, solve_for_layers

        places, case = frame_of(measured, self.gap_axis, self.half_gap).places(measured), self.case
        across = np.hypot(*places[:, :2].T) if case.axisymmetric else places[:, 0]
        offsets, point_of = _distinct(across, places[:, 2])
        points, centre = offsets + case.centre, case.centre[0]
        spans = [self._span(shim) for shim in shims]
        middle = int(np.linalg.norm(places, axis=1).argmin())
        with located(place="case"):
            gauge, field = points[point_of[middle]], measured.sizes[middle]
            solution = solve_for_layers(case, points, gauge, field)
            layers = FaceLayers(solution, points)
        b = solution.sample(points, unfold=True).b
        direction = b / np.hypot(*b.T)[:, None]
        if measured.component != "B":
            direction = np.array([0.0, np.sign(b[point_of[middle], 1])])
        columns = []
        for shim, (start, end) in zip(shims, spans, strict=True):
            with located(place=f"shim '{shim.name}'"):
                change = layers.response(centre + start, centre + end)
            columns.append((change * direction).sum(axis=1)[point_of])
        return np.array(columns).T

    def _span(self, shim: Shim) -> tuple[float, float]:
        shape, axisymmetric = shim.shape, self.case.axisymmetric
        if axisymmetric and isinstance(shape, Ring) and shape.count == 1:
            return shape.inner, shape.outer
        if not axisymmetric and isinstance(shape, Strip) and not shape.along:
            return shape.left, shape.right
        kind = "whole rings" if axisymmetric else "endless strips"
        raise InputError(
            f"this {self.case.geometry} case gives the responses of {kind} only",
            place=f"shim '{shim.name}'",
            mend="For other shapes, give half_gap and steel in place of the case",
        )


def _distinct(across: Floats, height: Floats) -> tuple[Floats, Ints]:
    return np.unique(np.c_[across, height].round(10), axis=0, return_inverse=True)


def _strip(kernel: Kernel, strip: Strip, places: Floats) -> Floats:
    if strip.along:
        return kernel.plate((strip.left, strip.right), strip.along, places)
    lines, line_of = _distinct(places[:, 0], places[:, 2])
    return kernel.strip(strip.left, strip.right, *lines.T)[line_of]


def suited_frame(
    shims: Sequence[Shim], measured: MeasuredMap, model: KernelModel | CaseModel
) -> Frame:
    """The map's frame, once the shims and the map are known to suit a model."""
    given, frame = (
        set(measured.coordinates),
        checked_frame(measured, model.gap_axis, model.half_gap),
    )
    across, turns = frame.across, {frame.across, frame.along, "theta"}
    for shim in shims:
        shape, cause = shim.shape, None
        if shape is None:
            cause = "a model needs its place", "Give it a ring or a strip"
        elif shim.pole != "both":
            cause = "a model puts each shim on both poles", "Use [[trials]] for one pole"
        elif isinstance(shape, Strip) and not given & {across, "r"}:
            mend = f"Name the coordinate across the strips {across}"
            cause = f"{measured.source} has no {across}", mend
        elif isinstance(shape, Ring) and shape.count > 1 and not given & turns:
            cause = f"{measured.source} has no angle to tell sectors apart", "Add theta to it"
        if cause:
            raise InputError(cause[0], place=f"shim '{shim.name}'", mend=cause[1])
    return frame
