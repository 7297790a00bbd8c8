"""The earlier design's numbers for the lines and crossings that an adapted one still has."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...formats.names import layer_name, mark_places
from ...model.network import Network
from ...results.exports.headings import CROSSING_ID, mark_ids
from ...results.tables.levels import LINE_KEYS

SAME_CROSSING_M = 1.0


def keep_numbers(adapted: Network, old: Network) -> None:
    """What is new is numbered on from the earlier design's last, so that no number changes its meaning."""
    changes = adapted.tables["changes"]
    now = changes[changes["version"] == "new"].sort_values("length_m", ascending=False, kind="stable")
    earlier = now.set_index("line_id")["old_line_id"].where(now["change"].to_numpy() != "added")
    ids = _numbers(earlier, old.lines["line_id"])
    for table in (adapted.lines, *adapted.tables.values()):
        for name in set(LINE_KEYS) & set(table):
            table[name] = table[name].map(ids).astype(table[name].dtype)
        if "line_ids" in table:
            table["line_ids"] = [_listed(text, ids) for text in table["line_ids"]]
    if "profile" in adapted.tables:
        adapted.tables["profile"] = adapted.tables["profile"].sort_values("line_id", kind="stable", ignore_index=True)
    if (worst := adapted.summary.get("physics", {}).get("worst")) and worst["line_id"]:
        worst["line_id"] = ids[worst["line_id"]]
    if len(adapted.tables.get("crossings", ())) and len(old.tables.get("crossings", ())):
        adapted.tables["crossings"] = _crossings(adapted.tables["crossings"], old.tables["crossings"])


def _numbers(earlier: pd.Series, taken: Any) -> dict[int, int]:
    """By the index of `earlier`. Of those that had one number, the first keeps it."""
    kept = earlier.dropna().drop_duplicates()
    first = int(max(taken, default=0)) + 1
    new = {int(key): number for number, key in enumerate(sorted(set(earlier.index) - set(kept.index)), first)}
    return {int(key): int(number) for key, number in kept.items()} | new


def _listed(text: str, ids: dict[int, int]) -> str:
    return ", ".join(map(str, sorted(ids[int(line)] for line in text.split(","))))


def _crossings(rows: Any, old: Any) -> Any:
    """The same feature at the same place is the same crossing."""
    old, old_ids = old.to_crs(rows.crs), mark_ids(old)
    places, old_places = (shapely.points(mark_places(table)) for table in (rows, old))
    names, old_names = (list(zip(t["layer"].map(layer_name), t["name"].fillna(""), strict=True)) for t in (rows, old))
    earlier, used = np.full(len(rows), np.nan), set()
    for at, was in shapely.STRtree(old_places).query(places, "dwithin", SAME_CROSSING_M).T.tolist():
        if names[at] == old_names[was] and np.isnan(earlier[at]) and was not in used:
            earlier[at] = old_ids[was]
            used.add(was)
    ids = _numbers(pd.Series(earlier), old_ids)
    return rows.assign(**{CROSSING_ID: [ids[at] for at in range(len(rows))]}).sort_values(
        CROSSING_ID, ignore_index=True
    )
