"""Generated cases, each a dict of keywords for `design`, and the call that designs one. Lines have no width."""

import tempfile
import tomllib
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import rasterio
import shapely
from rasterio.windows import Window
from scipy.ndimage import gaussian_filter

import geosteiner as gs
from geosteiner.cli.request import gather
from geosteiner.workflows.example import write_example

CRS, ORIGIN = "EPSG:32631", np.array([400_000.0, 5_000_000.0])
CELL_M, BLOCK_M, TILE = 10.0, 100.0, 512
NO_GO = 65535  # in the generated rasters, which hold whole numbers so that every peer reads the same file
POWER = "power:1,0.5"


def points(xy, crs=CRS, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(xy), crs=crs)


def sites(xy, rng):
    """The first point is the sink, and the others have flows from 1 to 10."""
    return {"terminals": points(xy[1:], flow=rng.uniform(1, 10, len(xy) - 1)), "sink": points(xy[:1]), "flow": "flow"}


def plane(count, seed=0):
    rng = np.random.default_rng(seed)
    return {**sites(ORIGIN + rng.uniform(0, 100_000, (count + 1, 2)), rng), "cost": POWER}


def terrain(folder, side, count, seed=0, walls=0):
    """Sites on a tiled GeoTIFF of hills and noise, with `walls` each way: one cell thick, with gaps one cell wide."""
    rng, path = np.random.default_rng(seed), folder / f"terrain-{side}-{seed}-{walls}.tif"
    waves = rng.uniform(-1, 1, (12, 3)) * np.geomspace(8, 120, 12)[:, None]
    lines = (np.arange(1, walls + 1) * side) // (walls + 1)
    # Each stretch of wall between two crossings has one gap.
    gaps = [rng.integers(np.append(0, lines) + 2, np.append(lines, side) - 2, (walls, walls + 1)) for _ in range(2)]
    centres = rng.choice(np.setdiff1d(np.arange(side), lines), (count + 1, 2)) + 0.5
    transform = rasterio.Affine(CELL_M, 0, ORIGIN[0], 0, -CELL_M, ORIGIN[1] + side * CELL_M)
    layout = {"tiled": True, "blockxsize": TILE, "blockysize": TILE, "compress": "deflate", "zlevel": 1}
    with rasterio.open(path, "w", "GTiff", side, side, 1, CRS, transform, "uint16", NO_GO, **layout) as file:
        columns = np.arange(side)
        for first in range(0, side, TILE):
            rows = np.arange(first, min(first + TILE, side))
            down, across = np.outer(rows / side, waves[:, 0]) + waves[:, 2], np.outer(waves[:, 1], columns / side)
            hills = np.sin(down) @ np.cos(across) + np.cos(down) @ np.sin(across)
            cells = (20 * np.exp(0.2 * hills)).astype("uint16") + rng.integers(1, 6, hills.shape, "uint16")
            for line, across_gaps, down_gaps in zip(lines, *gaps, strict=True):
                cells[np.ix_(rows == line, ~np.isin(columns, across_gaps))] = NO_GO
                cells[~np.isin(rows, down_gaps), line] = NO_GO
            file.write(cells, 1, window=Window(0, first, side, len(rows)))
    return {
        **sites(ORIGIN + [0, side * CELL_M] + centres * [CELL_M, -CELL_M], rng),
        "cost": POWER,
        "cost_raster": path,
        "width": 0,
    }


def rough(folder, side, count, seed=0):
    """Sites on a raster like land cover: patches a few cells across, of four classes whose multipliers are 1 to 10."""
    rng, path = np.random.default_rng(seed), folder / f"rough-{side}-{seed}.tif"
    patches = gaussian_filter(rng.normal(size=(side, side)), 1.5)
    cells = np.array([1, 2, 4, 10], "uint16")[np.digitize(patches, np.quantile(patches, [0.35, 0.65, 0.85]))]
    transform = rasterio.Affine(CELL_M, 0, ORIGIN[0], 0, -CELL_M, ORIGIN[1] + side * CELL_M)
    with rasterio.open(path, "w", "GTiff", side, side, 1, CRS, transform, "uint16", NO_GO) as file:
        file.write(cells, 1)
    xy = ORIGIN + (rng.integers(0, side, (count + 1, 2)) + 0.5) * CELL_M
    return {**sites(xy, rng), "cost": POWER, "cost_raster": path, "width": 0}


def street_graph(edges, count, seed=0):
    """A jittered grid with about one street in seven missing, and `count + 1` of its corners. Weights are km."""
    rng, side = np.random.default_rng(seed), int((edges / 1.7) ** 0.5) + 1
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side), ordering="sorted")
    xy = ORIGIN + BLOCK_M * (np.indices((side, side)).reshape(2, -1).T + rng.uniform(-0.3, 0.3, (side**2, 2)))
    for a, b, edge in graph.edges(data=True):
        edge["weight"] = float(np.hypot(*(xy[a] - xy[b]))) / 1000
    kept = {*nx.minimum_spanning_tree(nx.Graph((a, b, {"weight": rng.random()}) for a, b in graph.edges)).edges}
    spare = [(a, b) for a, b in graph.edges if (a, b) not in kept and (b, a) not in kept]
    graph.remove_edges_from(rng.permutation(spare)[: max(len(graph.edges) - edges, 0)].tolist())
    return graph, xy, rng.choice(len(xy), count + 1, replace=False).tolist()


def streets(edges, count, cost, seed=0):
    graph, xy, corners = street_graph(edges, count, seed)
    along = gpd.GeoDataFrame(geometry=shapely.linestrings(xy[list(graph.edges)]), crs=CRS)
    return {**sites(xy[corners], np.random.default_rng(seed)), "cost": cost, "along": along}


def study(path):
    request = gather(str(path), {})
    return {"terminals": request.terminals, "sink": request.sink, **request.options}


def example(folder):
    write_example(folder / "example", overwrite=True)
    return study(folder / "example" / "study.toml")


def studies(folder):
    """The study files under a folder, by name."""
    paths = sorted(folder.rglob("*.toml")) if folder else []
    return {
        path.parent.name if path.stem == "study" else path.stem: study(path)
        for path in paths
        if "terminals" in tomllib.loads(path.read_text("utf-8"))
    }


def designing(case, **options):
    """The call to measure. A small design of the same kind has first loaded the kernels."""
    case = {**case, **options}
    with tempfile.TemporaryDirectory() as scratch:
        small = plane(12)
        if case.get("along") is not None:
            small = streets(200, 12, "linear:100,1")
        elif case.get("cost_raster") or case.get("obstacles") is not None:
            small = terrain(Path(scratch), 60, 5, walls=0 if case.get("width") else 1)
        gs.design(
            **small | {"width": case.get("width")},
            method=case.get("method"),
            max_path_length=case.get("max_path_length") and 1e6,
        )
    return lambda: gs.design(**case).summary
