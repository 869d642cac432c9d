"""What the reports of all designed poles share: dimensions, tolerances and the case."""

from collections.abc import Sequence
from typing import Any

from poleshim.arrays import Floats
from poleshim.design.result import CheckedPole
from poleshim.formats.outputs.case_writer import case_files
from poleshim.formats.outputs.tables import csv_text
from poleshim.report.results.report import Block
from poleshim.report.results.review import review_json
from poleshim.rounding import floored

_TOLERANCES = """\
A tolerance is the error that uses up what the design leaves of its limit. The first column of
them is for one dimension alone, with the same error on every edge that the symmetry joins."""

_FURTHER = {
    "waviness": "waviness of the faces",
    "tilt": "tilt of one pole",
    "gap": "the whole gap",
    "shift": "shift of one pole",
    "each_edge": "all dimensions, each edge on its own",
}

_CAVEAT = """\
Each of these may use all that is left, so two at once may have half each."""

_SECTION = "The model is two-dimensional: it has no ends, no remanence and no eddy currents."

_EXACT_STEEL = "The steel is taken to follow its curve exactly: see --steel-spread."


def pole_json(pole: CheckedPole) -> dict[str, Any]:
    """The JSON keys of any designed pole."""
    return {
        "shape": pole.shape,
        "dimensions_m": {size.name: size.value for size in pole.sizes},
        "tolerances_m": {size.name: floored(size.tolerance) for size in pole.sizes},
        "joint_tolerance_m": floored(pole.joint_tolerance),
        "tolerances_at_least": [size.name for size in pole.sizes if size.at_least],
        "joint_tolerance_at_least": pole.joint_at_least,
        "machining_m": pole.workshop.machining,
        "steel_spread": pole.workshop.steel_spread,
        "face_tolerance_m": floored(pole.face_tolerance),
        "allowances": {
            one.name: {
                f"alone_{one.unit}": floored(one.alone),
                f"on_top_{one.unit}": floored(one.on_top),
            }
            for one in pole.allowances
        },
        "limits_met": dict(pole.limits_met),
        "converged": pole.converged,
        **review_json(pole.review),
    }


def pole_blocks(
    pole: CheckedPole, facts: dict[str, object], limits: list[str] | None = None, model: str = ""
) -> list[Block]:
    """The `facts`, with what any design adds to them, and the dimensions with their tolerances.
    `model` says what was solved, if that is more than the section."""
    if not pole.workshop.exact:
        facts["it bears"] = str(pole.workshop)
    facts["tolerance, all at once"] = f"{_tolerance(pole.joint_tolerance, pole.joint_at_least)} mm"
    if limits is None:
        limits = [f"the {end} {name} allowed" for name, end in pole.limits_met.items()]
    if limits:
        facts["held by its limits"] = "; ".join(limits)
    if not pole.converged:
        facts["search"] = "it ran out of steps, so a better pole may exist"
    single = {one.name.removeprefix("one_edge_"): one.alone for one in pole.allowances}
    sizes = [
        {
            "dimension": size.name,
            "size (mm)": f"{round(1e3 * size.value, 6):.10g}",
            "tolerance, alone (mm)": _tolerance(size.tolerance, size.at_least),
        }
        | (
            {"at one edge (mm)": _tolerance(single[size.name], False)}
            if size.name in single
            else {}
        )
        for size in pole.sizes
    ]
    further = [
        {"further error": _FURTHER[one.name], "alone": _small(one.alone, one.unit)}
        | ({} if pole.workshop.exact else {"on top of what it bears": _small(one.on_top, one.unit)})
        for one in pole.allowances
        if one.name in _FURTHER
    ]
    caveat = "\n".join(
        [_CAVEAT, model or _SECTION, *[_EXACT_STEEL] * (not pole.workshop.steel_spread)]
    )
    return [facts, sizes, _TOLERANCES, further, caveat]


def field_span(fields: Sequence[float]) -> str:
    """Rising fields as their range, such as `0.4 to 1.2 T`."""
    return f"{fields[0]:g} to {fields[-1]:g} T" if len(fields) > 1 else f"{fields[0]:g} T"


def _small(size: float, unit: str) -> str:
    return f"±{1e6 * floored(size):g} µ{unit}"


def pole_files(pole: CheckedPole, name: str, points: Floats) -> dict[str, str]:
    """The case with its B(H) tables, and a file of this `name` with the points to check it at."""
    rows = [{"x (mm)": x, "y (mm)": y} for x, y in (1e3 * points).tolist()]
    return case_files(pole.case, portable=True) | {name: csv_text(rows, digits=12)}


def _tolerance(metres: float, at_least: bool) -> str:
    return f"{'at least ' * at_least}±{1e3 * floored(metres):g}"
