"""District heating."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from ...errors import InputError
from .. import mention, units, values
from .base import Physics
from .fluids import EROSIONAL, Liquid

HOTTEST_K = units.ZERO_C + 200


@dataclass(frozen=True, repr=False)
class Heat(Physics):
    """Hot water in a pair of pipes, from a plant at each sink. A pressure is the difference between the two pipes.

    Parameters
    ----------
    supply_temperature, return_temperature : str
        As in `"70 C"` and `"40 C"`.
    sink_pressure : str
        The most that the plant's pump gives, as in `"6 bar"` or `"60 m"`.
    terminal_pressure : str, optional
        The least that a customer needs, or a field with its unit; `"0.5 bar"` if not given.
    flow_unit : str, optional
        Of the flows, after `flow_scale`; kW if not given.
    max_velocity, max_gradient : str, optional
        As for `Liquid`. They hold in each pipe.
    loss_cost : float, optional
        Money for each kW that the pumps use or the lines lose, capitalised.
    ground_temperature : str, optional
        `"10 C"` if not given.
    """

    kind = "heat"
    flow_units: ClassVar[Mapping[str, object]] = units.POWERS

    supply_temperature: str | None = None
    return_temperature: str | None = None
    _: KW_ONLY
    sink_pressure: str | None = None
    terminal_pressure: str | None = None
    max_velocity: str | None = None
    max_gradient: str | None = None
    loss_cost: float | None = None
    ground_temperature: str | None = None

    def __post_init__(self) -> None:
        self._default(direction="distribution", flow_unit="kW", terminal_pressure="0.5 bar", ground_temperature="10 C")
        self._default(max_velocity=EROSIONAL)
        super().__post_init__()
        self._need("supply_temperature", 'that of the water that leaves the plant, such as "70 C"')
        self._need("return_temperature", 'that of the water that comes back, such as "40 C"')
        self._need("sink_pressure", 'the head of the plant\'s pump, such as "6 bar"')
        self._parse(values.not_negative, "loss_cost")
        if self.sign > 0:
            raise InputError(f"Heat flows from the sink, so {mention.option('direction')} can only be distribution.")
        supply, back, ground = self.kelvins
        if not units.ZERO_C < back < supply <= HOTTEST_K or ground >= supply:
            raise InputError(
                f"{mention.option('supply_temperature')} must be above {mention.option('return_temperature')} and "
                f"{mention.option('ground_temperature')}, and the water from 0 C to {HOTTEST_K - units.ZERO_C:g} C."
            )
        self.as_liquid()

    @property
    def kelvins(self) -> list[float]:
        """Of the supply, the return and the ground."""
        keys = [f"{part}_temperature" for part in ("supply", "return", "ground")]
        return [units.kelvins(getattr(self, key), mention.option(key)) for key in keys]

    def as_liquid(self, density_kg_m3: float = 1000.0, viscosity_pa_s: float = 1e-3) -> Liquid:
        """The one pipe whose gauge pressure stands for the difference between the two."""
        keys = "sink_pressure", "terminal_pressure"
        pressures: dict[str, Any] = {key: units.as_gauge(getattr(self, key), mention.option(key)) for key in keys}
        return Liquid(
            direction="distribution", flow_unit="kg/s", density_kg_m3=density_kg_m3, viscosity_pa_s=viscosity_pa_s,
            max_velocity=self.max_velocity, max_gradient=self.max_gradient, loss_cost=self.loss_cost, **pressures,
        )  # fmt: skip
