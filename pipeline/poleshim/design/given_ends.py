"""The ends that a magnet keeps while its pole is designed."""

from dataclasses import dataclass, replace
from functools import cached_property

from poleshim.design.varied import ParametricCase
from poleshim.errors import InputError, located, warn
from poleshim.geometry import Case
from poleshim.geometry.lengthening import with_length
from poleshim.templates.dipoles import Dipole
from poleshim.templates.parameters import Template

SAME_LENGTH = 1e-9
"""Metres. Two lengths that differ by less are one, written in different units."""


def lengthened(case: Case, length: float) -> Case:
    """The case with the `length` of a specification. It keeps the rest of the ends that it has."""
    with located(place="length"):
        if case.axisymmetric:
            mend = "Leave it out: the design is of its whole field already"
            raise InputError("an axisymmetric magnet is round, and has no ends", mend=mend)
        if case.ends and abs(case.ends.length - length) < SAME_LENGTH:
            return case
        return with_length(case, length)


@dataclass(frozen=True, eq=False)
class TemplateEnds:
    """The ends of a `magnet` that is a dipole `template` or its file, for poles of any width. A
    `length` takes the place of the file's."""

    magnet: Template | ParametricCase
    template: Dipole
    length: float | None

    @cached_property
    def _beside(self) -> float:
        """From the edge of the pole's face to the coil, which moves with it."""
        own = self.template
        return own.root + own.size("coil_clearance") - own.pole_half_width

    def half_width(self, case: Case) -> float:
        """That of the pole in a case that was drawn from the template."""
        coil = next(region for region in case.regions if region.ampere_turns)
        return float(coil.outline.polygon[:, 0].min()) - self._beside

    def put_on(self, case: Case) -> Case:
        """Such a case with the ends. A plate that the file draws from `pole_half_width` follows
        the pole, unless the file's own shim does not fit the new one."""
        if not isinstance(self.magnet, Template):
            ends = self.magnet.case().ends
            if ends and ends.regions:
                try:
                    ends = self.magnet.case({"pole_half_width": self.half_width(case)}).ends
                except InputError:
                    warn("the regions of the ends stay as the file draws them for its own pole")
            case = replace(case, ends=ends)
        return lengthened(case, self.length) if self.length else case

    def kept_on(self, case: Case) -> Case:
        """The same for a finished design, which is not given up if the ends do not fit it."""
        try:
            return self.put_on(case)
        except InputError as error:
            warn(f"the file's [ends] do not fit the new pole, and are left out: {error}")
            return case
