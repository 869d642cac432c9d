"""Damaged files are read or refused: nothing else is raised. POLESHIM_FUZZ multiplies the runs."""

import json
import os
import random
import re

import pytest

import test_case_ends
from femm_models import STEEL_ROWS, dipole
from poleshim import report_of
from poleshim.errors import InputError
from poleshim.formats.inputs.cases.examples import example_text
from poleshim.formats.inputs.cases.importing import import_model
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.formats.inputs.curves import load_steel
from poleshim.formats.inputs.points import read_points

TOKENS = [
    *("0", "1", "2", "-1", "3", "45", "180", "0.5", "1e-9", "1e-300", "1e30", "1e308", "9" * 30),
    *("nan", "inf", "true", '"x"', '""', '"1mm"', "[]", "{}", "[[]]", "[0, 0]", "1979-05-27"),
    *(
        "",
        " ",
        "\n",
        ",",
        ";",
        "\t",
        '"',
        "#",
        "(",
        "]",
        "=",
        "\0",
        "²",
        "٣",
        "µ",
        "\x85",
        "\ufeff",
    ),
]


def damaged(text, chance):
    """The text with a few values replaced, lines lost or repeated, or its end cut off."""
    for _ in range(chance.choice([1, 1, 2, 4])):
        action = chance.random()
        parts = re.findall(r"[\w.+-]+|[^\w.+-]", text) if action < 0.75 else text.splitlines(True)
        values = [k for k, part in enumerate(parts) if part[-1].isdigit()]
        if len(parts) < 2:
            break
        k = chance.choice(values) if values and action < 0.5 else chance.randrange(len(parts))
        if action < 0.75:
            parts[k] = chance.choice(TOKENS[: 13 if action < 0.35 else None])
        elif action < 0.97:
            parts[k] = chance.choice(["", 2 * parts[k], chance.choice(parts)])
        else:
            del parts[k:]
        text = "".join(parts)
    return text


def model():
    magnet = dipole({"BHPoints": STEEL_ROWS, "LamFill": 0.98})
    magnet.circle(100, 30, 5)
    magnet.holes.append((100, 30, 0))
    return magnet.text()


def drawing():
    entities = [
        "LWPOLYLINE 100 AcDbEntity 100 AcDbPolyline 90 4 70 1 10 0 20 0 10 90 20 0 42 0.4 "
        "10 90 20 60 10 0 20 60",
        "CIRCLE 10 20 20 20 40 5",
        "ARC 10 45 20 60 40 10 50 180 51 360",
        "LINE 10 70 20 -5 11 70 21 65",
        "ELLIPSE 100 AcDbEntity 100 AcDbEllipse 10 45 20 20 11 9 21 0 40 0.5 41 0 42 6.283185307",
        "SPLINE 100 AcDbEntity 100 AcDbSpline 71 2 40 0 40 0 40 0 40 1 40 1 40 1 "
        "10 0 20 30 10 15 20 40 10 0 20 50",
    ]
    return "\n".join(f"0 SECTION 2 ENTITIES 0 {' 0 '.join(entities)} 0 ENDSEC 0 EOF".split())


def imported(file):
    return report_of(import_model(file))._files()


ROWS = "\n".join(f"{b};{h}".replace(".", ",") for b, h in STEEL_ROWS)
SAMPLES = {
    "points.csv": (read_points, 400, 'Run: 7\n"x (mm)",y [cm]\n0,0\n1.5,-2 # a\n3,4\n'),
    "points.txt": (read_points, 400, "# x y\n# mm mm\n0 0\n1.5 -2\n3 4\n"),
    "headed.csv": (load_steel, 300, f"B (T);H (A/m)\n{ROWS}"),
    "bare.csv": (load_steel, 150, ROWS),
    "steel.json": (load_steel, 300, json.dumps({"a": {"units": ["T", "A/m"], "rows": STEEL_ROWS}})),
    "polygons.toml": (read_case, 200, re.sub("#.*", "", example_text("polygons"))),
    "ends.toml": (read_case, 200, test_case_ends.CASE),
    "pot.toml": (read_case, 150, re.sub(r"#.*\n", "\n", example_text("pot"))),
    "model.fem": (read_case, 120, model()),
    "drawing.dxf": (imported, 40, drawing()),
}


@pytest.mark.filterwarnings("ignore::poleshim.errors.PoleshimWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_damage_is_refused_with_the_files_name(name, tmp_path):
    read, runs, text = SAMPLES[name]
    file, chance, refused = tmp_path / name, random.Random(name), 0
    file.write_text(text)
    read(file)
    for _ in range(runs * int(os.environ.get("POLESHIM_FUZZ", 1))):
        file.write_text(damaged(text, chance), encoding="utf-8")
        try:
            read(file)
        except InputError as error:
            assert name in str(error)
            refused += 1
    assert refused > runs / 10
