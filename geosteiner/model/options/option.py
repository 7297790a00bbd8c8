"""The declaration of one option."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .. import values
from ..sources import Source


def layers_of(kind: type[Source]) -> Callable[[object, str], tuple[Source, ...] | None]:
    """The parser of an option that takes one layer or several."""
    return lambda value, name: kind.several(value, name) or None


class Option(NamedTuple):
    """How an option is read and explained.

    `metavar` also picks its widget in QGIS: NUMBER, MONEY, INTEGER, DISTANCE, TIME, FIELD, FILE for a layer, or such as
    NUMBER|FIELD for either. One with none is a switch, and any other is typed as text.
    """

    group: str
    metavar: str
    parse: Callable[[Any, str], Any] | tuple[str, ...]  # a parser, or the words to choose from
    help: str
    label: str = ""  # in QGIS; by default the name, with spaces
    main: bool = False  # in QGIS's short dialog, and not among its advanced parameters
    field_of: str = "terminals"  # or "sink"
    default: object = None
    is_on_by_default: bool = False  # of a switch, which QGIS then offers as a choice

    def read(self, value: object, name: str) -> Any:
        return values.choice(value, name, self.parse) if isinstance(self.parse, tuple) else self.parse(value, name)
