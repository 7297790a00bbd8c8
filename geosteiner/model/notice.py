"""A warning or an error as data, which each front end words."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

from .mention import OPTION, Mention, marked, unmarked


class Notice(str):
    """The sentences of a warning or an error, which keep their parts.

    Attributes
    ----------
    problem, remedy : str
        What is wrong, and what to do about it. The remedy may be empty.
    code : str
        Its kind, such as `cut_short`.
    features : list of dict
        Every feature at fault.
    mentions : list of Mention
        Where it names an option, a rule, a command or an action.
    """

    problem: str
    remedy: str
    code: str
    features: list[dict[str, object]]
    mentions: list[Mention]

    def __new__(
        cls, problem: str, remedy: str = "", *, code: str = "warning", features: Iterable[Mapping[str, object]] = ()
    ) -> Self:
        problem, remedy = (one.marked if isinstance(one, Notice) else one for one in (problem, remedy))
        text, mentions = unmarked(f"{problem} {remedy}" if remedy else problem)
        notice = super().__new__(cls, text)
        notice.problem, notice.remedy, notice.code = unmarked(problem)[0], unmarked(remedy)[0], code
        notice.features, notice.mentions = [dict(feature) for feature in features], mentions
        return notice

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        """The reverse of `as_data`."""
        notice = cls(data["problem"], data["remedy"], code=data["code"], features=data["features"])
        notice.mentions = _mentions(data)
        return notice

    def as_data(self) -> dict[str, Any]:
        parts = {name: getattr(self, name) for name in ("code", "problem", "remedy", "options", "features")}
        return parts | {"mentions": [one._asdict() for one in self.mentions]}

    @property
    def options(self) -> list[str]:
        """The names of the options that it mentions."""
        return list(dict.fromkeys(one.name for one in self.mentions if one.kind == OPTION))

    @property
    def marked(self) -> str:
        """Its text for use within another message, which then has its mentions too."""
        return marked(self, self.mentions)

    def without_remedy(self) -> "Notice":
        return Notice(marked(self.problem, self.mentions), code=self.code, features=self.features)

    def reworded(self, reword: Callable[[Mention], str | None]) -> "Notice":
        """Its sentences with other text for some mentions. None keeps one as it is."""
        return Notice(marked(self, self.mentions, reword), code=self.code, features=self.features)


def as_notice(message: str) -> Notice:
    """A notice as it is, or a bare sentence as a problem with no remedy."""
    return message if isinstance(message, Notice) else Notice(message)


def joined(*sentences: str) -> str:
    """Several messages as the text of one, with all their mentions."""
    return " ".join(as_notice(one).marked for one in sentences)


def notices_in(summary: Mapping[str, Any]) -> list[Notice]:
    """A summary's warnings, each with the parts that the summary records for it, if any."""
    by_text = {str(notice): notice for notice in map(Notice.from_data, summary.get("notices", ()))}
    return [by_text.get(warning) or as_notice(warning) for warning in summary.get("warnings", ())]


def problems_in(summary: Mapping[str, Any]) -> dict[str, Notice]:
    """The messages of a drawing's problems, by their text."""
    return {one["message"]: Notice(marked(one["message"], _mentions(one))) for one in summary.get("problems", ())}


def _mentions(data: Mapping[str, Any]) -> list[Mention]:
    return [Mention(**one) for one in data.get("mentions", ())]
