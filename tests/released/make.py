"""Store what poleshim 0.1.0 promised, for tests/test_released.py. Run it with that release:

    mkdir ../release && git archive fb81c8b | tar -x -C ../release
    PYTHONPATH=../release/pipeline python tests/released/make.py

It replaces `files/` and the JSON files beside it. They are a record of the release, so they are
never made again with later code. The tests repeat the `RUNS` and the calls of `results` below.
"""

import inspect
import io
import json
import shutil
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import click

import poleshim
from poleshim.cli import main

HERE = Path(__file__).resolve().parent

QUADRUPOLE = "--order 2 --bore-radius 30mm"
MAGNET = "--case stored/trim/magnet.toml"

RUNS = {
    "shim rose": "--height 0.1 --overshoot 1e-4 --at 0,0.5,1",
    "shim rose, on a ring": "--height 3mm --half-gap 30mm --inner-radius 0.1m --outer-radius 0.3m",
    "shim rounded": "--height 0.121 --at 0.5 --pole-half-width 3",
    "shim rectangular": "--height 0.1 --width 0.2 --half-gap 25mm",
    "shim none": "--at 1",
    "shim ring": "--inner-radius 2 --outer-radius 3 --height 0.01 --field 1.5T --at 0,2.5",
    "abacus": "--field 1.2T --flatness 1e-3 --half-gap 25mm",
    "steel": "cases/steel.csv --at 0.5T,1.5T,2.2T",
    "init, to list the templates": "",
    "init": "h-dipole --out OUT/h-dipole.toml",
    "import": "coil.fem --out OUT/imported",
    "check": "templates/polygons.toml --plot OUT/check.png",
    "solve": "stored/imported/case.toml --tolerance 3e-2 --out OUT/solve",
    "solve, at points": "cases/h_dipole.toml --points cases/h_dipole.points.csv --tolerance 1e-3",
    "sweep": "stored/h-dipole.toml --scale 0.5,1.5 --tolerance 1e-3 --out OUT/sweep",
    "view": "stored/solve/field.vtu --screenshot OUT/view.png",
    "export": "cases/ring_pot.toml --x 0mm:40mm:3 --y 0mm --tolerance 1e-3 --out OUT/grid.csv",
    "design": "--half-gap 25mm --field 0.5T --good-field 20mm --flatness 3e-3 --shape none "
    "--steel cases/second_1010.csv --out OUT/design",
    "correct": "jobs/round_pole.toml --no-pictures --out OUT/correct",
    "correct, again": "jobs/second_pass.toml",
    "multipole table": "--order 2 --count 6",
    "multipole face": "--order 3 --at 0:60deg:3",
    "multipole errors": f"{QUADRUPOLE} --move 1:radial=50um --count 8 --out OUT/harmonics.csv",
    "multipole spread": f"{QUADRUPOLE} --tolerance poles:radial=20um --count 4",
    "multipole budget": f"{QUADRUPOLE} --radius 20mm --limits 3-4=2 --free poles:radial",
    "multipole align": f"{QUADRUPOLE} --radius 20mm --measured stored/harmonics.csv",
    "multipole change": f"{QUADRUPOLE} --polygon 10mm=0,15mm=0.1mm,20mm=0",
    "multipole trim": f"{QUADRUPOLE} --pole-half-width 22mm --radius 20mm --measured b6=3 "
    "--corners 5 --out OUT/trim",
    "multipole solve": f"{MAGNET} --count 6 --accuracy 0.1",
    "multipole shim": f"{QUADRUPOLE} --steel ideal --tip-field 0.5T --cancel 6 --out OUT/shim",
    "run, to copy": "--copy --out OUT/copy",
    "run": "--studies sweep.toml --out OUT/run -- --cores 1",
}
"""Quick runs: the command stands before any comma. OUT is `stored` here, and another folder in the
tests, so a run that names `stored` always reads what the release wrote."""

COIL = """[Format] = 4.0
[Frequency] = 0
[LengthUnits] = millimeters
[ProblemType] = planar
[PointProps] = 0
[BdryProps] = 1
<BeginBdry>
<BdryName> = "wall"
<BdryType> = 0
<EndBdry>
[BlockProps] = 2
<BeginBlock>
<BlockName> = "air"
<Mu_x> = 1
<Mu_y> = 1
<EndBlock>
<BeginBlock>
<BlockName> = "coil"
<Mu_x> = 1
<Mu_y> = 1
<J_re> = 2
<EndBlock>
[CircuitProps] = 0
[NumPoints] = 6
0 0 0 0
40 0 0 0
60 0 0 0
60 30 0 0
40 30 0 0
0 30 0 0
[NumSegments] = 7
0 1 -1 0 0 0
1 2 -1 0 0 0
2 3 -1 0 0 0
3 4 -1 0 0 0
4 5 -1 0 0 0
5 0 -1 1 0 0
1 4 -1 0 0 0
[NumArcSegments] = 0
[NumHoles] = 0
[NumBlockLabels] = 2
20 15 1 -1 0 0 0 1 0
50 15 2 -1 0 0 0 1 0
"""
"""A FEMM model so plain that its field map is small."""

SWEEP = """format = 1
kind = "sweep"
case = "examples/narrow_dipole.toml"
fields = ["0.5T"]
good_field = "25mm"
tolerance = 1e-3

[dimensions]
shim_width = ["6mm"]

[tables]
sweep = "sweep.csv"
"""


def run(name, out):
    """What one of the `RUNS` prints with --json, with OUT in place of the folder `out`."""
    words = [*name.split(",")[0].split(), "--json", *RUNS[name].replace("OUT", out).split()]
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()) as said:
        status = main.run(words)
    assert status == 0, said.getvalue()
    return json.loads(printed.getvalue().replace(f"{Path.cwd()}/", ""))


def commands(command=main.poleshim, name="poleshim"):
    """The flags and the arguments of each command."""
    found = {name: {}}
    for place, option in enumerate(command.params):
        flags = option.opts + option.secondary_opts
        for flag in flags if isinstance(option, click.Option) else [f"argument {place}"]:
            found[name][flag] = {
                "switch": getattr(option, "is_flag", False),
                "repeats": option.multiple,
                "required": option.required,
                "choices": list(getattr(option.type, "choices", [])),
            }
    for own in command.list_commands(None) if isinstance(command, click.Group) else ():
        found |= commands(command.get_command(None, own), f"{name} {own}")
    return found


def parameters(function):
    """Each parameter's name, kind and default. A default that is no plain value is `"..."`."""
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    found = []
    for entry in listed:
        if not entry.name.startswith("_") and entry.name != "self":
            plain = isinstance(entry.default, float | int | str | tuple | None)
            default = json.dumps(entry.default if plain else "...", default=lambda _: "...")
            found.append(
                [entry.name, entry.kind.name, None if entry.default is entry.empty else default]
            )
    return found


def members(thing):
    """The public attributes of a class or an object; of a method, the parameters too."""
    names = {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}
    found = {}
    for name in sorted(name for name in names if not name.startswith("_")):
        static = inspect.getattr_static(thing, name, None)
        method = inspect.isfunction(static) or isinstance(static, classmethod | staticmethod)
        found[name] = parameters(getattr(thing, name)) if method else None
    return found


def results():
    """What each public function returns, and the parts of it that the manual showed."""
    case = poleshim.read_case("cases/h_dipole.toml")
    solution = poleshim.solve(case, tolerance=1e-2)
    readings = poleshim.readings_of(solution)
    job = poleshim.read_job("jobs/round_pole.toml")
    asked = poleshim.Specification(fields=(0.5,), good_field=0.02, flatness=3e-3)
    magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.075, material=poleshim.IDEAL_IRON)
    return {
        "read_case": case,
        "solve": solution,
        "solve.samples": solution.samples,
        "sweep[0]": poleshim.sweep(case, [(0, 0)], tolerance=1e-2, scales=[0.1])[0],
        "readings_of": readings,
        "readings_of.harmonics": readings.harmonics,
        "readings_of.good_field": readings.good_field,
        "read_job": job,
        "correct": poleshim.correct(job),
        "design_pole": poleshim.design_pole(magnet, asked, "none"),
        "field_grid": poleshim.field_grid(case, [0, 0.01], [0], tolerance=1e-2, scale=0.1),
        "halbach_coefficients": poleshim.halbach_coefficients(2),
        "load_steel": poleshim.load_steel("cases/steel.csv"),
        "look_up_shim": poleshim.look_up_shim(1.2, 1e-3),
        "rose_shim": poleshim.rose_shim(height=0.1),
        "rounded_shim": poleshim.rounded_shim(height=0.1),
        "InputError()": poleshim.InputError("cause", file="file", place="place", mend="mend"),
    }


def interface():
    """Each public name's parameters, and the members of each class and of each result."""
    things = {name: getattr(poleshim, name) for name in poleshim.__all__}
    classes = {name: thing for name, thing in things.items() if not inspect.isfunction(thing)}
    return {
        "parameters": {name: parameters(thing) for name, thing in things.items()},
        "members": {name: members(thing) for name, thing in (classes | results()).items()},
    }


def case_contents(file):
    """All that a case file says, as plain values."""
    case = poleshim.read_case(file)

    def outline(own):
        return [[type(edge).__name__, *map(float, edge.start)] for edge in own.edges]

    def material(own):
        if isinstance(own, poleshim.Steel):
            step = max(len(own.b) // 8, 1)
            law = {"rows": len(own.b), "b": own.b[::step].tolist(), "h": own.h[::step].tolist()}
        else:
            law = own and {"mu_r": str(float(own.mu_r))}
        return own and law | {"packing_factor": own.packing_factor}

    return {
        "name": case.name,
        "geometry": case.geometry,
        "centre": list(case.centre),
        "domain": outline(case.domain.outline),
        "conditions": list(case.domain.conditions),
        "regions": [
            {
                "name": region.name,
                "ampere_turns": region.ampere_turns,
                "material": material(region.material),
                "outlines": [outline(own) for own in (region.outline, *region.holes)],
            }
            for region in case.regions
        ],
    }


def planned_outputs(out):
    """The files that a dry run of all studies plans, after it has read and checked each."""
    with redirect_stderr(io.StringIO()) as said:
        status = main.run(["run", "--studies", "studies", "--out", out, "--", "--dry-run"])
    assert status == 0, said.getvalue()
    lines = [line for line in said.getvalue().splitlines() if line.strip().startswith("output:")]
    names = {word.strip(",") for line in lines for word in line.split()[1:]}
    return sorted(name for name in names if not name.startswith("results/work/"))


def _second_pass():
    """The job with its next-pass entry appended, and a map that came out as predicted."""
    entry = Path("stored/correct/next-pass.toml").read_text()
    Path("jobs/second_pass.toml").write_text(Path("jobs/round_pole.toml").read_text() + entry)
    lines = Path("stored/correct/predicted.csv").read_text().splitlines()
    Path("jobs/pass-1.csv").write_text("".join(line.rsplit(",", 2)[0] + "\n" for line in lines))


def _store(name, entries):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    (HERE / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def make():
    """Copy the release's own inputs, run it on them, and keep what users would keep."""
    files = HERE / "files"
    shutil.rmtree(files, ignore_errors=True)
    shutil.copytree(Path(poleshim.__file__).parents[2] / "geometries", files)
    (files / "coil.fem").write_text(COIL)
    (files / "sweep.toml").write_text(SWEEP)
    with chdir(files):
        printed = {}
        for name in RUNS:
            printed[name] = run(name, "stored")
            if name == "correct":
                _second_pass()
        _store("printed", printed)
        _store("commands", commands())
        for name, entries in interface().items():
            _store(name, entries)
        _store("studies", {"outputs": planned_outputs("stored/dry")})
        shutil.copy("stored/run/results/sweep.csv", "stored/study-sweep.csv")
        for folder in ("copy", "run", "dry"):
            shutil.rmtree(f"stored/{folder}")
        for pattern in ("*.png", "*.html", "*.dxf"):
            for picture in Path("stored").rglob(pattern):
                picture.unlink()
        cases = [
            file
            for file in sorted(Path().rglob("*.toml"))
            if "[[regions]]" in file.read_text() or "\ntemplate =" in file.read_text()
        ]
        _store("cases", {str(file): case_contents(file) for file in cases})


if __name__ == "__main__":
    make()
