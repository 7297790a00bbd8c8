"""The options that limit flows, and choose which sinks to build and which terminals to connect."""

from typing import Annotated, TypedDict

from .. import values
from .option import Option

CAPACITIES = "Capacities"


class CapacityOptions(TypedDict, total=False):
    sink_capacity: Annotated[
        "float | str | None",
        Option(
            CAPACITIES,
            "NUMBER|FIELD",
            values.number_or_field,
            "The most flow that a sink takes, after flow_scale. With electricity it includes the losses, and may have "
            "its own unit, as in 250 kVA. A terminal's flow is shared between sinks only with split_flow.",
            label="Capacity of a sink",
            field_of="sink",
        ),
    ]
    split_flow: Annotated[
        "bool | None",
        Option(
            CAPACITIES,
            "",
            values.switch,
            "Lets a terminal's flow be shared between sinks, so that one connected network may have several.",
            label="Flow may be shared between sinks",
        ),
    ]
    sink_cost: Annotated[
        "float | str | None",
        Option(
            CAPACITIES,
            "MONEY|FIELD",
            values.number_or_field,
            "Money for each sink that is used, which makes the sinks candidates.",
            label="Cost of a sink that is used",
            field_of="sink",
        ),
    ]
    sink_cost_per_flow: Annotated[
        "float | str | None",
        Option(
            CAPACITIES,
            "MONEY|FIELD",
            values.number_or_field,
            "Money for each unit of flow that a sink takes.",
            label="Cost of a sink for each unit of flow",
            field_of="sink",
        ),
    ]
    max_sinks: Annotated[
        "int | None",
        Option(
            CAPACITIES,
            "INTEGER",
            values.count,
            "The most sinks that may be used.",
            label="Most sinks to use",
        ),
    ]
    max_feeders: Annotated[
        "int | str | None",
        Option(
            CAPACITIES,
            "INTEGER|FIELD",
            values.number_or_field,
            "The most lines that may end at a sink.",
            label="Most lines at a sink",
            field_of="sink",
        ),
    ]
    per_feeder: Annotated[
        "float | None",
        Option(
            CAPACITIES,
            "MONEY",
            values.not_negative,
            "Money for each line that ends at a sink, such as its switchgear.",
            label="Cost for each line at a sink",
        ),
    ]
    terminal_value: Annotated[
        "float | str | None",
        Option(
            CAPACITIES,
            "MONEY|FIELD",
            values.number_or_field,
            "What connecting a terminal is worth. Terminals and branches that do not pay are left out. One whose "
            "field is empty must be connected.",
            label="Value of connecting a terminal",
        ),
    ]
    value_per_flow: Annotated[
        "float | None",
        Option(
            CAPACITIES,
            "MONEY",
            values.not_negative,
            "What each unit of a terminal's flow is worth, after flow_scale and on top of any terminal_value.",
            label="Value of each unit of flow",
        ),
    ]
    min_connected_flow: Annotated[
        "float | None",
        Option(
            CAPACITIES,
            "NUMBER",
            values.positive,
            "A target, after flow_scale. The search chooses which terminals to connect, each whole or not at all.",
            label="Least flow to connect",
        ),
    ]
    terminal_cost: Annotated[
        "float | str | None",
        Option(
            CAPACITIES,
            "MONEY|FIELD",
            values.number_or_field,
            "Money for connecting a terminal, such as its capture plant.",
            label="Cost of connecting a terminal",
        ),
    ]
    max_flow: Annotated[
        "float | None",
        Option(
            CAPACITIES,
            "NUMBER",
            values.positive,
            "The most flow that one line may carry, after flow_scale.",
            label="Most flow in one line",
        ),
    ]
