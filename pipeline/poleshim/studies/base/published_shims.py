"""The analytic shims against values that were printed or computed elsewhere."""

from collections.abc import Iterator

from scipy.optimize import brentq

from poleshim.analytic.edge_map import EdgeMap, PlainEdge
from poleshim.analytic.rose import RectangularShim, ring_width, rose_shim
from poleshim.analytic.rounded import RoundedShim, rounded_shim
from poleshim.checks import Check

# These values were computed with mpmath. They are text, so that their digits give their tolerance.
# A dash stands for a value that was given and not computed.
# By height: width, B/B0 at 0, 0.5 and 1 inward from the edge, overhang for 1e-3 and for 1e-4
ROSE = {
    0.0: "- 0.833556560 0.950547244 0.988634102 1.782026 2.515679",
    0.03: "0.635393361 0.856029909 0.970701592 0.997283464 1.178979 1.566131",
    0.1: "0.187929265 0.892072324 0.986396079 0.999175425 0.967635 1.346323",
    0.121: "0.119536984 0.899352191 0.988329143 0.999324057 0.934670 1.312516",
}
SQUARE_ROSE = "0.120624002"
OVERSHOOT = "0.203124785 1.071007"
"""The width and the overhang for 1e-4, at a height of 0.1 and an overshoot of 1e-4."""

# By shim: α/π, t2, λ, width, height, tip field
ROUNDED = {
    "α = π/3": "- 0.114363459 2.866900378 0.297337427 0.109360602 2.378926",
    "height 0.121": "0.277864 0.122784 3.070793 0.247916 - 2.833643",
    "square": "0.161315 0.138483 3.560719 0.145993 0.145993 4.836534",
    "height 0.03": "0.749522 0.036742 1.683008 0.808132 - 1.183985",
}

# Fermilab TM-710's table, in inches; None where our copy cannot be read.
# By α: width, height, width at the inner edge, width at the outer edge
TM710 = {
    0.050: (None, 0.0438, None, 1.0022),
    0.165: (0.4033, 0.1289, 0.4274, 0.3968),
    0.170: (0.3877, 0.1323, 0.4100, 0.3817),
    0.175: (0.3726, None, None, 0.3671),
    0.180: (None, None, 0.3770, None),
    0.185: (0.3440, 0.1426, 0.3614, 0.3393),
    0.190: (0.3304, 0.1459, 0.3465, 0.3260),
    0.195: (0.3172, 0.1493, 0.3320, 0.3132),
    0.200: (None, 0.1526, 0.3180, 0.3007),
    0.205: (None, 0.1559, 0.3046, 0.2887),
    0.210: (None, 0.1592, 0.2916, 0.2770),
    0.215: (0.2685, 0.1625, 0.2791, 0.2656),
    0.220: (0.2573, 0.1657, 0.2670, 0.2546),
    0.225: (0.2464, 0.1689, None, 0.2440),
    0.230: (0.2358, 0.1721, 0.2440, None),
    0.235: (0.2256, 0.1753, None, None),
    0.255: (None, 0.1876, 0.1929, 0.1863),
    0.260: (None, None, None, 0.1777),
    0.265: (0.1705, 0.1937, 0.1747, 0.1694),
}
TM710_HALF_GAP, TM710_RADII, TM710_OVERSHOOT = 1.5, (3.5, 12.5), 2e-4
TM710_LAST_DIGIT = 1e-4

HALF_A_DIGIT = 0.51
"""A printed value is off by up to half its last digit. A hundredth more lets a value pass that lies
right on the border between two roundings."""


def published_checks() -> list[Check]:
    """The checks of Rose's map, of the rounded map and of TM-710's table."""
    return [*_rose_checks(), *_rounded_checks(), *_tm710_checks()]


def _as_printed(subject: str, values: dict[str, float], printed: str) -> Iterator[Check]:
    for (name, value), text in zip(values.items(), printed.split(), strict=True):
        if text != "-":
            within = HALF_A_DIGIT * 10.0 ** -len(text.partition(".")[2])
            reason, family = "the printed digits", "map against an independent computation"
            yield Check(f"{subject}: {name}", value, float(text), within, reason, family)


def _rose_checks() -> Iterator[Check]:
    for height, printed in ROSE.items():
        edge: EdgeMap = rose_shim(height=height) if height else PlainEdge()
        values = {"width": edge.width}
        values |= {f"B/B0 at {x:g}": float(edge.profile(x)) for x in (0, 0.5, 1)}
        values |= {f"overhang for {bound:g}": edge.overhang(bound) for bound in (1e-3, 1e-4)}
        yield from _as_printed(f"Rose map, height {height:g}", values, printed)
    square = brentq(lambda height: rose_shim(height=height).width - height, 0.1, 0.15, xtol=1e-12)
    yield from _as_printed("Rose map, square", {"size": square}, SQUARE_ROSE)
    shim = rose_shim(height=0.1, overshoot=1e-4)
    values = {"width": shim.width, "overhang": shim.overhang(1e-4)}
    yield from _as_printed("Rose map, overshoot 1e-4", values, OVERSHOOT)


def _rounded_checks() -> Iterator[Check]:
    def excess(turn: float) -> float:
        shim = RoundedShim.from_turn(turn)
        return shim.width - shim.height

    shims = (
        RoundedShim.from_turn(1 / 3),
        rounded_shim(height=0.121),
        RoundedShim.from_turn(brentq(excess, 0.1, 0.3, xtol=1e-12)),
        rounded_shim(height=0.03),
    )
    for (name, printed), shim in zip(ROUNDED.items(), shims, strict=True):
        values = {"α/π": shim.turn, "t2": shim.t2, "λ": shim.weight, "width": shim.width}
        values |= {"height": shim.height, "tip field": shim.tip_field}
        yield from _as_printed(f"rounded map, {name}", values, printed)


def _tm710_shim(alpha: float) -> RectangularShim:
    """The shim of a row of TM-710's table, whose α is a prevertex of the map."""

    def shim(height: float) -> RectangularShim:
        return rose_shim(height=height, overshoot=TM710_OVERSHOOT)

    return shim(brentq(lambda height: shim(height).prevertices[1] - alpha, 0.02, 0.15, xtol=1e-8))


def _tm710_checks() -> Iterator[Check]:
    inner, outer = (radius / TM710_HALF_GAP for radius in TM710_RADII)
    for alpha, printed in TM710.items():
        shim = _tm710_shim(alpha)
        rings = ring_width(shim.width, inner, inner=True), ring_width(shim.width, outer)
        misses = [
            abs(TM710_HALF_GAP * ours - theirs)
            for ours, theirs in zip((shim.width, shim.height, *rings), printed, strict=True)
            if theirs is not None
        ]
        name = f"TM-710, α = {alpha:g}: largest difference (in)"
        within = HALF_A_DIGIT * TM710_LAST_DIGIT
        yield Check(name, max(misses), 0, within, "the printed digits", "TM-710's table")
