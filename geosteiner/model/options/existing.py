"""The options that say what is there already, and what comes when."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

from .. import values
from ..sources import Drawn, Existing, LayerLike
from .option import Option, layers_of

EXISTING = "What is there already"


class ExistingOptions(TypedDict, total=False):
    existing: Annotated[
        "LayerLike | Existing | Sequence[LayerLike | Existing] | None",
        Option(
            EXISTING,
            "FILE",
            layers_of(Existing),
            "Lines that are built and lead to a sink. They cost nothing and may be joined anywhere. The layer's rules "
            "spare_capacity, flow, size and tie_in_cost are each a value or a field, by default of that name.",
            label="Existing lines",
        ),
    ]
    locked: Annotated[
        "LayerLike | Sequence[LayerLike] | None",
        Option(
            EXISTING,
            "FILE",
            layers_of(Drawn),
            "Agreed routes. Each is built exactly as drawn, carries flow, and is sized and priced as new. Other lines "
            "may join it.",
            label="Locked routes",
        ),
    ]
    phase: Annotated[
        "str | None",
        Option(
            EXISTING,
            "FIELD",
            values.text,
            "The field with the phase or year in which each terminal comes. Lines are sized for the last phase, and "
            "each gets the first phase that needs it.",
            label="Field with each terminal's phase",
        ),
    ]
