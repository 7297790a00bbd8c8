"""The parts of a message that each front end words in its own way: options, rules, commands and actions.

Each function gives the text that Python and the command show, between marks that pass through f-strings. `Notice` and
the errors take the marks out and keep where they were, so marked text must end up in one of them.

>>> unmarked(f"Raise {option('max_exit')}.")
('Raise max_exit.', [Mention(kind='option', name='max_exit', value='', start=6, end=14)])
"""

import secrets
from collections.abc import Callable, Sequence
from typing import NamedTuple

OPTION, RULE, COMMAND, ACTION = "option", "rule", "command", "action"
_MARK = f"<{secrets.randbits(64)}>"  # drawn for each process, so that no input can hold it


class Mention(NamedTuple):
    """What `message[start:end]` stands for. One mention may lie within another."""

    kind: str
    name: str
    value: str  # that the message suggests for it, if any
    start: int
    end: int


def option(name: str, text: str = "", value: str = "") -> str:
    """An option, a key of the physics or a key of a recipe. Its text is its name unless another is given."""
    return f"{_opening(OPTION, name, value)}{text or name}{_MARK * 2}"


def rule(name: str, text: str = "") -> str:
    """A rule of a layer."""
    return f"{_opening(RULE, name)}{text or name}{_MARK * 2}"


def command(name: str, text: str = "") -> str:
    return f"{_opening(COMMAND, name)}{text or f'`geosteiner {name}`'}{_MARK * 2}"


def action(name: str, text: str) -> str:
    """Something that is done in another way in QGIS, whose plugin has its own text for each `name`."""
    return f"{_opening(ACTION, name)}{text}{_MARK * 2}"


def _opening(kind: str, name: str, value: str = "") -> str:
    return f"{_MARK}{kind} {name} {value}{_MARK}"


def unmarked(message: str) -> tuple[str, list[Mention]]:
    """A message's plain text, and its mentions in the order in which they begin."""
    text, *rest = str(message).split(_MARK)
    found: list[Mention] = []
    unclosed = []
    for opening, following in zip(rest[::2], rest[1::2], strict=True):
        if opening:
            kind, name, value = opening.split(" ", 2)
            unclosed.append(len(found))
            found.append(Mention(kind, name, value, len(text), len(text)))
        else:
            at = unclosed.pop()
            found[at] = found[at]._replace(end=len(text))
        text += following
    return text, found


def marked(text: str, mentions: Sequence[Mention], reword: Callable[[Mention], str | None] = lambda _: None) -> str:
    """The reverse of `unmarked`, but for the mentions that `reword` has other text for, or that lie beyond the text."""
    pieces = list(text)
    for one in reversed(mentions):  # an inner one before the one that holds it
        if 0 <= one.start < one.end <= len(text):
            own = "".join([_opening(one.kind, one.name, one.value), *pieces[one.start : one.end], _MARK * 2])
            pieces[one.start : one.end] = [reword(one) or own] + [""] * (one.end - one.start - 1)
    return "".join(pieces)
