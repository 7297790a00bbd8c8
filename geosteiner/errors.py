"""The errors that the package raises, and the wording that they share."""

from collections.abc import Iterable, Mapping, Sequence

from .model.notice import Notice, joined

NAMED = 5  # features that a message names; the error carries them all


class GeosteinerError(Exception):
    """The base of every error that the package raises on purpose.

    Attributes
    ----------
    features : list of dict
        Every feature at fault, of which the message names the first few. Each has `row` (counted from 1) and
        `name`, and whatever was measured, such as `distance_m` or `shortest_length_m`.
    notice : Notice
        The message in its parts: `code`, `problem`, `remedy`, `options`, `features` and `mentions`.
    """

    code = "error"

    def __init__(self, message: str, features: Iterable[Mapping[str, object]] = (), *, remedy: str = "") -> None:
        self.notice = Notice(message, remedy, code=self.code, features=features)
        self.features = self.notice.features
        super().__init__(str(self.notice))

    def advise(self, *sentences: str) -> None:
        """Add to the remedy."""
        problem = self.notice.without_remedy().marked
        remedy = joined(self.notice.marked.removeprefix(problem), *sentences)
        self.notice = Notice(problem, remedy.strip(), code=self.code, features=self.features)
        self.args = (str(self.notice),)


class InputError(GeosteinerError):
    """A file, a feature or an option cannot be used as given."""

    code = "input"


class InfeasibleError(GeosteinerError):
    """No design exists that keeps every limit, or none was found. The message says which."""

    code = "infeasible"


class BrokenDesignError(RuntimeError):
    """A solver's answer breaks a rule that it can always keep. It is never returned."""

    def __init__(self, rule: str, place: Iterable[float]) -> None:
        x, y = place
        super().__init__(
            f"The design was withheld, because {rule} at {x:.3f}, {y:.3f}. This is a fault in geosteiner, not in your "
            "input: please report it. Another seed may avoid it."
        )
        self._given = rule, (x, y)

    def __reduce__(self) -> tuple[type, tuple[str, tuple[float, float]]]:
        """So that it can come back from a worker's process."""
        return type(self), self._given


def first_few(items: Sequence[str]) -> str:
    """List items as prose: 'a, b and c', or 'a, b, c, d, e and 7 more'."""
    shown = list(items[:NAMED])
    if len(items) > NAMED:
        shown.append(f"{len(items) - NAMED:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(number: int, noun: str) -> str:
    """'1 terminal', '2 terminals'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
