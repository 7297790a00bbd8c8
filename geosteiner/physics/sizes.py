"""The ways in which a line may be built: each size of a price list, in one run or in several equal ones."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..costs.columns import CABLE_COLUMNS, HEAT_LOSS
from ..errors import InputError, first_few
from ..model.arrays import Floats, Ints
from ..model.physics import Electricity, Heat, Liquid, Physics

OPTIONAL = {"max_pressure_barg": np.inf, "c_nf_per_km": 0.0}  # and what the lack of the column means
MAY_BE_ZERO = (HEAT_LOSS, "roughness_mm", "x_ohm_per_km", "c_nf_per_km")
WATER = (950.0, 1040.0), (2.5e-4, 1.9e-3)  # kg/m3 and Pa s, fresh or salt, from freezing to boiling
# Beyond these a figure is in another unit.
PLAUSIBLE = {
    "diameter_mm": (8.5, 10_000.0, "the bore in millimetres"),
    "roughness_mm": (0.001, 30.0, "the wall's roughness in millimetres, such as 0.05"),
    "hazen_williams_c": (30.0, 200.0, "the Hazen-Williams coefficient, such as 130"),
    "max_pressure_barg": (1e-3, 1100.0, "the rating in bar gauge"),
    HEAT_LOSS: (0.02, 20.0, "the watts that a metre of both pipes loses for each kelvin above the ground"),
    "r_ohm_per_km": (1e-3, 50.0, "the resistance of one phase in ohms per km"),
    "x_ohm_per_km": (0.01, 5.0, "the reactance of one phase in ohms per km"),
    "c_nf_per_km": (3.0, 5000.0, "the capacitance in nanofarads per km"),
    "max_current_a": (3.0, 20_000.0, "the rating in amperes"),
}


@dataclass(frozen=True, eq=False)
class Sizes:
    """A row for each *option*: a size and a number of runs. Option `(runs - 1) * len(names) + size`."""

    names: Sequence[str]
    size: Ints
    runs: Ints
    cost_per_km: Floats  # of all runs
    capacity: Floats  # of all runs; inf where the list gives none
    columns: Mapping[str, Floats]  # of one run
    material_per_km: Floats  # the part of `cost_per_km` that the ground does not multiply
    crossing_factor: Floats
    shared_per_km: Floats  # the part of `cost_per_km` that is paid once for all runs

    def __len__(self) -> int:
        return len(self.size)

    def option(self, size: Ints, runs: Ints) -> Ints:
        return (runs - 1) * len(self.names) + size

    def up_to(self, most_runs: int) -> Sizes:
        """The same sizes with another limit on runs."""
        count = len(self.names)
        size, runs = np.tile(np.arange(count), most_runs), np.repeat(np.arange(1, most_runs + 1), count)
        columns = {name: cells[size] for name, cells in self.columns.items()}
        price, capacity, material = (
            runs * one[size] for one in (self.cost_per_km, self.capacity, self.material_per_km)
        )
        shared = self.shared_per_km[size]
        price = price - (runs - 1) * shared
        return Sizes(self.names, size, runs, price, capacity, columns, material, self.crossing_factor[size], shared)

    def label(self, option: int) -> str:
        name, runs = self.names[self.size[option]], self.runs[option]
        return name if runs == 1 else f"{runs} x {name}"


def sizes_of(
    physics: Physics,
    rows: Sequence[tuple[str, float, float]],
    properties: Mapping[str, Sequence[float | None]],
    max_runs: int,
    source: str = "The price list",
    building: tuple[Floats, Floats] | None = None,
    shared: Floats | None = None,
) -> Sizes:
    """The options of a price list whose `rows` are (name, capacity, cost_per_km), with its `building_columns`.

    Raises
    ------
    InputError
        If a column that the physics needs is missing, has gaps or seems to be in another unit.
    """
    names, capacities, prices = zip(*rows, strict=True)
    given = {name: np.array(cells, dtype=np.float64) for name, cells in properties.items()}
    given = {name: cells for name, cells in given.items() if not np.isnan(cells).all()}
    columns = {}
    for name in _wanted(physics, given, source):
        if name not in given:
            columns[name] = np.full(len(names), OPTIONAL[name])
            continue
        cells, (low, high, meaning) = given[name], PLAUSIBLE[name]
        is_usable = ((cells >= low) & (cells <= high)) | ((cells == 0) & (name in MAY_BE_ZERO))
        if name == "diameter_mm":
            is_usable &= ~(cells < 2 * _inches_in(names))
        if len(wrong := np.flatnonzero(~is_usable)):
            listed = [f'"{names[i]}" ({"empty" if np.isnan(cells[i]) else f"{cells[i]:g}"})' for i in wrong]
            raise InputError(f'{source} has no usable "{name}" for {first_few(listed)}.', remedy=f"Give {meaning}.")
        columns[name] = cells
    size = np.arange(len(names))
    besides = building or (np.zeros(len(names)), np.ones(len(names)))
    single = Sizes(
        names,
        size,
        np.ones_like(size),
        np.array(prices),
        np.array(capacities),
        columns,
        *besides,
        np.zeros(len(names)) if shared is None else shared,
    )
    return single.up_to(max_runs)


def _is_water(physics: Physics) -> bool:
    if not isinstance(physics, Liquid):
        return False
    if physics.fluid is not None and physics.fluid.strip().lower() not in ("water", "h2o"):
        return False
    given = physics.density_kg_m3, physics.viscosity_pa_s
    return all(one is None or low <= one <= high for one, (low, high) in zip(given, WATER, strict=True))


def _inches_in(names: Sequence[str]) -> Floats:
    """The size that each name gives in inches, as "12 in" and "NPS 12" do; NaN for any other."""
    found = (
        re.search(r'(?<![\d/.])(\d+(?:\.\d+)?)[ -]?(?:"|in\b|inch)|NPS ?(\d+)', name, re.IGNORECASE) for name in names
    )
    return np.array([float(match[1] or match[2]) if match else np.nan for match in found])


def _wanted(physics: Physics, given: Mapping[str, Floats], source: str) -> list[str]:
    if isinstance(physics, Electricity):
        wanted = list(CABLE_COLUMNS)
    else:
        if "roughness_mm" in given and "hazen_williams_c" in given:
            raise InputError(
                f'{source} has both "roughness_mm" (for Darcy-Weisbach) and "hazen_williams_c".',
                remedy="Keep one of them.",
            )
        if "hazen_williams_c" in given and not _is_water(physics):
            raise InputError(
                f'{source} has "hazen_williams_c", which holds for water only.', remedy='Give "roughness_mm".'
            )
        wanted = [
            "diameter_mm",
            "hazen_williams_c" if "hazen_williams_c" in given else "roughness_mm",
            "max_pressure_barg",
            *[HEAT_LOSS] * (isinstance(physics, Heat) and HEAT_LOSS in given),
        ]
    if missing := [name for name in wanted if name not in given and name not in OPTIONAL]:
        listed = first_few([f'"{name}" ({PLAUSIBLE[name][2]})' for name in missing])
        other = ' For water, "hazen_williams_c" may stand for the roughness.' if "roughness_mm" in missing else ""
        raise InputError(f"{source} lacks what the physics of {physics.kind} needs.", remedy=f"Add {listed}.{other}")
    return wanted
