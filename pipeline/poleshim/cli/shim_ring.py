"""`poleshim shim ring`: the field of a thin ring on wide poles."""

from typing import TYPE_CHECKING

import click

from poleshim.cli.options import Quantity, json_option
from poleshim.cli.printing import print_facts, print_json, print_table
from poleshim.cli.shim import Request
from poleshim.errors import InputError

if TYPE_CHECKING:
    from poleshim.analytic.lambertson import Kernel

_FIELD = Quantity("field", positive=True)


@click.command("ring")
@click.option("--inner-radius", metavar="LENGTH", required=True, help="0 makes it a disc.")
@click.option("--outer-radius", metavar="LENGTH", required=True)
@click.option("--height", metavar="LENGTH", required=True, help="On each pole; below 0, a groove.")
@click.option("--field", type=_FIELD, help="The size of the field in the gap.")
@click.option("--steel", metavar="FILE_OR_NAME", help="The poles' steel.  [default: 1010]")
@click.option("--mu-r", type=Quantity(positive=True), help="In place of --field and --steel.")
@click.option("--polarisation", type=_FIELD, help="The ring's polarisation, with --mu-r.")
@click.option("--half-gap", type=Quantity("length", positive=True), help="Allows units.")
@click.option("--at", metavar="LIST", help="Radii in the median plane.")
@json_option
def command(
    field: float | None,
    steel: str | None,
    mu_r: float | None,
    polarisation: float | None,
    half_gap: float | None,
    at: str | None,
    as_json: bool,
    **lengths: str,
) -> None:
    """Lambertson's response of a thin ring on each pole, with all images and with the first."""
    from poleshim.analytic.lambertson import ring_response

    request = Request(half_gap, at, [], None, None, as_json)
    sizes = request.sizes(**lengths)
    inner, outer, height = (sizes[name] for name in ("inner_radius", "outer_radius", "height"))
    start, end = max(inner - 3, 0), outer + 3
    radii = [start + (end - start) * k / 28 for k in range(29)]
    radii = [request.length(text, "--at") for text in at.split(",")] if at else radii
    full, first = _kernels(field, steel, mu_r, polarisation)
    changes = [ring_response(kernel, inner, outer, height, radii) for kernel in (full, first)]
    if as_json:
        constants = {"mu_r": full.mu_r, "polarisation_T": full.polarisation}
        print_json(
            {"at": radii, "all_images_T": changes[0], "lambertson_T": changes[1]} | constants
        )
        return
    print_facts(
        {
            label: f"mu_r = {kernel.mu_r:.4g}, polarisation = {kernel.polarisation:.4g} T"
            for label, kernel in (("all images", full), ("1957 form", first))
        }
    )
    click.echo()
    columns = ([f"{1e4 * value:.4g}" for value in change] for change in changes)
    header = ("radius (half gaps)", "all images (G)", "1957 form (G)")
    print_table(header, zip(radii, *columns, strict=True))
    click.echo("\nFor wide poles. See ring-response.csv for each form's error against FEM.")


def _kernels(
    field: float | None, steel: str | None, mu_r: float | None, polarisation: float | None
) -> tuple["Kernel", "Kernel"]:
    from poleshim.analytic.lambertson import Kernel
    from poleshim.formats.inputs.curves import load_steel

    if mu_r and polarisation and not (field or steel):
        return Kernel(1, mu_r, polarisation), Kernel(1, mu_r, polarisation, "lambertson")
    if field and not (mu_r or polarisation):
        material = load_steel(steel or "1010")
        return Kernel.of(material, field, 1), Kernel.of(material, field, 1, "lambertson")
    raise InputError(
        "the state of the iron is not given in one way",
        mend="Give --field (and --steel), or else --mu-r and --polarisation",
    )
