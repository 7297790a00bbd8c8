"""Figures and names as a reader wants them."""

from __future__ import annotations

import math
import re
from numbers import Integral, Real
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...errors import counted
from ...formats import names
from ...model import columns, mention
from ...model.notice import as_notice
from ...model.options import OPTIONS
from ..exports.headings import column_in

if TYPE_CHECKING:
    from ...model.arrays import Floats
    from ...model.network import Network

LONGEST_TEXT = 200
BOOSTER_KEYS = {
    "boosters.cost": "Cost of a booster",
    "boosters.cost_per_kw": "Cost of a booster's kW",
    "boosters.efficiency": "Efficiency of boosters",
    "boosters.max_ratio": "Greatest ratio of boosters",
}
REASONS = {
    "no_go": "It lies in no-go ground",
    "cut_off": "No route reaches it",
    "too_far": "Every route is longer than its limit",
    "gap": "No drawn line takes it to a sink",
    "physics": "No size keeps its limit on pressure or voltage",
    "uneconomic": "Connecting it costs more than it is worth",
}


def number(value: float, digits: int = 4) -> str:
    """A number with all its whole digits, and decimals up to `digits` significant ones."""
    if not math.isfinite(value) or value == 0 or not 1e-6 <= abs(value) < 1e18:
        return f"{value + 0.0:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def rounded(value: float) -> str:
    """'291.3 million'."""
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{number(value / size)} {word}"
    return number(value)


def signed(text: str, value: float) -> str:
    """A difference, from the text of its size."""
    return text if not re.search(r"[1-9]", text) else f"{'+' if value > 0 else '-'}{text}"


def distance(metres: float) -> str:
    if not math.isfinite(metres):
        return ""
    return f"{number(metres, 3)} m" if metres < 999.5 else f"{metres / 1000:,.{2 if metres < 99_995 else 1}f} km"


def percent(share: float) -> str:
    """One decimal, or more where that would make a part look like none or all."""
    decimals = 3 if 0 < min(abs(share), abs(1 - share)) < 0.0005 else 1
    return f"{share:.{decimals}%}"


def cell(value: Any) -> str:
    """Any value of a table as short text. Whole numbers are often codes or years, so they get no separators."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real) and not isinstance(value, Integral):
        return f"{value:.0f}" if float(value).is_integer() else number(float(value), 6)
    text = str(value)
    return text if len(text) <= LONGEST_TEXT else text[:LONGEST_TEXT] + "…"


def words(name: str) -> str:
    """'spanning_tree' as 'Spanning tree'."""
    return name.replace("_", " ").replace("shortest path", "shortest-path").capitalize()


def reason(code: Any) -> str:
    """Why a site is left out."""
    return REASONS.get(cell(code), words(cell(code)))


def cost_unit(network: Network) -> str:
    """The currency, 'relative units', or nothing where the prices name no currency."""
    return columns.unit_name(columns.MONEY, network.summary)


def cost_and_length(network: Network) -> str:
    cost = with_unit(rounded(network.total_cost), cost_unit(network))
    return f"{cost}, {distance(network.summary['total_length_m'])}"


def flow_unit(network: Network) -> str:
    return columns.unit_name(columns.FLOW, network.summary)


def with_unit(text: str, unit: str) -> str:
    return f"{text} {unit}".strip()


def node_names(network: Network) -> list[str]:
    return [cell(name) for name in names.node_names(network)]


def sinks_called(network: Network) -> str:
    """'Gas plant', 'North and South', 'the sink' or '5 sinks'."""
    called = [name for name, kind in zip(node_names(network), names.node_kinds(network), strict=True) if kind == "sink"]
    distinct = list(dict.fromkeys(called))
    if len(distinct) in (1, 2) and not any(re.fullmatch(r"Sink( \d+)?", name) for name in distinct):
        return " and ".join(distinct)
    if network.summary.get("counts", {}).get("trunks"):
        return "the existing network"
    return "the sink" if len(called) == 1 else counted(len(called), "sink")


def figures(
    network: Network, name: str, values: pd.Series, *, unit: bool = False, like: pd.Series | None = None
) -> list[str]:
    """One of our columns as text, with its `unit` after each figure or left for a heading.

    Money has the decimals that the greatest figure needs, or the greatest in the column that it is to be `like`.
    """
    kind = column_in(network.summary, name)
    if name == "reason":
        return [reason(code) for code in values]
    if name == "factor":
        return ["no-go" if factor == math.inf else "" if pd.isna(factor) else number(factor) for factor in values]
    if kind.unit == columns.TEXT or values.dtype.kind not in "iuf":
        return [cell(value) for value in values.tolist()]
    numbers = values.to_numpy(float, na_value=np.nan)
    sample = numbers if like is None else like.to_numpy(float, na_value=np.nan)
    greatest = float(np.abs(sample[np.isfinite(sample)]).max(initial=0))
    after = columns.unit_name(kind.unit, network.summary) if unit else ""

    def text(value: float) -> str:
        if kind.unit in (columns.LENGTH, columns.SHARE):
            return distance(value) if kind.unit == columns.LENGTH else percent(round(value, 5) + 0.0)
        if kind.decimals is not None:
            return with_unit(f"{round(value, kind.decimals) + 0.0:,.{kind.decimals}f}", after)
        return with_unit(column_number(value, greatest) if kind.unit == columns.MONEY else number(value), after)

    return [text(value) if math.isfinite(value) else "" for value in numbers.tolist()]


def title(network: Network, name: str) -> str:
    """The heading over one of our columns. Lengths carry their own unit."""
    kind = column_in(network.summary, name)
    return heading(kind.label, "" if kind.unit == columns.LENGTH else columns.unit_name(kind.unit, network.summary))


def places(network: Network, xy: Floats) -> list[str]:
    """Latitude and longitude, which any map on a phone takes, or metres on a site grid."""
    if (degrees := names.in_degrees(network, xy)) is None:
        return [f"{x:.0f}, {y:.0f}" for x, y in xy.tolist()]
    return [f"{latitude:.5f}, {longitude:.5f}" for longitude, latitude in degrees.tolist()]


def place_title(network: Network) -> str:
    return "x, y" if names.in_degrees(network, np.zeros((0, 2))) is None else "Latitude, longitude"


def option_label(name: str) -> str:
    if name in BOOSTER_KEYS:
        return BOOSTER_KEYS[name]
    option = OPTIONS.get(name)
    return (option and option.label) or words(name.removeprefix("physics."))


def plain(message: str) -> str:
    """A message for someone who will not run the program: each option goes by its label."""
    return as_notice(message).reworded(
        lambda one: f"“{option_label(one.name)}”" if one.kind == mention.OPTION else None
    )


def limits_m(nodes: pd.DataFrame) -> Floats:
    """Each node's limit; inf where it has none."""
    limits = nodes["limit_m"].astype(float).fillna(math.inf) if "limit_m" in nodes else [math.inf] * len(nodes)
    return np.asarray(limits, dtype=np.float64)


def heading(text: str, unit: str) -> str:
    return f"{text}, {unit}" if unit else text


def round_distance(metres: float) -> str:
    return f"{number(metres)} m" if metres < 1000 else f"{number(metres / 1000, 6)} km"


def column_number(value: float, greatest: float) -> str:
    """A number with as many decimals as the greatest in its column needs for five digits."""
    decimals = max(4 - math.floor(math.log10(greatest)), 0) if greatest > 0 else 0
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def file_name(path: object) -> str:
    return PureWindowsPath(path).name if isinstance(path, str) else ""
