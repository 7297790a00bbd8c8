"""A broken rule."""

from typing import Any, NamedTuple, Self

from ..model.notice import Notice, as_notice


class _Fields(NamedTuple):
    kind: str
    message: Notice
    x: float
    y: float


class Violation(_Fields):
    """What is wrong, in whole sentences, and where."""

    __slots__ = ()

    def __new__(cls, kind: str, message: str, x: float, y: float) -> Self:
        return super().__new__(cls, kind, as_notice(message), x, y)

    def as_data(self) -> dict[str, Any]:
        return self._asdict() | {"mentions": self.message.as_data()["mentions"]}
