"""Price lists of stations from published figures. A name's prices never change: new figures get a new name."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from ..errors import InputError
from ..model.values import suggestion


class StationPreset(NamedTuple):
    sizes: list[dict[str, Any]]
    currency: str
    source: str

    def rows(self) -> list[dict[str, Any]]:
        """As a price list, whose first row has the currency and the source."""
        labels = {"currency": self.currency, "source": self.source}
        return [size | (dict.fromkeys(labels, "") if at else labels) for at, size in enumerate(self.sizes)]


# kVA, euros, the short-circuit voltage in percent, and ohms on the 400 V side.
_TRANSFORMERS = (
    (100, 3_000, 4, 0.028),
    (160, 3_800, 4, 0.0147),
    (250, 5_000, 4, 0.0083),
    (400, 8_000, 4, 0.0046),
    (630, 12_000, 4, 0.0026),
    (800, 16_000, 6, 0.0021),
)
_TRANSFORMER_20KV = StationPreset(
    [
        {"name": f"{kva} kVA", "rating_kva": kva, "uk_percent": uk}
        | {"load_loss_kw": round(1000 * ohms * (kva / 400) ** 2, 2), "cost": cost}
        for kva, cost, uk, ohms in _TRANSFORMERS
    ],
    "EUR",
    "TUM ENS's pylovo, its config_generation.yaml: 20/0.4 kV distribution transformers. It states no price year, and "
    "has interpolated the price of 160 kVA. The prices are read as those of the transformer alone, with no building, "
    "switchgear or land. The short-circuit voltages and the losses at full load are worked out from eDisGo's table of "
    "low-voltage transformers, after Werth (2016). Neither gives losses at no load.",
)

STATION_PRESETS: Mapping[str, StationPreset] = MappingProxyType({"transformer-20kv": _TRANSFORMER_20KV})


def station_preset(name: str) -> list[dict[str, Any]]:
    """The rows of the list of this name, in any case."""
    key = name.strip().lower().removeprefix("preset:")
    if key not in STATION_PRESETS:
        raise InputError(
            f'There is no preset of stations "{name}".{suggestion(key, STATION_PRESETS)} There are '
            f"{', '.join(STATION_PRESETS)}."
        )
    return STATION_PRESETS[key].rows()
