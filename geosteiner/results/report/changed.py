"""What became of each line and site of an earlier design, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import wording

if TYPE_CHECKING:
    from ...model.network import Network

SITES = {"added": "New", "removed": "Gone", "moved": "Moved", "flow_changed": "Flow changed"}


def of_lines(network: Network) -> list[str]:
    """For each line, such as 'Resized, was DN200'. All are empty where there is no earlier design."""
    if (changes := network.tables.get("changes")) is None:
        return [""] * len(network.lines)
    rows = changes[changes["version"] == "new"].drop(columns="geometry").to_dict("records")
    texts = {row["line_id"]: _of_line(row) for row in rows}
    return [texts.get(line, "") for line in network.lines["line_id"]]


def _of_line(row: dict[str, Any]) -> str:
    if row["change"] == "added":
        return "New"
    size, line = wording.cell(row.get("old_size")), wording.cell(row["old_line_id"])
    was = [f"Line {line}"] * (line not in ("", wording.cell(row["line_id"])))
    was += [size] * (size not in ("", wording.cell(row.get("size"))))
    return wording.words(row["change"]) + f", was {' in '.join(was)}" * bool(was)


def of_sites(network: Network) -> list[str]:
    """For each node, such as 'Moved 120 m'. It is empty for one that is as it was."""
    texts = {}
    if (rows := network.tables.get("site_changes")) is not None:
        rows = rows[rows["node_id"].notna()]
        old, new = (wording.figures(network, "flow", rows[name], unit=True) for name in ("old_flow", "flow"))
        for node, change, metres, was, now in zip(
            rows["node_id"], rows["change"], rows["moved_m"], old, new, strict=True
        ):
            texts[node] = site_change(change, metres)
            if change == "flow_changed" or was not in ("", now):
                texts[node] += f", was {was}" if change == "flow_changed" else f", and its flow was {was}"
    return [texts.get(node, "") for node in network.nodes["node_id"]]


def site_change(change: str, moved_m: float) -> str:
    return SITES[change] + (f" {wording.distance(moved_m)}" if change == "moved" else "")
