"""`poleshim shim`: the analytic shims."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from poleshim.cli.options import PATH, Quantities, Quantity, json_option
from poleshim.cli.printing import print_facts, print_json, print_table
from poleshim.errors import InputError, located, warn
from poleshim.formats.base.output import csv_text, write_text
from poleshim.units import parse_quantity, split_quantity

if TYPE_CHECKING:
    from poleshim.analytic.edge_map import EdgeMap


class _Shims(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*self.commands, "ring"]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name == "ring":
            return import_module("poleshim.cli.shim_ring").command
        return self.commands.get(cmd_name)


@click.group("shim", cls=_Shims)
def command() -> None:
    """Analytic shims of ideal iron. A bare length is in half gaps."""


@dataclass(frozen=True)
class Request:
    """The options that all edges share."""

    half_gap: float | None
    at: str | None
    flatness: list[float]
    pole_half_width: str | None
    surface: Path | None
    as_json: bool

    def length(self, text: str, option: str) -> float:
        """A length in half gaps."""
        with located(place=option):
            number, unit = split_quantity(text)
            if not unit:
                return number
            metres = parse_quantity(text, "length")
            if self.half_gap is None:
                raise InputError(f"'{text}' has a unit, but no gap is given", mend="Add --half-gap")
            return metres / self.half_gap

    def sizes(self, **texts: str | None) -> dict[str, float]:
        """The lengths that were given, in half gaps."""
        return {
            name: self.length(text, "--" + name.replace("_", "-"))
            for name, text in texts.items()
            if text is not None
        }


_height = click.option("--height", metavar="LENGTH", help="How far the shim stands into the gap.")
_width = click.option("--width", metavar="LENGTH", help="The shim's width.")


def _shared(function: Callable[..., None]) -> Callable[..., None]:
    options = [
        click.option(
            "--half-gap", type=Quantity("length", positive=True), help="Allows lengths with units."
        ),
        click.option("--at", metavar="LIST", help="Distances inward from the edge, for B/B0."),
        click.option(
            "--flatness",
            type=Quantities(positive=True),
            default="1e-3,1e-4",
            show_default=True,
            help="Bounds on |B/B0 − 1|, for the overhang.",
        ),
        click.option(
            "--pole-half-width",
            metavar="LENGTH",
            help="Superpose the far edge of so narrow a pole in the profile.",
        ),
        click.option(
            "--surface", type=PATH, help="Write the iron's outline and the field on it as CSV."
        ),
        json_option,
    ]
    for option in reversed(options):
        function = option(function)
    return function


@command.command()
@_height
@_width
@click.option("--overshoot", type=Quantity(), default=0.0, help="The peak of B/B0 − 1 allowed.")
@click.option("--inner-radius", metavar="LENGTH", help="Also the width at a ring's inner edge.")
@click.option("--outer-radius", metavar="LENGTH", help="Also the width at a round pole's edge.")
@_shared
def rose(
    height: str | None,
    width: str | None,
    overshoot: float,
    inner_radius: str | None,
    outer_radius: str | None,
    **shared: Any,
) -> None:
    """Rose's rectangular shim of a given height or width."""
    from poleshim.analytic.rose import ring_width, rose_shim

    request = Request(**shared)
    if height is not None and width is not None:
        raise InputError(
            "a Rose shim has one free dimension",
            mend="Give --height or --width; `poleshim shim rectangular` takes both",
        )
    shim = rose_shim(**request.sizes(height=height, width=width), overshoot=overshoot)
    radii, widths = request.sizes(inner_radius=inner_radius, outer_radius=outer_radius), {}
    if len(radii) == 2 and radii["inner_radius"] >= radii["outer_radius"]:
        raise InputError("the inner radius is not smaller than the outer one")
    for name, radius in radii.items():
        side = name.removesuffix("_radius")
        with located(place=f"--{side}-radius"):
            widths[f"{side}_width"] = ring_width(shim.width, radius, inner=side == "inner")
    if widths:
        warn(
            "the ring widths follow TM-710's rule, which finite elements do not bear out: an outer "
            "edge needs a wider shim than a straight one, and an inner edge a narrower. See "
            "results/abacus/ring.csv, or use `poleshim design --axisymmetric`"
        )
    _answer(shim, request, widths, {})


@command.command()
@_height
@_width
@_shared
def rounded(height: str | None, width: str | None, **shared: Any) -> None:
    """Planche's rounded shim of a given height or width."""
    from poleshim.analytic.rounded import rounded_shim

    request = Request(**shared)
    shim = rounded_shim(**request.sizes(height=height, width=width))
    facts = {"tip_field": shim.tip_field, "allowed_field_T": shim.allowed_field()}
    _answer(shim, request, {}, {**facts, "outline": shim.outline()})


@command.command()
@_height
@_width
@_shared
def rectangular(height: str | None, width: str | None, **shared: Any) -> None:
    """A rectangular shim of any height and width."""
    from poleshim.analytic.rose import RectangularShim

    request = Request(**shared)
    if height is None or width is None:
        raise InputError("a dimension is missing", mend="Give both --height and --width")
    _answer(RectangularShim.of(**request.sizes(height=height, width=width)), request, {}, {})


@command.command("none")
@_shared
def plain(**shared: Any) -> None:
    """A square edge without a shim."""
    from poleshim.analytic.edge_map import PlainEdge

    _answer(PlainEdge(), Request(**shared), {}, {})


def _answer(
    edge: "EdgeMap", request: Request, widths: dict[str, float], facts: dict[str, Any]
) -> None:
    lengths = {"width": edge.width, "height": edge.height, **widths}
    at = [request.length(text, "--at") for text in request.at.split(",")] if request.at else []
    with located(place="--flatness"):
        overhangs = [edge.overhang(flatness) for flatness in request.flatness]
    result = {**lengths, "length_error": edge.accuracy, "overshoot": edge.overshoot, **facts}
    result |= {"flatness": request.flatness, "overhang": overhangs}
    result |= {"at": at, "profile": _profile(edge, request, at)}
    if request.half_gap:
        result |= {f"{name}_m": value * request.half_gap for name, value in lengths.items()}
    if request.surface:
        write_text(request.surface, _surface_text(edge))
    if request.as_json:
        print_json(result)
    else:
        _print(result, lengths, request)


def _profile(edge: "EdgeMap", request: Request, at: list[float]) -> list[float]:
    from poleshim.analytic.edge_map import narrow_pole_profile

    if request.pole_half_width is None:
        return edge.profile(at).tolist()
    half_width = request.length(request.pole_half_width, "--pole-half-width")
    return narrow_pole_profile(edge, half_width, [half_width - x for x in at]).tolist()


def _surface_text(edge: "EdgeMap") -> str:
    surface = edge.surface()
    headings = ("inward (half gaps)", "y (half gaps)", "along (half gaps)", "|B|/B0")
    columns = (surface.x, surface.y, surface.distance, surface.field)
    return csv_text([dict(zip(headings, row, strict=True)) for row in zip(*columns, strict=True)])


def _print(result: dict[str, Any], lengths: dict[str, float], request: Request) -> None:
    def length(value: float) -> str:
        also = f"  ({1e3 * value * request.half_gap:.4f} mm)" if request.half_gap else ""
        return f"{value:.6f} half gaps{also}"

    lines = {name.replace("_", " "): length(value) for name, value in lengths.items()}
    if result["overshoot"]:
        lines["overshoot"] = f"{result['overshoot']:.4g} of B0"
    if "tip_field" in result:
        lines["tip field"] = f"{result['tip_field']:.6f} B0"
        lines["B0 with 1.5 T at the tip"] = f"{result['allowed_field_T']:.4f} T"
    for flatness, overhang in zip(result["flatness"], result["overhang"], strict=True):
        lines[f"overhang for ±{flatness:g}"] = length(overhang)
    print_facts(lines)
    if result["at"]:
        click.echo()
        rows = zip(result["at"], (f"{value:.9f}" for value in result["profile"]), strict=True)
        print_table(("inward from the edge (half gaps)", "B/B0"), rows)
    click.echo("\nFor ideal iron and a straight side; `poleshim abacus` has saturating steel.")
