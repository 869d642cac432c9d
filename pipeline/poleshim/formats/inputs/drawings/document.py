"""Open a DXF file, forgiving what exporters and editors do to one."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from poleshim.errors import InputError, warn
from poleshim.formats.base.text import FilePath, decode, read_bytes

_BINARY = b"AutoCAD Binary DXF\r\n\x1a\0"
_REAL_CODES = (range(10, 60), range(110, 150), range(210, 240), range(1010, 1060))
"""The group codes whose values are floating-point numbers."""

_HANDLE = 5
_HEADER = "0\nSECTION\n2\nHEADER\n"
_ENTITIES = "0\nSECTION\n2\nENTITIES\n"

UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 9: "mil", 13: "um"}
"""The values of $INSUNITS that a magnet may be drawn in."""


def open_drawing(file: FilePath) -> Any:
    """The ezdxf document in a file."""
    import ezdxf

    data = read_bytes(file)
    if re.match(rb"AC1\d{3}", data):
        raise InputError("it is a DWG drawing", mend="Export it as DXF")
    with refusing_damage("it is not a readable DXF"):
        text = _mended(_binary_as_text(data) if data.startswith(_BINARY) else decode(data))
        if text.count(_ENTITIES) > 1:
            raise _several()
        return ezdxf.read(io.StringIO(_with_header(text)))


def damaged(cause: str) -> InputError:
    """The refusal of a drawing that has to be exported again."""
    return InputError(cause, mend="Export it again")


@contextmanager
def refusing_damage(cause: str) -> Iterator[None]:
    """Inside, the many kinds of error that ezdxf raises on a damaged file become a refusal."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:100] or type(error).__name__
        raise damaged(f"{cause} ({detail})") from None


def _several() -> InputError:
    return InputError("it holds several drawings, one after another", mend="Export them as one")


def _binary_as_text(data: bytes) -> str:
    """The tags of a binary DXF as text, so that both forms are read alike."""
    from ezdxf.lldxf.tagger import binary_tags_loader

    head, body = data[: len(_BINARY)], data[len(_BINARY) :]
    lacks_version = body.startswith(b"\0\0") and b"$ACADVER" not in data[:1024]
    version = b"\x09\0$ACADVER\0\x01\0AC1015\0"  # ezdxf takes the width of the codes from it
    tags = list(binary_tags_loader(head + version * lacks_version + body, errors="replace"))
    lines = []
    for code, value in tags[2 * lacks_version :]:
        text = value.hex() if isinstance(value, bytes) else str(value).replace("\n", " ")
        lines.append(f"{code}\n{text}\n")
    return "".join(lines)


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
            if any(rest.strip() == "ENTITIES" for _, rest in lines):
                raise _several()
            return "".join(tags)
    if tags[-1:] != ["0\nENDSEC\n"]:
        raise damaged("the drawing is cut short")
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


def unit_of(document: Any, given: str | None, file: FilePath) -> tuple[str, str]:
    """The length unit, and where it comes from. Release 12 has no place for one."""
    code = document.header.get("$INSUNITS", 0)
    stated = UNITS.get(code)
    if given:
        return given, f"as given, in place of its {stated}" if stated else "as given"
    if stated:
        return stated, "as it states"
    lack = f"its $INSUNITS of {code} is no unit for a magnet" if code else "it states no unit"
    warn(f"{file}: {lack}, so millimetres were taken. Give --unit if it is another.")
    return "mm", "assumed"
