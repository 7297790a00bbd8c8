"""What physics and heights add to a network's tables and summary."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...assess.sized.rules import KINDS
from ...formulate.breaches import pipes_of
from ...formulate.wording import metres
from ...model.arrays import Ints

if TYPE_CHECKING:
    from ...assess.priced import Priced
    from ...assess.sized.sized import Sized
    from ...assess.sized.wiring import Wiring
    from ...model.network import Network
    from ...model.study import Study


def add_physics(network: Network, priced: Priced, study: Study, node_ids: Ints) -> None:
    """Give a network the tables, the summary and the warnings that follow from its sizes and heights."""
    if priced.sized is not None:
        network.summary["physics"] = _summary(priced.sized, study, network.lines, node_ids)
    if priced.wiring is not None and study.heights is not None and study.heights.ground is not None:
        network.tables["profile"] = _profile(
            priced.wiring, priced.sized and priced.sized.cases[binding_case(priced.sized)], study
        )
    network.summary["warnings"] += _warnings(priced, study)


def _profile(wiring: Wiring, sized: Sized | None, study: Study) -> pd.DataFrame:
    """The ground along each line from its start, with the pressure or voltage there."""
    circuit, (link, share, heights, xy) = wiring.circuit, wiring.circuit.profile
    ids = np.zeros(len(wiring.points), np.int64)
    ids[wiring.links] = np.arange(1, len(wiring.links) + 1)
    columns = {"line_id": ids[link], "along_m": wiring.along_m}
    if study.follows_ground:
        columns["slope_along_m"] = (1 - share) * circuit.lengths[link]
    columns["height_m"] = heights
    table = pd.DataFrame(columns | {"x": xy[:, 0], "y": xy[:, 1]} | (sized.state.profile_columns() if sized else {}))
    return table[::-1][lambda rows: rows["line_id"] > 0].sort_values("line_id", kind="stable", ignore_index=True)


def _summary(sized: Sized, study: Study, lines: pd.DataFrame, node_ids: Ints) -> dict[str, Any]:
    """`checked` has the limits that hold, and no other."""
    physics, known, found = study.physics_given, study.heights, study.physics_model.summary()
    if np.isfinite(sized.sizes.capacity).any():
        found["checked"]["capacity"] = "No line carries more than its size's capacity."
    broken = {
        "max_velocity" if KINDS[one.rule] == "velocity" else one.rule
        for case in sized.cases
        for one in case.state.breaches()
    }
    found["checked"] = [text for rule, text in found["checked"].items() if not broken & {rule, "collapse"}]
    if study.is_two_way and physics.kind != "electricity" and "terminal_pressure" not in broken:
        side, own = "least" if physics.sign > 0 else "most", pipes_of(study).physics.pressure("terminal_pressure")
        if study.filled is not None:
            found["checked"].append(f"Each sink that is passed through has at {side} its own pressure.")
        if study.whole.is_two_way and own is not None:
            rule = f"has at {side} its own pressure" if own.field else "has no pressure limit of its own"
            found["checked"].append(f"A terminal whose flow runs the other way instead {rule}.")
    if study.existing is not None and (study.existing["row"] > 0).any():
        found["checked"].append(
            "The existing lines carry their present flow besides this study's."
            if study.existing["flow"].any()
            else "No present flow is given for the existing lines, so they carry only this study's."
        )
    heights = "level" if known is None else "sites" if known.ground is None else "model"
    if physics.kind != "electricity":
        unknown_m = sized.wiring.voids.length_m.sum()
        exception = f", but for {metres(unknown_m)} where it has no data and nothing is checked"
        found["checked"].append(
            {
                "level": "No heights are given, so the ground is taken to be level.",
                "sites": "Heights are known at the sites only, so lines are taken to run evenly between them.",
                "model": "Pressures follow the elevation model along "
                + (f"the lines{exception}." if unknown_m else "every line, summits and valleys included."),
            }[heights]
        )
    found |= {"kind": physics.kind, "direction": physics.direction, "options": physics.describe(), "heights": heights}
    found |= (
        {"least_margin": None, "worst_node": None, "worst": None}
        | _worst(sized.cases[binding_case(sized)], node_ids)
        | _extremes(sized)
    )
    if "loss_kw" in lines:
        found |= {
            "loss_kw": float(
                np.nansum(sized.state.link_columns()["loss_kw"]) if sized.others else lines["loss_kw"].sum()
            ),
            "loss_cost": sized.state.loss_cost,
        }
    return found


def binding_case(sized: Sized) -> int:
    """The load case that comes nearest to a limit, be that a rating."""
    margins = [one.state.least_margin() for one in sized.cases] if sized.others else [None]
    return int(
        np.argmin(
            [
                -np.inf if least is None else min(least.margin, 1 - one.state.load.max())
                for least, one in zip(margins, sized.cases, strict=True)
            ]
        )
    )


def _extremes(sized: Sized) -> dict[str, float]:
    cases = pd.DataFrame([one.state.extremes() for one in sized.cases])
    return {name: float(cases[name].min() if name.startswith("least") else cases[name].max()) for name in cases}


def _worst(sized: Sized, node_ids: Ints) -> dict[str, Any]:
    """The place with the least margin. `worst_node` is that place, or the node at the start of its line."""
    if (least := sized.state.least_margin()) is None:
        return {}
    wiring, profile = sized.wiring, sized.wiring.circuit.profile
    link, share, (x, y) = profile.link[least.point], profile.share[least.point], profile.xy[least.point].tolist()
    parent, ids = wiring.circuit.parent[link], node_ids[wiring.points]
    node = link if share == 1 or parent < 0 else parent if share == 0 else None
    place = {
        "node_id": None if node is None else int(ids[node]),
        "line_id": int(np.flatnonzero(wiring.links == link)[0]) + 1 if node is None else None,
    }
    worst = {name: value for name, value in least._asdict().items() if name != "point"} | place | {"x": x, "y": y}
    return {"least_margin": least.margin, "worst_node": int(ids[link]), "worst": worst}


def _warnings(priced: Priced, study: Study) -> list[str]:
    known = study.heights
    if not (priced.wiring and known and known.ground and (unknown_m := priced.wiring.voids.length_m.sum())):
        return []
    return [
        f"{known.ground.name} has no data under {metres(unknown_m)} of the lines, which are taken to run evenly there."
    ]
