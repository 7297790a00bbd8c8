"""The ways in which a map colours a network: by size, by pressure, by what has changed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ...formats.names import level_of
from ...model import symbols
from ..exports.headings import column_in
from ..exports.levels import labelled_sizes, level_name, level_summaries, size_labels
from . import wording

if TYPE_CHECKING:
    from ...model.network import Network

MOST_KEYED = 14
CHANGED_SITES = {"added": "New site", "moved": "Moved site", "flow_changed": "Site with another flow"}


class Look(NamedTuple):
    name: str  # on its button
    title: str  # over its key
    key: list[tuple[str, str]]  # labels and colours
    line_colours: list[str]
    site_colours: list[str] | None = None  # for each node; "" where it keeps its own
    site_notes: list[str] | None = None  # after each node's name
    site_key: Sequence[tuple[str, str]] = ()


def looks_of(network: Network) -> list[Look]:
    """Every look that tells something about this network, the first to be shown first."""
    changes, status = _changes(network), _status(network)
    if changes and status and network.summary["changes"].get("built"):  # the two would say the same
        status, changes = status._replace(site_colours=changes.site_colours, site_key=changes.site_key), None
    found = [changes, status, _phase(network), _levels(network), by_size(network), by_level(network)]
    return [_with_open_lines(network, look) for look in (*found, _feeder(network)) if look is not None]


def _with_open_lines(network: Network, look: Look) -> Look:
    """They have one colour, so that they show beside a line that is closed. What has changed comes first."""
    if "normally_open" not in network.lines or look.name == "Change":
        return look
    own = zip(look.line_colours, network.lines["normally_open"], strict=True)
    return look._replace(line_colours=[symbols.OPEN if is_open else colour for colour, is_open in own])


def by_size(network: Network, sizes: Sequence[str] | None = None) -> Look:
    """Networks that are shown together take the `sizes` of them all, and so share their colours."""
    sizes = labelled_sizes(network) if sizes is None else sizes
    if "size" not in network.lines or not sizes:
        return Look("Flow", "", [], [symbols.LINE] * len(network.lines))
    own = min(len(sizes), MOST_KEYED)
    colours = symbols.size_colours(own)
    key = [(wording.cell(size), colour) for size, colour in zip(sizes, colours, strict=False)]
    if len(sizes) > own:
        key[-1] = (f"{key[-1][0]} or more", colours[-1])
    colour_of = {size: colours[min(at, own - 1)] for at, size in enumerate(sizes)}
    return Look("Size", "Size", key, [colour_of.get(size, symbols.NO_GO) for size in size_labels(network)])


def by_level(network: Network) -> Look | None:
    """Pressure or voltage in equal bands. A line has that of its end away from the sink."""
    if (name := level_of(network)) is None:
        return None
    nodes = network.nodes
    levels = nodes[name].to_numpy(float, na_value=np.nan)
    if not np.isfinite(levels).any():
        return None
    key, _, bands, decimals = symbols.level_bands(levels, levels[nodes["kind"] == "sink"])
    own = [key[band][1] if band >= 0 else "" for band in bands]
    colour_of = dict(zip(nodes["node_id"], own, strict=True))
    return Look(
        column_in(network.summary, name).label,
        wording.title(network, name),
        key,
        [colour_of.get(node) or symbols.NO_GO for node in network.lines["from_node"]],
        [colour if kind == "terminal" else "" for colour, kind in zip(own, nodes["kind"], strict=True)],
        [f"{level:,.{decimals}f}" if np.isfinite(level) else "" for level in levels],
    )


def _levels(network: Network) -> Look | None:
    if "levels" not in network.summary:
        return None
    key = [(level_name(one), symbols.level_colour(one["level"])) for one in level_summaries(network.summary)]
    return Look("Level", "Level", key, [symbols.level_colour(level) for level in network.lines["level"]])


def _changes(network: Network) -> Look | None:
    if (changes := network.tables.get("changes")) is None:
        return None
    now = changes[changes["version"] == "new"].set_index("line_id")["change"]
    look = _by_word("Change", network.lines["line_id"].map(now), symbols.CHANGES)
    if (sites := network.tables.get("site_changes")) is None:
        return look
    own = dict(zip(sites["node_id"].fillna(-1), sites["change"], strict=True))
    nodes = network.nodes["node_id"].where(network.nodes["kind"] == "terminal")
    colours = [symbols.SITE_CHANGES.get(own.get(node, ""), "") for node in nodes]
    key = [(label, symbols.SITE_CHANGES[change]) for change, label in CHANGED_SITES.items()]
    return look._replace(site_colours=colours, site_key=[one for one in key if one[1] in colours])


def _status(network: Network) -> Look | None:
    lines = network.lines
    return (
        _by_word("Status", lines["status"], symbols.STATUSES)
        if "status" in lines and any(lines["status"] != "new")
        else None
    )


def _phase(network: Network) -> Look | None:
    if "phases" not in network.tables:
        return None
    own = network.lines["phase"].where(network.lines["status"] != "existing")
    phases = [wording.cell(phase) for phase in own.dropna().sort_values().unique()]
    colours = dict(zip(phases, cycle(symbols.DISTINCT), strict=False)) | {"existing": symbols.STATUSES["existing"]}
    return _by_word("Phase", own.astype(object).where(own.notna(), "existing"), colours)


def _feeder(network: Network) -> Look | None:
    if "feeder" not in network.lines or network.lines["feeder"].nunique() < 2:
        return None
    feeders = [wording.cell(feeder) for feeder in network.lines["feeder"].dropna().sort_values().unique()]
    look = _by_word("Feeder", network.lines["feeder"], dict(zip(feeders, cycle(symbols.DISTINCT), strict=False)))
    return look if len(feeders) <= len(symbols.DISTINCT) else look._replace(key=[])


def _by_word(name: str, values: pd.Series, colours: Mapping[str, str]) -> Look:
    texts = [wording.cell(value) for value in values.tolist()]
    key = [(word[:1].upper() + word[1:], colour) for word, colour in colours.items() if word in set(texts)]
    return Look(name, name, key, [colours.get(text, symbols.NO_GO) for text in texts])
