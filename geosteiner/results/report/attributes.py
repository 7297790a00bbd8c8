"""Which of the user's own columns a page holds. The others may be confidential, such as owners' names."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from ...errors import InputError
from ...formats.names import our_node_columns
from ...formats.tables import Table
from ...model import units, values
from ...model.options import OPTIONS
from ..exports.headings import is_heat

if TYPE_CHECKING:
    from ...model.network import Network

Columns = str | Sequence[str] | None


def shown_columns(network: Network, columns: Columns) -> list[str]:
    """The nodes' own columns that the study uses, and those that are asked for."""
    own = Table("the sites", pd.DataFrame(network.nodes.drop(columns=our_node_columns(network))))
    used = [field for name in _used_fields(network) if (field := _find(own, name))]
    return list(dict.fromkeys([*used, *asked_columns(own.frame, columns)]))


def asked_columns(attributes: pd.DataFrame, columns: Columns) -> list[str]:
    """The fields that `columns` names, in a list or parted by commas.

    Raises
    ------
    InputError
        If one is not among the attributes.
    """
    own, found = Table("the sites", attributes), []
    for given in () if columns is None else values.listed(columns):
        text = values.text(given, values.spelled("columns"))
        for name in [text] if _find(own, text) else filter(None, map(str.strip, text.split(","))):
            if (field := _find(own, name)) is None:
                has = f"Theirs are {', '.join(own.fields)}." if own.fields else "They have none of their own."
                raise InputError(f'{values.spelled("columns")} names "{name}", which is no column of the sites. {has}')
            found.append(field)
    return found


def _find(own: Table, name: str) -> str | None:
    return own.find(name, f"input_{name}")


def _used_fields(network: Network) -> list[str]:
    options = network.summary.get("options", {})
    named = [value for name, value in options.items() if name in OPTIONS and "FIELD" in OPTIONS[name].metavar]
    for key in ("sink_pressure", "terminal_pressure"):
        if given := (options.get("physics") or {}).get(key):
            given = units.as_gauge(given, key) if is_heat(network.summary) else given
            named.append(units.pressure(given, key, fields=True).field)
    return [name for value in named for name in values.listed(value) if isinstance(name, str)]
