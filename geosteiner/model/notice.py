"""A warning or an error as data, which each front end words."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

# An option as `values.spelled` writes it, perhaps with a value: `band (--band 2)`.
_OPTION = re.compile(r"\b\w+ \(--([a-z-]+)(?: [^)]+)?\)")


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
    """

    problem: str
    remedy: str
    code: str
    features: list[dict[str, object]]

    def __new__(
        cls, problem: str, remedy: str = "", *, code: str = "warning", features: Iterable[Mapping[str, object]] = ()
    ) -> Self:
        notice = super().__new__(cls, f"{problem} {remedy}" if remedy else problem)
        notice.problem, notice.remedy, notice.code = str(problem), remedy, code
        notice.features = [dict(feature) for feature in features]
        return notice

    @property
    def options(self) -> list[str]:
        """The names of the options that it spells out."""
        return list(dict.fromkeys(flag.replace("-", "_") for flag in _OPTION.findall(self)))

    def as_data(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("code", "problem", "remedy", "options", "features")}


def as_notice(message: str) -> Notice:
    """A notice as it is, or a bare sentence as a problem with no remedy."""
    return message if isinstance(message, Notice) else Notice(message)


def notices_in(summary: Mapping[str, Any]) -> list[Notice]:
    """A summary's warnings, each with the parts that the summary records for it, if any."""
    recorded = (
        Notice(one["problem"], one["remedy"], code=one["code"], features=one["features"])
        for one in summary.get("notices", ())
    )
    by_text = {str(notice): notice for notice in recorded}
    return [by_text.get(warning) or as_notice(warning) for warning in summary.get("warnings", ())]


def with_labels(text: str, label: Callable[[str], str]) -> str:
    """A message with each option that it spells out under a front end's own label."""
    return _OPTION.sub(lambda option: label(option[1].replace("-", "_")), text)
