"""What `init`, `import` and `check` share: where a new case goes, and what is said of a case."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from poleshim.cli.printing import print_facts, print_table

if TYPE_CHECKING:
    from poleshim.geometry import Case


def case_path(out: Path, name: str) -> Path:
    """`out` itself if it names a TOML file, or else the file `name` in that folder."""
    return out if out.suffix.lower() == ".toml" else out / name


def case_facts(case: "Case", undecided: Collection[str] = ()) -> dict[str, Any]:
    """A case's domain and regions, for JSON."""
    regions = [
        {
            "name": region.name,
            "material": None
            if region.name in undecided
            else (region.material.name if region.material else "air"),
            "ampere_turns": region.ampere_turns,
            "area_m2": shape.area,
        }
        for region, shape in zip(case.regions, case.shapes()[1:], strict=True)
    ]
    x, y = case.domain.bounds.T
    return {
        "name": case.name,
        "geometry": case.geometry,
        "centre_m": case.centre,
        "domain_x_m": x,
        "domain_y_m": y,
        "regions": regions,
    }


def print_case(facts: dict[str, Any]) -> None:
    """`case_facts` for people."""
    x, y, centre = ([1e3 * v for v in facts[f"{k}_m"]] for k in ("domain_x", "domain_y", "centre"))
    print_facts(
        {
            "case": facts["name"],
            "geometry": facts["geometry"],
            "domain": f"x from {x[0]:g} to {x[1]:g} mm, y from {y[0]:g} to {y[1]:g} mm",
            "centre": f"({centre[0]:g}, {centre[1]:g}) mm",
        }
    )
    click.echo()
    rows = []
    for number, region in enumerate(facts["regions"], 1):
        current, area = region["ampere_turns"], 1e6 * region["area_m2"]
        density = f"{current / area:.3g}" if current else None
        material = "?" if region["material"] is None else region["material"]
        rows.append([number, region["name"], material, f"{area:,.6g}", current or None, density])
    print_table(["", "region", "material", "area (mm²)", "ampere-turns", "A/mm²"], rows)
