"""The workshop's drawing of a designed pole: what its title block and its notes say."""

from collections.abc import Sequence
from typing import Any

from poleshim.design.dipole import CheckedDipole
from poleshim.design.multipole import MultipoleDesign
from poleshim.design.result import CheckedPole
from poleshim.formats.outputs.profile import profile_files
from poleshim.formats.outputs.sheet.contents import Sheet
from poleshim.quality.harmonics import multipole_name
from poleshim.report.results.dimensioning import DipoleMeasures, multipole_measures
from poleshim.report.results.poles import field_span
from poleshim.rounding import floored

_ALLOWED = {
    "waviness": "Waviness of the face",
    "tilt": "Tilt of one pole",
    "gap": "The whole gap",
}


def drawing_files(design: CheckedDipole) -> dict[str, str]:
    """The text of a dipole's profile.dxf and profile.csv."""
    asked, fields, found = design.specification, design.fields, DipoleMeasures(design)
    wishes = [f"flatness ±{asked.flatness:g}"] if asked.flatness else []
    wishes += [f"|{term}| < {units:g} units" for term, units in asked.harmonics.items()]
    reach = f"{'R' if design.case.axisymmetric else '±'}{1e3 * asked.good_field:g}"
    reach += f" by ±{1e3 * asked.good_height:g}" * bool(asked.good_height)
    gradient = f", with {asked.gradient:g} T/m" * bool(asked.gradient)
    purpose = f"{', '.join(wishes)} over {reach} mm, at {field_span(fields)}{gradient}"
    purpose += f", integrated along {1e3 * asked.length:g} mm of iron" if asked.length else ""
    notes = ["Datum A is the face at the pole's axis, and datum B is that axis."]
    notes += ["The pole is round: turn the outline about B."] * design.case.axisymmetric
    if any(size.name.startswith(("upper_", "lower_")) for size in design.sizes):
        notes.append(f"This is the {found.pole} pole. The other differs: see case.toml.")
    sheet = Sheet(
        title=f"{design.case.name or 'Dipole'}: pole profile",
        **_common(design, purpose, notes),
        centre=found.centre,
        tip=found.tip,
        level="median plane",
        measures=found.measures,
        details=found.details,
    )
    return profile_files(design.profile.tolist(), sheet)


def multipole_sheet(design: MultipoleDesign) -> Sheet:
    """The drawing of a multipole's pole, whose axis is along +y."""
    magnet, tips = design.magnet, [f.tip_field.value for f in design.stages["exported"].fields]
    terms = ", ".join(f"b{n}" for n in design.targets)
    held = f", deviation < {design.max_deviation:g}" if design.max_deviation else ""
    purpose = (
        f"{terms} < {design.within:g} units{held} at R{1e3 * design.bore.reference:.5g} mm, with "
        f"{field_span(sorted(round(abs(tip), 3) for tip in tips))} at the tip"
    )
    notes = [
        f"Datum A is the tip of the pole, and datum B is its axis. There are {2 * magnet.order} "
        "poles. The tolerances are for errors that are alike on all of them, and on both edges.",
        "A thickness is normal to the ideal face, at the named distance from B."
        if design.shape == "polygon"
        else "The designed width and height are on the equivalent dipole. The detail has the "
        "distances on the pole itself.",
    ]
    measures, details = multipole_measures(design)
    return Sheet(
        title=f"{magnet.name or multipole_name(magnet.order).capitalize()}: pole profile",
        **_common(design, purpose, notes),
        centre=0j,
        tip=1e3j * magnet.profile[0][0],
        level="centre",
        measures=measures,
        details=details,
    )


def _common(pole: CheckedPole, purpose: str, notes: Sequence[str]) -> dict[str, Any]:
    """The fields of a `Sheet` that any pole has."""
    workshop, tolerance = pole.workshop, 1e3 * floored(pole.drawing_tolerance)
    tolerance = 1e3 * workshop.machining or tolerance
    steels = ", ".join(material.name or "iron" for material in pole.case.materials)
    spread = f"; polarisation within ±{100 * workshop.steel_spread:g} % of its curve"
    allowed = {
        _ALLOWED[one.name]: f"±{1e3 * floored(one.on_top):.9f}".rstrip("0").rstrip(".")
        + f" m{one.unit}"
        for one in pole.allowances
        if one.name in _ALLOWED
    }
    facts = {
        "Steel": steels + spread * bool(workshop.steel_spread),
        "Designed for": purpose,
        "General tolerance": f"±{tolerance:.6g} mm, on all designed dimensions at once",
        **allowed,
    }
    sharing = ["the general tolerance"] * (not workshop.machining) + [*map(str.lower, allowed)]
    notes = [
        *notes,
        "The points, and dimensions in brackets, are nominal. The face follows them within its "
        "waviness.",
    ]
    if len(sharing) > 1:
        listed = f"{', '.join(sharing[:-1])} and {sharing[-1]}"
        notes.append(
            f"One margin is shared by {listed}. The fractions of these limits that are used must "
            "add up to 1 at most."
        )
    sizes = {size.name: 1e3 * size.value for size in pole.sizes}
    return {"facts": facts, "notes": notes, "tolerance": tolerance, "sizes": sizes}
