"""The three-dimensional solver against what is known without it."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from poleshim import (
    Case,
    CDipole,
    Chamfer,
    Domain,
    Ends,
    HDipole,
    LinearIron,
    Multipole,
    Outline,
    Region,
    read_case,
    solve_ends,
    survey_case,
)
from poleshim.fem.prisms.solver import PrismSolver
from poleshim.meshing.prisms import extruded, first_planes
from poleshim.meshing.section import mesh_section
from poleshim.quality.ends.field import Gauges
from poleshim.quality.ends.magnet import straight_magnet
from poleshim.quality.ends.solution import field_of
from poleshim.units import MU0

pytestmark = pytest.mark.filterwarnings("ignore::poleshim.errors.PoleshimWarning")

BLOCK = [(0.04, 0.025), (0.06, 0.025), (0.06, 0.045), (0.04, 0.045)]
TRAPEZIUM = [(0.012, 0.035), (0.022, 0.035), (0.04, 0.06), (0.02, 0.06)]
ENDS = Ends(0.1, coil_clearance=0.02, coil_corner_radius=0.01)
TURNS = -5000.0


def bare_coils(corners, order):
    """Coils without iron, from one side's corners in the frame of the pole at 90°/order."""
    turn = cmath.exp(1j * (math.pi / 2 / order - math.pi / 2))
    outline = Outline.of([((z := complex(*p) * turn).real, z.imag) for p in corners])
    edge = 0.2 * cmath.exp(1j * math.pi / 2 / order)
    sector = Outline.of([(0, 0), (0.2, 0), (round(edge.real, 15), edge.imag)])
    domain = Domain(sector, ("flux-normal", "flux-parallel", "flux-parallel"))
    return Case("planar", domain, [Region("coil", outline, ampere_turns=TURNS)], ends=ENDS)


def filaments(corners, order):
    """The whole magnet's current as straight pieces: their starts, their ends and their currents.
    Each filament runs through a Gauss point of the four-sided conductor."""
    t, w = np.polynomial.legendre.leggauss(4)
    (a, b, c, d), (s, r) = np.array(corners), np.meshgrid((t + 1) / 2, (t + 1) / 2)
    s, r = s.reshape(-1, 1), r.reshape(-1, 1)
    places = (1 - r) * ((1 - s) * a + s * b) + r * ((1 - s) * d + s * c)
    along, up = (1 - r) * (b - a) + r * (c - d), (1 - s) * (d - a) + s * (c - b)
    areas = np.outer(w, w).ravel() * (along[:, 0] * up[:, 1] - along[:, 1] * up[:, 0])
    inner, corner = min(u for u, _ in corners), ENDS.coil_corner_radius
    middle = complex(inner - corner, ENDS.length / 2 + ENDS.coil_clearance - corner)
    loops, currents = [], []
    for (u, v), area in zip(places, areas, strict=True):
        arc = middle + (corner + u - inner) * np.exp(0.5j * np.pi * np.linspace(0, 1, 121))
        loop = np.r_[arc, -arc.conj()[::-1], -arc, arc.conj()[::-1], arc[0]]
        for pole in range(2 * order):
            flat = (loop.real + 1j * v) * cmath.exp(1j * np.pi * ((pole + 0.5) / order - 0.5))
            loops.append(np.c_[flat.real, flat.imag, loop.imag])
            currents.append((-1) ** pole * TURNS * area / areas.sum())
    loops = np.array(loops)
    count = loops.shape[1] - 1
    return loops[:, :-1].reshape(-1, 3), loops[:, 1:].reshape(-1, 3), np.repeat(currents, count)


def biot_savart(pieces, point):
    starts, ends, currents = pieces
    a, b = starts - point, ends - point
    r, s = np.linalg.norm(a, axis=1), np.linalg.norm(b, axis=1)
    weights = currents * (r + s) / (r * s * (r * s + (a * b).sum(axis=1)))
    return MU0 / (4 * np.pi) * weights @ np.cross(a, b)


def integrated_terms(pieces, radius, count):
    """Along the whole beam only the currents along z count, each as a line of its own length."""
    starts, ends, currents = pieces
    t, w = np.polynomial.legendre.leggauss(2)
    places = (starts[:, None] + (t[:, None] + 1) / 2 * (ends - starts)[:, None])[..., :2] @ [1, 1j]
    strengths = np.outer(currents * (ends - starts)[:, 2], w / 2)
    return np.array(
        [
            -MU0 / (2 * np.pi * radius) * (strengths * (radius / places) ** n).sum()
            for n in range(1, count + 1)
        ]
    )


@pytest.mark.parametrize(("corners", "order"), [(BLOCK, 1), (TRAPEZIUM, 2)])
def test_coils_without_iron_agree_with_biot_savart(corners, order):
    points = np.array(
        [(0.004, 0.003, 0), (-0.008, 0.005, 0.06), (0.005, -0.01, -0.08), (0.002, 0.004, 0.15)]
    )
    found = solve_ends(bare_coils(corners, order), radius=0.015, points=points, tolerance=1e-3)
    solution, pieces = found.solutions[0], filaments(corners, order)
    exact = np.array([biot_savart(pieces, point) for point in points])
    samples = solution.sample(points)
    assert (np.linalg.norm(samples.b - exact, axis=1) <= samples.error).all()
    assert samples.b == pytest.approx(exact, abs=5e-3 * abs(exact).max())

    series = solution.integrated
    terms = integrated_terms(pieces, 0.015, len(series.orders)).real
    assert abs(solution.integral.value - terms[order - 1]) <= solution.integral.error
    assert solution.integral.value == pytest.approx(terms[order - 1], rel=3e-4)
    allowed = [3 * order - 1, 5 * order - 1]
    miss = abs(series.normal_units.value - 1e4 * terms / terms[order - 1])[allowed]
    assert (miss <= np.minimum(series.normal_units.error[allowed], 0.5)).all()


def test_the_fringe_integral_of_bare_coils_is_that_of_biot_savart():
    found = solve_ends(bare_coils(BLOCK, 1), tolerance=1e-3)
    pieces, z = filaments(BLOCK, 1), np.sinh(np.linspace(0, 5.5, 120)) * 0.02
    b = np.array([biot_savart(pieces, np.array([0, 0, place]))[1] for place in z])
    exact = np.trapezoid(b / b[0] * (1 - b / b[0]), z) / (2 * found.half_gap)
    fringe = found.solutions[0].fringe_integral
    assert abs(fringe.value - exact) <= fringe.error < 0.005


def halvings(magnet, section, planes, count):
    """A solver on each of some meshes, in which every prism of the last is cut in eight."""
    for _ in range(count):
        yield PrismSolver(extruded(magnet, section, planes), 1e-8)
        section = section.refined(np.ones(len(section.mesh.edges), bool), evenly=True)
        planes = np.union1d(planes, (planes[1:] + planes[:-1]) / 2)


def test_the_integral_of_first_order_prisms_converges_with_the_square_of_their_size():
    """Without the correction from two dimensions, and against Biot and Savart."""
    magnet = straight_magnet(bare_coils(BLOCK, 1))
    meshes = mesh_section(magnet, 25 * magnet.radius), first_planes(magnet, 0.8)
    exact, errors = integrated_terms(filaments(BLOCK, 1), 0.015, 1)[0].real, []
    for solver in halvings(magnet, *meshes, 4):
        found = Gauges(solver.mapping, 0.015).integrated(solver.solve(1, 1.0, None))
        errors.append(abs(found[0].real - exact))
    assert math.log2(errors[-2] / errors[-1]) == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_a_smooth_field_converges_with_the_order_on_prisms_that_a_chamfer_bends(order):
    """The field's nearest gradient of the space, by the solver's own matrix."""
    pole = Region("pole", Outline.box((0, 0.03), (0.02, 0.05)), LinearIron(1.0001))
    case = bare_coils(BLOCK, 1)
    ends = replace(ENDS, chamfer=Chamfer(0.01, 0.015))
    magnet, errors = straight_magnet(replace(case, regions=(*case.regions, pole), ends=ends)), []
    section, planes = mesh_section(magnet, magnet.radius), np.array([0, 0.05, 0.1])
    for solver in halvings(magnet, section, planes, 2):
        system, mapping = solver.system(order), solver.mapping
        (block,), t = system.blocks, system.blocks[0].rule.t[:, None]
        x, y = mapping.section.on_grid(block.triangles, block.rule.points)[0][:, :, None]
        setback = mapping.setback.on_grid(block.triangles, block.rule.points)[0][0][:, None]
        z = mapping.heights(setback, block.layers, t)
        wave = np.exp(1j * (x + 3 * z))  # the potential is its real part times sin y
        slopes = [1j * wave * np.sin(y), wave * np.cos(y), 3j * wave * np.sin(y)]
        exact = np.real(slopes).reshape(3, *block.volume.shape)
        system.factor(system.respond(np.zeros(system.space.size)))
        found = block.field_of(system.solve(block.force(block.respond(exact))))
        errors.append(((found - exact) ** 2 * block.volume).sum() ** 0.5)
    assert math.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize(
    "template",
    [
        HDipole(half_gap=0.025, pole_half_width=0.06, ampere_turns=28000),
        Multipole(order=2, bore_radius=0.03),
    ],
)
def test_the_centre_of_a_long_magnet_has_the_field_of_its_section(template):
    """Steel takes the ends' flux far along the yoke, so the magnet is hundreds of gaps long."""
    solution = solve_ends(template, Ends(20.0), tolerance=1e-3).solutions[0]
    flat = survey_case(template, radius=solution.central.radius).readings[0].harmonics
    assert solution.central.strength.value == pytest.approx(flat.strength.value, rel=1e-4)
    assert solution.central.normal_units.value == pytest.approx(flat.normal_units.value, abs=0.1)
    # The same without the correction, which takes the body's error from the section's field.
    field = field_of(solution)
    raw = field.gauges[0].along(field.solids[0], np.zeros(1))[0, flat.main - 1]
    assert abs(raw) == pytest.approx(flat.strength.value, rel=1e-3)
    assert 20.0 < solution.effective_length.value < 20.1


def test_the_short_dipole_agrees_with_ngsolve(cases):
    solution = solve_ends(
        read_case(cases / "short_dipole.toml"), radius=0.017, tolerance=3e-4
    ).solutions[0]
    # NGSolve at order 4, as its script meshes the magnet, and with the yoke's corners refined too.
    # The first is 2e-4 high in the field, and the second is good to about 3e-5.
    for found, plain, refined in [
        (solution.integral, 0.63541, 0.635276),
        (solution.effective_length, 0.43948, 0.439502),
        (solution.central_field, 1.44580, 1.445446),
    ]:
        assert found.value == pytest.approx(plain, rel=3e-4)
        assert abs(found.value - refined) <= found.error + 3e-5 * refined
    assert solution.integral.error <= 3e-4 * solution.integral.value
    units = solution.integrated.normal_units.value[[2, 4, 6]]
    assert units == pytest.approx([-7.25, -0.58, 0], abs=0.3)


def test_the_sirius_quadrupole_agrees_with_its_measurements(samples):
    """The mean of 52 magnets, which LNLS measured with a rotating coil."""
    solution = solve_ends(read_case(samples / "ends" / "sirius_qf.toml"), radius=0.0175).solutions[
        0
    ]
    assert abs(solution.integral.value) / 0.0175 == pytest.approx(4.0652, rel=0.01)
    assert solution.integrated.normal_units.value[5] == pytest.approx(-11.78, abs=3)
    assert solution.integrated.normal_units.value[9] == pytest.approx(11.11, abs=2)


def agree(first, second):
    return abs(first.value - second.value) <= first.error + second.error


def test_a_magnet_that_is_turned_moved_and_drawn_whole_keeps_its_integral():
    iron, ends = LinearIron(1000), Ends(0.15, Chamfer(0.004, 0.004))
    sector = solve_ends(Multipole(order=2, bore_radius=0.03, material=iron), ends, tolerance=3e-3)
    whole = Multipole(order=2, bore_radius=0.03, material=iron, extent="whole").case()

    def move(x, y):
        z = complex(x, y) * cmath.exp(0.3j) + complex(0.5, -0.2)
        return z.real, z.imag

    regions = [
        replace(r, outline=r.outline.mapped(move), holes=[h.mapped(move) for h in r.holes])
        for r in whole.regions
    ]
    moved = Case("planar", Domain.box((0, 1), (-0.7, 0.3)), regions, centre=(0.5, -0.2))
    found = solve_ends(moved, replace(ends, pole_axis=math.pi / 4 + 0.3), tolerance=3e-3)
    first, second = sector.solutions[0], found.solutions[0]
    assert field_of(second).magnet.wedge.span == pytest.approx(math.pi / 4)
    assert agree(first.integrated.strength, second.integrated.strength)
    assert agree(first.effective_length, second.effective_length)


def test_a_magnet_without_any_symmetry_plane_agrees_with_its_half():
    """A speck of iron outside one corner breaks the symmetry, and changes nothing in the gap."""
    half = CDipole(half_gap=0.025, pole_half_width=0.05, material="ideal").case()
    mirrored = [
        replace(r, name=f"lower {r.name}", outline=r.outline.mapped(lambda x, y: (x, -y)))
        for r in half.regions
    ]
    speck = Region("speck", Outline.box((0.3, 0.32), (0.3, 0.32)), LinearIron(1.01))
    whole = Case("planar", Domain.box((-1, 1), (-1, 1)), [*half.regions, *mirrored, speck])
    first, second = (solve_ends(c, Ends(0.2), tolerance=1e-2).solutions[0] for c in (half, whole))
    assert not field_of(second).magnet.wedge.parities
    assert agree(first.integral, second.integral)
    assert agree(first.good_field(1e-2), second.good_field(1e-2))


def test_ideal_iron_is_the_limit_of_a_high_permeability():
    found = [
        solve_ends(
            HDipole(half_gap=0.025, pole_half_width=0.05, material=iron), Ends(0.2), tolerance=1e-2
        )
        for iron in ("ideal", LinearIron(1e6))
    ]
    ideal, high = (survey.solutions[0].integral.value for survey in found)
    assert ideal == pytest.approx(high, rel=5e-5)


def test_a_central_field_sets_the_current_and_its_sign():
    magnet = HDipole(half_gap=0.025, pole_half_width=0.05)
    found = solve_ends(magnet, Ends(0.2), central_fields=[-0.5, 1.7], tolerance=1e-2)
    low, high = found.solutions
    assert [low.central_field.value, high.central_field.value] == pytest.approx(
        [-0.5, 1.7], rel=1e-3
    )
    assert high.scale / 1.7 > 1.05 * low.scale / -0.5 > 0
    assert high.effective_length.value < low.effective_length.value - 1e-3


def iron_volume(magnet):
    mesh = extruded(magnet, mesh_section(magnet, 3 * magnet.radius), first_planes(magnet, 5.0))
    blocks = PrismSolver(mesh, 1e-3).system(3).blocks
    return sum(b.volume[:, mesh.iron.ravel()[b.prisms] >= 0].sum() for b in blocks)


@pytest.mark.parametrize("with_plate", [False, True])
def test_a_chamfer_takes_its_wedge_from_a_curved_pole_and_leaves_a_plate_whole(with_plate):
    case = Multipole(order=2, bore_radius=0.03).case()
    plate = Outline.of([(0.028, 0.02), (0.06, 0.02), (0.06, 0.06), (0.024, 0.024)])
    plates = [Region("plate", plate, "1010", z=(0.1, 0.11))] * with_plate
    plain, cut = (
        straight_magnet(
            replace(case, ends=Ends(0.2, chamfer, coil_clearance=0.05, regions=plates[:]))
        )
        for chamfer in (None, Chamfer(0.012, 0.008))
    )
    below = shapely.affinity.rotate(shapely.box(-0.03, 0, 0.03, 0.038), -45, (0, 0))
    area = case.shapes()[1] & below
    height = 0.038 - sum(area.centroid.coords[0]) / 2**0.5
    assert iron_volume(plain) - iron_volume(cut) == pytest.approx(
        1.5 * height * area.area, rel=2e-3
    )
