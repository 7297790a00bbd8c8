"""How cost, time and memory change with effort, size and cores."""

import os
import subprocess
import sys

from . import cases
from .measure import TIMES, percent, row, table


def effort(bench):
    """Cost against time for each effort."""
    table("Case", "Effort", "Cost", "Ratio to normal", *TIMES)
    for name, case in _typical(bench).items():
        runs = {level: bench.measure(cases.designing, case, effort=level) for level in ("fast", "normal", "thorough")}
        for level, run in runs.items():
            row(name, level, *run.against(runs["normal"].cost), *run.times)


def seeds(bench):
    """How much the cost depends on the seed."""
    table("Case", "Least cost", "Mean ratio to it", "Greatest ratio")
    for name, case in _typical(bench).items():
        runs = [bench.measure(cases.designing, case, seed=seed) for seed in range(bench.sized(8, 2))]
        if notes := [run.note for run in runs if run.note]:
            row(name, notes[0], None, None)
        else:
            costs = [run.cost for run in runs]
            row(name, min(costs), f"{sum(costs) / len(costs) / min(costs):.4f}", f"{max(costs) / min(costs):.4f}")


def terminals(bench):
    """Time and memory against the number of terminals, with a power cost."""
    table("Ground", "Terminals", "Cost", "Saving on the spanning tree", *TIMES)
    for count in bench.sized([10, 100, 1000, 10_000], [10, 40]):
        _scaling_row(bench, cases.plane(count), "Plane", count)
    side = bench.sized(1000, 100)
    for count in bench.sized([10, 30, 100, 300, 1000], [4, 12]):
        _scaling_row(bench, cases.terrain(bench.scratch, side, count), f"{side**2:,} cells", count)


def cells(bench):
    """Time and memory against the number of cells, with 30 terminals."""
    table("Cells", "Cost", "Saving on the spanning tree", *TIMES)
    for side in bench.sized([250, 500, 1000, 2000, 4000], [80, 160]):
        _scaling_row(bench, cases.terrain(bench.scratch, side, bench.sized(30, 6)), side**2)


def large_plane(bench):
    """100,000 terminals in the open plane, with a power cost."""
    count = bench.sized(100_000, 500)
    table("Terminals", "Effort", "Cost", "Saving on the spanning tree", *TIMES)
    _scaling_row(bench, cases.plane(count) | {"effort": "fast"}, count, "fast")


def cores(bench):
    """One core against two, set by CPU affinity."""
    if not hasattr(os, "sched_setaffinity") or len(os.sched_getaffinity(0)) < 2:
        print("\nNot measured: this needs Linux and two cores.")
        return
    table("Case", "One core, s", "Two cores, s", "Speed-up", "Same cost")
    for name, case in _typical(bench).items():
        one, two = (bench.measure(cases.designing, case, cores=count) for count in (1, 2))
        if one.note or two.note:
            row(name, one.note, two.note, None, None)
        else:
            row(name, one.wall_s, two.wall_s, one.wall_s / two.wall_s, "yes" if one.cost == two.cost else "NO")


def startup(bench):
    """The command as a whole process, imports included: the very first run, which compiles, and a later one."""
    cases.example(bench.scratch)
    output = ["-o", str(bench.scratch / "out.gpkg"), "--overwrite"]
    plain, pressure = (
        ["design", str(bench.scratch / "example" / name), *output] for name in ("study.toml", "pressure.toml")
    )
    cache = {} if bench.quick else {"NUMBA_CACHE_DIR": str(bench.scratch / "cache")}
    table("Command", *TIMES[:2])
    for name, arguments in {
        "The example with pressure and its report, first run": [*pressure, "--map", str(bench.scratch / "out.html")],
        "The example, which compiles a little more": plain,
        "The example": plain,
        "The example with pressure": pressure,
        "--help": ["--help"],
    }.items():
        run = bench.measure(_command, arguments, cache)
        row(name, run.note or run.wall_s, run.cpu_s)


def _command(arguments, environment):
    def call():
        command = [sys.executable, "-m", "geosteiner", *arguments]
        subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)
        return {}

    return call


def _typical(bench):
    count, side, edges = bench.sized((1000, 1000, 20_000), (30, 100, 300))
    few = bench.sized(50, 6)
    return {
        f"Plane, {count:,} terminals": cases.plane(count),
        f"{side**2:,} cells, {few} terminals": cases.terrain(bench.scratch, side, few),
        f"{edges:,} streets, {4 * few} terminals": cases.streets(edges, 4 * few, cases.POWER),
        **bench.sized({"The example": cases.example(bench.scratch)}, {}),
        **cases.studies(bench.instances),
    }


def _scaling_row(bench, case, *labels):
    run = bench.measure(cases.designing, case)
    saving = run.result.get("baselines", {}).get("spanning_tree", {}).get("saving")
    row(*labels, run.note or run.cost, percent(saving), *run.times)
