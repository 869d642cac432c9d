"""Open a DXF file, forgiving what exporters and editors do to one."""

import io
import logging
import re
from typing import Any

from poleshim.errors import InputError
from poleshim.formats.text import FilePath, decode, read_bytes

_BINARY = b"AutoCAD Binary DXF"
_REAL_CODES = (range(10, 60), range(110, 150), range(210, 240))
_HANDLE = 5
_HEADER = "0\nSECTION\n2\nHEADER\n"

UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 9: "mil", 13: "um"}
"""The values of $INSUNITS that a magnet may be drawn in."""


def open_drawing(file: FilePath) -> Any:
    """The ezdxf document in a file."""
    import ezdxf
    from ezdxf.document import Drawing
    from ezdxf.lldxf.tagger import binary_tags_loader

    logging.getLogger("ezdxf").setLevel(logging.CRITICAL)  # it logs every repeated handle
    data = read_bytes(file)
    if re.match(rb"AC1\d{3}", data):
        raise InputError("it is a DWG drawing", mend="Export it as DXF")
    text = None if data.startswith(_BINARY) else _mended(decode(data))
    try:
        if text is None:
            return Drawing.load(binary_tags_loader(data))
        return ezdxf.read(io.StringIO(_with_header(text)))
    except Exception as error:  # ezdxf raises many kinds on a damaged file
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise InputError(f"it is not a readable DXF ({cause})", mend="Export it again") from None


def _mended(text: str) -> str:
    """The tags without null handles, decimal commas, and empty lines where a code is due."""
    lines = enumerate(text.split("\n"), 1)
    tags: list[str] = []
    for number, line in lines:
        if not line.strip():
            continue
        if not re.fullmatch(r"-?\d{1,4}", line.strip(), re.ASCII):
            raise InputError(
                f"'{line.strip()[:30]}' is not a DXF group code",
                place=f"line {number}",
                mend="Give a .fem or a DXF as it was exported",
            )
        code, value = int(line), next(lines, (0, ""))[1].strip()
        if any(code in codes for codes in _REAL_CODES):
            value = value.replace(",", ".")
        if code != _HANDLE or value.strip("0") or tags[-1:] == ["9\n$HANDSEED\n"]:
            tags.append(f"{code}\n{value}\n")
        if (code, value) == (0, "EOF"):
            return "".join(tags)
    if tags[-1:] != ["0\nENDSEC\n"]:
        raise InputError("the drawing is cut short", mend="Export it again")
    return "".join([*tags, "0\nEOF\n"])


def _with_header(text: str) -> str:
    """Give a header, and a version that fits the entities, to what simple exporters write.

    Without a header ezdxf assumes metres, and in release 12 it passes over later attributes.
    """
    if _HEADER not in text:
        text = f"{_HEADER}0\nENDSEC\n{text}"
    text = text.replace("9\n$ACADVER\n1\nAC1009\n", "", 1)
    if "\n$ACADVER\n" in text:
        return text
    version = "AC1015" if "\n100\nAcDbEntity\n" in text else "AC1009"
    return text.replace(_HEADER, f"{_HEADER}9\n$ACADVER\n1\n{version}\n", 1)


def declared_unit(document: Any) -> str | None:
    """The length unit that a drawing states. Release 12 has no place for one."""
    return UNITS.get(document.header.get("$INSUNITS", 0))
