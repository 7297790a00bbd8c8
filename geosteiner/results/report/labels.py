"""Text on a picture, placed so that none covers another."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from ...formats.names import node_kinds
from . import wording
from .marks import marks_of

if TYPE_CHECKING:
    import geopandas as gpd

    from ...model.arrays import Floats, Ints
    from ...model.network import Network
    from .looks import Look
    from .scene import Patch

LONGEST_NAME = 26
MOST_NAMED = 200
MOST_TRIED, FEW = 1500, 6
CHARACTER = 0.6  # the width of a letter, as a share of its height
SIDES = ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1))


class Candidate(NamedTuple):
    text: str
    kind: str  # "sink", "site", "size", or the table of a numbered mark
    xy: tuple[float, float]
    room_m: float = np.inf  # the length of the line that it names


class Label(NamedTuple):
    text: str
    kind: str
    box: tuple[float, float, float, float]  # left, top, width and height


def by_importance(network: Network) -> Ints:
    """The nodes that get a label: sinks, then stations and sites that need attention, then the largest."""
    nodes = network.nodes
    rank = (
        node_kinds(network).map({"sink": 0, "station": 1.5, "unconnected": 2, "terminal": 3}).to_numpy(float, copy=True)
    )
    if (changed := network.tables.get("site_changes")) is not None:
        rank[(rank == 3) & nodes["node_id"].isin(changed["node_id"].dropna())] = 2
    if (rank == 3).any():
        rank[np.argmax(np.where(rank == 3, nodes["path_length_m"].to_numpy(float), -1))] = 1
    order = np.lexsort((-nodes["flow"].abs().to_numpy(float), rank))
    return np.asarray(order[np.isfinite(rank[order])])


def candidates(network: Network, look: Look, *, few: bool = False) -> list[Candidate]:
    """All that could be labelled, the most important first."""
    names, xy, kinds = (
        wording.node_names(network),
        shapely.get_coordinates(network.nodes.geometry),
        network.nodes["kind"],
    )
    notes, order = look.site_notes or [""] * len(names), by_importance(network)
    nodes = [
        Candidate(
            _short(names[at]) + (notes[at] and f": {notes[at]}"), kind if kind == "sink" else "site", tuple(xy[at])
        )
        for at, kind in zip(order, kinds.iloc[order], strict=True)
    ]
    first = sum(candidate.kind == "sink" for candidate in nodes[:20]) + 3
    if few:
        return nodes[: first + FEW]
    numbers = [
        Candidate(_short(number), marks.table, tuple(place))
        for marks in marks_of(network)
        for number, place in zip(marks.labels, marks.xy, strict=False)
    ]
    on_lines = []
    if not look.site_notes and "length_m" in network.lines:
        lines = network.lines.sort_values("length_m", ascending=False)
        middles = shapely.get_coordinates(lines.interpolate(0.5, normalized=True)).tolist()
        numbered = [f"L{line}" for line in lines["line_id"]] if "line_id" in lines else [""] * len(lines)
        sized = [
            f"{a} {wording.cell(b)}".strip()
            for a, b in zip(numbered, lines.get("size", [""] * len(lines)), strict=True)
        ]
        for texts in (sized, numbered):  # a short line may have room for its number alone
            own = zip(texts[:MOST_TRIED], middles, lines["length_m"], strict=False)
            on_lines += [Candidate(_short(text), "size", tuple(at), metres) for text, at, metres in own]
    if "alternative" in network.lines:  # their letters matter more than any site's name
        return [one._replace(room_m=np.inf) for one in on_lines if one.text] + nodes[:MOST_TRIED]
    early = FEW if len(numbers) > 60 else 60  # a crowd of numbers must not push out the names
    return nodes[:first] + numbers[:early] + nodes[first:MOST_TRIED] + numbers[early:MOST_TRIED] + on_lines


def named_parts(features: gpd.GeoDataFrame) -> list[int]:
    """The positions of the first few lines of crossed features that have a name, and not merely an id."""
    return list(np.flatnonzero(features["proper_name"].fillna("") != "")[:MOST_NAMED].tolist())


def along(crossed: list[Patch]) -> list[Candidate]:
    """Each name of a river or a road once, on its longest part."""
    found = []
    for layer in crossed:
        parts = layer.features.iloc[named_parts(layer.features)].drop_duplicates("proper_name")
        places = shapely.get_coordinates(parts.interpolate(0.3, normalized=True)).tolist()
        own = zip(parts["name"], places, parts.length, strict=True)
        found += [Candidate(_short(wording.cell(name)), "size", tuple(at), metres) for name, at, metres in own]
    return found


def place(wanted: list[Candidate], xy: Floats, per_m: float, frame: tuple[float, float], font: float) -> list[Label]:
    """Give each candidate, at its `xy` in the picture, the first free side of its point. One with none is left out."""
    width, height = frame
    most = round(width * height / font**2 / 55)
    dots = xy[[candidate.kind != "size" for candidate in wanted]]
    taken = np.array([[0, height - 3 * font, width / 4, height]])  # the scale bar
    labels: list[Label] = []
    for candidate, (x, y) in zip(wanted, xy.tolist(), strict=True):
        w, h = (len(candidate.text) * CHARACTER * (1.15 if candidate.kind == "sink" else 1) + 0.5) * font, 1.25 * font
        if not candidate.text or candidate.room_m * per_m < 1.6 * w:
            continue
        gap = 10 if candidate.kind == "sink" else 6
        free: list[tuple[int, int, Floats]] = []  # the dots that it covers, its rank and its box
        for across, down in ((0, 0),) if candidate.kind == "size" else SIDES:
            left, top = x - w / 2 + across * (w / 2 + gap), y - h / 2 + down * (h / 2 + gap)
            box = np.array([left, top, left + w, top + h])
            inside = left >= 0 and top >= 0 and box[2] <= width and box[3] <= height
            if inside and not ((taken[:, :2] < box[2:]) & (taken[:, 2:] > box[:2])).all(axis=1).any():
                free.append((int(((dots > box[:2] - 3) & (dots < box[2:] + 3)).all(axis=1).sum()), len(free), box))
        if free and (min(free)[0] == 0 or candidate.kind not in ("site", "size") or len(labels) < 12):
            box = min(free)[2]
            taken = np.vstack([taken, box])
            labels.append(
                Label(candidate.text, candidate.kind, (round(box[0], 1), round(box[1], 1), round(w, 1), round(h, 1)))
            )
            if len(labels) == most:
                break
    return labels


def _short(name: str) -> str:
    return name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"
