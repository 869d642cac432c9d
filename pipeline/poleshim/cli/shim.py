"""`poleshim shim`: the analytic shims."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import poleshim
from poleshim.cli.options import LENGTH, PATH, Quantities, Quantity, json_option, stacked
from poleshim.cli.printing import show
from poleshim.errors import InputError
from poleshim.units import parse_quantity, split_quantity


class HalfGaps(Quantity):
    """A length in half gaps: a bare number, or one with a unit if --half-gap is given."""

    def parse(self, text: str) -> Any:
        number, unit = split_quantity(text)
        if not unit:
            return number
        metres = parse_quantity(text, "length")
        half_gap = click.get_current_context().params.get("half_gap")
        if not isinstance(half_gap, float):
            raise InputError(f"'{text}' has a unit, but no gap is given", mend="Add --half-gap")
        return metres / half_gap


class HalfGapList(Quantities, HalfGaps):
    """A list of such lengths."""


def _length(flag: str, said: str, required: bool = False) -> Callable[..., Any]:
    return click.option(flag, type=HalfGaps(), metavar="LENGTH", required=required, help=said)


def _electric(flag: str, said: str) -> Callable[..., Any]:
    kind = Quantity("electric field", positive=True)
    return click.option(flag, type=kind, metavar="FIELD", help=said)


_FIELD = Quantity("field", positive=True)

_height = _length("--height", "How far the shim stands into the gap.")
_width = _length("--width", "The shim's width.")
_half_gap = click.option(
    "--half-gap",
    type=LENGTH,
    is_eager=True,  # the other lengths need it
    help="Allows lengths with units.",
)


_edge_options = stacked(
    _half_gap,
    click.option("--at", type=HalfGapList(), help="Distances inward from the edge, for B/B0."),
    click.option(
        "--flatness",
        type=Quantities(positive=True),
        default="1e-3,1e-4",
        show_default=True,
        help="Bounds on |B/B0 − 1|, for the overhang.",
    ),
    _length("--pole-half-width", "Superpose the far edge of so narrow a pole in the profile."),
    click.option("--surface", type=PATH, help="Write the outline and the field on it as CSV."),
    json_option,
)


@click.group("shim")
def command() -> None:
    """Analytic shims of ideal iron, and of electrostatic plates. A bare length is in half gaps."""


@command.command()
@_height
@_width
@click.option("--overshoot", type=Quantity(), default=0.0, help="The peak of B/B0 − 1 allowed.")
@_length("--inner-radius", "Also the width at a ring's inner edge.")
@_length("--outer-radius", "Also the width at a round pole's edge.")
@_edge_options
def rose(height: float | None, width: float | None, overshoot: float, **options: Any) -> None:
    """Rose's rectangular shim of a given height or width."""
    _answer(poleshim.rose_shim(height=height, width=width, overshoot=overshoot), **options)


@command.command()
@_height
@_width
@_electric("--field", "Between electrostatic plates, such as 2MV/m.")
@_electric("--surface-limit", "The most that the plates' surface may bear, such as 100kV/cm.")
@click.option("--overshoot", type=Quantity(), help="On plates, the peak of E/E0 − 1 allowed.")
@_edge_options
def rounded(
    height: float | None,
    width: float | None,
    field: float | None,
    surface_limit: float | None,
    overshoot: float | None,
    **options: Any,
) -> None:
    """Planche's rounded shim of a given height or width, or a shim for electrostatic plates.

    With --field and --surface-limit it gives the shim that needs the least overhang while the
    field stays within that limit on the whole plate.
    """
    if (field, surface_limit, overshoot) == (None, None, None):
        _answer(poleshim.rounded_shim(height=height, width=width), **options)
    elif field and surface_limit and height is None and width is None:
        _answer(poleshim.plate_shim(field, surface_limit, overshoot=overshoot or 0.0), **options)
    else:
        raise InputError(
            "the shim is not given in one way",
            mend="For plates, give --field and --surface-limit, which fix its size. For a magnet, "
            "give --height or --width alone",
        )


@command.command()
@_height
@_width
@_edge_options
def rectangular(height: float | None, width: float | None, **options: Any) -> None:
    """A rectangular shim of any height and width."""
    if height is None or width is None:
        raise InputError("a dimension is missing", mend="Give both --height and --width")
    _answer(poleshim.RectangularShim.of(width, height), **options)


@command.command("none")
@_edge_options
def plain(**options: Any) -> None:
    """A square edge without a shim."""
    _answer(poleshim.PlainEdge(), **options)


def _answer(
    edge: object, at: list[float] | None, surface: Path | None, as_json: bool, **options: Any
) -> None:
    from poleshim.report.results.edges import EdgeReport

    try:
        report = EdgeReport(poleshim.survey_edge(edge, at=at or (), **options))
    except InputError as error:  # it names an argument, which the user gave as an option
        error.place = error.place and "--" + error.place.replace("_", "-")
        raise
    if surface:
        report.save("surface.csv", surface)
    show(report, as_json)


@command.command()
@_length("--inner-radius", "0 makes it a disc.", required=True)
@_length("--outer-radius", "That of the ring.", required=True)
@_length("--height", "On each pole; below 0, a groove.", required=True)
@click.option("--field", type=_FIELD, help="The size of the field in the gap.")
@click.option("--steel", metavar="FILE_OR_NAME", help="The poles' steel.  [default: 1010]")
@click.option("--mu-r", type=Quantity(positive=True), help="In place of --field and --steel.")
@click.option("--polarisation", type=_FIELD, help="The ring's polarisation, with --mu-r.")
@_half_gap
@click.option("--at", type=HalfGapList(), help="Radii in the median plane.")
@json_option
def ring(steel: str | None, half_gap: float | None, as_json: bool, **options: Any) -> None:
    """Lambertson's response of a thin ring on each pole, with all images and with the first."""
    from poleshim.report.results.edges import RingReport

    material = poleshim.load_steel(steel) if steel else None
    show(RingReport(poleshim.survey_ring(steel=material, **options)), as_json)
