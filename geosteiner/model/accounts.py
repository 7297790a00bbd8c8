"""What lies beyond the places at which a search ends its lines: sinks, their stubs, and lines that are built."""

import numpy as np

from .arrays import Array

STEPS = 10

# An account takes the flow of the lines that end at it, and of the accounts that lead to it. Each of those in use
# is one feeder. An account with no feeder and no load of its own is unused, and costs nothing.
ACCOUNT = np.dtype(
    [
        ("onward", "i8"),  # the account to which its flow goes on, or -1 at a sink
        ("load", "f8"),  # that it has before the search, from terminals that stand on it
        ("customers", "f8"),  # of those terminals
        ("is_used", "?"),  # whether it has such terminals
        ("capacity", "f8"),
        ("is_one_way", "?"),  # whether its flow may not be negative
        ("max_feeders", "f8"),
        ("cost", "f8"),  # once it is used
        ("per_flow", "f8"),
        ("step_flows", "f8", STEPS),  # rising. Above each, it costs so much more, as a station does
        ("step_costs", "f8", STEPS),
        ("per_feeder", "f8"),
        ("per_junction", "f8"),  # once it has several feeders
        ("span", "f8"),  # of a stub, which is priced as a new line
        ("length", "f8"),
        ("drop", "f8"),  # money is `dual * drop * flow ** exponent + loss * flow ** 2`, as in `Prices`
        ("loss", "f8"),
        ("is_built", "?"),  # an existing line, which is no feeder of the account onward
        ("built_m", "f8"),  # under physics: its length, and what it is built of as in `LINE`
        ("size", "i8"),
        ("runs", "i8"),
    ],
    align=True,
)


def free_accounts(count: int) -> Array:
    """Sinks that cost nothing and take any flow."""
    accounts = np.zeros(count, ACCOUNT)
    accounts["onward"], accounts["capacity"], accounts["max_feeders"] = -1, np.inf, np.inf
    accounts["step_flows"] = np.inf
    return accounts
