"""The section on load cases."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from .table import Section, figures

if TYPE_CHECKING:
    from ....model.network import Network


def load_cases(network: Network) -> Iterator[Section]:
    if (rows := network.tables.get("cases")) is None:
        return
    shown = [
        "case",
        "flow",
        *["counterflow"] * bool(rows["counterflow"].any()),
        "least_margin",
        "utilisation",
        "lines_bound",
    ]
    yield Section.of(
        "Load cases",
        figures(network, rows, shown),
        note=f'Every limit is checked in each case, and "{network.summary["binding_case"]}" binds the design. '
        "Each line and site is shown as it is in its own worst case.",
        wide=False,
    )
