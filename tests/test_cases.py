"""Case files: reading, refusing, writing, and the commands `init` and `check`."""

import math
import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import poleshim as package
from femm_models import STEEL_ROWS, dipole
from poleshim import Arc, Case, Domain, Outline, Region, limits
from poleshim.errors import InputError, PoleshimWarning
from poleshim.formats.base.expressions import evaluate
from poleshim.formats.inputs.cases.examples import example_cases, example_text
from poleshim.formats.inputs.cases.reader import read_case, read_case_file
from poleshim.formats.outputs.case_writer import write_case
from poleshim.geometry.chords import flattened
from poleshim.geometry.plausibility import doubts

COIL = "[[45, 15], [75, 15], [75, 45], [45, 45]]"
CASE = f"""\
format = 1
geometry = "planar"
length_unit = "mm"

[domain]
x = [0, 200]
y = [0, 150]
bottom = "flux-normal"

[materials]
steel = {{ mu_r = 1000 }}

[[regions]]
name = "yoke"
material = "steel"
outline = [[0, 10], [40, 10], [40, 50], [80, 50], [80, 0], [130, 0], [130, 100], [0, 100]]

[[regions]]
name = "coil"
ampere_turns = -4000
outline = {COIL}
"""


def same_shapes(a, b):
    return all(map(lambda x, y: x.equals_exact(y, 1e-12), a.shapes(), b.shapes()))


@pytest.mark.parametrize(
    "text",
    [
        CASE.upper(),
        CASE.replace("\n", "\r\n"),
        re.sub(r'"(.*?)"', r"“\1”", CASE).replace("-4000", "−4000"),
        CASE.replace("flux-normal", "Flux Normal").replace("ampere_turns", "ampere-turns"),
        CASE.replace("-4000", '"-4 kA"').replace("[0, 200]", '[0, "0,2 m"]'),
        CASE.replace("[45, 45]]", "[45, 45], [45, 15]]"),
        CASE.replace("[75, 15]", '["w + 2 * w / 3", 15]') + "[parameters]\nw = '4.5cm'",
    ],
    ids=range(7),
)
def test_ordinary_forms_give_the_same_case(saved, text):
    clean, case = read_case(saved(CASE)), read_case(saved(text, "utf-16"))
    assert same_shapes(case, clean)
    assert (case.net_current, case.domain.conditions) == (-4000, clean.domain.conditions)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "ampere_turns",
            "ampere_turn",
            "region 'coil'.*'ampere_turn'.*Did you mean 'ampere_turns'",
        ),
        ("geometry", "geometri", "'geometri'.*Did you mean 'geometry'"),
        ("bottom", "botom", "domain.*'botom'"),
        ("mu_r", "mur", "materials, steel.*'mur'"),
        ("[[regions]]", "[[region]]", "'region'.*Did you mean 'regions'"),
        ('"flux-normal"', '"neumann"', "domain, bottom.*flux-parallel"),
        ('material = "steel"', 'material = "stel"', "region 'yoke'.*Did you mean 'steel'"),
        (COIL, "[[45, 15], [75, 45], [75, 15], [45, 45]]", "region 'coil'.*crosses"),
        (COIL, "[[35, 15], [75, 15], [75, 45]]", "region 'coil'.*overlaps region 'yoke'"),
        (COIL, "[[150, 15], [250, 15], [150, 45]]", "region 'coil'.*leaves the domain"),
        (COIL, "[[45, 15], [75, 15]]", "region 'coil'.*encloses nothing"),
        (COIL, "[[45, 15], [75, nan], [75, 45]]", "region 'coil'.*entry 2.*finite"),
        (COIL, "{ centre = [60, 30], radius = -5 }", "region 'coil'.*radius"),
        (
            "[domain]",
            '[domain]\nleft="flux-normal"\nright="flux-normal"\ntop="flux-normal"',
            "'coil'.*return",
        ),
        (COIL, "{ centre = [60, 30], radius = 1e-9 }", "region 'coil'.*nanometre"),
        ("[0, 200]", "[0, 1e30]", "domain, x.*no length"),
        ('length_unit = "mm"', "", "200 has no unit"),
        ("format = 1", "format = 2", "format 2.*Upgrade"),
        ("mu_r = 1000", "mu_r = 1000, packing_factor = 97", "steel.*packing factor"),
        ("mu_r = 1000", 'bh = "none.csv"', "steel, bh.*none.csv"),
        ("mu_r = 1000", 'name = "1010", units = "T,Oe"', "steel, units"),
        ("-4000", "-4000,5", "line 20"),
        ("ampere_turns = -4000", "", "region 'coil'.*neither"),
    ],
)
def test_faults_get_status_2_and_are_named(saved, poleshim, old, new, message):
    outcome = poleshim("check", saved(CASE.replace(old, new)))
    assert outcome.status == 2
    assert re.search(rf"case\.toml: .*{message}", outcome.err), outcome.err


def test_a_negative_radius_names_its_region(saved):
    text = CASE.replace("planar", "axisymmetric").replace("[0, 10]", "[-5, 10]")
    with pytest.raises(InputError, match=r"region 'yoke'.*negative radius"):
        read_case(saved(text))


def test_a_shims_size_is_not_ignored_for_want_of_its_shape(saved):
    with pytest.raises(InputError, match="shim_height: no shim is chosen"):
        read_case(saved(example_text("h-dipole").replace('shim = "rectangular"', "")))


def test_limits(saved):
    angles = np.linspace(0, 6, limits.VERTICES + 1)
    ring = np.c_[60 + np.cos(angles), 30 + np.sin(angles)].round(7).tolist()
    with pytest.raises(InputError, match=r"region 'coil'.*vertices are more than the limit"):
        read_case(saved(CASE.replace(COIL, str(ring))))
    with pytest.raises(InputError, match="characters are more than the limit"):
        read_case(saved(CASE.replace(COIL, "[" + "[1, 2], " * 10**6 + "]")))


@pytest.mark.parametrize(
    "text",
    ["__import__('os')", "pi.real", "9**9**9", "1/0", "'a' * 9", "-" * 499 + "1", "True", "min"],
)
def test_expressions_do_only_arithmetic(text):
    with pytest.raises(InputError):
        evaluate(text, {})


@pytest.mark.parametrize(
    "entry",
    [
        'bh = "Data\\\\BARE.txt", units = "T,A/m"',
        'bh = "Data/bare.txt:T,A/m"',
        'bh = "model.fem", entry = "iron"',
    ],
)
def test_a_material_names_its_entry_and_units(saved, tmp_path, entry):
    (tmp_path / "Data").mkdir()
    np.savetxt(tmp_path / "Data" / "bare.txt", STEEL_ROWS)
    dipole({"BHPoints": STEEL_ROWS}).save(tmp_path)
    case = read_case(saved(CASE.replace("mu_r = 1000", entry)))
    assert case.materials[0].field_strength(1.6) == pytest.approx(3000)


@pytest.mark.parametrize("name", example_cases())
def test_examples_are_plausible_and_survive_writing(name, tmp_path, poleshim):
    case = read_case(poleshim("init", name, "--out", tmp_path, "--json").json["case"])
    assert doubts(case) == []
    case = replace(case, name='<b>"=1+1"\n$(x)')
    write_case(case, tmp_path / "copy.toml")
    copy = read_case(tmp_path / "copy.toml")
    assert same_shapes(copy, case)
    assert (copy.name, copy.domain.conditions) == (case.name, case.domain.conditions)
    assert copy.net_current == pytest.approx(case.net_current)
    assert copy.materials[0].field_strength(1.5) == case.materials[0].field_strength(1.5)


@pytest.mark.parametrize("name", ["h-dipole", "c-dipole", "pot"])
def test_the_dimensions_in_an_examples_comments_are_its_defaults(name, saved):
    head, optional = example_text(name).split("# The magnet's ends")[0].split("# What follows")
    filled = re.sub(r"(?m)^# (?!mine)(\w+ = )", r"\1", optional)
    assert "\ncoil_width" in filled
    assert same_shapes(read_case(saved(f"{head}# {filled}")), read_case(saved(head)))


def test_a_portable_case_has_plain_polygons_and_a_table(saved, tmp_path):
    case = read_case(saved(example_text("polygons")))
    write_case(flattened(case, 1e-5), tmp_path / "plain.toml", portable=True)
    assert not re.search("arc|packing", (tmp_path / "plain.toml").read_text())
    copy, b = read_case(tmp_path / "plain.toml"), np.linspace(0.1, 3, 30)
    assert copy.materials[0].field_strength(b) == pytest.approx(
        case.materials[0].field_strength(b), 1e-4
    )
    area = (
        320 * 250 - 50**2 * (1 - math.pi / 4) - 100 * math.pi - (185 * 115 - 75 * 90 - 25 * 65 - 14)
    )
    assert 1e6 * copy.shapes()[1].area == pytest.approx(area, rel=1e-4)


def test_a_familys_lengths_can_be_changed(saved):
    family = read_case_file(saved(example_text("polygons")))
    assert family.lengths["gap"] == pytest.approx(0.025)
    assert family.case({"gap": 0.02}).regions[0].outline.edges[0].start == pytest.approx((0, 0.02))
    with pytest.raises(InputError, match="Did you mean 'gap'"):
        family.case({"gaps": 0.02})


@pytest.mark.parametrize(
    ("old", "new", "doubt"),
    [
        ('"mm"', '"m"', "130 m across"),
        ("-4000", "0", "no region carries a current"),
        ("-4000", "-4e6", "'coil' carries 4.44e+03 A/mm²"),
        ("mu_r = 1000", "mu_r = 1", "no iron"),
        ("[domain]", "centre = [0, 50]\n[domain]", "lies in region 'yoke'"),
        ("[domain]", "centre = [0, 500]\n[domain]", "outside the domain"),
    ],
)
def test_doubts(saved, old, new, doubt):
    (found,) = doubts(read_case(saved(CASE.replace(old, new))))
    assert doubt in found


def test_check_lists_warns_and_draws(saved, tmp_path, poleshim):
    file = saved(CASE.replace('"mm"', '"m"').replace('"coil"', '"$x$ <b>"'))
    outcome = poleshim("check", file, "--plot", tmp_path / "case.svg", "--json")
    assert [region["area_m2"] for region in outcome.json["regions"]] == [10600, 900]
    assert "implausible" in outcome.err
    assert "$x$" in (tmp_path / "case.svg").read_text()


def test_init_keeps_an_edited_file(saved, poleshim):
    file = saved(CASE)
    assert poleshim("init", "pot", "--out", file).status == 2
    assert file.read_text() == CASE
    assert poleshim("init", "pot", "--out", file, "--force").status == 0
    assert file.read_text() == example_text("pot")
    assert "Did you mean 'h-dipole'" in poleshim("init", "hdipol").err


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("[75, 15]", '["75 + cos(90)", 15]', r"cos\(radians\(90\)\)"),
        ("[75, 15]", '[75, 15], { arc = "pi / 6" }', "0.523599rad"),
        ("[75, 15]", "[75, 15], { arc = 1.5708 }", "1.5708rad"),
        ("[materials]", "[parameters]\npacking_factor = 0.9\n[materials]", "'packing_factor'"),
        ('bottom = "flux-normal"', "", "dipole.*0° to be flux-normal"),
    ],
)
def test_what_was_likely_meant_otherwise_is_warned_of(tmp_path, old, new, said):
    (tmp_path / "case.toml").write_text(CASE.replace(old, new))
    with pytest.warns(PoleshimWarning, match=said):
        read_case(tmp_path / "case.toml")


def test_unused_names_are_accounted_for(tmp_path, poleshim):
    spare = "[parameters]\nleft = 45\nspare = 3\n[materials]\nother = { mu_r = 5 }"
    text = CASE.replace("[materials]", spare).replace("[45, 15]", '["left", 15]')
    (tmp_path / "case.toml").write_text(text)
    done = poleshim("solve", tmp_path / "case.toml", "--tolerance", "1e-2", "--json")
    (account,) = done.json["files_read"]
    assert [own["what"] for own in account["left_out"]] == ["material 'other'", "parameter 'spare'"]
    assert done.err == ""


def test_a_centre_in_both_spellings_is_refused(tmp_path):
    (tmp_path / "case.toml").write_text(f"centre = [0, 0]\ncenter = [5, 0]\n{CASE}")
    with pytest.raises(InputError, match="one key"):
        read_case(tmp_path / "case.toml")


BOX = package.Outline.box((0.01, 0.02), (0.01, 0.02))
DIPOLE = {"half_gap": 0.025, "pole_half_width": 0.075}


@pytest.mark.parametrize(
    "build",
    [
        partial(package.Region, "iron", BOX),
        partial(package.HDipole, **DIPOLE),
        partial(package.CDipole, **DIPOLE),
        partial(package.PotMagnet, **DIPOLE),
        partial(package.PoleEdge, half_gap=0.025),
        partial(package.Multipole, order=2, bore_radius=0.03),
    ],
)
def test_a_material_may_be_named(build):
    assert build(material="1010") == build(material=package.load_steel("1010"))
    assert build(material="Ideal").material is package.IDEAL_IRON
    if build.func is package.Multipole:
        with pytest.raises(InputError, match="cannot be of air"):
            build(material="air")
    else:
        assert build(material="air").material is None
    with pytest.raises(InputError, match=r"load_steel.*Did you mean 'pure-iron'"):
        build(material="pure-irn")
    with pytest.raises(InputError, match="LinearIron"):
        build(material=1000)


def test_a_named_steel_solves():
    case = package.HDipole(**DIPOLE, material="1010").case()
    assert package.solve(case, tolerance=1e-2).samples.b[0, 1] == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: package.Region("a", [(0, 0), (1, 0), (0, 1)]), "outline.*Outline"),
        (lambda: package.Region("a", BOX, ampere_turns="5kA"), "ampere_turns.*SI"),
        (lambda: package.Outline([(0, 0), (1, 0), (0, 1)]), r"Outline\.of"),
        (lambda: package.Outline.of([0, 1, 2]), "not a point"),
        (lambda: package.Outline.of([(0, 0), ("1mm", 0), (0, 1)]), "not a point"),
        (lambda: package.Outline.box(0.1, 0.2), "x: .*list"),
        (lambda: package.Outline.circle((0, 0, 0), 1), "not a point"),
        (lambda: package.Arc("90deg"), "angle"),
        (lambda: package.Curve(3), "through"),
        (lambda: package.Domain.box((0,), (0, 1)), "range"),
        (lambda: package.Domain(BOX, ["flux-normal"] * 4, [BOX]), "holes.*Domain"),
        (lambda: package.Case("planar", BOX, []), "domain.*Domain"),
        (lambda: package.Case("planar", package.Domain.box((0, 1), (0, 1)), [BOX]), "Region"),
        (lambda: replace(package.example_case("pot"), centre=(0, math.nan)), "not a point"),
        (lambda: package.HDipole(half_gap="25mm", pole_half_width=0.07), "half_gap.*SI"),
        (lambda: package.HDipole(**DIPOLE, shim_profile=[1, 2]), "shim_profile"),
        (lambda: package.Multipole(order=2.5, bore_radius=0.03), "order.*whole"),
        (lambda: package.example_case("hdipol"), "Did you mean 'h-dipole'"),
        (lambda: package.read_case_file(example_cases()["polygons"]).case({"gap": "2mm"}), "gap"),
    ],
)
def test_a_newcomers_wrong_call_is_named(call, said):
    with pytest.raises(InputError, match=said):
        call()


def test_check_case_is_what_the_command_reports(saved, tmp_path, poleshim):
    file = saved(CASE.replace("[domain]", "centre = [0, 50]\n[domain]"))
    printed = poleshim("check", file, "--plot", tmp_path / "case.png", "--json").json
    report = package.report_of(package.check_case(read_case(file)))
    assert report.data().items() <= printed.items()
    assert "lies in region 'yoke'" in report.text()
    report.write(tmp_path / "checked")
    assert (tmp_path / "checked" / "check.png").read_bytes().startswith(b"\x89PNG")
    assert package.check_case(package.example_case("h-dipole")).doubts == ()


def test_regions_that_share_parts_of_a_curve_are_flattened_alike():
    ring = Outline.of([(0.02, 0), Arc(math.pi), (-0.02, 0), Arc(math.pi)])
    corner = (0.02 * math.cos(1), 0.02 * math.sin(1))
    wedge = Outline.of([(0, 0), (0.02, 0), Arc(1.0), corner])
    iron = Region("iron", Outline.box((-0.05, 0.05), (-0.05, 0.05)), "ideal", holes=(ring,))
    case = Case(
        "planar", Domain.box((-0.1, 0.1), (-0.1, 0.1)), (iron, Region("coil", wedge, None, 1))
    )
    _, outer, inner = flattened(case, 1e-5).shapes()
    assert outer.boundary.intersection(inner.boundary).length == pytest.approx(0.02, rel=1e-3)
