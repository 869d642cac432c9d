"""The reports of a multipole's field errors, and of the tolerances and moves of its poles."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from poleshim.multipoles.alignment import SIGNIFICANT, Alignment
from poleshim.multipoles.bore import Bore
from poleshim.multipoles.moves import LENGTHS, Move
from poleshim.multipoles.tolerances import Budget, Spread
from poleshim.quality.harmonics import RELATIVE_CONVENTION, Harmonics, multipole_name
from poleshim.report.results.harmonics import (
    frame_json,
    harmonic_rows,
    harmonics_blocks,
    harmonics_json,
    units_text,
)
from poleshim.report.results.report import Block, Content, Report
from poleshim.rounding import with_error

MOST_PATTERNS = 12
"""Undetermined patterns that are printed for people."""


def bore_json(bore: Bore) -> dict[str, Any]:
    """The keys that say what a multipole's harmonics mean."""
    return frame_json(bore.order, bore.reference, bore.radius, RELATIVE_CONVENTION)


def bore_facts(bore: Bore, **facts: object) -> dict[str, object]:
    """The same for people, with further facts, whose names have _ for a space."""
    return {
        "magnet": f"{multipole_name(bore.order)}, bore radius {1e3 * bore.radius:g} mm",
        "harmonics": f"in units at R = {1e3 * bore.reference:g} mm",
        "convention": RELATIVE_CONVENTION,
    } | {name.replace("_", " "): value for name, value in facts.items()}


class HarmonicsReport(Report[Harmonics]):
    """What `poleshim multipole errors` and `change` give."""

    title, _command = "Harmonics", "multipole errors"

    def _data(self) -> dict[str, Any]:
        return harmonics_json(self.result)

    def _blocks(self) -> list[Block]:
        series = self.result
        if not (series.bore_radius and series.model):
            return harmonics_blocks(series)
        bore = Bore.of_series(series)
        main = f"b{series.main} is the change of the strength, without its 10000."
        lines = harmonics_blocks(series)[1]
        return [bore_facts(bore, model=series.model), lines, main * (series.main in series.orders)]

    def _files(self) -> dict[str, Content]:
        return {"harmonics.csv": harmonic_rows(self.result)}


class SpreadReport(Report[Spread]):
    """What `poleshim multipole spread` gives."""

    title, _command = "Spread of the harmonics", "multipole spread"

    def _data(self) -> dict[str, Any]:
        found = self.result
        data = bore_json(found.assembly.bore) | vars(found.statistics) | {"n": found.orders}
        for row, part in enumerate(("normal", "skew")):
            data[f"{part}_rms_units"] = found.rms[row]
            data[f"{part}_bound_units"] = found.bound.value[row]
            data[f"{part}_bound_error_units"] = found.bound.error[row]
            data[f"{part}_worst_units"] = None if found.worst is None else found.worst[row]
        return data

    def _blocks(self) -> list[Block]:
        found, model = self.result, self.result.assembly.model
        share = f"{100 * found.statistics.confidence:g} %"
        lines: list[dict[str, object]] = [{"n": n} for n in found.orders]
        for (row, k), bound in np.ndenumerate(found.bound.value):
            line, letter = lines[k], "ba"[row]
            line[f"{letter} r.m.s."] = f"{found.rms[row, k]:.3f}"
            line[f"{share} of {letter} within"] = units_text(
                bound, float(found.bound.error[row, k])
            )
            if found.worst is not None:
                line[f"{letter} worst"] = f"{found.worst[row, k]:.3f}"
        facts = bore_facts(found.assembly.bore, model=model, errors=found.statistics.distribution)
        return [facts, lines]


class BudgetReport(Report[Budget]):
    """What `poleshim multipole budget` gives."""

    title, _command = "Tolerance budget", "multipole budget"

    def _data(self) -> dict[str, Any]:
        listed = [
            vars(own.freedom)
            | _sized(own.freedom.kind, tolerance=own.tolerance.value, error=own.tolerance.error)
            | _sized(own.freedom.kind, alone=own.alone.value)
            | {"limited_by": own.limited_by}
            for own in self.result.allowances
        ]
        frame = bore_json(self.result.assembly.bore) | vars(self.result.statistics)
        return frame | {"tolerances": listed}

    def _blocks(self) -> list[Block]:
        found, statistics = self.result, self.result.statistics
        meaning = "even within ±" if statistics.distribution == "uniform" else "normal, with σ ="
        facts = bore_facts(
            found.assembly.bore,
            model=found.assembly.model,
            errors=f"{meaning} the tolerance",
            within_all_limits=f"{100 * statistics.confidence:g} % of the magnets",
        )
        lines = [
            (own, _size_text(own.kind, size, 0), "given", "") for own, size in found.fixed.items()
        ]
        for own in found.allowances:
            shared, alone = (
                _size_text(own.freedom.kind, size.value, size.error)
                for size in (own.tolerance, own.alone)
            )
            lines.append((own.freedom, shared, alone, own.limited_by or ""))
        header = ("parts", "error", "tolerance", "if it were alone", "limited by")
        return [facts, [dict(zip(header, (f.parts, f.kind, *s), strict=True)) for f, *s in lines]]


class AlignmentReport(Report[Alignment]):
    """What `poleshim multipole align` gives."""

    title, _command = "Moves of the poles", "multipole align"

    def _data(self) -> dict[str, Any]:
        found = self.result
        moves = [
            {"poles": move.poles, "kind": move.kind, "determined": share}
            | _sized(move.kind, move=move.size, error=error)
            for move, error, share in zip(found.moves, found.errors, found.determined, strict=True)
        ]
        return bore_json(found.assembly.bore) | {
            "moves": moves,
            "undetermined": found.undetermined,
            "residual_units": {t.name: r for t, r in zip(found.used, found.residual, strict=True)},
            "ignored": [term.name for term in found.ignored],
        }

    def _blocks(self) -> Iterator[Block]:
        found = self.result
        yield bore_facts(found.assembly.bore, model=found.assembly.model)
        yield [
            {"poles": move.poles, "move": move.kind}
            | {"by": _size_text(move.kind, move.size, error), "determined": f"{share:.0%}"}
            for move, error, share in zip(found.moves, found.errors, found.determined, strict=True)
        ]
        yield [
            {"term": term.name, "measured": term.value, "after the moves": f"{left:z.3f}"}
            | {"": "remains" if abs(left) > SIGNIFICANT * (term.error or 0) else ""}
            for term, left in zip(found.used, found.residual, strict=True)
        ]
        if found.ignored:
            names = ", ".join(term.name for term in found.ignored)
            yield f"Not used, as the current and the poles' shape set them: {names}."
        if count := len(found.undetermined):
            patterns = [_pattern_text(found.moves, row) for row in found.undetermined]
            if count > MOST_PATTERNS:
                patterns[MOST_PATTERNS:] = [f"and {count - MOST_PATTERNS} more, which --json lists"]
            yield (
                f"The data cannot determine {count} of the {len(found.moves)} independent patterns "
                "of moves. The magnet may have any amount of these (shifts in bore radii), and the "
                "moves above contain none:" + "".join(f"\n  {pattern}" for pattern in patterns)
            )


def _pattern_text(moves: Sequence[Move], amounts: Sequence[float]) -> str:
    shown = [(m, x) for m, x in zip(moves, np.round(amounts, 2), strict=True) if x]
    kinds = dict.fromkeys(move.kind for move, _ in shown)
    return "; ".join(
        f"{kind} " + ", ".join(f"{m.poles}: {x:+g}" for m, x in shown if m.kind == kind)
        for kind in kinds
    )


def _kind_unit(kind: str) -> tuple[str, float, str]:
    """For a kind of error: its unit for people, that unit's size, and its SI unit."""
    if kind in LENGTHS:
        return "um", 1e-6, "m"
    return ("mrad", 1e-3, "rad") if kind == "rotation" else ("%", 1e-2, "1")


def _size_text(kind: str, value: float, error: float) -> str:
    """`20.1 ± 0.3 um`."""
    if math.isinf(value):
        return "any"
    unit, size, _ = _kind_unit(kind)
    text = with_error(value / size, error / size) if error else f"{value / size:.4g}"
    return f"{text} {unit}"


def _sized(kind: str, **values: float) -> dict[str, float]:
    """JSON keys that end in the kind's unit."""
    unit = _kind_unit(kind)[2]
    return {name if unit == "1" else f"{name}_{unit}": value for name, value in values.items()}
