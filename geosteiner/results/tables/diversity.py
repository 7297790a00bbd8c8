"""What diversity adds to a network's tables and summary."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...formulate.given.steps import least_ahead
from ...formulate.wording import few_called
from ...model.notice import Notice
from ...model.values import spelled
from .frames import add_column

if TYPE_CHECKING:
    from ...assess.priced import Priced
    from ...model.network import Network
    from ...model.study import Study

DOUBTFUL = 0.8  # of a terminal's own peak: a line on its path that is sized for less is pointed out


def add_diversity(network: Network, priced: Priced, study: Study) -> None:
    if study.diversity is None:
        return
    own, starts = study.loads, priced.lines.starts
    served, gathered = own[priced.connected], own.gathered(priced.next_node)
    add_column(network.lines, "customers", gathered.customers[starts].round().astype(np.int64))
    network.summary["diversity"] = {"customers": int(served.customers.sum()), "peak_flow": served.together}
    least = least_ahead(priced.next_node, gathered.flows)
    if large := np.flatnonzero(least[: len(own.sums)] < DOUBTFUL * own.flows).tolist():
        network.summary["warnings"].append(
            Notice(
                f"By {spelled('diversity')}, lines that also serve smaller customers are sized for less than the "
                f"peak of {few_called(study, large)} alone. The rule is meant for customers that are alike.",
                f"Let {spelled('customers')} count the usual ones, and divide a large one's flow by the factor of its "
                "feeder.",
                code="unlike_customers",
            )
        )
