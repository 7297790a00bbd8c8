"""A broken rule."""

from typing import NamedTuple


class Violation(NamedTuple):
    """What is wrong, in whole sentences, and where."""

    kind: str
    message: str
    x: float
    y: float
