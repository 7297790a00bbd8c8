"""Paths that may name a part of a file, as in `field.gpkg:wells`."""

import os
from pathlib import Path

from ..errors import InputError
from ..model.values import suggestion


def split(given: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """The file and the layer, sheet or raster named after it. The file may not exist."""
    text = os.path.expanduser(os.fsdecode(given))
    if not os.path.exists(text):
        for mark in ("|layername=", ":"):
            at = len(text)
            while (
                at := text.rfind(mark, 2 if os.name == "nt" else 1, at)
            ) > 0:  # the longest name first, and none in a Windows drive
                if os.path.exists(text[:at]):
                    return Path(text[:at]), text[at + len(mark) :] or None
    return Path(text), None


def exists(given: str | os.PathLike[str]) -> bool:
    """Whether this names a file or a part of one, whatever else it looks like."""
    return bool(os.fsdecode(given)) and os.path.exists(split(given)[0])


def is_address(text: str) -> bool:
    return "://" in text and not os.path.exists(text) and not os.path.isfile(split(text)[0])


def locate(given: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """As `split`, for a file that must be there to read."""
    text = os.fsdecode(given)
    if is_address(text):
        raise InputError(f"{text} is a web address. Download the file, and give its path.")
    path, part = split(text)
    if not text.strip() or not os.path.exists(path):
        neighbours = os.listdir(path.parent) if os.path.isdir(path.parent) and os.access(path.parent, os.R_OK) else []
        raise InputError(f'There is no file "{text}".{suggestion(path.name, neighbours)}')
    if not os.access(path, os.R_OK):
        raise InputError(f"{path} cannot be read: permission is denied.")
    if path.is_file() and path.stat().st_size == 0:
        raise InputError(f"{path.name} is an empty file.")
    return path, part


def label(path: Path, part: str | None) -> str:
    """What messages call a file, or a part of one."""
    return f"{path.name}:{part}" if part else path.name


def pick(path: Path, part: str | None, parts: list[str], noun: str) -> str:
    """The layer, sheet or raster that is meant: the one named, in any case, or the only one."""
    listed = ", ".join(parts[:20]) + (", ..." if len(parts) > 20 else "")
    if not parts:
        raise InputError(f"{path.name} holds no {noun}.")
    if part is None:
        if len(parts) > 1:
            raise InputError(
                f"{path.name} holds {len(parts)} {noun}s: {listed}.",
                remedy=f'Pick one, as in "{path.name}:{parts[0]}".',
            )
        return parts[0]
    matches = [part] if part in parts else [one for one in parts if one.strip().casefold() == part.strip().casefold()]
    if not matches:
        raise InputError(f'{path.name} has no {noun} "{part}". It holds {listed}.')
    return matches[0]
