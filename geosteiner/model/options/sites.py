"""The options that say what a network serves."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, TypedDict

from ...errors import InputError
from .. import values
from ..tolerances import MOST_CASES
from .option import Option

if TYPE_CHECKING:
    import pandas as pd

    from ..sources import FilePath

SITES = "Sites"


def _fields(value: object, name: str) -> str | tuple[str, ...]:
    if not isinstance(value, list | tuple):
        return values.text(value, name)
    fields = tuple(dict.fromkeys(values.text(one, name) for one in value))
    if not 1 <= len(fields) <= MOST_CASES:
        raise InputError(f"{name} names {len(fields)} fields.", remedy=f"Give from 1 to {MOST_CASES} load cases.")
    return fields if len(fields) > 1 else fields[0]


class SiteOptions(TypedDict, total=False):
    flow: Annotated[
        "str | Sequence[str] | None",
        Option(
            SITES,
            "FIELD",
            _fields,
            "The field with each terminal's flow, or several fields, one for each load case. Without it, each "
            "carries 1.",
            label="Flow field",
            main=True,
        ),
    ]
    signed_flow: Annotated[
        "bool | None",
        Option(
            SITES,
            "",
            values.switch,
            "Allows producers and consumers in one network. A negative flow runs against the direction, and the sink "
            "takes the balance.",
            label="Flows have both signs",
        ),
    ]
    flow_scale: Annotated[
        "float | None",
        Option(SITES, "NUMBER", values.positive, "Multiplies the flows, to bring them to the unit of the prices."),
    ]
    default_flow: Annotated[
        "float | None",
        Option(
            SITES,
            "NUMBER",
            values.number,
            "The flow of a terminal whose field is empty, in the field's unit.",
            label="Flow where the field is empty",
        ),
    ]
    diversity: Annotated[
        "FilePath | pd.DataFrame | None",
        Option(
            SITES,
            "RULE",
            values.as_given,
            "Sizes what serves n customers for a share g(n) of their summed flow: rusck:G, kerber:G, winter, points "
            "such as 1=1,10=0.5, or a table of customers and factor.",
            label="Diversity of the peaks",
        ),
    ]
    customers: Annotated[
        "int | str | None",
        Option(
            SITES,
            "INTEGER|FIELD",
            values.number_or_field,
            "How many customers a terminal stands for; 1 if not given. Its flow is the sum of their own peaks.",
            label="Customers at a terminal",
        ),
    ]
    sink_where: Annotated[
        "str | None",
        Option(
            SITES,
            "SQL",
            values.text,
            "Picks the sinks: rows of the sink layer or, with none, of the terminals'.",
            label="Sinks to use",
        ),
    ]
