"""B(H) files."""

from pathlib import Path

from poleshim.errors import InputError, located
from poleshim.formats.tables import read_table
from poleshim.formats.text import FilePath
from poleshim.materials import Steel, bundled_steel
from poleshim.materials.bundled import bundled_name


def read_curve(file: FilePath) -> Steel:
    """The steel in a table with columns B and H."""
    table = read_table(file)
    b, h = table.find("B"), table.find("H")
    with located(file):
        if b is None or h is None:
            raise InputError("it has no columns B and H", mend="Head them: B (T),H (A/m)")
        table.require_filled(b, h)
        strength = table.in_si(h, "magnetic field strength")
        return Steel(table.in_si(b, "field"), strength, name=Path(file).stem)


def load_steel(source: FilePath, folder: FilePath = ".") -> Steel:
    """A bundled steel by its name, or the steel in a file, whose path is relative to `folder`."""
    path = Path(folder, source)
    if not path.is_file() and (bundled_name(str(source)) or not path.suffix):
        return bundled_steel(str(source))
    return read_curve(path)
