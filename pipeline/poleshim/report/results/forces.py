"""The report of a magnet's energy and forces."""

from collections.abc import Iterator, Mapping
from typing import Any

from poleshim.estimates import Estimate
from poleshim.quality.forces import Forces
from poleshim.report.results.report import Block, Report, with_error_key


class ForcesReport(Report[Forces]):
    """What `poleshim solve --forces` adds for one excitation."""

    title = "Energy and forces"
    _command = "solve"

    def _data(self) -> dict[str, Any]:
        return forces_json(self.result)

    def _blocks(self) -> Iterator[Block]:
        return forces_blocks(self.result)


def forces_json(found: Forces) -> dict[str, Any]:
    """The JSON keys. Those of a planar magnet end in `_per_m`."""
    per = "_per_m" if found.radial_loads is None else ""
    data = {
        **with_error_key("energy", f"J{per}", found.energy),
        **with_error_key("coenergy", f"J{per}", found.coenergy),
        "mirror_images": found.images,
        **_by_region("forces", f"N{per}", found.forces),
    }
    if found.radial_loads is not None:
        data |= _by_region("radial_loads", "N", found.radial_loads)
    return data


def _by_region(name: str, unit: str, found: Mapping[str, Estimate[Any]]) -> dict[str, Any]:
    return {
        f"{name}_{unit}": {region: own.value for region, own in found.items()},
        f"{name}_error_{unit}": {region: own.error for region, own in found.items()},
    }


def forces_blocks(found: Forces) -> Iterator[Block]:
    """The energy, and a row for each region."""
    loads = found.radial_loads
    unit = "J/m" if loads is None else "J"
    yield {
        "whole magnet": "as drawn" if found.images == 1 else f"{found.images} × the drawn part",
        f"its stored energy ({unit})": found.energy or "it has no bound",
        f"its co-energy ({unit})": found.coenergy or "it has no bound",
    }
    rows = []
    for name, force in found.forces.items():
        x, y = map(Estimate, force.value.tolist(), force.error.tolist())
        if loads is None:
            rows.append({"region, as drawn": name, "Fx (N/m)": x, "Fy (N/m)": y})
        else:
            rows.append({"region, as drawn": name, "outward load (N)": loads[name], "Fz (N)": y})
    yield rows
    note = "A force includes the pull across the region's joints with other iron or with a side."
    if loads is not None:
        note += "\nThe outward load is summed around the ring. The net radial force is zero."
    yield note
