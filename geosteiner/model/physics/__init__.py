"""What a network carries and the limits that it must keep, as the user gives them."""

from .base import Physics
from .electricity import Electricity
from .fluids import PRESSURE_KEYS, Gas, Liquid, Piped
from .heat import Heat
from .kinds import KINDS, read_physics

__all__ = [
    "KINDS", "PRESSURE_KEYS", "Electricity", "Gas", "Heat", "Liquid", "Physics", "Piped",
    "read_physics",
]  # fmt: skip
