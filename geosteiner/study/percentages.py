"""Columns that a spreadsheet may have written with percent signs."""

from dataclasses import replace

import numpy as np

from ..formats.tables import Table
from ..model.arrays import Floats


def read_percentages(table: Table, field: str, *, whole: float) -> Floats:
    """Plain numbers stay as they are, and 100% is `whole`."""
    texts = table.texts(field)
    if not (has_sign := np.array([text.endswith("%") for text in texts], bool)).any():
        return table.numbers(field)
    bare = table.frame.assign(**{field: [text.removesuffix("%").rstrip() for text in texts]})
    return replace(table, frame=bare).numbers(field) / np.where(has_sign, 100 / whole, 1.0)
