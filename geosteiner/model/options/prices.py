"""The options that say what lines cost."""

from typing import TYPE_CHECKING, Annotated, TypedDict

from ...errors import InputError
from .. import values
from ..sources import FilePath
from .option import Option

if TYPE_CHECKING:
    from ..cost_model import CostModel
    from ..prices import Norm

PRICES = "Prices"


def _norm(value: object, name: str) -> "Norm":
    from ..prices import Norm

    if isinstance(value, Norm):
        return value
    kind, _, rest = values.text(value, name).lower().partition(":")
    parts = rest.split(",")
    if kind.strip() == "p" and len(parts) == 1:
        p = values.number(parts[0], "The p of a norm")
        if p <= 1:
            raise InputError(f"The p of a norm must be above 1, not {p:g}. For a street grid, use p:1.05.")
        return Norm(p=p)
    if kind.strip() == "ellipse" and len(parts) == 2:
        bearing = values.number(parts[0], "The bearing of an ellipse")
        return Norm(bearing=bearing, ratio=values.positive(parts[1], "The ratio of an ellipse"))
    raise InputError(
        f"{name} must be p:P or ellipse:BEARING,RATIO, such as p:1.5 or ellipse:30,1.4, not {values.shown(value)}."
    )


class PriceOptions(TypedDict, total=False):
    cost: Annotated[
        "FilePath | CostModel | None",
        Option(
            PRICES,
            "MODEL",
            values.as_given,
            "Money per km for a flow: length, linear:FIXED,PER_FLOW, power:SCALE,EXPONENT, preset:NAME or a price "
            "list's file. Without it, costs are in relative units.",
        ),
    ]
    per_line: Annotated[
        "float | None",
        Option(
            PRICES,
            "MONEY",
            values.not_negative,
            "Money for each line built, such as its end plant.",
            label="Cost for each line built",
        ),
    ]
    norm: Annotated[
        "str | None",
        Option(
            PRICES,
            "NORM",
            _norm,
            "Prices by direction, in the open plane only: p:P for a p-norm, or ellipse:BEARING,RATIO where a metre "
            "across the bearing costs RATIO times a metre along it.",
            label="Prices by direction",
        ),
    ]
