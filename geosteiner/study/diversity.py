"""A study's diversity, and the customers of its terminals."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from ..errors import InputError
from ..formats import paths
from ..formats.layers import Layer
from ..formats.tables import read_table
from ..model.arrays import Floats
from ..model.diversity import FORMS, Diversity
from ..model.values import shown, spelled
from .percentages import read_percentages


def read_diversity(given: Any) -> Diversity:
    name = spelled("diversity")
    is_file = isinstance(given, str) and os.path.isfile(paths.split(given)[0])
    if isinstance(given, str) and not is_file and (found := Diversity.of_text(given, name)):
        return found
    if not (is_file or hasattr(given, "columns")):
        raise InputError(f"{name} is {shown(given)}, which is neither a rule nor a file.", remedy=f"Give {FORMS}.")
    table = read_table(given, ["customers", "factor"])
    counts = table.numbers(table.require("customers"))
    factors = read_percentages(table, table.require("factor", "coincidence_factor", "simultaneity_factor"), whole=1)
    if not len(table):
        raise InputError(f"{table.name} has no rows.", remedy="Give a factor for each of some numbers of customers.")
    if (gaps := ~np.isfinite(counts + factors)).any():
        raise table.fault(gaps, 'no number in "customers" or "factor"', "Fill it in, or remove the row.")
    return Diversity.of_points(list(zip(counts.tolist(), factors.tolist(), strict=True)), table.name)


def read_customers(terminals: Layer, given: float | str | None, flows: Floats) -> Floats:
    if not isinstance(given, str):
        if given is not None and (given < 1 or given % 1):
            raise InputError(f"{spelled('customers')} must be a whole number of 1 or more, or a field, not {given:g}.")
        return np.full(len(terminals), given or 1.0)
    counts = terminals.numbers(field := terminals.require(given))
    is_whole = np.isfinite(counts) & (counts == counts.round())
    if (wrong := ~is_whole | (counts < (flows != 0))).any():
        mend = "Give a whole number, of 1 or more wherever there is a flow."
        raise terminals.fault(wrong, f'no usable number of customers in "{field}"', mend, terminals.texts(field))
    return counts
