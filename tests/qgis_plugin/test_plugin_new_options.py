"""An option that is declared in the core reaches QGIS with no edit of the plugin."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

from hosts import Host

ROOT = Path(__file__).parents[2]
NEW = """
    new_number: Annotated["float | None", Option("New", "MONEY", values.not_negative, "Help.")]
    new_count: Annotated["int | None", Option("New", "INTEGER", values.whole, "Help.")]
    new_distance: Annotated["float | str | None", Option("New", "DISTANCE", values.distance, "Help.")]
    new_choice: Annotated["str | None", Option("New", "WORD", ("this", "that"), "Help.", label="Which", main=True)]
    new_switch: Annotated["bool | None", Option("New", "", values.switch, "Help.")]
    new_field: Annotated["str | None", Option("New", "FIELD", values.text, "Help.", field_of="sink")]
    new_either: Annotated["float | str | None", Option("New", "NUMBER|FIELD", values.text, "Help.", field_of="sink")]
    new_layers: Annotated["LayerLike | Sequence[LayerLike] | None", Option("New", "FILE", values.text, "Help.")]
    new_raster: Annotated["FilePath | Raster | None", Option("New", "FILE", values.text, "Help.")]
"""
ECHO = f"""#!{sys.executable}
import json, sys
open(sys.argv[0] + ".json", "w").write(json.dumps(sys.argv))
print(json.dumps(dict(event="result", text="", mentions=[], data=dict())))
"""


def build_with_new_options(folder):
    for name in ("geosteiner", "qgis_plugin"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("pyproject.toml", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    options, anchor = folder / "geosteiner/model/options/sites.py", "\n    flow: Annotated["
    options.write_text(options.read_text().replace(anchor, NEW + anchor))
    return Path(subprocess.check_output([sys.executable, folder / "qgis_plugin/build.py"], text=True).strip())


def test_each_kind_of_option_gets_its_parameter_and_reaches_its_flag(bare_host, sites, example, tmp_path):
    host = Host(bare_host.prefix, tmp_path / "home", build_with_new_options(tmp_path))
    host.install()
    said = host.process("--json", "help", "geosteiner:evaluate").stdout
    described = {name: one for name, one in json.loads(said[said.index("{") :])["parameters"].items() if "NEW_" in name}
    assert {name: (one["type"]["id"], one["description"]) for name, one in described.items()} == {
        "NEW_NUMBER": ("number", "New number"),
        "NEW_COUNT": ("number", "New count"),
        "NEW_DISTANCE": ("string", "New distance"),
        "NEW_CHOICE": ("enum", "Which"),
        "NEW_SWITCH": ("boolean", "New switch"),
        "NEW_FIELD": ("field", "New field"),
        "NEW_EITHER": ("string", "New either (a number, or a field of the sinks)"),
        "NEW_LAYERS": ("source", "New layers"),
        "MORE_NEW_LAYERS": ("multilayer", "New layers: more layers"),
        "NEW_RASTER": ("raster", "New raster"),
        "NEW_RASTER_RULES": ("string", "New raster: rules"),
    }
    assert [name for name, one in described.items() if not one["is_advanced"]] == ["NEW_CHOICE"]
    assert described["NEW_FIELD"]["raw_definition"]["parent_layer"] == "SINK"

    echo = tmp_path / "echo"
    echo.write_text(ECHO)
    echo.chmod(0o755)
    plain = {"NUMBER": 2.5, "COUNT": 3, "DISTANCE": "1km", "CHOICE": "that", "FIELD": "rate", "EITHER": "rate"}
    layers = {"NEW_LAYERS": sites["SINK"], "MORE_NEW_LAYERS": sites["TERMINALS"], "NEW_RASTER": example / "terrain.tif"}
    values = {f"NEW_{name}": value for name, value in plain.items()}
    host.run("check", {"GEOSTEINER_PYTHON": echo}, **sites, **values, **layers, NEW_SWITCH="true")
    assert {word for word in json.loads(echo.with_suffix(".json").read_text()) if word.startswith("--new")} == {
        *(f"--new-{name.lower()}={value}" for name, value in plain.items()),
        "--new-switch",
        f"--new-layers={sites['SINK']}",
        f"--new-layers={sites['TERMINALS']}",
        f"--new-raster={json.dumps({'source': str(example / 'terrain.tif')})}",
    }
