"""A sweep's figures as curves, for its page and for matplotlib."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from ...model import columns, symbols
from ...model.notice import Notice
from ...model.options import OPTIONS
from . import wording
from .plot import new_axes
from .sections.assumptions import option_value
from .wording import option_label

if TYPE_CHECKING:
    import geopandas as gpd
    from matplotlib.axes import Axes

    from ...model.network import Network


FIGURES = {"total_cost": ("Total cost", columns.MONEY), "cost_per_flow": ("Cost per unit of flow", columns.UNIT_COST)}
CHARACTERS = {"wide": 60, "narrow": 38}  # of the labels that fit under a chart


class Swept(Protocol):
    """What is drawn of a sweep."""

    results: pd.DataFrame
    networks: dict[str, Network]
    usage: gpd.GeoDataFrame
    comparison: pd.DataFrame | None
    _varied: list[str]
    _named: list[str]
    _messages: dict[str, Notice]


class Point(NamedTuple):
    x: float
    y: float
    is_whole: bool  # it leaves no site out


@dataclass
class Chart:
    x_title: str
    y_title: str
    x_ticks: list[tuple[float, str]]
    curves: dict[str, list[Point]]  # by label
    gaps: list[float]  # where a scenario has no design
    joined: bool


def shared_unit(sweep: Swept, unit: str) -> str:
    units = {columns.unit_name(unit, network.summary) for network in sweep.networks.values()}
    return "each in its own unit" if len(units) > 1 else "".join(units)


def chart_of(sweep: Swept, figure: str = "total_cost") -> Chart:
    """A figure against the first swept number, a curve for each choice of the rest; else a dot for each scenario."""
    results = sweep.results
    varied = [option for option in sweep._varied if results[option].nunique(dropna=False) > 1]
    measured = {option: found for option in varied if (found := _with_one_unit(option, results[option]))}
    numbers = [one for one in varied if one in measured or (one != "seed" and results[one].dtype.kind in "if")]
    if sweep._named and math.prod(results[option].nunique(dropna=False) for option in varied) > len(results):
        numbers = []  # a list of cases, which no curve joins
    x, labels = pd.Series(range(len(results)), dtype=float), pd.Series("", results.index)
    x_title, ticks = "Scenario", list(zip(x, results["name"], strict=True))
    if numbers:
        kind = OPTIONS[numbers[0]].metavar if numbers[0] in OPTIONS else ""
        in_km = kind == "DISTANCE" and results[numbers[0]].max() >= 1000
        unit = {"DISTANCE": "km" if in_km else "m", "TIME": "s", "MONEY": shared_unit(sweep, columns.MONEY)}.get(
            kind, ""
        )
        x, unit = measured.get(numbers[0]) or (results[numbers[0]] / (1000 if in_km else 1), unit)
        x_title = wording.heading(option_label(numbers[0]), unit)
        ticks = [(value, wording.number(value, 6)) for value in sorted(set(x.dropna()))]
        if x.isna().any():  # such as no limit, which lies beyond all the others
            beyond = x.max() + (np.ptp(x.dropna()) / 4 or 1.0)
            x, ticks = x.fillna(beyond), [*ticks, (beyond, "none")]
        for option in (option for option in varied if option != numbers[0]):
            labels += [f", {option_label(option)}: {option_value(option, one) or 'none'}" for one in results[option]]
    points = pd.DataFrame({"x": x, "y": results[figure].astype(float), "whole": results["unconnected"].fillna(0) == 0})
    curves = {
        str(label): sorted(Point(*row) for row in curve.itertuples(index=False))
        for label, curve in points.dropna().groupby(labels.str.removeprefix(", "), sort=False)
    }
    name, unit = FIGURES[figure]
    gaps = sorted(set(x[results["total_cost"].isna()]))
    return Chart(x_title, wording.heading(name, shared_unit(sweep, unit)), ticks, curves, gaps, bool(numbers))


def _with_one_unit(option: str, cells: pd.Series) -> tuple[pd.Series, str] | None:
    """The numbers and the unit of a key of the physics, if all its values are written like "600 psig"."""
    parts = cells.astype(str).str.extract(r"^\s*(-?\d+\.?\d*)\s*([^\d\s]*)\s*$")
    if not option.startswith("physics.") or parts[0].isna().any() or parts[1].nunique() > 1:
        return None
    return parts[0].astype(float), parts[1].iloc[0]


def plot_costs(sweep: Swept, ax: Axes | None = None) -> Axes:
    """See `Sweep.plot`."""
    ax, chart = ax or new_axes((7, 4)), chart_of(sweep)
    for (label, points), colour in zip(chart.curves.items(), cycle(symbols.DISTINCT), strict=False):
        whole = np.reshape([point[:2] for point in points if point.is_whole], (-1, 2))
        ax.plot(*whole.T, "o-" if chart.joined else "o", color=colour, label=label.replace("$", r"\$"))
        if partial := [point[:2] for point in points if not point.is_whole]:
            ax.plot(*zip(*partial, strict=True), "o", color=colour, fillstyle="none", label="Leaves sites out")
    if chart.gaps:  # at the top, where they cannot pass for the cheapest
        heights = [0.96] * len(chart.gaps)
        ax.plot(
            chart.gaps, heights, "x", color=symbols.PROBLEM.fill, transform=ax.get_xaxis_transform(), label="No design"
        )
    ax.set_xticks(*zip(*_spaced(chart.x_ticks, 90), strict=True))
    ax.set(xlabel=chart.x_title, ylabel=chart.y_title)
    ax.yaxis.set_major_formatter(lambda value, _: wording.rounded(value))
    ax.grid(axis="y", color="#e6eaee")
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False)
    return ax


def drawn(chart: Chart) -> dict[str, Any]:
    """A chart in hundredths of its width and height, so that its text keeps its size on any screen."""
    costs = [point.y for points in chart.curves.values() for point in points]
    spread = (max(costs) - min(costs)) or max(costs) / 10 or 1.0
    decade = 10.0 ** math.floor(math.log10(spread / 4))
    step = next(size * decade for size in (1, 2, 5, 10) if size * decade >= spread / 4)
    levels = step * np.arange(max(math.floor(min(costs) / step - 0.1), 0), math.ceil(max(costs) / step + 0.3) + 1)
    scale, word = next((size, word) for size, word in ((1e6, " million"), (1, "")) if levels[-1] >= size or size == 1)
    first, last = chart.x_ticks[0][0], chart.x_ticks[-1][0]
    margin = (last - first) * 0.06 or 0.5

    def across(x: float) -> float:
        return round(float(np.interp(x, [first - margin, last + margin], [0, 100])), 2)

    def up(y: float) -> float:
        return round(float(np.interp(y, levels[[0, -1]], [100, 0])), 2)

    name, _, unit = chart.y_title.partition(", ")
    return {
        "x_title": chart.x_title,
        "y_title": wording.heading(name, f"{word} {unit}".strip()),
        "x_ticks": {use: [(across(x), t) for x, t in _spaced(chart.x_ticks, room)] for use, room in CHARACTERS.items()},
        "y_ticks": [(up(y), wording.column_number(y / scale, step / scale * 1e4)) for y in levels],
        "curves": [
            (label, colour, [Point(across(x), up(y), whole) for x, y, whole in points])
            for (label, points), colour in zip(chart.curves.items(), cycle(symbols.DISTINCT), strict=False)
        ],
        "gaps": [across(x) for x in chart.gaps],
    }


def _spaced(ticks: list[tuple[float, str]], characters: int) -> list[tuple[float, str]]:
    """As many ticks as have room for their labels."""
    room = (ticks[-1][0] - ticks[0][0]) * (min(max(len(text) for _, text in ticks), 20) + 1) / characters
    kept = ticks[:1]
    for tick in ticks[1:]:
        if tick[0] - kept[-1][0] >= room:
            kept.append(tick)
    return kept
