"""The maps of a job: each is read, cut to the region, screened and accounted for in one way."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from poleshim.errors import InputError, warn
from poleshim.formats.base.accounts import Omission
from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.maps.coordinates import COORDINATES
from poleshim.formats.inputs.maps.notes import CURRENT, GAP, stated
from poleshim.formats.inputs.maps.reader import STEADY, MapFile, open_map
from poleshim.shimming.matching import partners
from poleshim.shimming.measured_map import PLANES, MeasuredMap, Window
from poleshim.shimming.screening import screened
from poleshim.units import Kind

OTHER_GAP = 0.1
"""Shims and rounding make a map's stated gap differ from the job's by less than this share."""

OTHER_CURRENT = 10 * STEADY
"""Maps whose stated currents differ by more than this share differ by more than their shims."""


class JobMaps:
    """`base` is the job's own map. `gap_axis` and `half_gap` are those of its model, if any."""

    def __init__(self, top: Section, gap_axis: str | None, half_gap: float | None) -> None:
        self._top, self._gap_axis, self._half_gap = top, gap_axis, half_gap or 0.0
        self._component = top.text("component", None)
        self._region = top.section("region", {}).allow(*COORDINATES)
        self._first = self._opened(top.path("map"), self._component, None)
        self.base, left_out = self._measured(self._first)
        self._first.account(len(self.base), left_out, notes=self._heeded(self._first))

    def later(self, entry: Section) -> MeasuredMap:
        """A trial's map, or that of a further pass."""
        opened = self._opened(entry.path("map"), self._component, self.base.component)
        measured, left_out = self._measured(opened)
        mine, theirs = measured.component, self.base.component
        if "B" in (mine, theirs):
            mine, theirs = (f"B{m.direction or ''}" for m in (measured, self.base))
        if "B" not in (mine, theirs) and mine != theirs:
            cause = f"its field is {mine}, and the base map's is {theirs}"
            raise InputError(cause, file=measured.source, mend='Choose one with component = "…"')
        spare = np.setdiff1d(np.arange(len(measured)), partners(self.base, measured))
        if len(spare):
            left_out.append(
                Omission(measured.named(spare, 2), "not in the base map", harmless=True)
            )
        points = len(measured) - len(spare)
        opened.account(points, left_out, weighted=False, notes=self._heeded(opened))
        return measured

    def target(self, path: Path) -> MeasuredMap:
        """The wanted field, cut to the region's slices but not to its ranges."""
        opened = self._opened(path, None, self.base.component)
        cuts = {
            name: ends
            for name, ends in self.window(self._region).items()
            if ends[0] == ends[1] and name in opened.map.varying
        }
        wanted, left_out = self._screened(opened, cuts, spikes=False)
        mine, theirs = wanted.direction, self.base.direction
        if mine and theirs and mine != theirs and "r" not in wanted.coordinates:
            warn(
                f"the field of {wanted.source} runs along {mine}, and that of {self.base.source} "
                f"along {theirs}: check that their coordinates are named alike"
            )
        opened.account(len(wanted), left_out, weighted=False)
        return wanted

    def window(self, entry: Section) -> Window:
        """The ranges and slices in a table of the job."""
        window = {}
        for name in filter(entry.__contains__, COORDINATES):
            kind: Kind = "angle" if name == "theta" else "length"
            if name in ("r", "theta") and self._first.placing.spherical:
                cause = "on a spherical map it could be the sphere's or the pole's"
                raise entry.error(name, cause, "Give ranges of x, y and z")
            if isinstance(entry.raw(name), list):
                low, high = entry.numbers(name, kind=kind, count=2)
            else:
                low = high = entry.number(name, kind=kind)
            if low > high and name != "theta":
                raise entry.error(name, "the range does not increase", "Give the lower end first")
            window[name] = low, high
        return window

    def _opened(self, path: Path, component: str | None, usual: str | None) -> MapFile:
        """With the job's gap axis, which the map's own components must not contradict."""
        opened, given = open_map(path, component, usual), self._gap_axis
        if given is None or "r" in opened.map.coordinates:
            return opened
        if (axis := opened.readings.axis) in PLANES and axis != given:
            raise InputError(
                f"its field is mostly B{axis}, but the job's gap_axis is {given}",
                file=path,
                mend="Leave gap_axis out, or name the components as the coordinates are",
            )
        return replace(opened, map=replace(opened.map, axis=given))

    def _measured(self, opened: MapFile) -> tuple[MeasuredMap, list[Omission]]:
        spikes = not self._top.flag("keep_spikes", False)
        return self._screened(opened, self.window(self._region), spikes=spikes)

    def _screened(
        self, opened: MapFile, window: Window, *, spikes: bool
    ) -> tuple[MeasuredMap, list[Omission]]:
        with self._region.at():
            part = opened.map.within(window)
        left_out = []
        if outside := len(opened.map) - len(part):
            what = f"{outside} of {len(opened.map)} points"
            left_out.append(Omission(what, "outside the region", harmless=True))
        kept = screened(part, spikes=spikes, leave=lambda *said: left_out.append(Omission(*said)))
        return kept, left_out

    def _heeded(self, opened: MapFile) -> list[str]:
        """Hold the gap and the current in a map's header against the job. Returns their keys."""
        keys, source = [], opened.map.source
        for key, gap in stated(opened.table, GAP, "length") if self._half_gap else ():
            keys.append(key)
            if abs(gap - 2 * self._half_gap) > OTHER_GAP * 2 * self._half_gap:
                warn(
                    f"{source} states a gap of {1e3 * gap:g} mm, but the job's half gap is "
                    f"{1e3 * self._half_gap:.4g} mm. Check half_gap, which is half of the gap."
                )
        first = dict(stated(self._first.table, CURRENT, "current"))
        for key, current in stated(opened.table, CURRENT, "current"):
            if opened is self._first or key not in first:
                continue
            keys.append(key)
            if abs(abs(current / first[key]) - 1) > OTHER_CURRENT:
                warn(
                    f"{source} states a current of {current:g} A, and {self._first.map.source} one "
                    f"of {first[key]:g} A. What that does to the field is put down to the shims."
                )
        return keys
