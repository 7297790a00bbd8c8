"""What a study with several load cases adds to a network."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...assess.priced import Priced
from ...model.network import Network
from ...model.study import Study
from .frames import add_column, node_points
from .physics import binding_case
from .physics_columns import worst_of


def add_load_cases(network: Network, priced: Priced, study: Study) -> None:
    """The tables `cases` and `case_flows`, and the case that binds each line, each node and the whole."""
    if study.cases is None or study.cases.shape[1] < 2:
        return
    names, starts, sized = np.array(study.options.flow_fields, object), priced.lines.starts, priced.sized
    loads, served = study.loads.gathered(priced.next_node), study.cases[priced.connected]
    binding, flows = loads.greatest_cases[starts], [loads.in_case(case).flows[starts] for case in range(len(names))]
    cases = pd.DataFrame(
        {"case": names, "flow": served.clip(0).sum(axis=0), "counterflow": (-served).clip(0).sum(axis=0)}
    )
    network.tables["case_flows"] = pd.DataFrame(
        {
            "line_id": np.tile(network.lines["line_id"], len(names)),
            "case": names.repeat(len(starts)),
            "flow": np.ravel(flows),
        }
    )
    overall = int(np.bincount(binding, priced.costs, len(names)).argmax())
    if sized is not None:
        states, points = [one.state for one in sized.cases], sized.wiring.points
        binding = worst_of([state.link_columns() for state in states], "utilisation", 1)[1][sized.wiring.links]
        at_points = np.full(len(priced.is_node), None)
        at_points[points] = names[worst_of([state.node_columns() for state in states], "margin", -1)[1]]
        network.nodes = network.nodes.rename(columns={"binding_case": "input_binding_case"})
        add_column(network.nodes, "binding_case", at_points[node_points(priced)])
        cases["least_margin"] = [
            np.nan if (least := state.least_margin()) is None else least.margin for state in states
        ]
        cases["utilisation"] = [state.link_columns()["utilisation"].max() for state in states]
        cases, overall = cases.join(pd.DataFrame([state.extremes() for state in states])), binding_case(sized)
    add_column(network.lines, "binding_case", names[binding])
    network.tables["cases"] = cases.assign(lines_bound=np.bincount(binding, minlength=len(names)))
    network.summary["binding_case"] = names[overall]
