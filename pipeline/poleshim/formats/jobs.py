"""Shimming jobs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

from poleshim.analytic.lambertson import KernelName
from poleshim.errors import InputError
from poleshim.formats.curves import load_steel
from poleshim.formats.job_shims import read_shims, read_thicknesses
from poleshim.formats.maps import COORDINATES, read_map
from poleshim.formats.sections import Section, read_toml
from poleshim.formats.text import FilePath
from poleshim.materials import LinearIron
from poleshim.shimming.field_map import FieldMap, Window
from poleshim.shimming.job import Job, Measurement
from poleshim.shimming.models import CaseModel, KernelModel
from poleshim.shimming.problem import Objective
from poleshim.shimming.screening import screened
from poleshim.shimming.shims import Shim
from poleshim.units import Kind

JOB_FORMAT = 1

_KEYS = (
    *("format", "length_unit", "map", "component", "region", "keep_spikes", "noise", "weights"),
    *("target", "free_level", "objective", "slack", "time_limit", "gauss_seidel"),
    *("model", "shims", "trials", "measurements"),
)


@dataclass(frozen=True)
class _Maps:
    """Reads every measured map of a job in the same way."""

    top: Section
    component: str | None

    def read(self, entry: Section) -> FieldMap:
        whole = read_map(entry.path("map"), self.component)
        region = self.top.section("region", {}).allow(*COORDINATES)
        with region.at():
            part = whole.within(_window(region))
        return screened(part, spikes=not self.top.flag("keep_spikes", False))

    def measurements(self, key: str, noun: str, shims: Sequence[Shim]) -> list[Measurement]:
        return [
            Measurement(self.read(entry), read_thicknesses(entry.section("thickness"), shims))
            for listed in self.top.sections(key, noun)
            for entry in [listed.allow("name", "map", "thickness")]
        ]


def read_job(file: FilePath) -> Job:
    """The job in a TOML file, with its maps read and screened."""
    top = read_toml(file, JOB_FORMAT).allow(*_KEYS)
    shims, maps = read_shims(top), _Maps(top, top.text("component", None))
    base = maps.read(top)
    with top.at():
        job = Job(
            base,
            shims,
            model=_model(top.section("model")) if "model" in top else None,
            trials=maps.measurements("trials", "trial", shims),
            measurements=maps.measurements("measurements", "measurement", shims),
            target=_target(top),
            free_level=top.flag("free_level", False),
            objective=top.choice("objective", get_args(Objective), Job.objective),
            weights=[_weight(entry) for entry in top.sections("weights", "weights entry")],
            noise=top.number("noise", None, "field"),
            slack=top.number("slack", None),
            time_limit=top.number("time_limit", Job.time_limit),
            gauss_seidel=top.integer("gauss_seidel", 0),
        )
    for other in (entry.map for entry in (*job.trials, *job.measurements)):
        if "B" not in (other.component, base.component) and other.component != base.component:
            cause = f"its field is {other.component}, and the base map's is {base.component}"
            raise InputError(cause, file=other.source, mend='Choose one with component = "…"')
    return job


def _window(entry: Section) -> Window:
    window = {}
    for name in filter(entry.__contains__, COORDINATES):
        kind: Kind = "angle" if name == "theta" else "length"
        if isinstance(entry.raw(name), list):
            low, high = entry.numbers(name, kind=kind, count=2)
        else:
            low = high = entry.number(name, kind=kind)
        if low > high and name != "theta":
            raise entry.error(name, "the range does not increase", "Give the lower end first")
        window[name] = low, high
    return window


def _weight(entry: Section) -> tuple[Window, float]:
    return _window(entry.allow("weight", *COORDINATES)), entry.number("weight")


def _target(top: Section) -> FieldMap | float | None:
    text = top.text("target", "uniform")
    if text.strip().casefold() == "uniform":
        return None
    if re.fullmatch(r"[-+−]?[\d.,]+(e[-+]?\d+)?\s*[^\W\d_]*", text.strip()):
        if not (field := top.number("target", kind="field")):
            raise top.error("target", "a field of zero cannot be shimmed for")
        return field
    try:
        path = top.path("target")
    except InputError as error:
        error.mend = 'Give "uniform", a field such as "1.2T", or a map relative to this file'
        raise
    wanted = read_map(path)
    region = _window(top.section("region", {}))
    cuts = {k: ends for k, ends in region.items() if ends[0] == ends[1] and k in wanted.varying}
    with top.at("region"):
        return screened(wanted.within(cuts), spikes=False)


def _model(entry: Section) -> KernelModel | CaseModel:
    entry.allow("half_gap", "steel", "mu_r", "polarisation_T", "kernel", "case", "gap_axis")
    axis = entry.choice("gap_axis", ("y", "z"), None)
    if "case" in entry:
        from poleshim.formats.cases import read_case

        if len(entry.data) > 1 + ("gap_axis" in entry):
            raise entry.error("", "a case has its own gap and steel", "Give the case alone")
        return CaseModel(read_case(entry.path("case")), axis)
    half_gap = entry.length("half_gap")
    kernel = entry.choice("kernel", get_args(KernelName), "all-images")
    if half_gap <= 0:
        raise entry.error("half_gap", "it is not positive")
    if ("steel" in entry) == ("mu_r" in entry) or ("steel" in entry and "polarisation_T" in entry):
        cause = "the iron is not given in one way"
        raise entry.error("", cause, "Give steel, or else mu_r and polarisation_T")
    if "steel" in entry:
        with entry.at("steel"):
            steel = load_steel(entry.text("steel").replace("\\", "/"), entry.file.parent)
        return KernelModel(half_gap, steel, kernel, axis)
    mu_r, polarisation = entry.number("mu_r"), entry.number("polarisation_T", None)
    if mu_r < 1 or (polarisation is None and mu_r == 1) or polarisation == 0:
        raise entry.error("", "such iron does nothing", "Give mu_r above 1 and a polarisation")
    iron = LinearIron(mu_r) if polarisation is None else (mu_r, abs(polarisation))
    return KernelModel(half_gap, iron, kernel, axis)
