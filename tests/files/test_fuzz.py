"""Good input, mangled at random, is read or refused with InputError: never anything else."""

import random
from pathlib import Path

import numpy as np
import pytest
from samples import SINK, UTM, study, wells, write_raster

import geosteiner as gs
from geosteiner.cli.request import gather
from geosteiner.model.options import Options
from geosteiner.study.cost_option import read_cost
from geosteiner.workflows.surfaces.lookup import read_lookup
from geosteiner.workflows.surfaces.recipe import read_recipe

PIECES = [
    *",;:.=-+'\"()[]{}\\/%#_ \t\r\n\x00e0129°é\u2212\u00a0\u0663²",
    *["", "", "nan", "inf", "1e999", "1e-999", "9" * 400, "1e308", "km", "true", "null", "[]", "{}", "POINT", "\n\n"],
]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def mangled(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, other = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        piece = rng.choice(PIECES) if rng.random() < 0.85 else text[other : other + 12]
        text = text[:at] + piece + text[at + rng.choice([0, 0, 1, 1, 3, 12]) :]
    return text


def fuzz(read, seeds, rounds):
    rng, refused = random.Random(0), 0
    for seed in seeds:
        read(seed)
    for _ in range(rounds):
        text = mangled(rng.choice(seeds), rng)
        try:
            read(text)
        except gs.InputError:
            refused += 1
        except Exception as error:
            error.add_note(f"The input: {text!r}")
            raise
    assert 0 < refused < rounds


def saved(text, name):
    Path(name).write_bytes(text.encode())
    return name


@pytest.mark.parametrize(
    ("name", "seeds"),
    [
        ("max_path_length", ["27km", "1 500,5 ft", "2.5e3"]),
        ("time_limit", ["5min", "0.5 h"]),
        ("seed", ["12"]),
        ("norm", ["p:1.5", "ellipse:30,1.4"]),
    ],
)
def test_options(name, seeds):
    fuzz(lambda text: Options.from_keywords({name: text}), seeds, 1500)


def test_cost_strings():
    seeds = ["length", "linear:1,0.5", "power:scale=2e5,exponent=0.5,fixed=4e5", "piecewise:0=1,5=2,9=2.5"]
    seeds.append(f"preset:{next(iter(gs.presets))}")
    fuzz(lambda text: read_cost(text, [1.0], has_flow_field=True), seeds, 3000)


def test_sinks_and_their_crs():
    frame = wells()
    fuzz(lambda text: study(frame, text), ["501000,4000100", "-80.99,36.14,EPSG:4326", "-80.99,36.14 [4326]"], 100)


def test_filters():
    frame = wells()
    seeds = ["rate / 2 > 1 AND \"name\" <> 'x'", "lower(name) LIKE 'p%' OR rate BETWEEN 1 AND 5"]
    fuzz(lambda text: study(gs.Sites(frame, where=text)), seeds, 300)


def test_tables_of_sites():
    seeds = [
        'name,x,y,rate,reach\n"A, 1",500100.5,4000200,"1,250.5",2km\nB,501500,4000900,20,\n',
        "sep=;\nTitle\nx;y;rate;reach\n500100,5;4.000.200;1,5;900\n",
        "wkt\trate\treach\nPOINT (500100 4000200)\t1\t\nPOLYGON ((5e5 4e6,500009 4e6,5e5 4000009,5e5 4e6))\t2\t\n",
        "lat,lon,rate,reach\n36°8'41N,80°59'56W,1,5\n",
    ]

    def read(text):
        sites = gs.Sites(saved(text, "sites.csv"), assume_crs=4326 if "°" in text else UTM)
        study(sites, SINK, flow="rate", max_path_length_field="reach")

    fuzz(read, seeds, 400)


def test_price_lists():
    seeds = [
        'name,capacity,cost_per_km,currency,per_line\nDN80,100,"120,000.5",USD,5\nDN100,200,145000,,\n',
        "Prices\n\nflow;cost_per_km\n0;1,5\n10;2\n",
    ]
    fuzz(lambda text: read_cost(saved(text, "prices.csv"), [1.0], has_flow_field=True), seeds, 500)


def test_recipes_and_class_tables():
    wells().to_parquet("w.parquet")
    write_raster(1 + np.arange(400, dtype="uint8").reshape(20, 20) % 3)
    raster = '[[layer]]\nsource = "cost.tif"\nnodata_means = "no-go"\n'
    recipes = [
        f'resolution = 90\nextent = "w.parquet"\nmargin = 0\n{raster}classes = {{"1,2" = 1.5, 3 = "no-go"}}',
        f'{raster}slope = "degrees"\ncurve = [[0, 1], [90, 4]]\n{raster}ranges = [[0, 2, 1], [2, inf, 3]]',
        'crs = 32617\nextent = [5e5, 4e6, 501000, 4001000]\nresolution = "0.1km"\n[[layer]]\nsource = "w.parquet"\n'
        'buffer = 90\nfield = "rate"\nranges = [[0, 2000, 2]]\noutside = 1',
    ]
    fuzz(lambda text: read_recipe(saved(text, "recipe.toml")), recipes, 400)
    tables = ["class,multiplier\n1,1.5\n2,no-go\n", "Land cover\nCode;Factor\n11;2,5\n21;free\n"]
    fuzz(lambda text: read_lookup("classes", saved(text, "classes.csv"), numeric=True), tables, 300)


def test_study_files():
    wells().to_parquet("w.parquet")
    write_raster(np.ones((20, 20)))
    seeds = [
        'sink = [501000, 4000100]\nflow = "rate"\ncost = {kind = "power", scale = 1, exponent = 0.5}\nseed = 1\n'
        'cost_raster = {source = "cost.tif", band = 1, nodata = [0, 9]}\n'
        '[terminals]\nsource = "w.parquet"\nid = "name"',
        'terminals = "w.parquet"\nsink_where = "rate = 3"\nmax_exit = 5\nskip_unreachable = true\noutput = "n.gpkg"\n'
        '[[obstacles]]\nsource = "w.parquet"\nbuffer = 20\nfactor = 2\noverrides = true\nassume_crs = 32617',
    ]

    def read(text):
        request = gather(saved(text, "study.toml"), {})
        study(request.terminals, request.sink, **request.options)

    fuzz(read, seeds, 300)
