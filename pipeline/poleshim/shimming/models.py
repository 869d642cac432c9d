"""Responses that are computed: by the kernels of wide poles, or by FEM of the user's magnet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from poleshim.analytic.lambertson import Kernel, KernelName
from poleshim.arguments import check_fields
from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError, check_choice, located, warn
from poleshim.geometry import Case
from poleshim.materials import LinearIron, Material, bundled_steel
from poleshim.shimming.measured_map import PLANES, MeasuredMap
from poleshim.shimming.placement import frame_of
from poleshim.shimming.plausibility import check_polarisation
from poleshim.shimming.sectors import fill_sectors
from poleshim.shimming.shims import Ring, Shim, Strip

MOST_SATURATED_MU = 30.0
"""The 1957 form takes the shims as saturated, which they are not at a higher permeability."""


@dataclass(frozen=True)
class KernelModel:
    """What thin shims do between wide, flat poles, by Lambertson's dipoles and their images.

    It takes rings, sectors and strips, and knows neither the pole's edge nor the yoke. The steel's
    state follows from the map's median field.

    Attributes:
        half_gap: The distance from the median plane to either pole, in metres.
        iron: A steel, or a bundled one's name such as `"1010"`, or else a pair of the relative
            permeability and the polarisation in tesla.
        kernel: `"all-images"`, or `"lambertson"` for the 1957 form, which has the first image alone
            and holds for saturated steel only.
        gap_axis: The map's coordinate from pole to pole: `"x"`, `"y"` or `"z"`. By default it is
            told from the map, with a warning if that is a guess.

    Example:
        >>> import poleshim
        >>> model = poleshim.KernelModel(half_gap=0.05, iron="1010")
        >>> disc = poleshim.Shim("disc", poleshim.Ring(0, 0.1))
        >>> centre = poleshim.MeasuredMap({"r": [0.0]}, [1.2])
        >>> print(f"{model.responses([disc], centre)[0, 0]:.0f} T for each metre")
        24 T for each metre
    """

    half_gap: float
    iron: Material | str | tuple[float, float]
    kernel: KernelName = "all-images"
    gap_axis: str | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        check_choice(self.kernel, get_args(KernelName), "a kernel", "kernel")
        check_choice(self.gap_axis or "z", PLANES, "an axis", "gap_axis")
        if not 0 < self.half_gap < math.inf:
            raise InputError("it is not positive", place="half_gap")
        iron = bundled_steel(self.iron) if isinstance(self.iron, str) else self.iron
        if isinstance(iron, Material):
            acts = not isinstance(iron, LinearIron) or iron.mu_r > 1
        elif acts := len(iron) == 2 and iron[0] >= 1 and abs(iron[1]) > 0:
            iron = iron[0], abs(iron[1])
            check_polarisation(iron[1])
        if not acts:
            raise InputError("such iron does nothing", mend="Give mu_r above 1 and a polarisation")
        vars(self).update(iron=iron)

    @property
    def materials(self) -> list[Material]:
        """The materials of the poles, as far as they are known."""
        return [self.iron] if isinstance(self.iron, Material) else []

    def kernel_at(self, field: float) -> Kernel:
        """The kernel of these poles in a field of this size, in tesla."""
        if isinstance(self.iron, tuple):
            return Kernel(self.half_gap, *self.iron, self.kernel)
        kernel = Kernel.of(self.materials[0], field, self.half_gap, self.kernel)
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
        lines, line_of = _distinct(places[:, 0], places[:, 2])
        for k, shape in enumerate(shim.shape for shim in shims):
            if isinstance(shape, Strip) and shape.along:
                matrix[:, k] = kernel.plate((shape.left, shape.right), shape.along, places)
            elif isinstance(shape, Strip):
                matrix[:, k] = kernel.strip(shape.left, shape.right, *lines.T)[line_of]
            elif shape and shape.count == 1:
                matrix[:, k] = kernel.ring(shape.inner, shape.outer, *circles.T)[circle_of]
            elif shape:
                divided[k] = shape
        fill_sectors(matrix, kernel, divided, places)
        return matrix


@dataclass(frozen=True)
class CaseModel:
    """What thin shims do in your own magnet, by finite elements linearised at the measured field.

    It knows the pole's edge, the yoke and local saturation. It takes whole rings on an
    axisymmetric case, and endless strips on a planar one. Draw thick shims that are in place into
    the case.

    Attributes:
        case: The magnet. Its centre is the origin of the maps.
        gap_axis: The map's coordinate from pole to pole, as in `KernelModel`.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.PotMagnet(half_gap=0.05, pole_half_width=0.2)
        >>> model = poleshim.CaseModel(magnet.case())
        >>> print(f"{model.half_gap:.3f} m")
        0.050 m
    """

    case: Case
    gap_axis: str | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        check_choice(self.gap_axis or "z", PLANES, "an axis", "gap_axis")

    @property
    def half_gap(self) -> float:
        """The radius of the free space around the case's centre, in metres."""
        from poleshim.geometry.aperture import clear_radius

        return clear_radius(self.case)

    @property
    def materials(self) -> list[Material]:
        """The materials of the magnet."""
        return self.case.materials

    def responses(self, shims: Sequence[Shim], measured: MeasuredMap) -> Floats:
        """The change of the field's size at each point (rows), for a metre of each shim."""
        from poleshim.fem.face_layers import FaceLayers, solver_for_layers

        places, case = frame_of(measured, self.gap_axis, self.half_gap).places(measured), self.case
        across = np.hypot(*places[:, :2].T) if case.axisymmetric else places[:, 0]
        offsets, point_of = _distinct(across, places[:, 2])
        points, centre = offsets + case.centre, case.centre[0]
        spans = [self._span(shim) for shim in shims]
        middle = int(np.linalg.norm(places, axis=1).argmin())
        with located(place="case"):
            gauge, field = points[point_of[middle]], measured.sizes[middle]
            solution = solver_for_layers(case, points, gauge).solve(field)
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
    """The distinct points of a section through the gap, and which of them each point is."""
    return np.unique(np.c_[across, height].round(10), axis=0, return_inverse=True)
