"""What a network costs, and what it saves."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ....model.columns import PENALTIES, kind_label
from ...exports.headings import is_heat
from ...exports.levels import physics_by_level, whole_physics
from .. import wording
from ..wording import column_number, distance, heading
from .table import Bar, Cell, Section, figures, sums

if TYPE_CHECKING:
    from ....model.network import Network

# What a manager would call each usual layout, and what it is.
LAYOUTS = {
    "shortest_path_tree": ("Direct routes", "With direct routes each site takes its own cheapest way."),
    "spanning_tree": ("Linking neighbours", "Linking neighbours joins each site to the next by the cheapest way."),
    "spanning_tree_within_limits": (
        "Linking neighbours within the limits",
        "Linking neighbours joins each site to the network at its cheapest place that keeps the limits.",
    ),
    "tree_with_ties": (
        "A tree with ties added",
        "A tree with ties added is the cheapest layout with no backup, which is then given normally open lines.",
    ),
}
STATUSES = {"new": "New", "locked": "Locked", "existing": "Existing"}
NOTES = {
    "locked": "A locked line is built on an agreed route.",
    "existing": "Existing lines cost nothing. These carry the study's flow, or were built in an earlier phase.",
}
MOST_CLASSES = 15  # of a table that is not folded


def fair_baselines(summary: Mapping[str, Any]) -> dict[str, Any]:
    """The usual layouts that keep the design's limits, the cheapest first."""
    kept = {
        name: one for name, one in (summary.get("baselines") or {}).items() if one and one.get("keeps_limits", True)
    }
    return dict(sorted(kept.items(), key=lambda item: saved(summary, item[1])))


def saved(summary: Mapping[str, Any], baseline: Mapping[str, Any]) -> float:
    """Money, with the value of losses where that is counted."""
    figure = "objective" if "objective" in baseline else "total_cost"
    return float(baseline[figure] - summary[figure])


def also_counted(summary: Mapping[str, Any]) -> str:
    """What a saving includes besides the cost to build."""
    priced = [physics for physics in physics_by_level(summary).values() if physics.get("loss_cost")]
    return " and ".join(
        ["losses" if "loss_kw" in physics else "energy" for physics in priced[:1]]
        + ["the value of sites left out"] * bool(summary.get("value_left_out"))
        + ["penalties, which are not money"] * ("penalties" in summary)
    )


def layout_name(name: str) -> str:
    return LAYOUTS[name][0] if name in LAYOUTS else wording.words(name)


def baselines(network: Network) -> Iterator[Section]:
    if "changes" in network.summary or not (others := fair_baselines(network.summary)):
        return
    for dearer in [name for name in others if name.startswith("spanning_tree")][1:]:
        del others[dearer]
    layouts, unit = [network.summary, *others.values()], wording.cost_unit(network)
    dearest = max(layout["total_cost"] for layout in layouts) or 1
    notes = [LAYOUTS[name][1] for name in others if name in LAYOUTS]
    notes += ["Each has this design's stations."] * ("levels" in network.summary)
    notes += [f"The saving counts {also}."] if (also := also_counted(network.summary)) else []
    yield Section.of(
        "Against the usual layouts",
        {
            "Layout": ["This design", *map(layout_name, others)],
            "": [Bar(layout["total_cost"] / dearest, "muted" if at else "") for at, layout in enumerate(layouts)],
            heading("Cost", unit): [column_number(layout["total_cost"], dearest) for layout in layouts],
            "Length": [distance(layout["total_length_m"]) for layout in layouts],
            "Longest path": [distance(layout["longest_path_m"]) for layout in layouts],
            heading("This design saves", unit): [
                "",
                *(column_number(saved(network.summary, layout), dearest) for layout in layouts[1:]),
            ],
        },
        note=" ".join([*notes, "All keep the same limits and pay the same prices, with shared stretches built once."]),
        minor=("Length", "Longest"),
    )


def kinds(network: Network) -> Iterator[Section]:
    """Capital by kind, and beside it what the search also counted."""
    summary, capital = network.summary, network.total_cost
    costs = {kind_label(kind): cost for kind, cost in (summary.get("costs") or {}).items() if cost}
    physics = whole_physics(network)
    energy = "Value of the power lost" if "loss_kw" in physics else "Value of the energy"
    forgone = summary.get("value_left_out") or 0.0
    beside = {energy: physics.get("loss_cost") or 0.0, "Value of the sites left out": forgone}
    beside[PENALTIES] = summary.get("penalties") or 0.0
    beside = {name: cost for name, cost in beside.items() if abs(cost) > 1e-6 * capital}
    if len(costs) < 2 and not beside:
        return
    if parts := " or ".join(kind.lower() for kind in ("Materials", "Trenches") if kind in costs):
        costs = {f"Lines, without {parts}" if kind == "Lines" else kind: cost for kind, cost in costs.items()}
    costs = costs or {"Lines": capital}
    whole = capital + sum(beside.values())

    def row(name: str, cost: float, tone: str | None = "") -> list[Cell]:
        return [name, "" if tone is None else Bar(max(cost, 0) / (whole or 1), tone), column_number(cost, whole)]

    section = Section("Cost by kind", ["Kind", "", heading("Cost", wording.cost_unit(network))], [], wide=False)
    section.rows = [row(name, cost) for name, cost in costs.items()]
    section.totals = [row("Cost to build", capital, None), *(row(*one, "muted") for one in beside.items())]
    if beside:
        section.totals.append(row("Together", whole, None))
        section.note = "The design keeps the last figure as low as it can."
        section.note += " Penalties stand for preferences: nobody pays them." * (PENALTIES in beside)
    yield section


def phases(network: Network) -> Iterator[Section]:
    if (rows := network.tables.get("phases")) is not None:
        added = ["terminals", "flow", "lines", "length_m", "cost"]
        yield Section.of(
            "Cost by phase",
            figures(network, rows, ["phase", *added, "cumulative_cost"]),
            total=sums(network, rows, added),
            note="Each line is built in the first phase that needs it, in the size that the last phase needs.",
            minor=("Flow", "Lines", "Cost so far"),
        )


def statuses(network: Network) -> Iterator[Section]:
    if "status" in (lines := network.lines) and any(lines["status"] != "new"):
        added = ["lines", "length_m", "cost"]
        rows = lines.assign(lines=1).groupby("status")[added].sum().sort_index(ascending=False)
        yield Section.of(
            "Lines by status",
            {"Status": [STATUSES[status] for status in rows.index], **figures(network, rows, added)},
            total=sums(network, rows, added),
            note=" ".join(NOTES[status] for status in rows.index if status in NOTES),
            wide=False,
        )


def bill(network: Network) -> Iterator[Section]:
    rows = network.tables["quantities"]
    if "kind" in rows:
        is_pipe = rows["kind"] == "lines"
        items = rows["size"].where(is_pipe, rows["kind"].map(kind_label))
        rows = rows.assign(size=items.mask(rows["kind"] == "stations", "Station, " + rows["size"].astype(str)))
        rows["lines"] = rows["lines"].where(rows["count"].isna()) if "count" in rows else rows["lines"]
    names = ["level", "capacity", "cost_per_km", "lines", "count", "length_m", "base_cost", "cost"]
    note = "The cost is a formula, so lines are grouped by their flow."
    if "size" in network.lines:
        note = "The cost is the list price, raised by the ground that the lines cross."
        note = note if "base_cost" in rows and abs(rows["base_cost"].sum() - rows["cost"].sum()) > 1e-6 else ""
        note += " Materials have a row of their own." * bool((network.summary.get("costs") or {}).get("materials"))
        if network.lines["size"].dropna().astype(str).str.contains(r"^\d+ x | \+ ").any():
            note += " The length is that of pipe or cable to buy: each run side by side counts."
    note += " Trenches have a row of their own, and a shared one counts once." * bool(
        (network.summary.get("costs") or {}).get("trenches")
    )
    note += " A line is a pair of pipes, and its length counts once." * is_heat(network.summary)
    note += " Lengths are along the ground." * bool(network.summary["options"].get("follow_ground"))
    yield Section.of(
        "Bill of quantities",
        {"Item": [wording.cell(item) for item in rows["size"]], **figures(network, rows, names)},
        total=sums(network, rows, ["length_m", "base_cost", "cost"]),
        note=note.strip(),
        minor=("Capacity", "Price", "At list", "Number"),
    )


def classes(network: Network) -> Iterator[Section]:
    totals = network.tables.get("class_totals")
    for layer, rows in [] if totals is None else totals.groupby("layer", sort=False):
        yield Section.of(
            f"Length and cost by class: {layer}",
            {
                "Class": [wording.cell(name) for name in rows["class"]],
                "": [Bar(share) for share in rows["length_m"] / (rows["length_m"].max() or 1)],
                **figures(
                    network,
                    rows.replace({"length_m": {0: None}}).astype({"length_m": float}),
                    ["lines", "length_m", "cost"],
                ),
            },
            total=sums(network, rows, ["length_m", "cost"]),
            folded=len(rows) > MOST_CLASSES,
        )
