"""Field maps in pyvista. What can be shown is listed here, where it can be read without VTK."""

from poleshim.units import Kind

QUANTITIES: dict[str, Kind | None] = {
    **dict.fromkeys(("b", "bx", "by", "br", "bz"), "field"),
    **dict.fromkeys(("mu-r", "saturation", "deviation")),
    "error": "field",
}
"""What a map can be coloured by, each with the kind of unit in which its scale is given."""

ZOOMS = ("magnet", "gap", "domain")
"""What can be in sight: the iron and the coils, the gap, or all that was solved."""
