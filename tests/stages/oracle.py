"""Tiny street studies with random features, and their best design, found by pricing and checking every tree.

Run it to compare a number of designs with the best: python tests/stages/oracle.py 200
"""

import itertools
import logging
import sys
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geosteiner as gs
from geosteiner.formulate.feasibility import check_feasibility
from geosteiner.model.layout import ROOT, UNCONNECTED, Layout
from geosteiner.model.options import Options
from geosteiner.spaces.choosing import space_for
from geosteiner.stages.judge import Judge
from geosteiner.study.inputs import read_study

ORIGIN, COLUMNS, ROWS = np.array([500_000.0, 4_000_000.0]), 3, 3
SIZES = pd.DataFrame(
    {
        "name": ["S", "M", "L"], "capacity": [5, 11, 30], "cost_per_km": [60e3, 85e3, 140e3],
        "diameter_mm": [70, 100, 150], "hazen_williams_c": 130,
        "r_ohm_per_km": [0.64, 0.32, 0.13], "x_ohm_per_km": 0.1, "max_current_a": [150, 260, 600],
        "c_nf_per_km": 0,
    }
)  # fmt: skip
FLUID, CABLE = ["diameter_mm", "hazen_williams_c"], ["r_ohm_per_km", "x_ohm_per_km", "max_current_a", "c_nf_per_km"]


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.transform(np.array(shapes), lambda xy: xy + ORIGIN), crs=32617)


class Town:
    """A grid of streets with bent blocks, four terminals and two sinks at its corners, and some random options."""

    def __init__(self, seed):
        random = self.random = np.random.default_rng(seed)
        grid = np.arange(COLUMNS * ROWS).reshape(ROWS, COLUMNS)
        self.xy = (
            np.column_stack(np.divmod(grid.ravel(), COLUMNS)) * 800 + random.uniform(-250, 250, (grid.size, 2))
        ).round()
        self.edges = np.r_[np.c_[grid[:, :-1].ravel(), grid[:, 1:].ravel()], np.c_[grid[:-1].ravel(), grid[1:].ravel()]]
        order = random.permutation(grid.size)
        self.terminals = layer(shapely.points(self.xy[order[:4]]), q=random.integers(1, 7, 4))
        self.sink_corners = order[4 : 4 + random.integers(1, 3)]
        self.sinks = layer(shapely.points(self.xy[self.sink_corners]))
        streets = layer(
            shapely.linestrings(self.xy[self.edges]), factor=random.choice([1, 1, 1.5, 2.5], len(self.edges))
        )
        self.options = {"flow": "q", "along": streets, "cost": gs.CatalogueCost(SIZES.drop(columns=FLUID + CABLE))}
        self.features = sorted(random.choice(list(FEATURES), random.integers(2, 6), replace=False))
        for name in self.features:
            self.options |= FEATURES[name](self)
        if "existing" in self.options:
            size = {"size": "S"} if "physics" in self.options else {"spare_capacity": int(random.integers(4, 12))}
            self.options["existing"] = gs.Existing(
                self.options["existing"], tie_in_cost=random.choice([0, 15e3]), **size
            )

    def main(self):
        """A built line from a sink along some streets."""
        way = [self.sink_corners[0]]
        for _ in range(3):
            onward = np.setdiff1d(self.edges[(self.edges == way[-1]).any(axis=1)], [*way, *self.sink_corners])
            way += self.random.choice(onward, 1).tolist() if len(onward) else []
        return layer([shapely.LineString(self.xy[way])])

    def money(self, most):
        return float(round(self.random.uniform(0.1, 1) * most, -2))


def water(town):
    head = f"{town.random.integers(28, 60)} m"
    limits = {"flow_unit": "L/s", "fluid": "water", "sink_pressure": head, "terminal_pressure": "20 m"}
    return {
        "physics": gs.Liquid(direction="distribution", **limits),
        "cost": gs.CatalogueCost(SIZES.drop(columns=CABLE)),
    }


def pumped(town):
    """Water that may well need a pump, and perhaps sections too."""
    study = water(town)
    physics = replace(study["physics"], sink_pressure=f"{town.random.integers(21, 35)} m", max_pressure="60 m")
    more = {"min_section": 300} if town.random.random() < 0.5 else {}
    return study | {"physics": physics, "boosters": {"cost": town.money(30e3), "cost_per_kw": 1500}} | more


def power(town):
    limits = {"max_voltage_change": f"{town.random.uniform(1.5, 5):.1f}%", "loss_cost": town.random.choice([0, 500])}
    physics = gs.Electricity(direction="distribution", flow_unit="MW", voltage="20 kV", **limits)
    return {"physics": physics, "cost": gs.CatalogueCost(SIZES.drop(columns=FLUID))}


RIVER = layer([shapely.LineString([(410, -900), (390, 2900)])])
FEATURES = {
    "water": water,
    "with_pumps": pumped,
    "power": power,
    "existing": lambda town: {"existing": town.main()},
    "per_line": lambda town: {"per_line": town.money(60e3)},
    "per_junction": lambda town: {"per_junction": town.money(80e3)},
    "per_feeder": lambda town: {"per_feeder": town.money(150e3)},
    "per_bend": lambda town: {"per_bend": town.money(50e3)},
    "per_bend_degree": lambda town: {"per_bend_degree": town.money(1000)},
    "max_bend": lambda town: {"max_bend": int(town.random.integers(60, 100))},
    "material_share": lambda town: {"material_share": 0.5},
    "crossings": lambda town: {"crossings": gs.Crossings(RIVER, cost=town.money(150e3))},
    "max_path_length": lambda town: {"max_path_length": int(town.random.integers(2400, 3600))},
    "max_flow": lambda town: {"max_flow": int(town.random.integers(6, 12))},
    "max_feeders": lambda town: {"max_feeders": int(town.random.integers(1, 3))},
    "max_branches": lambda town: {"max_branches": int(town.random.integers(1, 3))},
    "sink_capacity": lambda town: {"sink_capacity": float(town.terminals["q"].sum() * 1.4 / len(town.sinks))},
    "sink_cost": lambda town: {"sink_cost": town.money(200e3)},
    "max_sinks": lambda town: {"max_sinks": 1},
    "terminal_value": lambda town: {"terminal_value": 60e3 + town.money(120e3)},
    "junctions": lambda town: {"junctions": town.random.choice(["sites", "off_sites"])},
    "no_crossing": lambda town: {"no_crossing": True},
    "diversity": lambda town: {"diversity": "rusck:0.3"},
}  # fmt: skip


def trees(town, problem):
    """Every forest of streets that leads the problem's terminals to its sinks, or leaves out those that may be."""
    corners = [np.hypot(*(town.xy - place).T) for place in (*problem.xy, *problem.sinks)]
    corners = [int(away.argmin()) for away in corners if away.min() < 0.1]
    starts, ends = corners[: len(problem.xy)], set(corners[len(problem.xy) :])
    beside = {at: set(town.edges[(town.edges == at).any(axis=1)].ravel().tolist()) - {at} for at in range(len(town.xy))}

    def grown(onward, waiting, walk=()):
        if not waiting:
            yield onward
        elif (here := waiting[0]) in onward:
            if here not in walk and onward[here] != UNCONNECTED:
                yield from grown(onward, waiting[1:])
        else:
            if not walk and problem.values is not None:
                yield from grown(onward | {here: UNCONNECTED}, waiting[1:])
            if here in ends:
                yield from grown(onward | {here: ROOT}, waiting[1:])
            for ahead in sorted(beside[here]) if here not in town.sink_corners else ():
                yield from grown(onward | {here: ahead}, [ahead, *waiting[1:]], (*walk, here))

    for onward in grown({}, starts):
        order = [*starts, *(corner for corner in onward if corner not in starts)]
        parent = [order.index(onward[corner]) if onward[corner] >= 0 else onward[corner] for corner in order]
        for terminal in [at for at in range(len(starts)) if parent[at] == ROOT]:
            parent[terminal] = len(order)
            order, parent = [*order, starts[terminal]], [*parent, ROOT]
        yield Layout(town.xy[order] + ORIGIN, np.array(parent), len(starts))


def best_objective(town):
    """inf if no tree keeps the rules."""
    space = space_for(read_study(town.terminals, town.sinks, Options.from_keywords(town.options)))
    try:
        formulation = check_feasibility(space).formulation
    except gs.InfeasibleError:
        return np.inf
    judge, local, best = Judge(space, formulation), formulation.problem, np.inf
    local = type(local)(local.xy - ORIGIN, local.flows, local.limits, local.sinks - ORIGIN, values=local.values)
    for tree in trees(town, local):
        whole = formulation.joined(tree)
        if "boosters" in town.options:  # placing them with full care is slow
            trial = judge.verdict(whole, is_trial=True)
            if trial.objective() > 1.05 * best or trial.excess({"physics"}):
                continue
        verdict = judge.verdict(whole)
        if verdict.objective() < best and not verdict.excess():
            best = verdict.objective()
    return best


def towns_with_designs(seeds):
    """Each town that some tree serves, with the best objective."""
    for seed in seeds:
        try:
            town = Town(seed)
            if np.isfinite(best := best_objective(town)):
                yield seed, town, best
        except gs.InputError:  # its options are refused together
            continue


def found_objective(town, **options):
    """inf if no design is found."""
    try:
        network = gs.design(town.terminals, town.sinks, **town.options, **options)
    except gs.InfeasibleError:
        return np.inf
    assert "replaced_by_baseline" not in network.summary
    return network.summary["objective"]


if __name__ == "__main__":
    logging.disable()
    ratios = []
    for seed, town, best in itertools.islice(towns_with_designs(itertools.count()), int(sys.argv[1])):
        ratios.append((found_objective(town) + 1) / (best + 1))
        if ratios[-1] > 1.001:
            print(f"seed {seed}: {ratios[-1]:.4f} times the best, with {', '.join(town.features)}")
    ratios = np.array(ratios)
    print(f"{(ratios <= 1.01).sum()} of {len(ratios)} within 1%, and {np.isinf(ratios).sum()} missed")
