"""What poleshim 0.1.0 promised still holds: its files open, and its commands, flags, JSON keys and
Python names work. tests/released/make.py recorded them with that release.

Only the commands and the public names are used here. A recorded value is never changed to make a
test pass: if it was wrong and has been corrected, list it in `CORRECTED` with the reason.
"""

import csv
import json
import re
import shutil
from contextlib import chdir
from functools import cache
from pathlib import Path

import meshio
import numpy as np
import pytest

import poleshim
from released import make

CORRECTED = {
    # The release gave the end of its sampled line as the width of a field that is flat beyond it.
    "solve": "good_field_half_width_m",
    # It took a large tolerance from first derivatives. Now the magnet is solved with that error.
    "design": "tolerances_m|joint_tolerance_m",
}
"""For a run, a pattern for the keys whose released values were wrong."""

SEARCHED = {"multipole shim": "/(refined|exported|fields|current_density)"}
"""Where a search stops is no promise, as long as it meets the request."""

UNPINNED = re.compile("error|newton_steps|unknowns|elements")
"""Error estimates and counts of work may change with the method."""

ROUNDING = 1e-6
"""The share of a list's largest value by which a number with no stated error may differ."""


def recorded(name):
    return json.loads((make.HERE / f"{name}.json").read_text())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(make.HERE / "files", tmp_path_factory.mktemp("released") / "files")


@pytest.fixture(autouse=True)
def _in_the_folder(folder):
    with chdir(folder):
        yield


@cache
def today(name):
    """What a run prints today. Its files are in `fresh`."""
    return json.loads(json.dumps(make.run(name, "fresh")).replace('"fresh/', '"stored/'))


def error_of(key, entries):
    """The error that a JSON object states for one of its keys, or 0."""
    if key in ("bx_T", "by_T"):
        return entries.get("error_T", 0)
    names = [name for name in entries if "_error" in name and name.replace("_error", "") == key]
    return entries[names[0]] if names else 0


def differences(old, new, place="", allowed=0):
    """Each place at which `new` lacks a key of `old`, or has another type or another value."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            errors = [error_of(key, entries) for entries in (old, new)]
            both = sum(np.array(e, float) for e in errors if not isinstance(e, dict))
            if key in new:
                yield from differences(old[key], new[key], f"{place}/{key}", np.nan_to_num(both))
            else:
                yield f"{place}/{key} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        largest = max((abs(entry) for entry in old if isinstance(entry, float)), default=0)
        for k, pair in enumerate(zip(old, new, strict=True)):
            own = allowed[k] if np.ndim(allowed) else allowed
            yield from differences(*pair, f"{place}/{k}", own + ROUNDING * largest)
    elif type(old) is not type(new) and {type(old), type(new)} != {int, float}:
        yield f"{place} is of another type: {old!r:.60} has become {new!r:.60}"
    elif isinstance(old, float):
        if abs(new - old) > allowed + ROUNDING * abs(old) + 1e-11 and not UNPINNED.search(place):
            yield f"{place} differs: {old} has become {new}"
    elif old != new and not UNPINNED.search(place):
        yield f"{place} differs: {old!r:.200} has become {new!r:.200}"


def unexplained(name, old, new):
    patterns = [table[name] for table in (CORRECTED, SEARCHED) if name in table]
    return [
        line
        for line in differences(old, new)
        if not any(re.search(f"({pattern})\\S* differs", line) for pattern in patterns)
    ]


def table(file):
    with Path(file).open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.parametrize("name", make.RUNS)
def test_a_command_prints_every_key_with_its_value(name):
    assert unexplained(name, recorded("printed")[name], today(name)) == []


@pytest.mark.parametrize("name", ["solve/solution", "design/design", "sweep/sweep"])
def test_a_json_file_keeps_every_key_with_its_value(name):
    command = name.split("/")[0]
    today(command)
    old, new = (json.loads(Path(top, f"{name}.json").read_text()) for top in ("stored", "fresh"))
    assert unexplained(command, old, new) == []


def test_every_file_is_still_written_and_every_table_has_its_columns():
    for name in make.RUNS:
        today(name)
    shutil.copy("fresh/run/results/sweep.csv", "fresh/study-sweep.csv")
    for old in Path("stored").rglob("*.*"):
        new = Path("fresh", *old.parts[1:])
        assert new.is_file()
        if old.suffix == ".csv":
            assert table(old)[0].keys() <= table(new)[0].keys(), old


def test_every_command_takes_its_flags():
    now = make.commands()
    for command, flags in recorded("commands").items():
        assert flags.keys() <= now[command].keys(), command
        for flag, new in now[command].items():
            old = flags.get(flag, new | {"required": False})
            assert new["required"] <= old["required"], (command, flag)
            assert new["switch"] == old["switch"], (command, flag)
            assert new["repeats"] >= old["repeats"], (command, flag)
            any_text = not new["choices"]
            assert any_text or set() < {*old["choices"]} <= {*new["choices"]}, (command, flag)


def broken_calls(old, new):
    """The parameters for which a call that worked would now fail, or would mean something else."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
        elif kind == "POSITIONAL_OR_KEYWORD" and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default not in (None, now[name][2]):
            yield f"the default of {name} has changed"
    for name, kind, default in new:
        if default is None and "VAR" not in kind and name not in [entry[0] for entry in old]:
            yield f"{name} is new and required"


def test_every_public_name_takes_its_arguments():
    old = recorded("parameters")
    assert old.keys() <= {*poleshim.__all__}
    now = {name: make.parameters(getattr(poleshim, name)) for name in old}
    assert [(name, line) for name in old for line in broken_calls(old[name], now[name])] == []


def test_every_class_and_every_result_has_its_attributes_and_methods():
    results, broken = make.results(), []
    for name, old in recorded("members").items():
        now = make.members(results[name] if name in results else getattr(poleshim, name))
        for member, parameters in old.items():
            if member not in now or (parameters is None) != (now[member] is None):
                broken.append((name, member))
            elif parameters is not None:
                broken += [(name, member, line) for line in broken_calls(parameters, now[member])]
            elif name in results:
                getattr(results[name], member)
    assert broken == []


@pytest.mark.parametrize("file", recorded("cases"))
def test_a_case_opens_with_its_outlines_currents_and_steels(file):
    assert list(differences(recorded("cases")[file], make.case_contents(file))) == []


def test_every_kind_of_study_opens_and_plans_its_outputs():
    assert {*recorded("studies")["outputs"]} <= {*make.planned_outputs("dry")}


def test_a_study_gives_the_same_table():
    today("run")
    (old,), (new,) = table("stored/study-sweep.csv"), table("fresh/run/results/sweep.csv")
    assert new["case"] == old.pop("case")
    for column in (column for column in old if "error" not in column):
        errors = [name for name in old if name != column == name.replace(" error", "")]
        allowed = sum(float(row[name]) for row in (old, new) for name in errors)
        assert float(new[column]) == pytest.approx(float(old[column]), abs=allowed), column


def test_a_field_map_opens_with_every_array_and_its_legend():
    poleshim.write_field(poleshim.read_field("stored/solve/field.vtu"), "again.vtu")
    old, new = meshio.read("stored/solve/field.vtu"), meshio.read("again.vtu")
    assert np.array_equal(old.points, new.points)
    assert np.array_equal(old.cells_dict["triangle"], new.cells_dict["triangle"])
    for group in ("point_data", "cell_data"):
        for name, values in getattr(old, group).items():
            assert np.array_equal(values, getattr(new, group)[name]), name
    legends = (json.loads(grid.field_data["poleshim"].tobytes()) for grid in (old, new))
    assert list(differences(*legends)) == []


def test_a_table_of_harmonics_opens_with_every_term():
    series = poleshim.read_harmonics("stored/harmonics.csv", 2, 0.02)
    found = {term.name: term.value for term in series.terms}
    for row in table("stored/harmonics.csv"):
        for part in "ba":
            assert found[part + row["n"]] == pytest.approx(float(row[f"{part} (units)"]))
