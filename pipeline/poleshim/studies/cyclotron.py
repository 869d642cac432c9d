"""Baker and Stubbins's 184-inch cyclotron: their mapping function and test, and a closed loop."""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from poleshim.arrays import Floats
from poleshim.checks import Check
from poleshim.estimates import Estimate, Samples
from poleshim.fem.face_layers import FaceLayers, solve_for_layers
from poleshim.fem.solution import state_of
from poleshim.fem.solver import Goal, Solver
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.tables import Rows
from poleshim.meshing.refine import Refinement
from poleshim.shimming.correct import correct
from poleshim.shimming.job import Job, Measurement
from poleshim.shimming.measured_map import MeasuredMap
from poleshim.shimming.models import CaseModel, KernelModel
from poleshim.shimming.shims import Ring, Shim
from poleshim.studies.base.stand_in import MACHINING, MAGNET_KEYS, StandIn, quietly, read_magnet
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers

PAPER = "first image (reconstruction)"
LINEARISED = "linearised FEM"

EVEN = 1e-4
"""Of the thickest sector: a ring whose sectors differ by less is one thickness, to a micrometre."""


@dataclass(frozen=True, eq=False)
class Recovery:
    """What a model makes of the test ring: thicknesses (rings, sectors), and the volume's ratio."""

    thickness: Floats
    volume: Estimate[float]

    @property
    def unevenness(self) -> float:
        """The largest difference among a ring's sectors, over the largest thickness."""
        return float(np.ptp(self.thickness, axis=1).max() / np.abs(self.thickness).max())


class Study(BaseStudy):
    """`rings` of equal width in `sectors`, with the tables `element`, `test` and `loop`."""

    keys = (*MAGNET_KEYS, "ring_width", "rings", "sectors", "element", "test", "loop")

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        self.element = settings.section("element").allow(
            "ring", "thickness", "mu_r", "polarisation", "centre", "farthest", "factor"
        )
        self.test = settings.section("test").allow("ring", "thickness", "within", "sweeps")
        self.loop = settings.section("loop").allow("error", "radius", "noise", "passes", "within")
        self.count, self.field = settings.integer("sectors"), settings.number("field", kind="field")
        self.edges = settings.length("ring_width") * np.arange(settings.integer("rings") + 1)
        self.radii = (self.edges[1:] + self.edges[:-1]) / 2
        self.shapes = [Ring(*pair) for pair in pairwise(self.edges.tolist())]
        self.rings = [Shim(f"ring{k}", shape) for k, shape in enumerate(self.shapes, 1)]
        self.sectors = [sector for ring in self.rings for sector in ring.sectors(self.count)]
        magnet = read_magnet(settings)
        constants = self.element.number("mu_r"), self.element.number("polarisation", kind="field")
        self.models: dict[str, KernelModel | CaseModel] = {
            PAPER: KernelModel(magnet.half_gap, constants, "lambertson"),
            "first image (steel)": KernelModel(magnet.half_gap, magnet.material, "lambertson"),
            "all images": KernelModel(magnet.half_gap, magnet.material),
            LINEARISED: CaseModel(magnet.case()),
        }

    def tasks(self) -> list[Task]:
        loops = {name: partial(self._closed_loop, name) for name in ("all images", LINEARISED)}
        work: dict[str, Any] = {"element": self._element, "test": self._test, **loops}
        return [Computation(name, quietly(run)) for name, run in work.items()]

    def _at_centres(self, along_radius: Floats) -> MeasuredMap:
        angles = math.tau * (np.arange(self.count) + 0.5) / self.count
        places = {"r": self.radii.repeat(self.count), "theta": np.tile(angles, len(self.radii))}
        return MeasuredMap(places, along_radius.repeat(self.count))

    def _element(self) -> dict[str, Floats]:
        """By each kernel, one element's field at all centres (rings, sectors)."""
        shim = self.sectors[(self.element.integer("ring") - 1) * self.count]
        uniform = self._at_centres(np.full(len(self.radii), self.field))
        return {
            name: self.element.length("thickness")
            * model.responses([shim], uniform).reshape(-1, self.count)
            for name, model in self.models.items()
            if name != LINEARISED
        }

    @property
    def _test_ring(self) -> tuple[Ring, float]:
        inner, outer = self.test.numbers("ring", kind="length", count=2)
        return Ring(inner, outer), self.test.length("thickness")

    def _test(self) -> tuple[dict[str, Recovery], Floats]:
        """Each model's recovery of the ring from its field, and the history of Gauss-Seidel."""
        magnet, (ring, thickness) = StandIn.of(self.settings, "r", self.radii), self._test_ring
        magnet = replace(magnet, tolerance=magnet.tolerance / 10)
        fields = magnet.samples(), magnet.samples([ring], [thickness])
        before, after = (self._at_centres(samples.b[:, 1]) for samples in fields)
        job = Job(before, self.sectors, self.models[PAPER], target=after, objective="least-squares")
        found = {}
        for name, model in self.models.items():
            shims = self.rings if name == LINEARISED else self.sectors
            new = correct(replace(job, shims=shims, model=model)).new.reshape(len(self.rings), -1)
            areas = np.array([shape.area for shape in self.shapes]) / (ring.area * thickness)
            error = self._volume_error(name, areas, before, fields)
            found[name] = Recovery(new, Estimate(float(areas @ new.mean(axis=1)), error))
        return found, correct(replace(job, gauss_seidel=self.test.integer("sweeps"))).history

    def _volume_error(
        self, name: str, areas: Floats, centres: MeasuredMap, fields: tuple[Samples, Samples]
    ) -> float:
        """What the errors of the two fields, and that of the responses, do to the volume."""
        matrix, doubt = (part[:: self.count] for part in self._responses(name, centres))
        row = np.linalg.solve(matrix.T, areas)
        thickness = np.linalg.solve(matrix, (fields[1].b - fields[0].b)[:, 1])
        of_fields = sum(float(samples.derive(lambda b: row @ b[:, 1]).error) for samples in fields)
        return of_fields + abs(float(row @ doubt @ thickness))

    def _responses(self, name: str, measured: MeasuredMap) -> tuple[Floats, Floats]:
        """A model's responses to whole rings, and what they change by on a mesh twice as fine."""
        model = self.models[name]
        matrix = model.responses(self.rings, measured)
        if isinstance(model, KernelModel):
            return matrix, np.zeros_like(matrix)
        radii, row_of = np.unique(measured.coordinates["r"], return_inverse=True)
        points, field = np.c_[radii, 0 * radii], measured.sizes[0]
        mesh = state_of(solve_for_layers(model.case, points, points[0], field)).space.mesh
        finer = Refinement.of(mesh).halved(np.ones(len(mesh.triangles), bool)).mesh
        goal = Goal(points, self.settings.number("tolerance"), points[0])
        layers = FaceLayers(Solver(model.case, goal, mesh=finer).solve(field), points)
        again = np.array([layers.response(ring.inner, ring.outer)[:, 1] for ring in self.shapes])
        return matrix, again.T[row_of] - matrix

    def _closed_loop(self, name: str) -> list[Estimate[Floats]]:
        """The true field minus the wanted one along the radius, at first and after each pass."""
        radii = np.linspace(0, self.loop.length("radius"), 41)
        magnet, noise = (
            StandIn.of(self.settings, "r", radii),
            self.loop.number("noise", kind="field"),
        )
        fields = [magnet.samples()]
        error = self.loop.number("error", kind="field") * np.cos(1.5 * np.pi * radii / radii[-1])
        law = MeasuredMap({"r": radii}, fields[0].b[:, 1] - error)
        job = Job(magnet.measured(fields[0], noise), self.rings, self.models[name], target=law)
        (matrix, doubt), errors = self._responses(name, job.map), [fields[0].error]
        rounding = MACHINING * np.abs(matrix).max(axis=1)
        for _ in range(self.loop.integer("passes")):
            correction = correct(replace(job, noise=noise))
            fields.append(magnet.samples(self.shapes, correction.new))
            latest = Measurement(magnet.measured(fields[-1], noise), correction.thickness)
            job = replace(job, measurements=[*job.measurements, latest])
            # A pass inherits the errors of the field that it fits and of the responses, and these
            # may tip a ring's thickness to the next step of its machining.
            inherited = fields[-2].error + np.abs(doubt @ (correction.new - correction.present))
            errors.append(fields[-1].error + inherited + rounding)
        return [Estimate(s.b[:, 1] - law.values, e) for s, e in zip(fields, errors, strict=True)]

    def checks(self, results: Results) -> list[Check]:
        checks, factor = [], self.element.number("factor")
        for key, size in zip(("centre", "farthest"), self._ends(results, PAPER), strict=True):
            ratio = size / self.element.number(key, kind="field")
            name = f"cyclotron: an element's field at the {key} point, factor from the paper's"
            reason = "the rings' radii were in a figure that is lost"
            checks.append(
                Check(name, max(ratio, 1 / ratio), 1, factor - 1, reason, "cyclotron's element")
            )
        found = results["test"][0]
        volume, within = found[LINEARISED].volume.value, self.test.number("within")
        uneven = max(recovery.unevenness for recovery in found.values())
        name, reason = "cyclotron: recovered volume over the ring's", "the ring's second order"
        checks.append(Check(name, volume, 1, within, reason, "cyclotron's recovered volume"))
        name, reason = "cyclotron: azimuthal unevenness of the answer", "under a machining step"
        checks.append(Check(name, uneven, 0, EVEN, reason, "cyclotron's round answer"))
        reason, family = "the paper's ±0.01 %", "cyclotron's closed loop"
        for name in ("all images", LINEARISED):
            left, within = _worst(results[name][-1]), self.loop.number("within", kind="field")
            title = f"cyclotron: radial error after the last pass, {name} (G)"
            checks.append(Check(title, left.value, 0, 1e4 * within, reason, family))
        return checks

    def _ends(self, results: Results, name: str) -> tuple[float, float]:
        """The size of the element's field above its centre, and at the farthest centre."""
        field = np.abs(results["element"][name])
        return field[self.element.integer("ring") - 1, 0], field[-1, self.count // 2]

    def tables(self, results: Results) -> dict[str, Rows]:
        models = []
        for name, recovery in results["test"][0].items():
            row: dict[str, Any] = {"responses": name}
            if name != LINEARISED:
                near, far = (float(f"{1e4 * size:.4g}") for size in self._ends(results, name))
                row |= {"above the element (G)": near, "at the farthest centre (G)": far}
            models.append(row | {"recovered volume (of the ring's)": recovery.volume})
        passes: Rows = [
            {"responses": name, "pass": number, "furthest from the law (G)": _worst(error)}
            for name in ("all images", LINEARISED)
            for number, error in enumerate(results[name])
        ]
        return {"models": models, "passes": passes}

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts import shimming_studies as pictures

        found, history = results["test"]
        ring, thickness = self._test_ring
        return {
            "element": partial(
                pictures.draw_element, fields=results["element"], ring=self.element.integer("ring")
            ),
            "test": partial(
                pictures.draw_recovery,
                edges=self.edges,
                ring=(ring.inner, ring.outer, thickness),
                found={name: recovery.thickness for name, recovery in found.items()},
                history=history,
            ),
            "loop": partial(
                pictures.draw_radial_passes,
                radius=self.loop.length("radius"),
                within=self.loop.number("within", kind="field"),
                errors={n: [e.value for e in results[n]] for n in ("all images", LINEARISED)},
            ),
        }

    def notes(self, results: Results) -> list[str]:
        near, far = self._ends(results, PAPER)
        volumes = (f"{r.volume.value:.2f} by {name}" for name, r in results["test"][0].items())
        passes = (f"{_worst(error).value:.1f}" for error in results["all images"])
        return [
            f"An element gives {1e4 * near:.0f} G above itself and {1e4 * far:.3f} G at the "
            "farthest centre.",
            f"The share of the test ring's volume that is recovered: {'; '.join(volumes)}.",
            f"With all images, the radial error from pass to pass is {', '.join(passes)} G.",
        ]


def _worst(error: Estimate[Floats]) -> Estimate[float]:
    return Estimate(1e4 * float(np.abs(error.value).max()), 1e4 * float(error.error.max()))
