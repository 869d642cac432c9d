"""Compare poleshim with the nodal solution in FEMM's .ans files, and explain the difference.

    python benchmarks/femm_agreement.py MODEL.ans ...

The imported case is solved by poleshim, then by first-order elements on FEMM's own mesh, and then
with FEMM's interpolation of B(H) as well. Each step removes one cause of the difference.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import shapely
import skfem
from scipy.interpolate import CubicSpline

from poleshim.arrays import Floats, Ints
from poleshim.formats.base.text import read_text
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.formats.inputs.femm.properties import length_unit
from poleshim.formats.inputs.femm.syntax import parse_document
from poleshim.geometry import Case
from poleshim.materials import Material, Steel
from poleshim.quality.solving import solve
from poleshim.units import MU0

MOST_STEPS = 500

Law = Callable[[Floats], Floats]


def nodal_solution(file: Path) -> tuple[Floats, Ints, Floats]:
    """The nodes in metres, the triangles, and A; in an axisymmetric model the flux 2πrA."""
    text = read_text(file)
    count, *lines = text.split("[Solution]\n")[1].split("\n")
    nodes = np.array([line.split()[:3] for line in lines[: int(count)]], float)
    count, *lines = lines[int(count) :]
    triangles = np.array([line.split()[:3] for line in lines[: int(count)]], int)
    return length_unit(parse_document(text).top) * nodes[:, :2], triangles, nodes[:, 2]


def our_law(material: Material) -> Law:
    """μ0 H/B as poleshim has it."""
    return lambda b: material.reluctivities(b)[0]


def spline_law(material: Material) -> Law:
    """μ0 H/B with H(B) a natural cubic spline through the stack's rows, as FEMM has it."""
    if not isinstance(material, Steel):
        return our_law(material)
    vacuum = MU0 * material.h
    stack = vacuum + material.packing_factor * (material.b - vacuum)
    spline = CubicSpline(stack, vacuum, bc_type="natural")
    return lambda b: spline(b + 1e-12) / (b + 1e-12)


def first_order(
    case: Case, points: Floats, triangles: Ints, fixed: Ints, law_of: Callable[[Material], Law]
) -> Floats:
    """A, linear in x and y; or 2πrA, linear in r² and z. Damped fixed-point steps solve for it."""
    x, y = points.T
    mesh = skfem.MeshTri(np.array([x**2 / 2 if case.axisymmetric else x, y]), triangles.T.copy())
    basis = skfem.Basis(mesh, skfem.ElementTriP1())
    r = np.sqrt(2 * basis.global_coordinates().value[0]) if case.axisymmetric else 1.0
    shapes = case.shapes()[1:]
    inside = [shapely.contains_xy(shape, *points[triangles].mean(axis=1).T) for shape in shapes]
    density, laws = np.zeros_like(basis.dx), []
    for region, shape, own in zip(case.regions, shapes, inside, strict=True):
        density[own] = MU0 * region.ampere_turns / shape.area
        laws += [(own, law_of(region.material))] if region.material else []
    load = skfem.LinearForm(lambda v, w: w.j * v).assemble(basis, j=density / r)
    stiffness = skfem.BilinearForm(
        lambda u, v, w: w.nu * (u.grad[0] * v.grad[0] + u.grad[1] * v.grad[1] / r**2)
    )
    u, nu = basis.zeros(), np.ones_like(basis.dx)
    for step in range(MOST_STEPS):
        along_x, along_y = basis.interpolate(u).grad
        b = np.hypot(along_x, along_y / r)
        for own, law in laws:
            nu[own] = np.sqrt(nu[own] * law(b[own])) if step else law(b[own])
        matrix = stiffness.assemble(basis, nu=nu)
        u, before = skfem.solve(*skfem.condense(matrix, load, D=fixed)), u
        if np.abs(u - before).max() < 1e-6 * np.abs(u).max():
            return 2 * np.pi * u if case.axisymmetric else u
    raise RuntimeError("the first-order solve did not converge")


def compare(file: Path) -> None:
    """Print the differences from FEMM, as shares of its largest value."""
    case, (points, triangles, theirs) = read_case(file), nodal_solution(file)
    fixed, turn = np.flatnonzero(theirs == 0), 2 * np.pi * points[:, 0] if case.axisymmetric else 1
    solutions = {
        "poleshim": turn * solve(case).potential(points),
        "FEMM's mesh": first_order(case, points, triangles, fixed, our_law),
        "FEMM's mesh and spline": first_order(case, points, triangles, fixed, spline_law),
    }
    for name, values in solutions.items():
        share = np.abs(values - theirs) / np.abs(theirs).max()
        print(
            f"{file.stem}, {name}: worst {share.max():.3%}, rms {np.sqrt(np.mean(share**2)):.3%}, "
            f"peak {np.abs(values).max() / np.abs(theirs).max() - 1:+.3%}, "
            f"{(share > 0.01).sum()} of {len(share)} nodes past 1 %"
        )


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        compare(Path(argument))
