"""Turn a FEMM model or a DXF drawing into a case."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from poleshim.arguments import public
from poleshim.errors import InputError, check_choice
from poleshim.formats.base.text import FilePath, read_text
from poleshim.formats.inputs.cases.reader import DRAWING_SUFFIXES
from poleshim.formats.inputs.femm.syntax import is_femm
from poleshim.geometry import Case, Region
from poleshim.geometry.outline import checked_point
from poleshim.geometry.plausibility import size_doubts, warn_of
from poleshim.geometry.poles import side_doubts
from poleshim.rounding import brief


@dataclass(frozen=True)
class ImportedModel:
    """What `import_model` made of a file.

    Attributes:
        case: A FEMM model's case is ready to solve. A drawing's regions are all air, and are named
            "region 1", "region 2" and so on, from the largest down.
        undecided: The names of the regions that still need a material or a current, which `filled`
            gives them. Small round holes are taken as air, and are not among them.
    """

    case: Case
    undecided: frozenset[str] = frozenset()

    def __repr__(self) -> str:
        regions, undecided = len(self.case.regions), len(self.undecided)
        return brief(self, name=self.case.name, regions=regions, undecided=undecided)

    @public
    def filled(
        self,
        materials: Mapping[str, Any],
        ampere_turns: Mapping[str, float] | None = None,
        added: Sequence[Region] = (),
    ) -> Case:
        """The case with materials and currents in its regions, ready to solve.

        Args:
            materials: By a region's name, its material or a name such as "1010" or "air".
            ampere_turns: By a region's name, its current in A.
            added: Further regions, such as coils that were not drawn.

        Raises:
            InputError: An undecided region has been given neither.
        """
        currents, regions = ampere_turns or {}, []
        for name in (*materials, *currents):
            check_choice(name, [region.name for region in self.case.regions], "a region")
        for region in self.case.regions:
            if region.name in self.undecided and region.name not in (*materials, *currents):
                mend = 'Give it a material or ampere_turns; an empty region is "air"'
                raise InputError(f"'{region.name}' is still undecided", mend=mend)
            material = materials.get(region.name, region.material)
            current = currents.get(region.name, region.ampere_turns)
            regions.append(replace(region, material=material, ampere_turns=current))
        case = replace(self.case, regions=(*regions, *added))
        warn_of(side_doubts(case), case.name)
        return case


@public
def import_model(
    file: FilePath,
    *,
    unit: str | None = None,
    layers: Collection[str] = (),
    gap: float | None = None,
    axisymmetric: bool = False,
    symmetry: str | None = None,
    origin: Sequence[float] = (0.0, 0.0),
) -> ImportedModel:
    """Read a FEMM model or a DXF drawing, as `poleshim import` does.

    Every area that a drawing's lines enclose becomes a region. Each thing that had to be assumed
    gives a `PoleshimWarning`. All options but `unit` are for drawings only.

    Args:
        file: A `.fem`, an `.ans` or a `.dxf`.
        unit: A length unit such as "mm" or "in", to use in place of the one that the file states.
        layers: The layers to read. By default all that are shown and are not for annotation.
        gap: Gaps between lines are closed up to this width, in m. By default 5e-4 of the
            drawing's size.
        axisymmetric: Whether the drawing's x is a radius.
        symmetry: The magnet of which the drawing is a half or a sector, such as "dipole",
            "quadrupole" or "skew-sextupole", or "none" if it is whole. By default it is found from
            the poles.
        origin: The magnet's centre in the drawing, in m. It is moved to (0, 0).

    Returns:
        An `ImportedModel`, with the `case` and the names of its `undecided` regions. Its
        `filled(materials, ampere_turns, added)` gives a case to solve. `report_of` lists and draws
        the regions, and writes a case file.

    Example:
        >>> import poleshim
        >>> import ezdxf
        >>> drawing = ezdxf.new(units=4)  # a quarter of an H dipole, in mm
        >>> yoke = [(0, 10), (40, 10), (40, 50), (80, 50), (80, 0), (130, 0), (130, 99), (0, 99)]
        >>> for outline in (yoke, [(45, 15), (75, 15), (75, 45), (45, 45)]):
        ...     _ = drawing.modelspace().add_lwpolyline(outline, close=True)
        >>> drawing.saveas("dipole.dxf")
        >>> model = poleshim.import_model("dipole.dxf", symmetry="dipole")
        >>> sorted(model.undecided)
        ['region 1', 'region 2']
        >>> model.filled({"region 1": "1010"}, ampere_turns={"region 2": -4000})
        <Case name=dipole, geometry=planar, regions=2, net_current=-4000>
    """
    origin = checked_point(origin)
    if gap is not None and not gap >= 0:
        raise InputError("it must not be negative", place="gap")
    if Path(file).suffix.lower() in DRAWING_SUFFIXES:
        from poleshim.formats.inputs.drawings import model  # each reader is slow to import

        case = model.DrawingReader(file, unit, layers, gap, axisymmetric, symmetry, origin).case()
        warn_of(size_doubts(case), file)
        return ImportedModel(model.centred_drawing(case), model.undecided_regions(case))
    if layers or gap or axisymmetric or symmetry or any(origin):
        cause = "layers, gap, axisymmetric, symmetry and origin are for a DXF"
        raise InputError(cause, file=file, mend="Leave them out")
    if not is_femm(text := read_text(file)):
        raise InputError("it is not a FEMM model", file=file, mend="Give a .fem or a .dxf")
    from poleshim.formats.inputs.femm.model import femm_case

    return ImportedModel(femm_case(text, file, unit))
