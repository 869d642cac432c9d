"""Recognise results that have no record: those of poleshim 0.1.0, and copies made without it.

The patterns describe files that exist already, so they do not follow later changes of a format.
"""

import re
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

from poleshim.formats.base.record import read_record

HEAD_BYTES = 65_536
"""Every pattern lies within this much of a file's start."""

SAME_RUN_SECONDS = 1.0
"""A result's tables are written within this time of each other. A later one has been edited."""

_PICTURES = (".png", ".html")
"""Drawing takes a while, so these may be written later than the rest."""

_CHART = rb"\x89PNG.{36,40}Software\x00Matplotlib.{40,80}pHYs\x00\x00\x12t"  # 120 dots an inch
_AXES = rb"[xr] \(mm\),[yz] \(mm\)"
_FIELDS = _AXES + rb",B[xr] \(T\),B[yz] \(T\),B[yz] error \(T\)"
_FIELD_MAP = rb'<\?xml.*<FieldData><DataArray type="UInt8" Name="poleshim"'
_STEEL = rb"B \(T\),H \(A/m\)\r?\n0,0\r?\n"
_OPERATING_POINTS = rb"field \(T\),field error \(T\),scale,"
_CASE = {
    "case.toml": rb'format = 1\s+(name = [^\n]*\s+)?geometry = "\w+"\s+length_unit = "mm"[^#]*\Z',
    "case.*.csv": _STEEL,
}
_POLE = {
    "profile.csv": rb"x \(mm\),y \(mm\)(,arc to the next point \(deg\))?\r?\n",
    "profile.dxf": rb"\s+0\s+SECTION.*\$LASTSAVEDBY\s+1\s+ezdxf\s.*\nPOLE\s",
}
_MULTIPOLE = _POLE | {
    "magnet.toml": rb'format = 1\s+template = "multipole"\s+length_unit = "mm"[^#]*\Z',
    "magnet.*.csv": _STEEL,
}

FOLDER_FILES: dict[str, dict[str, bytes]] = {
    "design": {
        "design.json": rb'\{\s+"format": 1,\s+"geometry": "\w+",\s+"shape"',
        **_CASE,
        **_POLE,
        "good-field.csv": _AXES,
        "checks.csv": _OPERATING_POINTS,
        "design.png": _CHART,
        "costs.png": _CHART,
        "report.html": rb"<!DOCTYPE html>.*<title>Pole design</title>",
    },
    "solve": {
        "solution.json": rb'\{"format": 1, "case": .*?, "geometry": "\w+", .*?"flatness"',
        "field.vtu": _FIELD_MAP,
        "field-at-points.csv": _FIELDS,
        "profile.csv": _FIELDS,
        "harmonics.csv": rb"n,normal \(T\),[^\n]*R \(mm\),series",
    },
    "sweep": {
        "sweep.json": rb'\{"format": 1, "case": .*?, "good_field_m"',
        "sweep.csv": _OPERATING_POINTS,
        "sweep.png": _CHART,
    },
    "ends": {
        "ends.json": rb'\{"format": 1, "case": .*?, "ends": \{"length_m"',
        "field.vtu": _FIELD_MAP,
        "central-harmonics.csv": rb"n,normal \(T\),",
        "integrated-harmonics.csv": rb"n,normal \(T m\),",
        "along-z.csv": rb"z \(mm\),[AB]\d+ \(T\),",
        "across-gap.csv": rb"offset \(mm\),integrated field \(T m\),",
        "against-current.csv": rb"scale,ampere-turns \(A\),central \(T\),",
    },
    "correct": {
        "shims.csv": rb"name,place,present \(mm\),new \(mm\),change \(mm\),",
        "predicted.csv": rb"[^\n]*,measured \(T\),wanted \(T\)",
        "next-pass.toml": rb"\s+# Once these shims are in",
        "history.csv": rb"sweep,largest error \(T\)",
        "field.png": _CHART,
        "shims.png": _CHART,
    },
    "multipole trim": {"change.csv": rb"y \(mm\),alpha \(deg\),thickness \(mm\)", **_MULTIPOLE},
    "multipole shim": {
        "pole.png": _CHART,
        "report.html": rb"<!DOCTYPE html>.*<title>Multipole shim",
        "points.csv": _AXES,
        **_MULTIPOLE,
        **_CASE,
    },
}
"""For each command that writes a folder: the name of each of its files, and how that begins. The
first file shows that the command has run in a folder."""


def _chart_of(width: float, height: float) -> bytes:
    """The pattern of a chart of this size in inches, as PNG, SVG or PDF."""
    pixels = re.escape(round(120 * width).to_bytes(4) + round(120 * height).to_bytes(4))
    points = f"0 0 {72 * width:g} {72 * height:g}".encode()
    return rb'(?=%s).{16}%s|<\?xml.*viewBox="%s".*Matplotlib|%%PDF.*MediaBox \[ %s \]' % (
        _CHART,
        pixels,
        points,
        points,
    )


_HARMONICS = (
    rb"n,b \(units\),b error \(units\),a \(units\),a error \(units\),reference radius \(mm\)"
    rb'|! Relative field errors from poleshim|@ NAME [^*]*@ ORIGIN %08s "poleshim"'
)
_SURFACE = rb"inward \(half gaps\),y \(half gaps\),along \(half gaps\),"

_FILES: dict[str, bytes] = {
    "check": _CHART + rb"|<\?xml.*Matplotlib.*<!-- [xr] \(mm\) -->",
    "steel": _chart_of(9, 4),
    # A picture of 1100 by 800 pixels with no note of a camera or a program
    "view": rb"\x89PNG.{12}\0\0\x04L\0\0\x03 .{13}IDAT|\xff\xd8\xff\xe0.{,200}\x08\x03 \x04L",
    "export": rb"[xr] \(m\),[yz] \(m\),B[xr] \(T\),B[yz] \(T\),error \(T\)"
    rb"|\x89HDF.*software\0.{,40}poleshim",
    "shim rose": _SURFACE,
    "shim rounded": _SURFACE,
    "multipole table": rb"order,n,j,b,a,rho,j n/N,",
    "multipole face": rb"order,alpha \(deg\),P_3N |" + _chart_of(8.4, 2.5),
    "multipole errors": _HARMONICS,
    "multipole change": _HARMONICS,
    "multipole solve": _HARMONICS,
}
"""How a file begins that a command wrote under a name of the user's choice."""


def looks_written_by(command: str, file: Path) -> bool:
    """Whether the file has the look of this command's result, and no sign of an edit."""
    if command == "run":
        return _among_workflow_results(file)
    if command == "write_case":
        return _is_table_of_a_case(file)
    if command in _FILES:
        return _begins(file, _FILES[command])
    if not has_run_in(command, file.parent):
        return False
    patterns = FOLDER_FILES[command]
    if not any(fnmatchcase(file.name, name) and _begins(file, patterns[name]) for name in patterns):
        return False
    first = file.with_name(next(iter(patterns)))
    on_time = file.stat().st_mtime <= first.stat().st_mtime + SAME_RUN_SECONDS
    if fnmatchcase(file.name, "*.*.csv"):
        return on_time and _is_table_of_a_case(file)
    return on_time or file.suffix in _PICTURES


def has_run_in(command: str, folder: Path) -> bool:
    """Whether the folder holds a result of this command."""
    name, pattern = next(iter(FOLDER_FILES.get(command, {"": b""}).items()))
    return bool(name) and _begins(folder / name, pattern)


def likely_writer(file: Path) -> str | None:
    """The command whose folder this file seems to be a part of."""
    return next((command for command in FOLDER_FILES if looks_written_by(command, file)), None)


def _is_table_of_a_case(file: Path) -> bool:
    """Whether it is a B(H) table NAME.STEEL.csv that a NAME.toml written by poleshim names."""
    case = file.with_name(file.name.rsplit(".", 2)[0] + ".toml")
    naming = rb'format = 1\s[^#]*bh = "%s"' % re.escape(file.name.encode(errors="replace"))
    return _begins(file, _STEEL) and _begins(case, naming)


def _among_workflow_results(file: Path) -> bool:
    """Whether it lies in the results of a workflow that has kept no record there."""
    header = rb"check,value,reference,tolerance,passed,study,"
    return any(
        ((folder / "work" / "begun.txt").exists() or _begins(folder / "validation.csv", header))
        and not any(name.startswith("results/") for name in read_record(folder.parent))
        for folder in file.parents
        if folder.name == "results"
    )


def _begins(file: Path, pattern: bytes) -> bool:
    with suppress(OSError):
        if file.is_file():
            with file.open("rb") as stream:
                return bool(re.match(pattern, stream.read(HEAD_BYTES), re.DOTALL))
    return False
