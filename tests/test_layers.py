"""The solver takes arrays and gives arrays."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import geosteiner
from geosteiner.model.options import OPTIONS, Options

PACKAGE = Path(geosteiner.__file__).parent
GIS = {"affine", "branca", "folium", "geopandas", "osgeo", "pandas", "pyogrio", "pyproj", "qgis", "rasterio", "shapely"}


def imports(module):
    """The outside packages and the files of ours that a file imports, even inside a function."""
    for node in ast.walk(ast.parse(module.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]
        elif isinstance(node, ast.ImportFrom):
            base = module.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            named = [base, *(base / alias.name for alias in node.names)]
            files = [file for path in named for file in (path.with_suffix(".py"), path / "__init__.py")]
            yield from (file for file in files if file.is_file())


def reached_from(folder):
    found, waiting = set(), list(folder.rglob("*.py"))
    while waiting:
        if (one := waiting.pop()) not in found:
            found.add(one)
            waiting += imports(one) if isinstance(one, Path) else []
    return found


def test_the_solver_imports_nothing_from_the_gis_stack():
    assert not reached_from(PACKAGE / "solver") & {*GIS, "geosteiner"}
    assert "rasterio" in reached_from(PACKAGE / "study")  # the walk does follow imports from file to file


# A folder imports only from those on later lines.
ORDER = [
    "__main__",
    "cli",
    "workflows",
    "results",
    "stages",
    "assess",
    "formulate",
    "spaces",
    "study",
    "formats",
    "physics",
    "costs",
    "solver/api",
    "solver/exact",
    "solver/routing",
    "solver/rings",
    "solver/links",
    "solver/search",
    "solver/graph solver/sizing",
    "solver/plane",
    "solver/terrain",
    "solver/tree",
    "solver/jit",
    "model",
]
RANKS = {folder: rank for rank, line in enumerate(ORDER) for folder in line.split()}
REACH_UP = {PACKAGE / "__init__.py", PACKAGE / "model" / "network.py"}  # the public names, and Network's own methods


def folder_of(module):
    parts = module.relative_to(PACKAGE).with_suffix("").parts
    if parts == ("errors",):  # they carry the model's notices, and the model raises them
        return "model"
    return "/".join(parts[:2]) if parts[0] == "solver" else parts[0]


STUDY_PHYSICS = (PACKAGE / "model" / "study.py", PACKAGE / "physics" / "circuit.py")  # for the type of one field


def links_between_folders():
    for module in sorted({*PACKAGE.rglob("*.py")} - REACH_UP):
        for other in imports(module):
            if isinstance(other, Path) and "__init__" not in folder_of(other) and folder_of(other) != folder_of(module):
                yield module, other


def test_folders_import_only_from_those_below_them():
    links = list(links_between_folders())
    assert len(links) > 300
    assert [(str(a), str(b)) for a, b in links if RANKS[folder_of(a)] >= RANKS[folder_of(b)]] == [
        tuple(map(str, STUDY_PHYSICS))
    ]


def test_the_solver_is_entered_only_by_its_api():
    entries = {folder_of(b) for a, b in links_between_folders() if not folder_of(a).startswith("solver")}
    assert {folder for folder in entries if folder.startswith("solver")} == {"solver/api"}


def test_files_import_each_other_in_no_circle():
    modules = {*PACKAGE.rglob("*.py")} - REACH_UP
    # `from . import name` also names the __init__.py of an enclosing folder, from which it takes nothing.
    needs = {one: modules & {*imports(one)} - {up / "__init__.py" for up in one.parents} for one in modules}
    order = [*TopologicalSorter(needs).static_order()]  # raises CycleError, which names the files
    assert order.index(PACKAGE / "formats" / "paths.py") < order.index(PACKAGE / "study" / "inputs.py")


def test_no_two_classes_share_a_name():
    nodes = (node for module in PACKAGE.rglob("*.py") for node in ast.walk(ast.parse(module.read_text("utf-8"))))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert "Layout" in names
    assert [name for name, count in names.items() if count > 1] == []


def test_each_declared_option_has_a_type_and_no_other_has():
    assert Options.__annotations__.keys() == OPTIONS.keys()
    for name, option in OPTIONS.items():
        assert Options.__annotations__[name].endswith("| None") == (option.default is None), name
