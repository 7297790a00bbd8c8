"""Degrees, minutes and seconds, however they are spelled."""

import math
import re
from typing import NamedTuple

_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_DEGREES = r"(?:[°º\u02da\u2218*^]|deg\.?|d)"
_MINUTES = r"(?:['`\u00b4\u02b9\u2018\u2019\u2032]|min\.?|m)"
_SECONDS = r"(?:[\"\u02ba\u02dd\u201c\u201d\u2033]|['`\u00b4\u2018\u2019\u2032]{2}|sec\.?)"
_GAP = r"(?:\s*[-:_]\s*|\s+)"
_SIDE = r"(north|south|east|west|[nsewol])?"
_SPELLED = re.compile(
    rf"([-+])?\s*{_SIDE}\s*{_PART}"
    rf"(?:(?:\s*{_DEGREES}\s*|{_GAP}){_PART}(?:(?:\s*{_MINUTES}\s*|{_GAP}){_PART}\s*{_SECONDS}?|\s*{_MINUTES})?"
    rf"|\s*{_DEGREES})?\s*{_SIDE}"
)
_PACKED = re.compile(r"()([nsew])?(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?)\s*([nsew])?")  # 0841500W


class Angle(NamedTuple):
    degrees: float  # with its sign, if it has one, but not yet its side's
    side: str  # the letter in lower case, or ""


def read_angle(text: str) -> Angle | None:
    """None for text that is no angle.

    >>> read_angle("084-15-00W"), read_angle("36d30m00s"), read_angle("36 75 00 N")
    (Angle(degrees=84.25, side='w'), Angle(degrees=36.5, side=''), None)
    """
    text = text.strip().replace("\u2212", "-").replace("\u2013", "-")
    if re.fullmatch(r"[^NSEW]*M\s*[\d.,]+\s*S", text):  # seconds, or south?
        return None
    text = re.sub(r"(m\s*[\d.,]+\s*)s(?=\s*[A-Z]|\s*[nsewol]?$)", r'\1"', text)
    text = re.sub(r"(M\s*[\d.,]+\s*)S", r'\1"', text).lower()
    match = _SPELLED.fullmatch(text) or (_PACKED.fullmatch(text) if re.search("[nsew]", text) else None)
    if match is None or (match[2] and match[6]):
        return None
    parts = [float(part.replace(",", ".")) for part in match.groups()[2:5] if part]
    if max(parts[1:], default=0) > 60 or not all(part.is_integer() for part in parts[:-1]):
        return None
    degrees = sum(part / 60**at for at, part in enumerate(parts))
    return Angle(math.copysign(degrees, -1 if match[1] == "-" else 1), (match[2] or match[6] or "")[:1])
