"""Alternating current."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

from ...errors import InputError
from .. import mention, units, values
from .base import Physics


@dataclass(frozen=True, kw_only=True, repr=False)
class Electricity(Physics):
    """Balanced three-phase alternating current.

    Parameters
    ----------
    direction : {"gathering", "distribution"}
        Generators that feed the sink, or loads that it feeds.
    flow_unit : str
        Of the flows, after `flow_scale`: such as kW, MW, MVA, or A at the nominal voltage.
    voltage : str
        Between phases, held at each sink, as in `"20 kV"`.
    max_voltage_change : str, optional
        The greatest drop or rise at any node; `"10%"` if not given.
    power_factor : float, optional
        1 if not given. Reactive power flows the same way as the real.
    max_loading : str, optional
        Of each line's rating; `"100%"` if not given.
    outage_loading, outage_voltage_change : str, optional
        The same two limits after a line has failed; `"100%"` and `"10%"` if not given, or the normal ones if those
        allow more.
    loss_cost : float, optional
        Money for each kW that is lost at these flows, capitalised.
    frequency : str or float, optional
        `"50 Hz"` if not given. It sets the charging current.
    losses_in_capacity : bool, optional
        False lets `sink_capacity` bound the sum of the terminals' flows alone.
    """

    kind = "electricity"
    flow_units: ClassVar[Mapping[str, object]] = {**units.POWERS, **units.APPARENT_POWERS, **units.CURRENTS}

    voltage: str | None = None
    max_voltage_change: str | float | None = None
    power_factor: float | None = None
    max_loading: str | float | None = None
    outage_loading: str | float | None = None
    outage_voltage_change: str | float | None = None
    loss_cost: float | None = None
    frequency: str | float | None = None
    losses_in_capacity: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._need("voltage", 'the voltage between phases at each sink, such as "20 kV"')
        self._default(max_voltage_change="10%", losses_in_capacity=True)
        self._parse(values.switch, "losses_in_capacity")
        self._parse(values.not_negative, "loss_cost")
        self._parse(values.positive, "power_factor")
        if (self.power_factor or 1) > 1:
            raise InputError(
                f"{mention.option('power_factor')} must be above 0 and at most 1, such as 0.95, not "
                f"{self.power_factor:g}."
            )
        _ = self.volts, self.change, self.loading, self.hertz, self._outage_limits()

    @property
    def volts(self) -> float:
        return units.scaled(self.voltage, mention.option("voltage"), units.VOLTS, "20 kV")

    @property
    def change(self) -> float:
        return units.share(self.max_voltage_change, mention.option("max_voltage_change"), 0.3)

    def after_failure(self) -> Electricity:
        """With the limits that hold then. Losses are priced in the normal state alone."""
        loading, change = self._outage_limits()
        return replace(self, max_loading=f"{100 * loading!r}%", max_voltage_change=f"{100 * change!r}%", loss_cost=None)

    def _outage_limits(self) -> tuple[float, float]:
        loading, change = max(self.loading, 1.0), max(self.change, 0.1)
        if self.outage_loading is not None:
            loading = units.share(self.outage_loading, mention.option("outage_loading"), 2.0)
        if self.outage_voltage_change is not None:
            change = units.share(self.outage_voltage_change, mention.option("outage_voltage_change"), 0.3)
        return loading, change

    def volt_amperes(self, unit: str) -> float:
        """The apparent power of one `unit` of flow, at the power factor and the nominal voltage."""
        if unit in units.POWERS:
            return units.POWERS[unit] / (self.power_factor or 1.0)
        return units.APPARENT_POWERS.get(unit) or units.CURRENTS[unit] * math.sqrt(3) * self.volts

    @property
    def loading(self) -> float:
        return 1.0 if self.max_loading is None else units.share(self.max_loading, mention.option("max_loading"), 2.0)

    @property
    def hertz(self) -> float:
        given = 50 if self.frequency is None else self.frequency
        return values.positive(
            given.lower().removesuffix("hz") if isinstance(given, str) else given, mention.option("frequency")
        )
