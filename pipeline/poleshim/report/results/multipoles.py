"""The reports of a solved multipole and of a trim of its faces."""

import math
from typing import Any

import numpy as np

from poleshim.formats.outputs.multipoles import magnet_files
from poleshim.formats.outputs.tables import Rows
from poleshim.multipoles.bore import Bore
from poleshim.multipoles.field import MultipoleField
from poleshim.multipoles.trimming import FaceChange, Trim
from poleshim.report.results.assembly import bore_facts, bore_json
from poleshim.report.results.harmonics import harmonic_rows, harmonics_blocks, harmonics_json
from poleshim.report.results.report import Block, Content, Report, with_error_key
from poleshim.templates.multipole_face import IdealFace


def drive_json(found: MultipoleField) -> dict[str, Any]:
    """The pole-tip field, and the ampere-turns that give it."""
    tip = with_error_key("tip_field", "T", found.tip_field)
    return tip | with_error_key("ampere_turns", "", found.ampere_turns)


def change_rows(change: FaceChange, face: IdealFace) -> Rows:
    """A table that `read_change` reads. `y` is the distance from the pole's axis."""
    return [
        {"y (mm)": 1e3 * y, "alpha (deg)": math.degrees(angle), "thickness (mm)": 1e3 * h}
        for angle, (y, h) in zip(change.angles, change.rows(face), strict=True)
    ]


class MultipoleFieldReport(Report[MultipoleField]):
    """What `poleshim multipole solve` gives."""

    title, _command = "A multipole's field", "multipole solve"

    def _data(self) -> dict[str, Any]:
        return harmonics_json(self.result.harmonics) | drive_json(self.result)

    def _blocks(self) -> list[Block]:
        series, turns = self.result.harmonics, self.result.ampere_turns
        facts = bore_facts(
            Bore.of_series(series),
            pole_tip_field=f"{self.result.tip_field} T",
            ampere_turns=f"{turns if turns.error else f'{turns.value:.7g}'} on each pole",
        )
        main = f"b{series.main} is the main term itself, without its 10000."
        return [facts, harmonics_blocks(series)[1], main * (series.main in series.orders)]

    def _files(self) -> dict[str, Content]:
        return {"harmonics.csv": harmonic_rows(self.result.harmonics)}


class TrimReport(Report[Trim]):
    """What `poleshim multipole trim` gives."""

    title, _command = "A trim of the pole faces", "multipole trim"

    def _terms(self) -> list[tuple[int, float | None, float, float | None]]:
        """Each n, with b_n as measured, as added and after the change."""
        known, terms = self.result.measured, self.result.added.terms
        return [
            (t.n, known.get(t.n), t.value, known[t.n] + t.value if t.n in known else None)
            for t in terms
            if not t.skew
        ]

    def _data(self) -> dict[str, Any]:
        change, (orders, _, added, after) = self.result.change, zip(*self._terms(), strict=True)
        return bore_json(Bore.of_series(self.result.added)) | {
            "y_m": [y for y, _ in change.rows(self.result.magnet.face)],
            "alpha_deg": np.degrees(change.angles),
            "thickness_m": change.thickness,
            "n": orders,
            "added_units": added,
            "residual_units": after,
            "deviation_units": self.result.deviation,
            "slope_deg": math.degrees(self.result.slope),
        }

    def _blocks(self) -> list[Block]:
        found, header = self.result, ("b measured", "added", "after")
        lines = [
            {"n": n} | {k: f"{b:z.3f}" for k, b in zip(header, terms, strict=True) if b is not None}
            for n, *terms in self._terms()
        ]
        facts = bore_facts(
            Bore.of_series(found.added),
            model=found.added.model,
            deviation_on_the_circle=f"{found.deviation:.3f} units after the change",
            steepest_slope=f"{math.degrees(found.slope):.2f}°",
        )
        return [
            facts,
            "Iron of this thickness is added at a distance y from each pole's axis.",
            change_rows(found.change, found.magnet.face),
            [dict.fromkeys(("n", *header)) | line for line in lines],
        ]

    def _files(self) -> dict[str, Content]:
        magnet = self.result.magnet
        return {**magnet_files(magnet), "change.csv": change_rows(self.result.change, magnet.face)}
