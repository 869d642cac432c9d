"""The one way in which a result becomes JSON, tables, a page and files."""

import json
import math
import pkgutil
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar, get_args

from poleshim.arguments import public
from poleshim.errors import InputError, suggest
from poleshim.estimates import Estimate
from poleshim.formats.base.accounts import kept_accounts
from poleshim.formats.base.output import output_file, output_folder
from poleshim.formats.base.ownership import Writer, current_writer, writing_as
from poleshim.formats.base.text import FilePath
from poleshim.formats.outputs.tables import Rows, results_text
from poleshim.rounding import brief, shown

Result = TypeVar("Result")

Block: TypeAlias = str | Mapping[str, object] | Sequence[Mapping[str, object]]
"""A part of what people read: a paragraph, facts by their labels, or a table as its rows."""

Content: TypeAlias = str | Rows | Callable[[Path], object]
"""A file: its text, the rows of a CSV table, or what writes it when given its path."""


class Report(ABC, Generic[Result]):
    """A result as JSON, as text, as a page and as files. `report_of` makes one.

    Attributes:
        result: What the report is of.
        title: The page's heading.
    """

    title: ClassVar[str]
    _command: ClassVar[str]
    """The command that gives this result. Its files and those of `write` may replace each other."""
    _page: ClassVar[str | None] = None
    """The name under which `write` stores the page, if it does."""

    def __init__(self, result: Result) -> None:
        self.result = result

    def __repr__(self) -> str:
        return brief(self, title=self.title)

    def __str__(self) -> str:
        return self.text()

    @abstractmethod
    def _data(self) -> Mapping[str, Any]:
        """The JSON keys, which every later release must keep. Values may be arrays."""

    @abstractmethod
    def _blocks(self) -> Iterable[Block]:
        """What people read, in a terminal or on the page."""

    def _files(self) -> Mapping[str, Content]:
        """The files other than pictures, by name."""
        return {}

    def _pictures(self) -> Mapping[str, Callable[[Path], object]]:
        """What draws each picture, by its file's name. Import the charts here, not above."""
        return {}

    def _prepare(self, folder: Path) -> None:
        """Look at the folder that the files are about to go into."""

    def data(self) -> dict[str, Any]:
        """The object that the command prints with `--json`, as dictionaries, lists and numbers."""
        return plain(self._data())

    def json(self) -> str:
        """The same object as JSON text."""
        return json_text(self._data())

    def text(self) -> str:
        """The tables that the command prints."""
        return text_of(self._blocks())

    def html(self) -> str:
        """The same tables and the pictures as one page, which needs no other file."""
        with tempfile.TemporaryDirectory() as folder:
            return self._html(_written(self._pictures(), Path(folder)))

    def _html(self, pictures: Sequence[Path]) -> str:
        from poleshim.report.pages.html import page_text

        blocks = [b if isinstance(b, str | Mapping) else _cells(b) for b in self._blocks() if b]
        return page_text("result.html.jinja", self.title, blocks=blocks, pictures=pictures)

    @public
    def write(self, folder: FilePath, *, pictures: bool = True, force: bool = False) -> None:
        """Write the command's files into a folder, all or none.

        Args:
            folder: It is made if it is missing.
            pictures: Whether to draw the pictures too.
            force: Whether to replace files that were edited, or that something else wrote.
        """
        writer = current_writer() or Writer(self._command, force, "folder")
        with writing_as(writer), output_folder(folder) as staging:
            self._prepare(Path(folder))
            _written(self._files(), staging)
            drawn = _written(self._pictures(), staging) if pictures else []
            if self._page:
                _write(self._html(drawn), staging / self._page)

    @public
    def save(self, name: str, file: FilePath) -> None:
        """Write one of the files of `write` under another name, and replace what has that name.

        Args:
            name: Its name in the folder, such as `sweep.csv`.
            file: Where it goes. A picture may be a .png, an .svg or a .pdf.
        """
        known = self._files()
        if name not in known and name not in (known := {**known, **self._pictures()}):
            raise InputError(f"the report has no file '{name}'", mend=suggest(name, known))
        with output_file(file) as path:
            _write(known[name], path)


def report_of(result: object) -> Report[Any]:
    """The report of a result: what its command prints and writes.

    Args:
        result: What a command's function returns, such as `design_pole` or `correct`.

    Returns:
        A `Report`, with `text()`, `data()`, `json()`, `html()` and `write(folder)`.

    Example:
        >>> import poleshim
        >>> report = poleshim.report_of(poleshim.halbach_coefficients(2))
        >>> report.data()["n"][:4]
        [1, 2, 3, 4]
    """
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f"{__package__}.{module.name}")
    kinds: list[Any] = Report.__subclasses__()
    for kind in kinds:
        if isinstance(result, get_args(kind.__orig_bases__[0])):
            return kind(result)
    raise InputError(
        f"a {type(result).__name__} has no report",
        place="result",
        mend="Give what a command's function returns, such as survey_case or design_pole",
    )


def with_error_key(name: str, unit: str, value: Estimate[Any] | None) -> dict[str, Any]:
    """The JSON entries of an estimate: `field_T` and `field_error_T`."""
    tail = f"_{unit}" if unit else ""
    return {name + tail: value and value.value, f"{name}_error{tail}": value and value.error}


def json_text(data: Mapping[str, Any], indent: int | None = None) -> str:
    """One JSON object in a line of its own. In a command, `files_read` is added: what was used of
    the user's files, and what was left out."""
    if accounts := kept_accounts():
        data = {**data, "files_read": [asdict(account) for account in accounts]}
    return json.dumps(plain(data), allow_nan=False, indent=indent) + "\n"


def plain(value: Any) -> Any:
    """`value` in the types that JSON has. What is not a finite number becomes null."""
    if hasattr(value, "tolist"):
        numeric, value = value.dtype.kind == "f" and math.isfinite(value.sum()), value.tolist()
        if numeric:
            return value
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def text_of(blocks: Iterable[Block]) -> str:
    """The blocks for a terminal, with a blank line between them. Empty ones are left out."""
    return "\n\n".join(_block_text(block) for block in blocks if block)


def _block_text(block: Block) -> str:
    if isinstance(block, str):
        return "\n".join(map(shown, block.split("\n")))
    cells = block.items() if isinstance(block, Mapping) else _cells(block)
    lines = [list(map(shown, line)) for line in cells]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _cells(rows: Sequence[Mapping[str, object]]) -> list[Sequence[object]]:
    """A table's header, and then the cells of each row under it."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    return [header, *([row.get(key) for key in header] for row in rows)]


def _written(contents: Mapping[str, Content], folder: Path) -> list[Path]:
    for name, content in contents.items():
        _write(content, folder / name)
    return [folder / name for name in contents]


def _write(content: Content, path: Path) -> None:
    if callable(content):
        content(path)
    else:
        text = content if isinstance(content, str) else results_text(content)
        path.write_text(text, encoding="utf-8")
