"""What the report of a dipole's pole adds if it was designed for the integrated field."""

from typing import Any

from poleshim.design.dipole import CheckedDipole
from poleshim.design.integrated import WithEnds
from poleshim.estimates import Estimate
from poleshim.formats.outputs.tables import Cell
from poleshim.report.results.excitation import SHOWN_HARMONICS, point_blocks, point_row
from poleshim.report.results.harmonics import harmonic_columns, harmonics_json
from poleshim.report.results.report import Block, with_error_key

MODEL_WITH_ENDS = """\
The tolerances are for the integrated field, with each error taken to run along the whole effective
length. The model has no remanence and no eddy currents."""

_CHECK = """\
The pole, as dimensioned, was solved with its ends at these central fields. The scale multiplies
the currents in case.toml, and the ampere-turns are those of the modelled part."""

_SECTION = """\
The cross-section alone, in two dimensions and at the same central fields. It is not flat, since it
makes up for the ends."""


def ends_facts(design: CheckedDipole) -> dict[str, object]:
    """What the ends are, if the design is for them."""
    if not (design.with_ends and (ends := design.case.ends)):
        return {}
    cut = ends.chamfer
    chamfer = f"chamfer {1e3 * cut.depth:g} by {1e3 * cut.height:g} mm" if cut else "square ends"
    coil = f"the coil {1e3 * (ends.coil_clearance or 0):.5g} mm beyond them"
    return {"length": f"{1e3 * ends.length:g} mm; {chamfer}; {coil}"}


def ends_json(found: WithEnds) -> dict[str, Any]:
    """The further keys of an operating point."""
    series = harmonics_json(found.harmonics)
    return {
        **with_error_key("section_flatness", "", found.section.flatness),
        **with_error_key("integrated", "T_m", found.solution.integral),
        **with_error_key("effective_length", "m", found.solution.effective_length),
        "integrated_harmonics": {key: entry for key, entry in series.items() if key[-2:] != "_T"},
    }


def _lengths(found: WithEnds) -> dict[str, Estimate[float]]:
    return {"effective length (mm)": found.solution.effective_length.times(1e3)}


def ends_rows(design: CheckedDipole) -> list[dict[str, Cell]]:
    """The rows of checks.csv; none without ends."""
    columns = harmonic_columns([found.harmonics for found in design.with_ends])
    names = {"flatness": "integrated flatness"}
    rows: list[dict[str, Cell]] = []
    for k, found in enumerate(design.with_ends):
        row = {names.get(name, name): cell for name, cell in point_row(design.checked[k]).items()}
        row |= {"section flatness": found.section.flatness, **_lengths(found)}
        row["R (mm)"] = 1e3 * found.harmonics.radius
        rows.append(row | {f"integrated {name} (units)": c[k] for name, c in columns.items()})
    return rows


def ends_blocks(design: CheckedDipole) -> list[Block]:
    """The check at each field: of the magnet with its ends, and then of its section."""
    fields: list[dict[str, Cell]] = [{"field (T)": field} for field in design.fields]
    whole = [
        field
        | {"scale": point.scale, "ampere-turns (A)": point.ampere_turns}
        | {"integrated flatness": point.flatness, **_lengths(found)}
        for field, point, found in zip(fields, design.checked, design.with_ends, strict=True)
    ]
    series = [found.harmonics for found in design.with_ends]
    columns = list(harmonic_columns(series).items())[:SHOWN_HARMONICS]
    terms = [field | {name: c[k] for name, c in columns} for k, field in enumerate(fields)]
    caption = f"Integrated harmonics at R = {1e3 * series[0].radius:.5g} mm, in units of 1e-4:"
    integrated: list[Block] = [caption, terms] if columns else []
    sections = [found.section for found in design.with_ends]
    own = point_blocks(sections, fields, without=("scale", "ampere-turns (A)"))
    return [_CHECK, whole, *integrated, _SECTION, *own]
