"""Choose pole shims for iron-dominated magnets, with an error on every number.

The names in `__all__` are the public interface, and every later release keeps them working.
Everything else may change. Values are in SI, but for the analytic shims, which are in half gaps.
"""

from importlib import import_module
from typing import Any

# Each name's module is loaded on first use, so that importing poleshim costs nothing.
_NAMES = {
    "errors": "ComputationError InputError PoleshimError PoleshimWarning",
    "estimates": "Estimate",
    "materials": "IDEAL_IRON LinearIron Steel",
    "geometry": "Arc Case Curve Domain Outline Region",
    "analytic.edge_map": "PlainEdge",
    "analytic.rose": "RectangularShim rose_shim",
    "analytic.rounded": "rounded_shim",
    "fem.solution": "Solution",
    "fem.solver": "solve sweep",
    "fem.readings": "readings_of",
    "templates.dipoles": "CDipole HDipole PotMagnet",
    "templates.edge": "PoleEdge",
    "templates.multipole": "Multipole",
    "formats.cases": "read_case",
    "formats.case_writer": "write_case",
    "formats.curves": "load_steel",
    "formats.points": "read_points",
    "design.pole": "design_pole",
    "design.specification": "Specification",
    "formats.abacus": "look_up_shim",
    "formats.jobs": "read_job",
    "shimming.correct": "correct",
    "analytic.halbach": "halbach_coefficients",
    "fem.grid": "field_grid",
    "formats.grids": "write_grid",
    "formats.vtu": "write_field",
    "report.viewer": "view",
}

_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'poleshim' has no attribute '{name}'")
    return getattr(import_module(f"poleshim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
