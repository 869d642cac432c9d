"""Shimming jobs."""

import re
from collections.abc import Sequence
from typing import get_args

from poleshim.analytic.lambertson import KernelName
from poleshim.errors import InputError, warn
from poleshim.formats.base.sections import Section, read_toml
from poleshim.formats.base.text import FilePath
from poleshim.formats.inputs.curves import load_steel
from poleshim.formats.inputs.jobs.maps import JobMaps
from poleshim.formats.inputs.jobs.shims import read_shims, read_thicknesses
from poleshim.formats.inputs.maps.coordinates import COORDINATES
from poleshim.materials import LinearIron
from poleshim.shimming.job import Job, Measurement
from poleshim.shimming.measured_map import PLANES, MeasuredMap, Window
from poleshim.shimming.models import CaseModel, KernelModel
from poleshim.shimming.problem import Objective
from poleshim.shimming.shims import Shim

JOB_FORMAT = 1

MOST_POLARISATION = 2.5
"""Tesla. Cobalt iron, the strongest of the steels, saturates at 2.4 T."""

_KEYS = (
    *("format", "length_unit", "map", "component", "region", "keep_spikes", "noise", "weights"),
    *("target", "free_level", "objective", "slack", "time_limit", "gauss_seidel"),
    *("model", "shims", "trials", "measurements"),
)


def read_job(file: FilePath) -> Job:
    """The job in a TOML file, with its maps read and screened."""
    top = read_toml(file, JOB_FORMAT).allow(*_KEYS)
    shims = read_shims(top)
    with top.at():
        model = _model(top.section("model")) if "model" in top else None
        maps = JobMaps(top, model.gap_axis, model.half_gap) if model else JobMaps(top, None, None)
        return Job(
            maps.base,
            shims,
            model=model,
            trials=_measurements(top.sections("trials", "trial"), maps, shims),
            measurements=_measurements(top.sections("measurements", "measurement"), maps, shims),
            target=_target(top, maps),
            free_level=top.flag("free_level", False),
            objective=top.choice("objective", get_args(Objective), Job.objective),
            weights=[_weight(entry, maps) for entry in top.sections("weights", "weights entry")],
            noise=top.number("noise", None, "field"),
            slack=top.number("slack", None),
            time_limit=top.number("time_limit", Job.time_limit),
            gauss_seidel=top.integer("gauss_seidel", 0),
        )


def _measurements(listed: list[Section], maps: JobMaps, shims: Sequence[Shim]) -> list[Measurement]:
    entries = (entry.allow("name", "map", "thickness") for entry in listed)
    return [
        Measurement(maps.later(entry), read_thicknesses(entry.section("thickness"), shims))
        for entry in entries
    ]


def _weight(entry: Section, maps: JobMaps) -> tuple[Window, float]:
    return maps.window(entry.allow("weight", *COORDINATES)), entry.number("weight")


def _target(top: Section, maps: JobMaps) -> MeasuredMap | float | None:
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
    return maps.target(path)


def _model(entry: Section) -> KernelModel | CaseModel:
    entry.allow("half_gap", "steel", "mu_r", "polarisation_T", "kernel", "case", "gap_axis")
    axis = entry.choice("gap_axis", PLANES, None)
    if "case" in entry:
        from poleshim.formats.inputs.cases.reader import read_case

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
    if polarisation is not None and abs(polarisation) > MOST_POLARISATION:
        cause, mend = f"no steel reaches {polarisation:g} T", "Check its unit, which is tesla"
        if abs(polarisation) > 2 * MOST_POLARISATION:
            raise entry.error("polarisation_T", cause, mend)
        warn(str(entry.error("polarisation_T", cause, mend)))
    iron = LinearIron(mu_r) if polarisation is None else (mu_r, abs(polarisation))
    return KernelModel(half_gap, iron, kernel, axis)
