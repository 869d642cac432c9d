"""Read a shimming job from its TOML file and its maps."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import get_args

from poleshim.analytic.lambertson import KernelName
from poleshim.arguments import public
from poleshim.errors import InputError
from poleshim.formats.base.sections import Section, read_toml
from poleshim.formats.base.text import FilePath
from poleshim.formats.inputs.curves import load_steel
from poleshim.formats.inputs.jobs.accounts import account_for_maps
from poleshim.formats.inputs.jobs.shims import read_shims, read_thicknesses
from poleshim.formats.inputs.maps.coordinates import COORDINATES
from poleshim.formats.inputs.maps.reader import MapFile, open_map
from poleshim.materials import LinearIron, Material
from poleshim.shimming.job import Job, Measurement, screened_job
from poleshim.shimming.measured_map import PLANES, MeasuredMap, Window
from poleshim.shimming.models import CaseModel, KernelModel
from poleshim.shimming.problem import Objective

JOB_FORMAT = 1

_KEYS = (
    *("format", "length_unit", "map", "component", "region", "keep_spikes", "noise", "weights"),
    *("target", "free_level", "objective", "slack", "time_limit", "gauss_seidel"),
    *("model", "shims", "trials", "measurements"),
)


@public
def read_job(file: FilePath) -> Job:
    """Read a shimming job, and cut its maps to its region and screen them.

    Args:
        file: The job's TOML file. The paths in it are relative to it.

    Returns:
        A `Job` in SI, for `correct`.

    Raises:
        InputError: If the job or one of its maps is not valid. It names the file and the place.

    Example:
        >>> import poleshim
        >>> from pathlib import Path
        >>> _ = Path("map.csv").write_text("r (mm),B (T)\\n0,1.2\\n40,1.1998\\n80,1.199\\n")
        >>> _ = Path("job.toml").write_text('''
        ... length_unit = "mm"
        ... map = "map.csv"
        ... model = { half_gap = 50, steel = "1010" }
        ... shims = [{ name = "rim", ring = [100, 150], min = 0, max = 1 }]
        ... ''')
        >>> poleshim.read_job("job.toml")
        <Job points=3, shims=1, objective=minimax>
    """
    top = read_toml(file, JOB_FORMAT).allow(*_KEYS)
    shims, component = read_shims(top), top.text("component", None)
    files: list[MapFile] = []

    def opened(path: FilePath, component: str | None = None) -> MeasuredMap:
        """Each map after the base map is read in that one's component, if it has it."""
        files.append(found := open_map(path, component, files[0].map.component if files else None))
        if model and model.gap_axis:  # the job overrules a spherical map's own guess
            return replace(found.map, axis=found.readings.axis)
        return found.map

    def measurements(key: str, noun: str) -> list[Measurement]:
        return [
            Measurement(
                opened(entry.allow("name", "map", "thickness").path("map"), component),
                read_thicknesses(entry.section("thickness"), shims),
            )
            for entry in top.sections(key, noun)
        ]

    with top.at():
        model = _model(top.section("model")) if "model" in top else None
        job = Job(
            opened(top.path("map"), component),
            shims,
            model,
            trials=measurements("trials", "trial"),
            measurements=measurements("measurements", "measurement"),
            target=_target(top, opened),
            free_level=top.flag("free_level", False),
            objective=top.choice("objective", get_args(Objective), Job.objective),
            weights=[
                (_window(entry, files[0], "weight"), entry.number("weight"))
                for entry in top.sections("weights", "weights entry")
            ],
            noise=top.number("noise", None, "field"),
            slack=top.number("slack", None),
            time_limit=top.number("time_limit", Job.time_limit),
            gauss_seidel=top.integer("gauss_seidel", 0),
            region=_window(top.section("region", {}), files[0]),
            keep_spikes=top.flag("keep_spikes", False),
        )
        job = screened_job(job, from_files=True)
        account_for_maps(job, files)
    return job


def _window(entry: Section, base: MapFile, *other_keys: str) -> Window:
    """The ranges and slices in a table of the job."""
    entry.allow(*other_keys, *COORDINATES)
    window = {}
    for name in filter(entry.__contains__, COORDINATES):
        if name in ("r", "theta") and base.placing.spherical:
            cause = "on a spherical map it could be the sphere's or the pole's"
            raise entry.error(name, cause, "Give ranges of x, y and z")
        ends = entry.raw(name) if isinstance(entry.raw(name), list) else [entry.raw(name)] * 2
        with entry.at(name):
            low, high = entry.values_of(ends, "angle" if name == "theta" else "length", 2)
        window[name] = low, high
    return window


def _target(top: Section, opened: Callable[[FilePath], MeasuredMap]) -> MeasuredMap | float | None:
    text = top.text("target", "uniform")
    if text.casefold() == "uniform":
        return None
    if re.fullmatch(r"[-+−]?[\d.,]+(e[-+]?\d+)?\s*[^\W\d_]*", text):
        return top.number("target", kind="field")
    try:
        path = top.path("target")
    except InputError as error:
        error.mend = 'Give "uniform", a field such as "1.2T", or a map relative to this file'
        raise
    return opened(path)


def _model(entry: Section) -> KernelModel | CaseModel:
    entry.allow("half_gap", "steel", "mu_r", "polarisation_T", "kernel", "case", "gap_axis")
    axis = entry.choice("gap_axis", PLANES, None)
    if "case" in entry:
        from poleshim.formats.inputs.cases.reader import read_case

        if len(entry.data) > 1 + ("gap_axis" in entry):
            raise entry.error("", "a case has its own gap and steel", "Give the case alone")
        return CaseModel(read_case(entry.path("case")), axis)
    half_gap = entry.length("half_gap")
    kernel = entry.choice("kernel", get_args(KernelName), KernelModel.kernel)
    if ("steel" in entry) == ("mu_r" in entry) or ("steel" in entry and "polarisation_T" in entry):
        cause = "the iron is not given in one way"
        raise entry.error("", cause, "Give steel, or else mu_r and polarisation_T")
    iron: Material | tuple[float, float]
    with entry.at():
        if "steel" in entry:
            with entry.at("steel"):
                iron = load_steel(entry.text("steel").replace("\\", "/"), entry.file.parent)
        elif "polarisation_T" in entry:
            iron = entry.number("mu_r"), entry.number("polarisation_T")
        else:
            iron = LinearIron(entry.number("mu_r"))
        return KernelModel(half_gap, iron, kernel, axis)
