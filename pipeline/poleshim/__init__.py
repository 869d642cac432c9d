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
    "materials.table": "tabulate_steel",
    "geometry": "Arc Case Chamfer Curve Domain Ends Outline Region",
    "analytic.edge_map": "PlainEdge",
    "analytic.rose": "RectangularShim rose_shim",
    "analytic.rounded": "rounded_shim",
    "analytic.plates": "plate_shim",
    "analytic.surveys": "survey_edge survey_ring",
    "analytic.halbach": "halbach_coefficients",
    "analytic.halbach_face": "face_functions",
    "fem.solution": "Solution",
    "quality.solving": "solve sweep",
    "quality.readings": "readings_of survey_case",
    "quality.harmonics": "Harmonics",
    "quality.excitation": "excitation_curve",
    "quality.ends.solving": "solve_ends",
    "quality.forces": "energy_and_forces",
    "quality.grid": "field_grid",
    "quality.inspection": "check_case",
    "templates.dipoles": "CDipole HDipole PotMagnet",
    "templates.window_frame": "WindowFrame",
    "templates.edge": "PoleEdge",
    "templates.multipole": "Multipole",
    "multipoles.bore": "Bore",
    "multipoles.moves": "Freedom Move",
    "multipoles.assembly": "assembly_errors",
    "multipoles.tolerances": "harmonic_spread tolerance_budget",
    "multipoles.alignment": "cancelling_moves",
    "multipoles.real_poles": "fem_coefficients",
    "multipoles.trimming": "face_harmonics smallest_trim",
    "multipoles.field": "solve_multipole",
    "design.pole": "design_pole",
    "design.added": "add_shims",
    "design.chamfer": "design_chamfer",
    "design.multipole": "design_multipole_shim",
    "design.shortfall": "UnmetError",
    "design.specification": "Specification",
    "shimming.correct": "correct",
    "shimming.job": "Job Measurement",
    "shimming.measured_map": "MeasuredMap",
    "shimming.models": "CaseModel KernelModel",
    "shimming.shims": "Ring Shim Strip",
    "formats.inputs.cases.reader": "read_case read_case_file",
    "formats.inputs.cases.importing": "import_model",
    "formats.inputs.cases.examples": "example_case",
    "formats.inputs.curves": "load_steel",
    "formats.inputs.points": "read_points",
    "formats.inputs.harmonics": "read_harmonics",
    "formats.inputs.jobs.reader": "read_job",
    "formats.outputs.abacus": "look_up_shim",
    "formats.outputs.case_writer": "write_case",
    "formats.outputs.grids": "write_grid",
    "formats.outputs.madx": "write_madx",
    "formats.outputs.vtu": "read_field write_field",
    "report.results.report": "Report report_of",
    "report.viewer.window": "view",
    "workflow.launch": "run_workflow",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'poleshim' has no attribute '{name}'")
    return getattr(import_module(f"poleshim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
