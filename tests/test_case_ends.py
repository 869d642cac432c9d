"""A magnet's ends in case files: reading, refusing, writing, and what `check` says of them."""

import math
import re
import tomllib
from dataclasses import replace

import pytest
import shapely

from poleshim import Chamfer, Ends, read_case, read_case_file, write_case
from poleshim.errors import InputError, PoleshimWarning
from poleshim.formats.inputs.cases.examples import example_text
from poleshim.geometry.chords import flattened
from poleshim.geometry.edges import LineEdge
from poleshim.geometry.plausibility import doubts

ENDS = """
[ends]
length = "2 * half"
chamfer = { depth = 8, height = "0.5cm" }
pole_axis = "90deg"
coil_clearance = 12
coil_corner_radius = 6
"""
CASE = f"""\
format = 1
geometry = "planar"
length_unit = "mm"
parameters = {{ half = 100, plate = 6 }}

[domain]
x = [0, 200]
y = [0, 150]
bottom = "flux-normal"

[materials]
steel = {{ mu_r = 1000 }}
solid = {{ name = "1010", packing_factor = 0.9 }}

[[regions]]
name = "plate"
material = "solid"
z = ["half", "half + plate"]
outline = [[0, 20], [35, 20], [35, 100], [0, 100]]

[[regions]]
name = "yoke"
material = "steel"
outline = [[0, 10], [40, 10], [40, 50], [80, 50], [80, 0], [130, 0], [130, 100], [0, 100]]

[[regions]]
name = "coil"
ampere_turns = -4000
outline = [[45, 15], [75, 15], [75, 45], [45, 45]]

[[regions]]
name = "rib"
material = "steel"
z = [-30, 30]
outline = [[0, 100], [20, 100], [20, 110], [0, 110]]
{ENDS}"""
PLATE_Z = 'z = ["half", "half + plate"]'
TEMPLATE = """\
template = "h-dipole"
length_unit = "mm"
parameters = { half_gap = 25, pole_half_width = 75, material = "1010" }
materials = { soft = { mu_r = 500 } }
ends = { length = "16 * half_gap" }

[[regions]]
name = "clamp"
material = "soft"
z = [400, 415]
outline = [[0, "half_gap"], [900, "half_gap"], [900, 200], [0, 200]]
"""


def ranges(regions):
    return {r.name: r.z and [round(1e3 * z, 9) for z in r.z] for r in regions}


def test_ends_are_read_with_units_and_expressions(saved):
    case = read_case(saved(CASE))
    assert replace(case.ends, regions=()) == Ends(
        0.2, Chamfer(0.008, 0.005), math.pi / 2, 0.012, 0.006
    )
    assert ranges(case.regions) == {"yoke": None, "coil": None, "rib": [0, 30]}
    assert ranges(case.ends.regions) == {"plate": [100, 106]}
    assert case.ends.regions[0].material.packing_factor == 0.9


def test_ends_follow_the_parameters(saved):
    ends = read_case_file(saved(CASE)).case({"half": 0.15}).ends
    assert (ends.length, ranges(ends.regions)) == (pytest.approx(0.3), {"plate": [150, 156]})


def test_a_range_at_the_far_end_is_its_mirror_image(saved):
    case = read_case(saved(CASE.replace(PLATE_Z, "z = [-106, -100]")))
    assert ranges(case.ends.regions) == {"plate": [100, 106]}


def test_the_shipped_short_dipole_is_the_h_dipole_with_ends(cases):
    short, plain = (read_case(cases / f"{name}_dipole.toml") for name in ("short", "h"))
    assert short.shapes() == plain.shapes()
    assert short.ends == Ends(0.4, Chamfer(0.02, 0.02), None, 0.015, 0.02)


def test_a_template_keeps_its_ends_when_its_lengths_change(saved):
    file = read_case_file(saved(TEMPLATE))
    assert file.case().ends.length == pytest.approx(0.4)
    case = file.case({"half_gap": 0.03})
    assert case.regions == replace(file.template, half_gap=0.03).case().regions
    assert case.ends.length == pytest.approx(0.48)
    assert case.end_shapes[0].bounds == pytest.approx((0, 0.03, 0.9, 0.2))
    assert (case.materials[0].name, case.ends.regions[0].material.name) == ("1010", "soft")


def test_a_clamps_material_does_not_become_the_yokes_unsaid(saved):
    with pytest.warns(PoleshimWarning, match="the template too is made of 'soft'"):
        read_case(saved(TEMPLATE.replace(', material = "1010"', "")))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("coil_clearance", "coil_clearence", "ends: the key .* Did you mean 'coil_clearance'"),
        ("[ends]", "[end]", "the key 'end' .* Did you mean 'ends'"),
        ("[ends]", "[[ends]]", "ends: .* is not a table"),
        ('length = "2 * half"', "", "ends: the key 'length' is missing"),
        ('"2 * half"', "-200", "ends, length: -200 mm is not a positive length"),
        ('"2 * half"', "0", "ends, length: 0 mm is not a positive length"),
        ('"2 * half"', '"2 * halv"', "ends, length: .*Did you mean 'half'"),
        ('"2 * half"', '"2T"', "ends, length: .*'T'"),
        ("= 12", "= -12", "ends, coil_clearance: -12 mm"),
        ("radius = 6", "radius = -6", "ends, coil_corner_radius: -6 mm"),
        ("depth = 8", "depth = -8", "ends, chamfer, depth: -8 mm"),
        ("depth = 8", "depth = 0", "ends, chamfer: only one of"),
        ("depth = 8", "depth = 100", "ends, chamfer: .* longer than the magnet"),
        ("depth = 8,", "", "ends, chamfer: the key 'depth' is missing"),
        ("depth = 8", "angle = 45", "ends, chamfer: the key 'angle' .* depth, height"),
        ('{ depth = 8, height = "0.5cm" }', "[8, 5]", "ends, chamfer: .*Write chamfer = { depth"),
        ('"90deg"', "90", 'ends, pole_axis: 90 has no unit. Write it like "90deg"'),
        ("planar", "axisymmetric", "ends: an axisymmetric magnet"),
        ("-4000", "-4000\nz = [0, 120]", "region 'coil', z: a coil cannot"),
        (ENDS, "", r"region 'plate', z: the case has no ends. Add \[ends\]"),
        (PLATE_Z, "z = [106, 100]", "region 'plate', z: it is not a range that increases"),
        (PLATE_Z, "z = [100]", "region 'plate', z: .* not a list of 2"),
        (PLATE_Z, "z = 100", "region 'plate', z: 100 is not a list"),
        (PLATE_Z, "z = [95, 106]", "region 'plate': it overlaps region 'yoke'.* 95 to 100 mm"),
        ("[[0, 20], [35", "[[-5, 20], [35", "region 'plate': it crosses a symmetry plane"),
        ("[35, 20], [35, 100]", "[35, 100], [35, 20]", "region 'plate': the outline crosses"),
    ],
)
def test_faults_get_status_2_and_are_named(saved, poleshim, old, new, message):
    outcome = poleshim("check", saved(CASE.replace(old, new)))
    assert outcome.status == 2
    assert re.search(rf"error: .*case\.toml: {message}", outcome.err), outcome.err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("z = [400, 415]", "", "region 'clamp': it reaches z = 0"),
        ("[400, 415]", "[0, 415]", "region 'clamp': it reaches z = 0"),
        ("[400, 415]", "[190, 215]", "region 'clamp': it overlaps region 'yoke'"),
        ('ends = { length = "16 * half_gap" }', "", "region 'clamp', z: the case has no ends"),
        ("h-dipole", "pot", "ends: an axisymmetric magnet"),
    ],
)
def test_faults_in_a_templates_ends_are_refused_as_it_is_opened(saved, old, new, message):
    with pytest.raises(InputError, match=rf"case\.toml: {message}"):
        read_case_file(saved(TEMPLATE.replace(old, new)))


@pytest.mark.parametrize("length", ["0.4", '"400m"'])
def test_a_length_in_the_wrong_unit_is_doubted(saved, length):
    text = f"{example_text('h-dipole')}[ends]\nlength = {length}"
    (doubt,) = doubts(read_case(saved(text)))
    assert "Check the unit of length in [ends]" in doubt


@pytest.mark.parametrize("name", ["h-dipole", "c-dipole", "multipole", "polygons"])
def test_the_ends_in_an_examples_comments_can_be_used(name, saved):
    head, block = example_text(name).split("# [ends]")
    case = read_case(saved(f"{head}[ends]" + block.replace("\n# ", "\n")))
    assert case.ends.chamfer and case.ends.coil_corner_radius
    assert doubts(case) == []


@pytest.mark.parametrize("text", [CASE, TEMPLATE], ids=["polygons", "template"])
def test_ends_survive_writing(text, saved, tmp_path):
    case = read_case(saved(text))
    write_case(case, tmp_path / "copy.toml")
    copy = read_case(tmp_path / "copy.toml")
    assert replace(copy.ends, regions=()) == replace(case.ends, regions=())
    assert ranges(copy.regions) == ranges(case.regions)
    assert ranges(copy.ends.regions) == ranges(case.ends.regions)
    assert shapely.equals_exact(copy.end_shapes, case.end_shapes, 1e-12).all()
    new, old = (one.ends.regions[0].material for one in (copy, case))
    assert new.field_strength(1.5) == old.field_strength(1.5)


def test_written_ends_are_bare_millimetres_without_the_defaults(saved, tmp_path):
    case = read_case(saved(CASE))
    ends = replace(case.ends, pole_axis=math.pi / 4, coil_clearance=0.0, coil_corner_radius=None)
    write_case(replace(case, ends=ends), tmp_path / "copy.toml", portable=True)
    written = tomllib.loads((tmp_path / "copy.toml").read_text())
    assert written["format"] == 1
    assert written["ends"] == {
        "length": 200,
        "chamfer": {"depth": 8, "height": 5},
        "pole_axis": "45deg",
        "coil_clearance": 0,
    }
    plate = written["regions"][-1]
    assert plate["z"] == [100, 106]
    assert (tmp_path / written["materials"][plate["material"]]["bh"]).is_file()


def test_an_end_shim_gets_the_chords_of_the_face_that_it_lies_on(saved):
    text = CASE.replace("[[0, 10], [40, 10]", "[[0, 10], { arc = -60 }, [40, 10]")
    # The shim fills the right half of the hollow face, so its arc is a part of the pole's.
    crown = 10 + 40 * (1 - math.cos(math.radians(30)))
    text += f"""
[[regions]]
name = "shim"
material = "steel"
z = [80, 100]
outline = [[20, 10], [40, 10], {{ arc = 30 }}, [20, {crown}]]
"""
    case = read_case(saved(text.replace("[[0, 20], [35, 20]", "[[0, 30], [35, 30]")))
    flat = flattened(case, 1e-4)
    assert all(isinstance(edge, LineEdge) for edge in flat.ends.regions[1].outline.edges)
    assert ranges(flat.ends.regions) == ranges(case.ends.regions)
    shim, yoke = flat.end_shapes[1], flat.shapes()[1]
    assert (shim & yoke).area == 0
    assert (shim & yoke).length == pytest.approx(0.04 * math.pi / 6, rel=1e-2)


def test_check_lists_the_ends(saved, poleshim, tmp_path):
    arguments = "check", saved(CASE), "--plot", tmp_path / "case.svg"
    ends = poleshim(*arguments, "--json").json["ends"]
    assert (ends["length_m"], ends["chamfer"]) == (0.2, {"depth_m": 0.008, "height_m": 0.005})
    (plate,) = ends["regions"]
    assert [*plate["z_m"], plate["area_m2"]] == pytest.approx([0.1, 0.106, 0.035 * 0.08])
    text = poleshim(*arguments).out
    assert re.search(r"chamfer +8 mm deep, 5 mm high", text)
    assert re.search(
        r"(?m)^1 +yoke .* 0 to 100\n.*\n3 +rib .* 0 to 30\n4 +plate .* 100 to 106", text
    )
    assert "at ±z = 100 to 106 mm" in (tmp_path / "case.svg").read_text("utf-8")


def test_a_2d_solve_takes_the_section_and_says_so(saved, poleshim, tmp_path):
    section = read_case(saved(TEMPLATE))
    write_case(replace(section, ends=None), tmp_path / "section.toml")
    write_case(section, tmp_path / "whole.toml")
    plain, whole = (
        poleshim("solve", tmp_path / f"{name}.toml", "--tolerance", "1e-2").out.split("Read from")
        for name in ("section", "whole")
    )
    assert whole[0] == plain[0]
    assert "section at z = 0" in whole[1]
    assert "z = 0" not in plain[1]


def test_a_trimmed_multipole_says_that_it_has_lost_its_ends(saved, poleshim, tmp_path):
    file = saved(example_text("multipole") + "[ends]\nlength = 250")
    asked = "--measured", "b6=2", "--radius", "20mm", "--out", tmp_path / "trim"
    outcome = poleshim("multipole", "trim", "--case", file, *asked)
    assert outcome.status == 0, outcome.err
    assert "its files have no [ends]" in outcome.err
