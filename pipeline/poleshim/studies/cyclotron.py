"""Baker and Stubbins's 184-inch cyclotron: their mapping function and test, and a closed loop."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from poleshim.arrays import Floats
from poleshim.estimates import Estimate, Samples
from poleshim.fem.face_layers import FaceLayers, solver_for_layers
from poleshim.fem.solution import state_of
from poleshim.fem.solver import Goal, Solver
from poleshim.formats.base.sections import Section
from poleshim.meshing.refine import Refinement
from poleshim.shimming.correct import correct
from poleshim.shimming.job import Job, Measurement
from poleshim.shimming.measured_map import MeasuredMap
from poleshim.shimming.models import CaseModel, KernelModel
from poleshim.shimming.shims import Ring, Shim
from poleshim.studies.base.findings import Findings, largest_miss
from poleshim.studies.base.keys import key, table
from poleshim.studies.base.stand_in import GAUSS, MACHINING, PotMagnetStudy, StandIn, without_advice
from poleshim.studies.base.study import Computation, Results, Task, Writers

PAPER = "first image (reconstruction)"
LINEARISED = "linearised FEM"
IN_THE_LOOP = ("all images", LINEARISED)

EVEN = 1e-4
"""A ring's sectors may differ by this share of the thickest. On the test ring of 3 mm that is under
a micrometre, so they would be machined alike."""


class CyclotronStudy(PotMagnetStudy):
    """The pole has `rings` of equal width, each cut into `sectors`, which are the elements.

    `[element]` gives the field of one element, `[test]` recovers a known ring from its field, and
    `[loop]` shims the magnet to a radial law.
    """

    ring_width = key(Section.length)
    rings = key(Section.integer)
    sectors = key(Section.integer)
    element = key(
        table, "ring", "thickness", "mu_r", "polarisation", "centre", "farthest", "factor"
    )
    test = key(table, "ring", "thickness", "within", "sweeps")
    loop = key(table, "error", "radius", "noise", "passes", "within")

    def prepare(self) -> None:
        self.edges = self.ring_width * np.arange(self.rings + 1)
        self.radii = (self.edges[1:] + self.edges[:-1]) / 2
        self.shapes = [Ring(*pair) for pair in pairwise(self.edges.tolist())]
        self.whole = [Shim(f"ring{k}", shape) for k, shape in enumerate(self.shapes, 1)]
        self.elements = [sector for ring in self.whole for sector in ring.sectors(self.sectors)]
        self.element_ring = self.element.integer("ring") - 1
        inner, outer = self.test.numbers("ring", kind="length", count=2)
        self.added = inner, outer, self.test.length("thickness")
        self.line = np.linspace(0, self.loop.length("radius"), 41)
        self.goal = GAUSS * self.loop.number("within", kind="field")
        constants = self.element.number("mu_r"), self.element.number("polarisation", kind="field")
        self.models: dict[str, KernelModel | CaseModel] = {
            PAPER: KernelModel(self.half_gap, constants, "lambertson"),
            "first image (steel)": KernelModel(self.half_gap, self.steel, "lambertson"),
            "all images": KernelModel(self.half_gap, self.steel),
            LINEARISED: CaseModel(self.magnet.case()),
        }

    def tasks(self) -> Iterator[Task]:
        yield Computation("element", self._element)
        yield Computation("test", self._test)
        for name in IN_THE_LOOP:
            yield Computation(name, self._closed_loop, name)

    def _at_centres(self, along_radius: Floats) -> MeasuredMap:
        """A field that depends on the radius alone, as a map at the centres of all elements."""
        angles = math.tau * (np.arange(self.sectors) + 0.5) / self.sectors
        places = {"r": self.radii.repeat(self.sectors), "theta": np.tile(angles, self.rings)}
        return MeasuredMap(places, along_radius.repeat(self.sectors))

    @without_advice()
    def _element(self) -> dict[str, Floats]:
        """By each kernel, one element's field in gauss at all centres (rings, sectors)."""
        shim = self.elements[self.element_ring * self.sectors]
        size = self.element.length("thickness")
        uniform = self._at_centres(np.full(self.rings, self.field))
        return {
            name: GAUSS * size * model.responses([shim], uniform).reshape(-1, self.sectors)
            for name, model in self.models.items()
            if name != LINEARISED
        }

    @without_advice()
    def _test(self) -> tuple[dict[str, Floats], dict[str, Estimate[float]], Floats]:
        """What each model makes of the test ring's field: the elements' thicknesses (rings,
        sectors), and their volume over the ring's. Last comes the history of Gauss-Seidel."""
        inner, outer, thickness = self.added
        magnet, ring = StandIn(self, "r", self.radii), Ring(inner, outer)
        magnet.tolerance /= 10  # the ring's field is a small difference of two solves
        fields = magnet.samples(), magnet.samples([ring], [thickness])
        before, after = (self._at_centres(samples.b[:, 1]) for samples in fields)
        job = Job(before, self.whole, self.models[PAPER], target=after, objective="least-squares")
        areas = np.array([shape.area for shape in self.shapes]) / (ring.area * thickness)
        found, volumes = {}, {}
        for name, model in self.models.items():
            shims = self.whole if name == LINEARISED else self.elements
            fitted = correct(replace(job, shims=shims, model=model))
            found[name] = fitted.new.reshape(self.rings, -1)
            error = self._volume_error(name, areas, before, fields)
            volumes[name] = Estimate(float(areas @ found[name].mean(axis=1)), error)
        sweeps = correct(
            replace(job, shims=self.elements, gauss_seidel=self.test.integer("sweeps"))
        )
        return found, volumes, sweeps.history

    def _volume_error(
        self, name: str, areas: Floats, centres: MeasuredMap, fields: tuple[Samples, Samples]
    ) -> float:
        """What the errors of the two fields, and that of the responses, do to the volume."""
        matrix, doubt = (part[:: self.sectors] for part in self._responses(name, centres))
        row = np.linalg.solve(matrix.T, areas)
        thickness = np.linalg.solve(matrix, (fields[1].b - fields[0].b)[:, 1])
        of_fields = sum(float(samples.derive(lambda b: row @ b[:, 1]).error) for samples in fields)
        return of_fields + abs(float(row @ doubt @ thickness))

    def _responses(self, name: str, measured: MeasuredMap) -> tuple[Floats, Floats]:
        """A model's responses to whole rings, and what they change by on a mesh twice as fine."""
        model = self.models[name]
        matrix = model.responses(self.whole, measured)
        if isinstance(model, KernelModel):
            return matrix, np.zeros_like(matrix)
        radii, row_of = np.unique(measured.coordinates["r"], return_inverse=True)
        points, field = np.c_[radii, 0 * radii], measured.sizes[0]
        mesh = state_of(solver_for_layers(model.case, points, points[0]).solve(field)).space.mesh
        finer = Refinement.of(mesh).halved(np.ones(len(mesh.triangles), bool)).mesh
        goal = Goal(points, self.tolerance, points[0])
        layers = FaceLayers(Solver(model.case, goal, mesh=finer).solve(field), points)
        again = np.array([layers.response(ring.inner, ring.outer)[:, 1] for ring in self.shapes])
        return matrix, again.T[row_of] - matrix

    @without_advice()
    def _closed_loop(self, name: str) -> list[Estimate[Floats]]:
        """The true field minus the wanted one along the radius in gauss, at first and after each
        pass."""
        magnet, noise = StandIn(self, "r", self.line), self.loop.number("noise", kind="field")
        fields, wave = [magnet.samples()], np.cos(1.5 * np.pi * self.line / self.line[-1])
        wanted = fields[0].b[:, 1] - self.loop.number("error", kind="field") * wave
        law = MeasuredMap({"r": self.line}, wanted)
        job = Job(magnet.measured(fields[0], noise), self.whole, self.models[name], target=law)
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
        passes = zip(fields, errors, strict=True)
        return [
            Estimate(GAUSS * (field.b[:, 1] - wanted), GAUSS * error) for field, error in passes
        ]

    def examine(self, results: Results, out: Findings) -> None:
        cells = self._examine_element(results["element"], out)
        found, volumes, _ = results["test"]
        for model, volume in volumes.items():
            recovered = {"recovered volume (of the ring's)": volume}
            out.row("models", {"responses": model}, cells.get(model, {}), recovered)
        volume, within = volumes[LINEARISED].value, self.test.number("within")
        name, reason = "cyclotron: recovered volume over the ring's", "the ring's second order"
        out.check("cyclotron's recovered volume", name, volume, 1, within, reason)
        uneven = max(np.ptp(new, axis=1).max() / np.abs(new).max() for new in found.values())
        name, reason = "cyclotron: azimuthal unevenness of the answer", "under a machining step"
        out.check("cyclotron's round answer", name, uneven, 0, EVEN, reason)
        listed = "; ".join(f"{volume.value:.2f} by {model}" for model, volume in volumes.items())
        out.note(f"The share of the test ring's volume that is recovered: {listed}.")
        for model in IN_THE_LOOP:
            for number, left in enumerate(map(largest_miss, results[model])):
                row = {"responses": model, "pass": number, "furthest from the law (G)": left}
                out.row("passes", row)
            name = f"cyclotron: radial error after the last pass, {model} (G)"
            reason = "the paper's ±0.01 %"
            out.check("cyclotron's closed loop", name, left.value, 0, self.goal, reason)
        listed = ", ".join(f"{largest_miss(error).value:.1f}" for error in results["all images"])
        out.note(f"With all images, the radial error from pass to pass is {listed} G.")

    def _examine_element(self, fields: dict[str, Floats], out: Findings) -> dict[str, Any]:
        """Check and chart one element's field, and return each model's cells for the table."""
        chart, rings, own = out.chart("element"), np.arange(1, self.rings + 1), self.element_ring
        title = "Along its sector (their Fig. 4)"
        radial = chart.panel(title, xlabel="ring", ylabel="field (G)", xticks=rings[::2])
        around = chart.panel(f"Around ring {own + 1} (their Fig. 5)", yscale="log")
        size = "size of the field (G); negative off the element"
        chart.panel(around, xlabel="angle from the element (°)", ylabel=size)
        steps, ends = np.arange(-(self.sectors // 2), self.sectors // 2 + 1), {}
        for model, field in fields.items():
            chart.add(radial, model, rings, field[:, 0])
            chart.add(around, model, 360 * steps / self.sectors, abs(field[own, steps]))
            ends[model] = abs(field[own, 0]), abs(field[-1, self.sectors // 2])
        near, far = ends[PAPER]
        out.note(
            f"An element gives {near:.0f} G above itself and {far:.3f} G at the farthest centre."
        )
        reason, family = "the rings' radii were in a figure that is lost", "cyclotron's element"
        for place, ours in (("centre", near), ("farthest", far)):
            ratio = ours / (GAUSS * self.element.number(place, kind="field"))
            name = f"cyclotron: an element's field at the {place} point, factor from the paper's"
            within = self.element.number("factor") - 1
            out.check(family, name, max(ratio, 1 / ratio), 1, within, reason)
        columns = "above the element (G)", "at the farthest centre (G)"
        return {
            model: {column: float(f"{b:.4g}") for column, b in zip(columns, both, strict=True)}
            for model, both in ends.items()
        }

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts.cyclotron import draw_radial_passes, draw_recovery

        found, _, history = results["test"]
        errors = {name: [error.value for error in results[name]] for name in IN_THE_LOOP}
        return {
            "test": partial(draw_recovery, self.edges, self.added, found, GAUSS * history),
            "loop": partial(draw_radial_passes, self.line, self.goal, errors),
        }
