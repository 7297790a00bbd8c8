"""The problems and warnings that reading a study gathers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ParamSpec, TypeVar

from ..errors import InputError

P = ParamSpec("P")
T = TypeVar("T")


@dataclass
class Findings:
    """What is wrong with the inputs. Reading goes on past a problem, so that one run lists them all."""

    problems: list[InputError] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def attempt(self, step: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T | None:
        try:
            return step(*args, **kwargs)
        except InputError as problem:
            if str(problem) not in map(str, self.problems):
                self.problems.append(problem)
            return None

    def error(self) -> InputError:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [
            f"The inputs have {len(self.problems)} problems:",
            *(f"- {problem.notice.marked}" for problem in self.problems),
        ]
        return InputError(
            "\n".join(lines), features=[feature for problem in self.problems for feature in problem.features]
        )
