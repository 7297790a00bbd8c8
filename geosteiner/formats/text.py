"""Text files, in whichever of the usual encodings they were saved."""

import re

from charset_normalizer import from_bytes

from ..errors import InputError

WINDOWS = "cp1252"
# Each with its precedence, since short tables make sense in several.
ENCODINGS = {"utf_8": 0, WINDOWS: 1, "utf_16": 2, "utf_16_le": 2, "utf_16_be": 2, "utf_32": 2}
_PADDING = "\x1a\x00"


def encoding_of(data: bytes, name: str) -> str:
    """Which of ENCODINGS some text is in."""
    matches = from_bytes(data, cp_isolation=list(ENCODINGS), threshold=float("inf"), preemptive_behaviour=False)
    texts = [match.encoding for match in matches if _is_text(str(match), match.encoding)]
    if not texts:
        raise InputError(
            f"{name} is not a text file in UTF-8, UTF-16 or Windows-1252.", remedy="Save it as CSV in UTF-8."
        )
    return min(texts, key=ENCODINGS.__getitem__)


def _is_text(text: str, encoding: str) -> bool:
    """Any bytes make characters in UTF-16 with no byte order mark, but seldom digits and separators."""
    is_unmarked = encoding in ("utf_16_le", "utf_16_be")
    is_noise = is_unmarked and len(text.encode("ascii", "ignore")) < len(text) / 4
    return not is_noise and "\x00" not in text.rstrip(_PADDING)


def doubts(text: str, encoding: str, name: str) -> tuple[str, ...]:
    """A warning for text that was read as Windows-1252, and does not look like a Western language."""
    if encoding == WINDOWS and re.search(r"[^\x00-\x7f]{3}", text):
        return (f"{name} is not UTF-8 and was read as Windows-1252. If names look wrong, save it as UTF-8.",)
    return ()


def decode(data: bytes, name: str) -> tuple[str, tuple[str, ...]]:
    """A text file's content, and a warning if its encoding is in doubt."""
    encoding = encoding_of(data, name)
    text = data.decode(encoding).replace("\ufeff", "").rstrip(_PADDING)
    return text, doubts(text, encoding, name)
