"""West's magnet, shimmed from trial maps in closed loop with nonlinear FEM."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from poleshim.arrays import Floats
from poleshim.checks import Check
from poleshim.formats.base.sections import Section
from poleshim.shimming.correct import correct
from poleshim.shimming.job import Job, Measurement
from poleshim.shimming.measured_map import MeasuredMap, spread
from poleshim.shimming.shims import Ring, Shim
from poleshim.studies.base.stand_in import MAGNET_KEYS, StandIn, quietly
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers


@dataclass(frozen=True, eq=False)
class Loop:
    """The true field on the axis at first and after each pass, and the last thicknesses."""

    fields: list[Floats]
    thickness: Floats

    @property
    def spreads(self) -> list[float]:
        """Of the `fields`."""
        return [spread(field) for field in self.fields]


class Study(BaseStudy):
    """Each of the `[[loops]]` begins at its `start`, and has a pass for each `max_change`. Trial
    maps are taken before the passes in `trials_before`; other passes add their map to the job.

    Which stock sizes a pass takes turns on small differences, so there is no table to repeat.
    """

    keys = (*MAGNET_KEYS, "radii", "clear", "points", "step", "trial", "noise", "goal", "loops")

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        self.radii = settings.numbers("radii", kind="length")
        self.rings = [Ring(*pair) for pair in pairwise(self.radii)]
        self.axis = settings.length("clear") * np.linspace(-0.5, 0.5, settings.integer("points"))
        self.noise = settings.number("noise") * settings.number("field", kind="field")
        self.goal = settings.section("goal").allow("spread", "passes")
        self.loops = {
            entry.allow("name", "start", "max_change", "trials_before").text("name"): entry
            for entry in settings.sections("loops", "loop")
        }

    def tasks(self) -> list[Task]:
        return [Computation(n, quietly(partial(self._loop, e))) for n, e in self.loops.items()]

    def _loop(self, entry: Section) -> Loop:
        magnet = StandIn.of(self.settings, "z", self.axis)
        thickness = np.array(entry.numbers("start", kind="length", count=len(self.rings)))
        fields, job = [magnet.samples(self.rings, thickness)], None
        for number, limit in enumerate(entry.numbers("max_change", kind="length"), 1):
            latest = magnet.measured(fields[-1], self.noise)
            if job is None or number in entry.numbers("trials_before"):
                job = self._job(magnet, latest, thickness)
            else:
                state = Measurement(latest, dict(zip(job.names, thickness, strict=True)))
                job = replace(job, measurements=[*job.measurements, state])
            thickness = correct(
                replace(job, shims=[replace(shim, max_change=limit) for shim in job.shims])
            ).new
            fields.append(magnet.samples(self.rings, thickness))
        return Loop([samples.b[:, 1] for samples in fields], thickness)

    def _job(self, magnet: StandIn, base: MeasuredMap, thickness: Floats) -> Job:
        """With a trial of each ring. No ring may reach into the length that stays clear."""
        most, step = magnet.magnet.half_gap - self.axis[-1], self.settings.length("step")
        shims, trials = [], []
        for k, ring in enumerate(self.rings):
            shims.append(Shim(f"ring{k}", ring, thickness[k], 0.0, most - step, step))
            tried, change = thickness.copy(), self.settings.length("trial")
            tried[k] += change if tried[k] + change < most else -change
            measured = magnet.measured(magnet.samples(self.rings, tried), self.noise)
            trials.append(Measurement(measured, {shims[k].name: tried[k]}))
        return Job(base, shims, trials=trials, noise=self.noise, time_limit=60)

    def checks(self, results: Results) -> list[Check]:
        name, passes = next(iter(self.loops)), self.goal.integer("passes")
        reached = results[name].spreads[: passes + 1][-1]
        title = f"West's magnet, {name}: spread after {passes} passes"
        goal = self.goal.number("spread")
        return [Check(title, reached, 0, goal, "what West reached", "closed loop from trials")]

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts.shimming_studies import draw_axial_passes

        loops = {name: (loop.fields, loop.thickness) for name, loop in results.items()}
        goal = self.goal.number("spread")
        return {
            "loop": partial(
                draw_axial_passes, axis=self.axis, radii=self.radii, loops=loops, goal=goal
            )
        }

    def notes(self, results: Results) -> list[str]:
        return [
            f"From {name}, the spread from pass to pass is "
            + ", ".join(f"±{value:.1e}" for value in loop.spreads)
            + "."
            for name, loop in results.items()
        ]
