"""The reports of the analytic shims: a pole's edge, and a thin ring."""

from collections.abc import Iterator
from typing import Any

from poleshim.analytic.plates import PlateShim
from poleshim.analytic.rounded import TIP_LIMIT, RoundedShim
from poleshim.analytic.surveys import EdgeSurvey, RingSurvey
from poleshim.report.results.report import Block, Content, Report

SURFACE_HEADINGS = ("inward (half gaps)", "y (half gaps)", "along (half gaps)")

_IRON_NOTE = "For ideal iron and a straight side; `poleshim abacus` has saturating steel."

_PLATE_NOTE = """\
For wide, thick plates, far from any wall. The shim is a square step with a rounded nose, whose
outline --surface writes. Any flaw of the nose raises its field, so keep a margin in the limit."""


class EdgeReport(Report[EdgeSurvey]):
    """A shim's sizes, overhangs and profile. Its file, `surface.csv`, has the iron's outline with
    the field on it."""

    title = "Edge of an ideal pole or plate"
    _command = "shim"

    @property
    def _symbol(self) -> str:
        return "E" if isinstance(self.result.edge, PlateShim) else "B"

    def _data(self) -> dict[str, Any]:
        survey, edge = self.result, self.result.edge
        data: dict[str, Any] = {"length_error": edge.accuracy, "overshoot": edge.overshoot}
        if isinstance(edge, RoundedShim):
            data |= {"tip_field": edge.tip_field, "allowed_field_T": edge.allowed_field()}
            data["outline"] = edge.outline()
        if isinstance(edge, PlateShim):
            data |= {
                "tip_field": edge.tip_field,
                "field_V_per_m": edge.field,
                "surface_limit_V_per_m": edge.surface_limit,
                "surface_field_V_per_m": edge.surface_field,
                "side_start": edge.side_start,
                "outline": edge.outline(),
            }
        data |= {key: getattr(survey, key) for key in ("flatness", "overhang", "at", "profile")}
        if survey.half_gap:
            data |= {f"{name}_m": size * survey.half_gap for name, size in survey.sizes.items()}
        return {**survey.sizes, **data}

    def _blocks(self) -> Iterator[Block]:
        survey, edge, symbol = self.result, self.result.edge, self._symbol
        facts = {name.replace("_", " "): self._length(size) for name, size in survey.sizes.items()}
        if edge.overshoot:
            facts["overshoot"] = f"{edge.overshoot:.4g} of {symbol}0"
        if isinstance(edge, RoundedShim):
            facts["tip field"] = f"{edge.tip_field:.6f} B0"
            facts[f"B0 with {TIP_LIMIT} T at the tip"] = f"{edge.allowed_field():.4f} T"
        if isinstance(edge, PlateShim):
            side = "behind" if edge.side_start > 0 else "in front of"
            facts["the straight side begins"] = (
                f"{self._length(abs(edge.side_start))} {side} the face"
            )
            facts["field in the gap, E0"] = f"{edge.field / 1e6:.6g} MV/m"
            facts["largest surface field"] = (
                f"{edge.surface_field / 1e6:.6g} MV/m, on the whole nose"
            )
        for bound, overhang in zip(survey.flatness, survey.overhang, strict=True):
            facts[f"overhang for ±{bound:g}"] = self._length(overhang)
        yield facts
        yield [
            {"inward from the edge (half gaps)": x, f"{symbol}/{symbol}0": f"{field:.9f}"}
            for x, field in zip(survey.at, survey.profile, strict=True)
        ]
        yield _PLATE_NOTE if isinstance(edge, PlateShim) else _IRON_NOTE

    def _length(self, half_gaps: float) -> str:
        gap = self.result.half_gap
        return f"{half_gaps:.6f} half gaps" + (f"  ({1e3 * half_gaps * gap:.4f} mm)" if gap else "")

    def _files(self) -> dict[str, Content]:
        surface = self.result.edge.surface()
        rows = zip(surface.x, surface.y, surface.distance, surface.field, strict=True)
        headings = (*SURFACE_HEADINGS, f"|{self._symbol}|/{self._symbol}0")
        return {"surface.csv": [dict(zip(headings, row, strict=True)) for row in rows]}


class RingReport(Report[RingSurvey]):
    """The field of a thin ring by both models."""

    title = "Thin ring on wide poles"
    _command = "shim ring"

    def _data(self) -> dict[str, Any]:
        ring, full = self.result, self.result.kernels[0]
        changes = {"all_images_T": ring.all_images, "lambertson_T": ring.lambertson}
        return {"at": ring.at, **changes, "mu_r": full.mu_r, "polarisation_T": full.polarisation}

    def _blocks(self) -> Iterator[Block]:
        ring = self.result
        yield {
            label: f"mu_r = {kernel.mu_r:.4g}, polarisation = {kernel.polarisation:.4g} T"
            for label, kernel in zip(("all images", "1957 form"), ring.kernels, strict=True)
        }
        yield [
            {"radius (half gaps)": r, "all images (G)": f"{a:.4g}", "1957 form (G)": f"{b:.4g}"}
            for r, a, b in zip(ring.at, 1e4 * ring.all_images, 1e4 * ring.lambertson, strict=True)
        ]
        yield "For wide poles. See ring-response.csv for each form's error against FEM."
