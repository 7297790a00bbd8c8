"""Run the benchmarks, or some of them by name, and print Markdown tables."""

import argparse
import os
import platform
import tempfile
import time
from pathlib import Path

from . import adapting, branching, curves, engineering, features, graphs, grids, instances, rasters, real, stages, wind
from .measure import Bench, version_of

PARTS = {
    "rasters": rasters.networks,
    "route": rasters.routes,
    "graphs": graphs.plain_length,
    "streets": graphs.streets,
    "city": graphs.city,
    "physics": engineering.physics,
    "compressors": engineering.compressors,
    "capacities": engineering.capacities,
    "width": engineering.width,
    "wind": wind.farms,
    "towns": grids.towns,
    "rings": grids.rings,
    "features": features.features,
    "branching": branching.experiment,
    "stages": stages.gains,
    "effort": curves.effort,
    "seeds": curves.seeds,
    "terminals": curves.terminals,
    "cells": curves.cells,
    "cores": curves.cores,
    "startup": curves.startup,
    "adapt": adapting.moves,
    "large-plane": curves.large_plane,
    "large-raster": rasters.large_raster,
    "steiner-instances": instances.steiner,
    "real-instances": real.strips,
    "graph-instances": instances.graphs,
    "listed-instances": instances.listed,
}
PACKAGES = ("geosteiner", "numba", "highspy", "scikit-image", "pyorps", "networkx", "steinerpy", "optiwindnet", "pyvrp")


def main():
    summaries = "\n".join(f"  {name:<18}{part.__doc__.splitlines()[0]}" for name, part in PARTS.items())
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        epilog=f"parts:\n{summaries}\n\n{instances.__doc__}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="all by default")
    parser.add_argument("--quick", action="store_true", help="small sizes, to check that the parts run")
    parser.add_argument("--instances", type=Path, metavar="FOLDER", help="also run the public instances found there")
    given = parser.parse_args()
    if unknown := [name for name in given.parts if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]}; choose from {', '.join(PARTS)}")
    if given.instances and not given.instances.is_dir():
        parser.error(f"{given.instances} is not a folder")
    if not given.instances and any(name.endswith("-instances") for name in given.parts):
        parser.error("give the folder of instances with --instances")

    print(f"{processor()}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}.")
    print(", ".join(f"{name} {version_of(name)}" for name in PACKAGES) + ".")
    print("Each row is a fresh process. Times leave out imports and compiling; peak memory is the whole process's.")
    failures = 0
    for name in given.parts or [name for name in PARTS if given.instances or not name.endswith("-instances")]:
        print(f"\n## {name}\n\n{PARTS[name].__doc__.splitlines()[0]}", flush=True)
        began = time.monotonic()
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(Path(scratch), given.quick, given.instances)
            PARTS[name](bench)
        failures += bench.failures
        print(f"\nThis part took {time.monotonic() - began:.0f} s.")
    return 1 if failures else 0


def processor():
    described = Path("/proc/cpuinfo")
    lines = described.read_text().splitlines() if described.exists() else []
    return next((line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine())


if __name__ == "__main__":
    raise SystemExit(main())
