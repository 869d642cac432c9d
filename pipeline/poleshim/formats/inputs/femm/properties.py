"""What FEMM's properties mean to poleshim. A property that a model does not use is not judged."""

from poleshim.errors import InputError, located, warn
from poleshim.formats.base.text import FilePath
from poleshim.formats.inputs.curves.blocks import block_steel
from poleshim.formats.inputs.femm.syntax import Record
from poleshim.geometry import Condition
from poleshim.materials import LinearIron, Material
from poleshim.units import unit_factor

_PRESCRIBED, _MIXED = 0, 2
"""The two boundary types that poleshim models, where all their coefficients are zero."""

_BOUNDARY_TYPES = {
    0: "a prescribed potential other than zero",
    1: "a small-skin-depth boundary",
    2: "a mixed (asymptotic) boundary",
    3: "a strategic dual image boundary",
    4: "a periodic boundary",
    5: "an antiperiodic boundary",
    6: "a periodic air gap",
    7: "an antiperiodic air gap",
}

_IN_PLANE, _FIRST_WIRE = 0, 3
"""Lamination types: 1 and 2 are sheets on edge, and those from 3 are kinds of wire."""


def unmodelled(what: str, place: str | None = None, mend: str | None = None) -> InputError:
    """The refusal of something that FEMM models and poleshim does not."""
    return InputError(f"poleshim does not model {what}", place=place, mend=mend)


def length_unit(top: Record) -> float:
    """Metres per unit of the model's coordinates."""
    with located(place="[LengthUnits]"):
        return unit_factor(top.text("lengthunits"), "length")


def is_axisymmetric(top: Record) -> bool:
    """Whether x is a radius."""
    kind = top.text("problemtype").lower()
    if not kind.startswith(("planar", "axi")):
        raise InputError(f"'{kind}' is neither planar nor axisymmetric", place="[ProblemType]")
    return kind.startswith("axi")


def condition_of(boundary: Record | None) -> Condition:
    """A side's condition. Without a property, FEMM lets the flux cross it at right angles."""
    if boundary is None:
        return "flux-normal"
    kind = int(boundary.number("bdrytype"))
    if kind == _PRESCRIBED and not boundary.uses("a_0", "a_1", "a_2"):
        return "flux-parallel"
    if kind == _MIXED and not boundary.uses("c0", "c1", "c0i", "c1i"):
        return "flux-normal"
    raise unmodelled(
        _BOUNDARY_TYPES.get(kind, f"the boundary type {kind}"),
        f"boundary '{boundary.name}'",
        "Set A = 0 there or no property, import the model, and make sides open if you need that",
    )


def is_wire(block: Record) -> bool:
    """Whether a block is magnet wire, Litz or the like."""
    return block.number("lamtype") >= _FIRST_WIRE


def material_of(block: Record, file: FilePath) -> Material | None:
    """A block's material with its lamination fill; None if it is not magnetic."""
    place = f"material '{block.name}'"
    if block.uses("h_c"):
        raise unmodelled("permanent magnets", place, "Replace the magnet by its equivalent coil")
    mu_x, mu_y, fill = (block.number(key, 1.0) for key in ("mu_x", "mu_y", "lamfill"))
    nonlinear = bool(block.rows("bhpoints"))
    if is_wire(block) or (mu_x == mu_y == 1 and not nonlinear):
        return None
    on_edge = block.number("lamtype") != _IN_PLANE
    if on_edge and fill != 1:
        raise unmodelled("laminations on edge, which are anisotropic", place, "Laminate in plane")
    if not nonlinear and not on_edge and mu_x != mu_y:
        raise unmodelled("anisotropic permeability", place, "Make Mu_x and Mu_y equal")
    mu_r = mu_y if block.number("lamtype") == 2 else mu_x
    with located(place=place):
        solid = block_steel(block, file) if nonlinear else LinearIron(mu_r, name=block.name)
        return solid.packed(fill)


def check_static(top: Record, used: list[Record], file: FilePath) -> None:
    """Refuse a model whose answer depends on its frequency or on an earlier solution."""
    if top.text("prevsoln") and top.number("prevtype", 1):  # older versions lack the second key
        raise unmodelled("incremental or frozen permeability", "[PrevSoln]", "Clear that setting")
    if not (frequency := top.number("frequency")):
        return
    mend = "Set the frequency to 0 for the static field"
    for record in used:
        place = f"'{record.name}' at {frequency:g} Hz"
        if record.uses("sigma"):
            raise unmodelled("eddy currents", f"material {place}", mend)
        if record.uses("phi_h", "phi_hx", "phi_hy"):
            raise unmodelled("hysteresis lag", f"material {place}", mend)
        if record.uses("j_im", "totalamps_im"):
            raise unmodelled("currents out of phase", place, mend)
    said = (
        f"{file}: nothing conducts at {frequency:g} Hz, so the static field of the peak is solved"
    )
    if curves := ", ".join(f"'{record.name}'" for record in used if record.rows("bhpoints")):
        said += (
            f", with the DC B(H) curve of {curves}. At a frequency FEMM uses an effective curve, "
            "the fundamental of B for a sinusoidal H, which lies higher where the iron saturates: "
            "its field will differ. Set the frequency to 0 to compare the two"
        )
    warn(said)
