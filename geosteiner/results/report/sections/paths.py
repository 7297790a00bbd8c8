"""The paths that are nearest their limits, and what hangs on each line."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ....formats.names import level_of
from ....model.columns import column
from ...exports.headings import column_in
from ...exports.profile import steepest
from .. import wording
from ..wording import distance
from .table import Bar, Cell, Section, figures, line_links, node_links

if TYPE_CHECKING:
    from ....model.network import Network

WORST = 8


def lengths(network: Network) -> Iterator[Section]:
    sites = network.nodes[network.nodes["kind"] == "terminal"]
    metres, limits = sites["path_length_m"].to_numpy(float), wording.limits_m(sites)
    limited = bool(np.isfinite(limits).any())
    if "physics" in network.summary and not limited:
        return
    order = np.lexsort((-metres, -metres / limits))[:WORST]
    metres, limits = metres[order], limits[order]
    full = max([*metres, *limits[np.isfinite(limits)], 1e-9])
    shown: dict[str, list[Cell]] = {
        "Site": node_links(network, sites["node_id"].iloc[order]),
        "": [
            Bar(own / full, "over" if own > limit + 0.001 else "", limit / full if np.isfinite(limit) else None)
            for own, limit in zip(metres, limits, strict=True)
        ],
        "Path": [distance(own) for own in metres],
    }
    note = f"Along the lines to {wording.sinks_called(network)}."
    if limited:
        shown["Limit"] = [distance(limit) for limit in limits]
    yield Section.of("Longest paths", shown, note=note if limited else f"{note} No limit was set.", wide=False)


def margins(network: Network) -> Iterator[Section]:
    if (level := level_of(network)) is None or "physics" not in network.summary:
        return
    sites = network.nodes[network.nodes["kind"] == "terminal"].sort_values("margin", kind="stable").head(WORST)
    used = 1 - sites["margin"].to_numpy(float, na_value=np.nan)
    full = float(np.nanmax([1, *used[np.isfinite(used)]]))
    if level == "voltage_pu":
        limits = (network.summary.get("physics") or {}).get("limits") or {}
        allowed = sites[level].ge(1).map({True: limits.get("max_voltage_pu"), False: limits.get("min_voltage_pu")})
    else:
        allowed = sites.get("limit_barg", sites[level] * np.nan)
    shown: dict[str, list[Cell]] = {
        "Site": node_links(network, sites["node_id"]),
        "": [Bar(max(u, 0) / full, "over" if u > 1 + 1e-9 else "", 1 / full) if np.isfinite(u) else "" for u in used],
        **{heading: list(texts) for heading, texts in figures(network, sites, ["path_length_m", level]).items()},
    }
    if allowed.notna().any():
        shown[wording.heading("Limit", column_in(network.summary, level).unit)] = list(
            wording.figures(network, level, allowed.astype(float))
        )
    word = column_in(network.summary, level).label.lower()
    yield Section.of(
        f"Sites nearest the {word} limit",
        {**shown, **figures(network, sites, ["margin"])},
        note=f"The bar is the share of the allowed change in {word} that a path uses at its worst place, which may lie "
        "between nodes. The margin is the rest.",
        minor=("Path",),
    )


def slopes(network: Network) -> Iterator[Section]:
    if (rows := network.tables.get("slopes")) is not None:
        most = (f"{column(name).label}: {percent:.1f}%." for name, percent in steepest(network).items())
        rows = rows[(rows["grade_m"] > 0) | (rows["side_slope_m"] > 0)]
        yield Section.of(
            "Slopes",
            {
                "Slope": rows["band"].tolist(),
                **{column(name).label: [distance(m) for m in rows[f"{name}_m"]] for name in ("grade", "side_slope")},
            },
            note=" ".join(["The length in each band. The grade is along a line, and the side slope across it.", *most]),
            wide=False,
        )


def feeders(network: Network) -> Iterator[Section]:
    lines, nodes = network.lines, network.nodes
    if "feeder" not in lines or "feeder" not in nodes or lines["feeder"].nunique() < 2:
        return
    heads = (
        lines.sort_values("flow", key=abs)
        .dropna(subset="feeder")
        .drop_duplicates("feeder", keep="last")
        .sort_values("feeder")
    )
    own = lines.groupby("feeder")[["length_m", "cost"]].sum().loc[heads["feeder"]]
    sites = nodes["feeder"][nodes["kind"] == "terminal"].value_counts()
    rows = heads.assign(terminals=heads["feeder"].map(sites).fillna(0), **{name: own[name].to_numpy() for name in own})
    ends = nodes.set_index("node_id")
    ends = ends["station_id"].fillna(ends["sink_id"]) if "levels" in network.summary else ends["sink_id"]
    end = "station or sink" if "levels" in network.summary else "sink"
    yield Section.of(
        f"All {len(rows):,} feeders",
        {
            **figures(network, rows, ["feeder"]),
            "First line": line_links(network, rows["line_id"]),
            end.capitalize(): node_links(network, rows["to_node"].map(ends)),
            **figures(network, rows, ["terminals", "flow", "length_m", "cost"]),
        },
        note=f"A feeder is all that reaches a {end} through one line.",
        text_columns=3,
        minor=(end.capitalize(),),
        folded=True,
    )
