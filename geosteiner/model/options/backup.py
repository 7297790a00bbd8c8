"""The options for supply after a failure, and for lines that share a route."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, TypedDict

from ...errors import InputError
from .. import values
from .option import Option

BACKUP = "Backup and shared routes"


def _switch_or_field(value: object, name: str) -> bool | str:
    with suppress(InputError):
        return values.switch(value, name)
    return values.text(value, name)


def _shares(value: object, name: str) -> tuple[float, ...]:
    parts = value.strip("[]() ").split(",") if isinstance(value, str) else values.listed(value)
    shares = tuple(values.fraction(part, name) for part in parts)
    if not shares or not 0 < min(shares) <= max(shares) <= 1 or list(shares) != sorted(shares, reverse=True):
        raise InputError(
            f"{name} must be falling shares above 0 and up to 1, for 2, 3 or more circuits, such as 0.85,0.75,0.7, "
            f"not {values.shown(value)}."
        )
    return shares


class BackupOptions(TypedDict, total=False):
    backup: Annotated[
        "bool | str | None",
        Option(
            BACKUP,
            "TRUE|FIELD",
            _switch_or_field,
            "True, or the field that marks the terminals that need it: after any one line fails, closing one normally "
            "open line feeds them all again within the limits.",
            label="Backup after a failure",
        ),
    ]
    max_unsecured_flow: Annotated[
        "float | None",
        Option(
            BACKUP,
            "NUMBER",
            values.not_negative,
            "A spur with no more flow than this needs no backup; 0 if not given.",
            label="Most flow without backup",
        ),
    ]
    separation: Annotated[
        "float | str | None",
        Option(
            BACKUP,
            "DISTANCE",
            values.distance,
            "A line and its backup keep this far apart, except near their ends. Without it they may lie side by side.",
            label="Separation of a line and its backup",
        ),
    ]
    shared_per_km: Annotated[
        "float | None",
        Option(
            BACKUP,
            "MONEY",
            values.not_negative,
            "The part of the price per km that is for the trench or the towers. Lines and runs on one route pay it "
            "once. A price list's column shared_per_km wins over it.",
            label="Cost of a km of trench or towers",
        ),
    ]
    derating: Annotated[
        "Sequence[float] | str | None",
        Option(
            BACKUP,
            "SHARES",
            _shares,
            "The share of a cable's rating that is left with 2, 3 or more circuits in one trench, such as "
            "0.85,0.75,0.7.",
            label="Rating left in a shared trench",
        ),
    ]
