"""The B(H) curves of FEMM's block properties, in its library or in a model."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from poleshim.errors import InputError, located
from poleshim.formats.base.accounts import Omission, give_account
from poleshim.formats.base.text import FilePath
from poleshim.formats.inputs.curves.rows import CurveRows, steel_of
from poleshim.formats.inputs.femm.syntax import Document, Record
from poleshim.materials import Steel


def curve_blocks(document: Document) -> dict[str, Record]:
    """The blocks that have a curve, by name. A name's second use is `NAME (2)`."""
    seen: Counter[str] = Counter()
    blocks = {}
    for block in document.groups["block"]:
        if block.rows("bhpoints"):
            seen[block.name] += 1
            count = seen[block.name]
            blocks[block.name if count == 1 else f"{block.name} ({count})"] = block
    return blocks


def block_steel(block: Record, file: FilePath, others: Sequence[Omission] = ()) -> Steel:
    """The solid steel of a block, without its lamination fill. Its account names `others` too."""
    with located(file, f"material '{block.name}'"):
        if block.uses("h_c"):
            raise InputError("it is a permanent magnet, which poleshim does not model")
        points = block.rows("bhpoints")
        b, h = np.array([row.values[:2] for row in points]).T
        rows = CurveRows(b, h, np.array([row.line for row in points]))
        steel, left_out = steel_of(rows, block.name, f"{file}: material '{block.name}'")
    used = [f"material '{block.name}'", f"{len(points)} rows of B in T and H in A/m"]
    give_account(file, used, [*left_out, *others])
    return steel
