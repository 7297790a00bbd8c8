"""A price list of pipe or cable sizes."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, counted, first_few
from ..model.arrays import Array, Floats
from ..model.cost_model import CostModel, amount, figure, rows_of
from ..model.notice import Notice
from ..model.prices import STEPPED, Prices
from ..model.tolerances import CAPACITY_TOLERANCE
from ..model.values import flagged
from .columns import BUILDING_COLUMNS, PROPERTY_COLUMNS, Columns

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

SIZE_COLUMNS = ("name", "capacity", "cost_per_km")
PER_LINE_ITEM = "charge per line"

# Flows and capacities this far apart are more likely in different units than meant.
MOST_RUNS = 20
LEAST_LOAD = 0.1


@dataclass(frozen=True)
class CatalogueCost(CostModel):
    """A list of `sizes`, each (name, capacity, cost_per_km), or a DataFrame with those columns.

    A line takes the cheapest size that carries its flow. Above the largest it takes as many of that as needed, and
    the cheapest for the rest.

    `properties` has further columns, such as `diameter_mm`, each with a number or None for each size. A DataFrame's
    are taken from it. Under physics they decide the size, and a capacity may be None.

    Examples
    --------
    >>> pipes = CatalogueCost([("DN100", 10, 100), ("DN200", 50, 180)])
    >>> pipes.per_km([10, 11, 105]).tolist()
    [100.0, 180.0, 460.0]
    >>> pipes.line_columns([105])["size"].tolist()
    ['2 x DN200 + DN100']
    """

    kind = "catalogue"

    sizes: Sequence[tuple[str, float, float]]
    properties: Mapping[str, Sequence[float | None]] = field(default_factory=dict, kw_only=True, hash=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        rows: Any = self.sizes
        if not isinstance(properties := self.properties, Mapping):
            raise InputError(f"The properties of a price list must map columns to lists, not {properties!r}.")
        if hasattr(rows, "columns"):
            properties = _properties_in(rows) | dict(properties)
            rows = rows.assign(capacity=None) if properties and "capacity" not in rows else rows
        sizes = [
            (
                str(name),
                math.inf if properties and _is_empty(capacity) else amount(capacity, f'The capacity of "{name}"'),
                amount(price, f'The cost_per_km of "{name}"'),
            )
            for name, capacity, price in rows_of(rows, "The sizes of a price list", SIZE_COLUMNS)
        ]
        if not sizes:
            raise InputError(
                "The price list has no sizes.", remedy="Give one row for each: name, capacity, cost_per_km."
            )
        if empty := [f'"{name}"' for name, capacity, _ in sizes if capacity == 0]:
            raise InputError(f"A size needs a capacity above 0, unlike {first_few(empty)}.")
        if repeated := [f'"{name}"' for name, times in Counter(name for name, _, _ in sizes).items() if times > 1]:
            raise InputError(
                f"The price list repeats {first_few(repeated)}.", remedy="Give each size a name of its own."
            )
        order = sorted(range(len(sizes)), key=lambda at: sizes[at][1:])
        columns = {name: _cells(name, cells, len(sizes)) for name, cells in properties.items()}
        materials = zip(sizes, columns.get("material_per_km", ()), strict=False)
        if dear := [f'"{name}"' for (name, _, price), material in materials if (material or 0) > price]:
            raise InputError(
                f"The material_per_km of {first_few(dear)} is above its cost_per_km. It is the part of that price "
                "that the ground does not multiply, so add the cost of laying to cost_per_km."
            )
        object.__setattr__(self, "sizes", tuple(sizes[at] for at in order))
        object.__setattr__(
            self, "properties", {name: tuple(cells[at] for at in order) for name, cells in columns.items()}
        )

    def per_km(self, flows: ArrayLike) -> Floats:
        _, _, prices = self._useful()
        return np.asarray(self._runs(flows) @ prices)

    def prices(self) -> Prices:
        _, capacities, prices = self._useful()
        largest_at_its_price = np.append(np.diff(prices) > 0, True)
        return Prices(STEPPED, table=np.column_stack([capacities, prices])[largest_at_its_price])

    @property
    def concave(self) -> bool:
        return False

    def describe(self) -> dict[str, Any]:
        described = super().describe()
        described["sizes"] = [[name, None if _is_empty(most) else most, price] for name, most, price in self.sizes]
        if not self.properties:
            del described["properties"]
        return {**described, "largest_capacity": described["sizes"][-1][1]}

    def runs(self, flows: ArrayLike, data: Array | None = None) -> Floats:
        """How many runs of each size each line has: those that its LINE record settles, else what its flow needs."""
        names, useful = [name for name, _, _ in self.sizes], self._useful()[0]
        needed, columns = self._runs(flows), [names.index(name) for name in useful]
        runs = np.zeros((len(needed), len(names)))
        runs[:, columns] = needed
        if data is not None and len(settled := np.flatnonzero(data["size"] >= 0)):
            runs[settled] = 0
            runs[settled, data["size"][settled]] = data["runs"][settled]
            runs[settled, columns[-1]] += data["largest"][settled]
        return runs

    def capacities(self, flows: ArrayLike, data: Array | None = None) -> Floats:
        """The most that each line can carry."""
        return np.asarray(self.runs(flows, data) @ [min(capacity, 1e100) for _, capacity, _ in self.sizes])

    def size_named(self, label: str) -> tuple[int, int, int] | None:
        """The size, its runs and the further runs of the largest in a label such as "2 x DN200 + DN100", if any."""
        rows = {_folded(name): row for row, (name, _, _) in enumerate(self.sizes)}

        def term(text: str) -> tuple[int, int]:
            several = None if text in rows else re.fullmatch(r"([1-9]\d{0,3})\s*[x×]\s*(.+)", text)
            return (rows.get(several[2], -1), int(several[1])) if several else (rows.get(text, -1), 1)

        label, largest = _folded(label), rows[_folded(self._useful()[0][-1])]
        if term(label)[0] >= 0:
            return *term(label), 0
        for plus in re.finditer(r"\s*\+\s*", label):
            for beside, own in permutations([term(label[: plus.start()]), term(label[plus.end() :])]):
                if beside[0] == largest and own[0] >= 0:
                    return *own, beside[1]
        return None

    def line_prices(self, flows: ArrayLike, data: Array) -> Floats:
        return np.asarray(self.runs(flows, data) @ [price for _, _, price in self.sizes])

    def line_columns(self, flows: ArrayLike, data: Array | None = None) -> dict[str, Array]:
        names = [name for name, _, _ in self.sizes]
        labels = [
            " + ".join(names[i] if row[i] == 1 else f"{row[i]:.0f} x {names[i]}" for i in np.flatnonzero(row)[::-1])
            for row in self.runs(flows, data)
        ]
        shares = np.asarray(flows, dtype=np.float64) / self.capacities(flows, data)
        utilisation = np.where(shares > 1 + 2 * CAPACITY_TOLERANCE, shares, np.minimum(shares, 1))
        return {"size": np.array(labels, dtype=object), "utilisation": utilisation}

    def warnings(self, flows: ArrayLike) -> list[str]:
        names, capacities, _ = self._useful()
        flows = np.asarray(flows, dtype=np.float64)
        total = float(flows.sum())
        unit = f" {self.flow_unit}" if self.flow_unit else ""
        mend = f"If the flows are in another unit than the price list, convert them with {flagged('flow_scale')}."
        found: list[str] = []
        if total > 0 and (total > MOST_RUNS * capacities[-1] or np.median(flows[flows > 0]) > capacities[-1]):
            found.append(
                Notice(
                    f"The total flow is {figure(total)} and the largest size carries {figure(capacities[-1])}{unit}, "
                    f"so many lines need several runs side by side.",
                    mend,
                )
            )
        elif 0 < total < LEAST_LOAD * capacities[0]:
            found.append(
                Notice(
                    f"The total flow is {figure(total)} and even the smallest size carries "
                    f"{figure(capacities[0])}{unit}, "
                    f"so every line takes that size.",
                    mend,
                )
            )
        if idle := [f'"{name}"' for name, _, _ in self.sizes if name not in names]:
            found.append(f"The price list's {first_few(idle)} will not be used: another size carries as much for less.")
        return found

    def quantities(self, lines: pd.DataFrame, per_line: float | None = None, data: Array | None = None) -> pd.DataFrame:
        import pandas as pd

        per_line = self.per_line if per_line is None else per_line
        flows, lengths, costs = (lines[name].to_numpy() for name in ("flow", "length_m", "cost"))
        bill = by_size(self, self.runs(flows, data), lengths, costs - per_line)
        if per_line:
            charges = per_line * len(lines)
            row = {"size": PER_LINE_ITEM, "lines": len(lines), "base_cost": charges, "cost": charges}
            bill = pd.concat([bill, pd.DataFrame([row])])
        return bill[bill["lines"] > 0].reset_index(drop=True)

    def __str__(self) -> str:
        if _is_empty(self.sizes[-1][1]):
            return f"a price list of {counted(len(self.sizes), 'size')}"
        unit = f" {self.flow_unit}" if self.flow_unit else ""
        return f"a price list of {counted(len(self.sizes), 'size')}, the largest for {figure(self.sizes[-1][1])}{unit}"

    def _useful(self) -> tuple[list[str], Floats, Floats]:
        """Names, capacities and prices of the sizes that are the cheapest for some flow, smallest first."""
        kept: list[tuple[str, float, float]] = []
        for size in self.sizes:
            if kept and kept[-1][1] == size[1]:
                continue
            while kept and kept[-1][2] > size[2]:
                kept.pop()
            kept.append(size)
        names, capacities, prices = zip(*kept, strict=True)
        return list(names), np.minimum(capacities, 1e100), np.array(prices)

    def _runs(self, flows: ArrayLike) -> Floats:
        """How many runs of each useful size carry each flow, along a new last axis."""
        _, capacities, _ = self._useful()
        needed = np.asarray(flows, dtype=np.float64) / (1 + CAPACITY_TOLERANCE)
        full = np.maximum(np.ceil(needed / capacities[-1]) - 1, 0)
        rest = np.minimum(np.searchsorted(capacities, needed - full * capacities[-1]), len(capacities) - 1)
        runs: Floats = (np.arange(len(capacities)) == rest[..., None]).astype(np.float64)
        runs[..., -1] += full
        return runs


def by_size(
    cost: CatalogueCost, runs: Floats, lengths: Floats, costs: Floats, materials: Floats | float = 0.0
) -> pd.DataFrame:
    """A row for each size, even if unused. A line's cost is shared among its runs by price less `materials`."""
    import pandas as pd

    names, capacities, prices = (np.array(column) for column in zip(*cost.sizes, strict=True))
    rates = prices - materials
    return pd.DataFrame(
        {
            "size": names.tolist(),
            "capacity": np.where(np.isinf(capacities), np.nan, capacities),
            "cost_per_km": prices,
            "lines": (runs > 0).sum(axis=0),
            "length_m": lengths @ runs,
            "base_cost": lengths @ runs / 1000 * rates,
            "cost": costs / np.where(runs @ rates > 0, runs @ rates, np.inf) @ runs * rates,
        }
    )


def building_columns(cost: CatalogueCost, material_share: float) -> tuple[Floats, Floats] | None:
    """Each size's money per km that the ground does not multiply, and its factor on crossings, if any is given."""
    if not material_share and not any(name in cost.properties for name in BUILDING_COLUMNS[:2]):
        return None
    material, factor = (
        np.array(cost.properties.get(name, [None] * len(cost.sizes)), float) for name in BUILDING_COLUMNS[:2]
    )
    prices = np.array([price for _, _, price in cost.sizes])
    return np.where(np.isnan(material), material_share * prices, material), np.where(np.isnan(factor), 1.0, factor)


def shared_prices(cost: CostModel, otherwise: float | None) -> Floats:
    """The part of each size's price per km, or of a formula's, that lines on one route pay once."""
    if not isinstance(cost, CatalogueCost):
        return np.array([otherwise or 0.0])
    given = np.array(cost.properties.get("shared_per_km", [None] * len(cost.sizes)), float)
    return np.where(np.isnan(given), otherwise or 0.0, given)


def _properties_in(frame: pd.DataFrame) -> dict[str, list[float]]:
    def numbers(field: str) -> Floats:
        return np.array(
            [np.nan if _is_empty(cell) else amount(cell, f'Each "{field}"') for cell in frame[field].tolist()]
        )

    columns = Columns("The price list", [field for field in frame.columns if isinstance(field, str)], numbers)
    return {name: cells.tolist() for name, cells in columns.properties(for_physics=True).items()}


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _is_empty(cell: object) -> bool:
    return cell is None or (isinstance(cell, float) and (math.isnan(cell) or cell == math.inf))


def _cells(column: str, cells: object, count: int) -> list[float | None]:
    if column not in PROPERTY_COLUMNS:
        raise InputError(f'A price list has no property "{column}". It takes {", ".join(PROPERTY_COLUMNS)}.')
    if not isinstance(cells, Sequence | np.ndarray) or len(cells) != count:
        raise InputError(f'The property "{column}" needs a list with a number for each of the {count} sizes.')
    return [None if _is_empty(cell) else amount(cell, f'Each "{column}"') for cell in cells]
