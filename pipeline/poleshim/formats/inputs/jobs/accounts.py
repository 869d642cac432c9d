"""Say what became of each map of a job, and hold what its header states against the job."""

from collections.abc import Sequence

import numpy as np

from poleshim.errors import warn
from poleshim.formats.base.accounts import Omission
from poleshim.formats.inputs.maps.notes import CURRENT, GAP, stated
from poleshim.formats.inputs.maps.reader import STEADY, MapFile
from poleshim.shimming.job import Job
from poleshim.shimming.matching import partners
from poleshim.shimming.measured_map import MeasuredMap
from poleshim.shimming.screening import OUTSIDE

OTHER_GAP = 0.1
"""Shims and rounding make a map's stated gap differ from the job's by less than this share."""

OTHER_CURRENT = 10 * STEADY
"""Maps whose stated currents differ by more than this share differ by more than their shims. It is
well above the noise of a steady current's reading."""


def account_for_maps(job: Job, files: Sequence[MapFile]) -> None:
    """Give the accounts of a screened job. The `files` are those of its base map, its trials, its
    later measurements and its target, in this order."""
    base = files[0]
    base.account(len(job.map), _omissions(job.map), notes=_checked_notes(job, base, base))
    for entry, file in zip([*job.trials, *job.measurements], files[1:], strict=False):
        measured, left_out = entry.map, _omissions(entry.map)
        spare = np.setdiff1d(np.arange(len(measured)), partners(job.map, measured))
        if len(spare):
            what = measured.named(spare, 2)
            left_out.append(Omission(what, "not in the base map", harmless=True))
        notes = _checked_notes(job, file, base)
        file.account(len(measured) - len(spare), left_out, weighted=False, notes=notes)
    if isinstance(job.target, MeasuredMap):
        files[-1].account(len(job.target), _omissions(job.target), weighted=False)


def _omissions(measured: MeasuredMap) -> list[Omission]:
    return [Omission(what, why, why == OUTSIDE) for what, why in measured.left_out or ()]


def _checked_notes(job: Job, file: MapFile, base: MapFile) -> list[str]:
    """Check the gap and the current in a map's header, and return their keys."""
    keys, source, half_gap = [], file.map.source, job.model.half_gap if job.model else 0.0
    for key, gap in stated(file.table, GAP, "length") if half_gap else ():
        keys.append(key)
        if abs(gap / (2 * half_gap) - 1) > OTHER_GAP:
            warn(
                f"{source} states a gap of {1e3 * gap:g} mm, but the job's half gap is "
                f"{1e3 * half_gap:.4g} mm. Check half_gap, which is half of the gap."
            )
    first = dict(stated(base.table, CURRENT, "current"))
    for key, current in stated(file.table, CURRENT, "current"):
        if file is not base and key in first:
            keys.append(key)
            if abs(abs(current / first[key]) - 1) > OTHER_CURRENT:
                warn(
                    f"{source} states a current of {current:g} A, and {base.map.source} one "
                    f"of {first[key]:g} A. What that does to the field is put down to the shims."
                )
    return keys
