"""West's magnet, shimmed from trial maps in closed loop with nonlinear FEM."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from poleshim.arrays import Floats
from poleshim.formats.base.sections import Section
from poleshim.shimming.correct import correct
from poleshim.shimming.job import Job, Measurement
from poleshim.shimming.measured_map import MeasuredMap, spread
from poleshim.shimming.shims import Ring, Shim
from poleshim.studies.base.findings import Findings
from poleshim.studies.base.keys import key, named_entries, table
from poleshim.studies.base.stand_in import PotMagnetStudy, StandIn, without_advice
from poleshim.studies.base.study import Computation, Results, Task


class WestStudy(PotMagnetStudy):
    """Each of the `[[loops]]` begins at its `start`, and has a pass for each `max_change`. Trial
    maps are taken before the passes in `trials_before`; other passes add their map to the job.

    Which stock sizes a pass takes turns on small differences, so no table could be reproduced.
    """

    radii = key(Section.numbers, kind="length")
    clear = key(Section.length)
    points = key(Section.integer)
    step = key(Section.length)
    trial = key(Section.length)
    noise = key(Section.number)
    goal = key(table, "spread", "passes")
    loops = key(named_entries, "loop", "start", "max_change", "trials_before")

    def prepare(self) -> None:
        self.rings = [Ring(*pair) for pair in pairwise(self.radii)]
        self.axis = self.clear * np.linspace(-0.5, 0.5, self.points)
        self.noise *= self.field  # the file gives it as a share of the field

    def tasks(self) -> list[Task]:
        return [Computation(name, self._loop, entry) for name, entry in self.loops.items()]

    @without_advice()
    def _loop(self, entry: Section) -> tuple[list[Floats], Floats]:
        """The true field on the axis at first and after each pass, and the last thicknesses."""
        magnet = StandIn(self, "z", self.axis)
        thickness = np.array(entry.numbers("start", kind="length", count=len(self.rings)))
        fields, job = [magnet.samples(self.rings, thickness)], None
        for number, limit in enumerate(entry.numbers("max_change", kind="length"), 1):
            latest = magnet.measured(fields[-1], self.noise)
            if job is None or number in entry.numbers("trials_before"):
                job = self._job(magnet, latest, thickness)
            else:
                state = Measurement(latest, dict(zip(job.names, thickness, strict=True)))
                job = replace(job, measurements=[*job.measurements, state])
            limited = [replace(shim, max_change=limit) for shim in job.shims]
            thickness = correct(replace(job, shims=limited)).new
            fields.append(magnet.samples(self.rings, thickness))
        return [samples.b[:, 1] for samples in fields], thickness

    def _job(self, magnet: StandIn, base: MeasuredMap, thickness: Floats) -> Job:
        """A job with a trial map for each ring. No ring may reach into the `clear` length."""
        most, shims, trials = self.half_gap - self.axis[-1], [], []
        for k, ring in enumerate(self.rings):
            shims.append(Shim(f"ring{k}", ring, thickness[k], 0.0, most - self.step, self.step))
            tried = thickness.copy()
            tried[k] += self.trial if tried[k] + self.trial < most else -self.trial
            measured = magnet.measured(magnet.samples(self.rings, tried), self.noise)
            trials.append(Measurement(measured, {shims[k].name: tried[k]}))
        return Job(base, shims, trials=trials, noise=self.noise, time_limit=60)

    def examine(self, results: Results, out: Findings) -> None:
        goal, allowed = self.goal.number("spread"), self.goal.integer("passes")
        chart, edges = out.chart("loop"), 1e3 * np.repeat(self.radii, 2)[1:-1]
        passes = chart.panel("In closed loop", xlabel="pass", ylabel="spread (±)", yscale="log")
        profile = chart.panel("The last field", xlabel="z (mm)", ylabel="B/B0 − 1 (units of 1e-4)")
        section = chart.panel("The last shims", xlabel="radius (mm)", ylabel="thickness (mm)")
        chart.limit(passes, "West's result", "y", goal)
        for name, (fields, thickness) in results.items():
            label, spreads = f"from {name}", [spread(field) for field in fields]
            if name == next(iter(self.loops)):
                title = f"West's magnet, {name}: spread after {allowed} passes"
                reached = spreads[: allowed + 1][-1]
                out.check("closed loop from trials", title, reached, 0, goal, "what West reached")
            listed = ", ".join(f"±{value:.1e}" for value in spreads)
            out.note(f"From {name}, the spread from pass to pass is {listed}.")
            level = (fields[-1].max() + fields[-1].min()) / 2
            chart.add(passes, label, range(len(spreads)), spreads)
            chart.add(profile, label, 1e3 * self.axis, 1e4 * (fields[-1] / level - 1), ".-")
            chart.add(section, label, edges, 1e3 * thickness.repeat(2), "-")
