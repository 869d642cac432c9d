"""Turn a FEMM model or a DXF drawing into the files of a case that a person can edit."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import shapely

from poleshim.errors import InputError, warn
from poleshim.formats.base.text import FilePath, read_text
from poleshim.formats.inputs.drawings.model import drawing_case
from poleshim.formats.inputs.femm.model import femm_case
from poleshim.formats.inputs.femm.syntax import is_femm
from poleshim.formats.outputs.case_writer import case_files
from poleshim.geometry import Case, Region
from poleshim.geometry.edges import ArcEdge
from poleshim.geometry.gaps import centred
from poleshim.geometry.plausibility import size_doubts, warn_if_implausible
from poleshim.geometry.poles import poles_of, whole_iron
from poleshim.geometry.symmetry import mirror_planes
from poleshim.materials import IDEAL_IRON
from poleshim.units import unit_factor

_TO_DO = """\
# Imported from a drawing. To solve it:
#  1. Give each region a material or ampere_turns, or delete it. The picture numbers them.
#  2. Add the coils that were not drawn, as at the end of this file.
#  3. Look over the centre and the sides of [domain], and run poleshim check on this file.
"""

_COIL = """
# A coil that was not drawn. In a planar case, positive current flows towards you.
# [[regions]]
# name = "coil"
# ampere_turns = -5000
# outline = [[60, 45], [100, 45], [100, 90], [60, 90]]
"""


@dataclass(frozen=True)
class Imported:
    """A case, and the names of its regions of which a drawing cannot say what they are."""

    case: Case
    undecided: frozenset[str] = frozenset()

    def files(self, name: str = "case.toml") -> dict[str, str]:
        """The text of the case file and of its B(H) tables, by file name."""
        files = case_files(self.case, name, undecided=self.undecided)
        return {**files, name: _TO_DO + files[name] + _COIL} if self.undecided else files


def import_model(
    file: FilePath,
    *,
    unit: str | None = None,
    layers: Collection[str] = (),
    gap: float | None = None,
    axisymmetric: bool = False,
    symmetry: str | None = None,
    origin: Sequence[float] = (0.0, 0.0),
) -> Imported:
    """A `.fem` or a DXF, whose length `unit` may be overridden. The other options are those of
    `drawing_case`."""
    if Path(file).suffix.lower() not in (".dxf", ".dwg"):
        if layers or gap or axisymmetric or symmetry or any(origin):
            cause = "layers, gap, axisymmetric, symmetry and origin are for a DXF"
            raise InputError(cause, file=file, mend="Leave them out")
        return Imported(_model(file, unit))
    case = drawing_case(
        file,
        unit=unit,
        layers=layers,
        gap=gap,
        axisymmetric=axisymmetric,
        symmetry=symmetry,
        origin=origin,
    )
    for doubt in size_doubts(case):
        warn(f"{file}: implausible: {doubt}")
    return Imported(
        replace(case, centre=_centre(case)), frozenset(part.name for part in _parts(case))
    )


def _centre(case: Case) -> tuple[float, float]:
    """Where the cuts of a sector meet. A half dipole's gap may be anywhere along its cut."""
    yoke = tuple(replace(region, material=IDEAL_IRON) for region in _outermost(case))
    as_iron = replace(case, regions=yoke)
    poles = poles_of(whole_iron(as_iron))
    is_wedge = not case.axisymmetric and len(mirror_planes(case)) == 2
    return case.centre if is_wedge or (poles and poles.order > 1) else centred(as_iron).centre


def _model(file: FilePath, unit: str | None) -> Case:
    if not is_femm(text := read_text(file)):
        raise InputError("it is not a FEMM model", file=file, mend="Give a .fem or a .dxf")
    case = femm_case(text, file, unit_factor(unit, "length") if unit else None)
    warn_if_implausible(case, file)
    return case


def _outermost(case: Case) -> list[Region]:
    """The regions that border the air outside: the yoke, and not the aperture that it closes."""
    shapes = case.shapes()[1:]
    outside = shapely.get_exterior_ring(shapely.get_parts(shapely.union_all(shapes)))
    touching = shapely.STRtree(shapes).query(outside, "intersects")[1]
    return [case.regions[k] for k in sorted(set(touching.tolist()))]


def _parts(case: Case) -> list[Region]:
    """The regions other than the small round holes in a larger one, which are left as air."""
    shapes = case.shapes()[1:]
    filled = shapely.polygons(shapely.get_exterior_ring(shapes))
    inner, outer = shapely.STRtree(filled).query(shapes, "within")
    small = set(inner[shapely.area(filled[inner]) < 0.02 * shapely.area(filled[outer])].tolist())
    return [
        region
        for k, region in enumerate(case.regions)
        if k not in small or not all(isinstance(edge, ArcEdge) for edge in region.outline.edges)
    ]
