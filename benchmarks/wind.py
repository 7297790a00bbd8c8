"""Array cables on generated wind farms, beside OptiWindNet."""

import geopandas as gpd
import numpy as np

import geosteiner as gs

from .measure import TIMES, row, table

ORIGIN, CRS = np.array([420_000.0, 6_050_000.0]), 32631
CABLES = [(4, 380e3), (7, 490e3), (10, 650e3)]  # turbines carried, and made-up money per km
LENGTH = [(CABLES[-1][0], 1.0)]


def farm(count, seed=0):
    """Turbines in slanted and slightly uneven rows, and a substation off their centre."""
    column, line = np.divmod(np.arange(count), round(count**0.5 * 0.8))
    xy = np.column_stack([900.0 * column + 350 * line, 1100.0 * line])
    xy += np.random.default_rng(seed).normal(0, 60, xy.shape)
    return xy, xy[np.hypot(*(xy - 0.7 * xy.mean(axis=0)).T).argmin()][None] + [600, 550]


def ours(count, cables):
    def design(size, **options):
        sites = [gpd.GeoSeries.from_xy(*(xy + ORIGIN).T, crs=CRS).to_frame("geometry") for xy in farm(size)]
        cost = gs.CatalogueCost([(f"cable {most}", most, price) for most, price in cables])
        rules = {"max_runs": 1, "junctions": "sites", "no_crossing": True}
        return gs.design(sites[0].assign(flow=1), sites[1], flow="flow", cost=cost, **rules, **options).summary

    design(40 if count < 300 else 300, effort="fast")
    return lambda: design(count)


def optiwindnet(count, cables, router, seconds):
    """Its layout is the shortest that it finds, and it then gives each line the smallest cable that will do."""
    from optiwindnet.api import EWRouter, HGSRouter, MILPRouter, WindFarmNetwork

    def solve(size, chosen):
        turbines, substation = farm(size)
        network = WindFarmNetwork([(most, price / 1000) for most, price in cables], turbines, substation, router=chosen)
        network.optimize()
        return {"total_cost": network.cost()}

    solve(12, EWRouter())
    chosen = HGSRouter(seconds, seed=0) if router == "HGS" else MILPRouter("ortools.cp_sat", seconds, 1e-4)
    return lambda: solve(count, chosen)


def farms(bench):
    """Cables with no crossings on generated wind farms. OptiWindNet's routers get twice geosteiner's time."""
    table("Turbines", "Cost", "Method", "Total", "Ratio", *TIMES)
    for count in bench.sized((60, 120, 600), (20,)):
        for name, cables in (("length", LENGTH), ("three cables", CABLES)):
            own = bench.measure(ours, count, cables)
            row(count, name, "geosteiner", *own.against(own.cost), *own.times)
            for router in ("HGS", "MILP") if own.cost else ():
                run = bench.measure(optiwindnet, count, cables, router, 2 * own.wall_s)
                row(count, name, f"OptiWindNet, {router}", *run.against(own.cost), *run.times)
