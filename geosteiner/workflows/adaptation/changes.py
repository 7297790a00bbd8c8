"""The change report: which lines of an earlier design are kept, resized, moved, added and removed."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from ...formulate.lookup import first_within
from ...model.arrays import Array, Ints
from ...model.tolerances import SAME_PLACE_M
from ...results.tables.frames import frame
from .earlier import Earlier
from .matching import same_lines, same_nodes

if TYPE_CHECKING:
    from ...model.network import Network
    from ...model.study import Study


def report_changes(network: Network, earlier: Earlier, old_cost: float, matches: Ints, study: Study) -> None:
    """Add the table `changes` and the summary's `changes` to an adapted network.

    A line is kept if all of it lies on the earlier routes, even where a junction has come or gone along it. One that
    joins the same two nodes by another route has moved. A kept line whose size has changed is resized.
    """
    now = Earlier.of(network.nodes, network.lines, study.crs)
    shapes, old_shapes = (np.asarray(design.lines.geometry.array) for design in (now, earlier))
    lies_on, still_used = _covering(shapes, old_shapes), _covering(old_shapes, shapes) >= 0
    was = same_lines(now, earlier, same_nodes(now, earlier, matches))
    kept = (lies_on >= 0) & np.append(still_used, True)[was]
    if study.existing is not None:  # a line may be built beside one that is there
        is_existing = (now.lines["status"] == "existing").to_numpy()
        in_ground = np.asarray(shapes[is_existing])
        was_new = earlier.lines["status"].to_numpy() != "existing" if "status" in earlier.lines else True
        open_to_change = np.append((_covering(old_shapes, in_ground) < 0) & was_new, False)
        was = np.where(open_to_change[was], was, -1)
        kept = is_existing | (kept & open_to_change[lies_on])
    change, was = np.select([kept, was >= 0], ["kept", "moved"], "added"), np.where(kept, lies_on, was)
    sizes, old_sizes = _sizes(now), _sizes(earlier)
    if "size" in now.lines and "size" in earlier.lines:
        change = np.where(
            kept & (now.lines["status"] != "existing") & _is_resized(shapes, sizes, old_shapes, old_sizes, was),
            "resized",
            change,
        )
    becomes = np.full(len(old_shapes), -1)
    becomes[was[change == "moved"]] = np.flatnonzero(change == "moved")
    old = np.flatnonzero(~still_used | (becomes >= 0))

    changes = np.append(change, np.where(becomes[old] >= 0, "moved", "removed")).astype(object)
    if "unpriced" in network.tables:
        is_drawn = _is_followed(old_shapes[old], network.tables["unpriced"].union_all())
        changes[len(shapes) :][is_drawn & (becomes[old] < 0)] = "unpriced"
    columns = {
        "change": changes,
        "version": np.repeat(np.array(["new", "old"], dtype=object), [len(shapes), len(old)]),
        "line_id": _ids(now, np.append(np.arange(len(shapes)), becomes[old])),
        "old_line_id": _ids(earlier, np.append(was, old)),
        **{
            name: np.append(now.lines[name], earlier.lines[name].to_numpy()[old])
            for name in ("flow", "length_m", "cost")
        },
    }
    if "size" in now.lines or "size" in earlier.lines:
        columns["size"] = np.append(sizes, old_sizes[old])
        columns["old_size"] = np.append(old_sizes, np.array([None]))[np.append(was, old)]
    network.tables["changes"] = frame(columns, np.concatenate([shapes, old_shapes[old]]), study)
    resized, old_rates = change == "resized", earlier.lines["cost"].to_numpy() / shapely.length(old_shapes)
    network.summary["changes"] = {
        **{name: int((change == name).sum()) for name in ("kept", "resized", "moved", "added")},
        "removed": int((changes == "removed").sum()),
        **({"unpriced": int((changes == "unpriced").sum())} if "unpriced" in changes else {}),
        "kept_length_m": float(shapely.length(shapes[kept]).sum()),
        "old_cost": old_cost,
        "old_lines_cost": float(earlier.lines["cost"].sum()),
        "old_resized_cost": float(np.sum(old_rates[was[resized]] * shapely.length(shapes[resized]))),
        "cost_change": network.total_cost - old_cost,
        "terminals": _terminal_changes(now, earlier, matches),
    }


def _is_followed(lines: Array, drawn: shapely.Geometry) -> Array:
    """Whether the middle half of each line is still drawn, to within a tenth of its length."""
    places = shapely.line_interpolate_point(lines[:, None], [0.25, 0.5, 0.75], normalized=True)
    return np.asarray(shapely.dwithin(drawn, places, shapely.length(lines)[:, None] / 10).all(axis=1))


def _sizes(design: Earlier) -> Array:
    return design.lines["size"].to_numpy(object) if "size" in design.lines else np.full(len(design.lines), None)


def _is_resized(shapes: Array, sizes: Array, old_shapes: Array, old_sizes: Array, was: Ints) -> Array:
    """Whether each line differs in size from the earlier one, unless that has a twin beside it of the same size."""
    middles = shapely.line_interpolate_point(shapes, 0.5, normalized=True)
    line, old = shapely.STRtree(old_shapes).query(middles, "dwithin", SAME_PLACE_M)
    has_twin = np.isin(np.arange(len(shapes)), line[sizes[line] == old_sizes[old]])
    return np.asarray((sizes != np.append(old_sizes, np.array([None]))[was]) & ~has_twin & ~pd.isna(sizes))


def _terminal_changes(now: Earlier, earlier: Earlier, matches: Ints) -> dict[str, int]:
    known = np.flatnonzero(matches >= 0)
    moves = np.hypot(*(now.layout.xy[known] - earlier.layout.xy[matches[known]]).T)
    return {
        "moved": int((moves > SAME_PLACE_M).sum()),
        "added": len(matches) - len(known),
        "removed": earlier.layout.terminals - len(known),
        "flow_changed": int((~np.isclose(now.flows[known], earlier.flows[matches[known]], 1e-9, 0)).sum()),
    }


def _covering(lines: Array, others: Array) -> Ints:
    """For each line that lies wholly on the others, the one that has most of it; else -1."""
    same = {shape: at for at, shape in enumerate(shapely.to_wkb(others).tolist())}
    found = np.array([same.get(shape, -1) for shape in shapely.to_wkb(lines).tolist()], dtype=np.int64)
    rest = np.flatnonzero(found < 0)
    xy, line = shapely.get_coordinates(lines[rest], return_index=True)
    steps = np.flatnonzero(np.diff(line) == 0)
    samples = np.concatenate([xy[steps] + share * (xy[steps + 1] - xy[steps]) for share in np.linspace(0, 1, 5)])
    line, on = rest[np.tile(line[steps], 5)], first_within(others, samples)
    covered = ~np.isin(line, line[on < 0])
    for (one, other), _ in reversed(
        Counter(zip(line[covered].tolist(), on[covered].tolist(), strict=True)).most_common()
    ):
        found[one] = other
    return found


def _ids(design: Earlier, lines: Ints) -> Any:
    return pd.array(design.lines["line_id"].to_numpy(np.int64)).take(lines, allow_fill=True)
