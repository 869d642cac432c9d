"""The report of shims that were added to a given magnet."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from poleshim.design.added import AddedShims
from poleshim.report.results.designs import dipole_blocks, dipole_files, dipole_json
from poleshim.report.results.poles import field_span
from poleshim.report.results.report import Block, Content, Report, with_error_key

_CHANGES = {
    "shim": "iron is added",
    "cut": "iron is cut away",
    "profile": "the face is profiled",
    "none": "nothing is changed",
}

_DERIVED = """\
No flatness was asked for, so the tolerances are those that keep the field within ±{limit:g}.
There it has lost a tenth of what was gained, or is a tenth worse if that is more. Give --flatness
to measure them against your own limit."""

_KEPT = "No flatness was asked for, so beside the harmonics the given magnet's own is the limit."

_MEASURED = """\
Widths are measured inward from the edge, and heights into the gap from {datum}.
All else is as it was given, the coils' ampere-turns included."""

_DATUMS = {
    False: "the face as it was given",
    True: "the flat face:\nthe old shims are cut away first",
}


class AddedShimsReport(Report[AddedShims]):
    """What `poleshim design --add-shims` gives."""

    title, _command, _page = "Pole design", "design", "report.html"

    def _data(self) -> dict[str, Any]:
        shims = self.result
        return dipole_json(shims) | {
            **with_error_key("flatness_before", "", shims.flatness_before),
            **with_error_key("gain", "", shims.gain),
            "flatness_derived": shims.limit_derived,
            "old_shims_removed": shims.old_shims_removed,
            "edges": [
                {"site": edge.site, "pole": edge.pole, "x_m": edge.x, "change": edge.change}
                for edge in shims.edges
            ],
            "before": [with_error_key("flatness", "", one) for one in shims.flatnesses_before],
        }

    def _blocks(self) -> Iterator[Block]:
        shims = self.result
        kind = "integrated " * bool(shims.with_ends)
        own: dict[str, object] = {
            f"{kind}flatness before (±)": shims.flatness_before,
            "flatter by a factor of": shims.gain,
        }
        flattest = shims.limit_derived and not shims.specification.harmonics
        if flattest:
            own["asked for"] = f"the flattest {kind}field at {field_span(shims.fields)}"
        both = [
            {"field (T)": field, "flatness before": before, "after": point.flatness}
            for field, before, point in zip(
                shims.fields, shims.flatnesses_before, shims.checked, strict=True
            )
        ]
        facts, *others = dipole_blocks(shims, own, [both] * (len(both) > 1))
        yield facts
        yield [
            {"pole": edge.pole, "edge at x (mm)": 1e3 * edge.x, "change": _CHANGES[edge.change]}
            | ({"its dimensions": f"{edge.site}_…"} if edge.site else {})
            for edge in shims.edges
        ]
        yield _MEASURED.format(datum=_DATUMS[shims.old_shims_removed])
        if shims.limit_derived:
            yield _DERIVED.format(limit=shims.specification.limit) if flattest else _KEPT
        yield from others

    def _files(self) -> dict[str, Content]:
        return dipole_files(self.result, self._data())

    def _pictures(self) -> dict[str, Callable[[Path], object]]:
        from poleshim.report.charts.added import draw_added

        return {"design.png": partial(draw_added, self.result)}
