"""`poleshim design CASE --vary …`: a design from the dimensions of the user's own case."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from poleshim.design.guess import analytic_width
from poleshim.design.pole import Progress, design_dimensions
from poleshim.design.result import Design
from poleshim.design.specification import Specification
from poleshim.errors import InputError, located, suggest, warn
from poleshim.formats.inputs.cases.reader import CaseFile
from poleshim.formats.outputs.case_writer import flattened
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius
from poleshim.quality.excitation import require_upright_dipole
from poleshim.templates.dipoles import PROPORTIONS, Dipole
from poleshim.units import parse_quantity

USUAL_RANGE = 4.0
"""Without a range, a dimension may shrink or grow by this factor."""

CHORD_SHARE = 0.05
"""Curves are exported as chords that stay within this times the flatness times the half gap."""


def design_varied(
    family: CaseFile, vary: Sequence[str], specification: Specification, progress: Progress
) -> Design:
    """Each of `vary` is NAME or NAME=LOW:HIGH. `pole_half_width` is minimised if it is among
    them, and otherwise the first."""
    dimensions: dict[str, tuple[float, float, float]] = {}
    for entry in sorted(vary, key=lambda text: text.partition("=")[0].strip() != "pole_half_width"):
        name, _, span = (part.strip() for part in entry.partition("="))
        with located(place=f"--vary {name}"):
            if name in dimensions:
                raise InputError("it is named twice")
            dimensions[name] = _dimension(family, name, span)
    unranged = [entry.strip() for entry in vary if "=" not in entry]
    if specification.max_half_width:
        name, (low, start, high) = next(iter(dimensions.items()))
        high = min(high, specification.max_half_width)
        dimensions[name] = low, min(start, high), high
    template = family.template
    if not isinstance(template, Dipole):
        require_upright_dipole(family.case())
    bare = replace(template, shim="none") if isinstance(template, Dipole) else None

    def unshimmed(lengths: Mapping[str, float]) -> Case:
        assert bare is not None
        return replace(bare, pole_half_width=lengths["pole_half_width"]).case()

    def export(case: Case) -> Case:
        return flattened(case, CHORD_SHARE * specification.flatness * clear_radius(case))

    design = design_dimensions(
        family.case,
        dimensions,
        specification,
        unshimmed=unshimmed if bare and "pole_half_width" in dimensions else None,
        export=export,
        progress=progress,
    )
    for name, end in design.limits_met.items():
        if name in unranged and (name, end) != (design.sizes[0].name, "smallest"):
            warn(
                f"{name} ended on the {end} value of its default range, a factor of "
                f"{USUAL_RANGE:g} from the file's. A wider range may give a narrower pole: "
                f"--vary {name}=LOW:HIGH"
            )
    return design


def _dimension(family: CaseFile, name: str, span: str) -> tuple[float, float, float]:
    """The low end, the start and the high end."""
    start = family.lengths.get(name, _derived(family, name))
    if start is None and not (span and hasattr(family.template, name)):
        if hasattr(family.template, name):
            mend = f"Give it one in the file, or a range: {name}=1mm:5mm"
            raise InputError("the case has no length for it", mend=mend)
        raise InputError("it is not a length of the case", mend=suggest(name, family.lengths))
    if not span:
        if not start or start < 0:
            raise InputError("it is not positive, so it needs a range", mend=f"Try {name}=-1mm:1mm")
        return start / USUAL_RANGE, start, start * USUAL_RANGE
    if span.count(":") != 1:
        raise InputError(f"'{span}' is not a range", mend=f"Write it like {name}=1mm:5mm")
    low, high = sorted(parse_quantity(end, "length") for end in span.split(":"))
    if start is None:
        start = math.sqrt(low * high) if low > 0 else (low + high) / 2
    return low, min(max(start, low), high), high


def _derived(family: CaseFile, name: str) -> float | None:
    """The value that a dipole template takes for a dimension that its file leaves out."""
    magnet = family.template
    if not isinstance(magnet, Dipole) or not hasattr(magnet, name):
        return None
    if name in PROPORTIONS:
        return magnet.size(name)
    name = name.removeprefix("inner_")
    if name == "shim_width" and not magnet.shim_width and magnet.shim_height:
        return magnet.half_gap * analytic_width(magnet.shim, magnet.shim_height / magnet.half_gap)
    return family.lengths.get(name)
