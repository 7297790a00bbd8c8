"""Messages mark the options, rules and commands that they name, and the marks reach no user."""

import ast
import json
import re
from dataclasses import fields
from pathlib import Path

import geopandas as gpd
import pytest
import shapely

import geosteiner as gs
from geosteiner.cli.app import COMMANDS, run
from geosteiner.model import mention, physics
from geosteiner.model.notice import Notice
from geosteiner.model.options import OPTIONS
from geosteiner.model.sources import Raster, Source
from geosteiner.model.values import spelled
from geosteiner.results.report import wording
from geosteiner.workflows.surfaces.recipe import RASTER_KEYS

PACKAGE = Path(gs.__file__).parent
MARKING = {"option", "rule", "command", "action", "spelled", "flagged"}
HELP = {"Option", "Argument", "Rule"}  # their texts are for --help
KINDS = [*physics.KINDS.values(), *Source.__subclasses__(), Raster]
NAMES = {*OPTIONS, *RASTER_KEYS, *(key.name for kind in KINDS for key in fields(kind))}
CODE = re.compile(
    rf"(?<![\w-])--[a-z]|`geosteiner|\b(use|with) ({'|'.join(COMMANDS)})[.,]|\bin Python\b|"
    rf"\brule ({'|'.join(NAMES)})\b|\b({'|'.join(NAMES - {'source'})}) = [\"\d]|"
    rf"(?<!\")\b({'|'.join(name for name in NAMES if '_' in name)})\b(?![=\"])"
)
# Parts of the messages that are about what the user typed in a study file, in Python or in a terminal.
AS_TYPED = ("Text needs quotes", "Nothing was saved", "default_flow fills the gaps")


def called(node):
    return ast.unparse(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else None


def unmarked_texts(node):
    """The text in some source, without its docstrings, its help and what it marks."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else "…" for part in node.values)
        for part in node.values:
            yield from () if isinstance(part, ast.Constant) else unmarked_texts(part)
    elif (
        not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)) and called(node) not in MARKING | HELP
    ):
        for child in ast.iter_child_nodes(node):
            yield from unmarked_texts(child)


def unmarked_code(source):
    sentences = (text for text in unmarked_texts(ast.parse(source)) if " " in text.strip())
    return [text for text in sentences if CODE.search(text) and not any(part in text for part in AS_TYPED)]


def test_every_message_marks_the_options_rules_and_commands_that_it_names():
    """For a new one, use `values.spelled` or a function of `model/mention.py`."""
    files = {*PACKAGE.rglob("*.py")} - {*PACKAGE.glob("solver/**/*.py"), Path(mention.__file__)}
    assert [(file.name, text) for file in files for text in unmarked_code(file.read_text("utf-8"))] == []


@pytest.mark.parametrize(
    "text", ["Raise max_exit.", "Give --flow.", "Set its rule where.", "Use `geosteiner surface`.", "Or use evaluate."]
)
def test_an_unmarked_name_is_found(text):
    assert unmarked_code(f'InputError(f"{{name}} is wrong. {text}")')
    assert not unmarked_code(f'InputError(f"{{name}} is wrong. {{mention.action(name, {text!r})}}")')


def spans(notice):
    return [(one.kind, one.name, notice[one.start : one.end]) for one in notice.mentions]


def test_mentions_outlast_nesting_advice_and_json():
    inner = gs.InputError("It is there.", remedy=mention.action("overwrite", f"Give {spelled('overwrite')}") + ".")
    error = gs.InputError(f"In “a”: {inner.notice.marked}", remedy=f"Or set {mention.rule('where')}.")
    error.advise(f"See {mention.command('check')}.")
    assert str(error) == "In “a”: It is there. Give overwrite (--overwrite). Or set where. See `geosteiner check`."
    again = Notice.from_data(json.loads(json.dumps(error.notice.as_data())))
    assert again.remedy == "Or set where. See `geosteiner check`."
    assert spans(again) == [
        ("action", "overwrite", "Give overwrite (--overwrite)"),
        ("option", "overwrite", "overwrite (--overwrite)"),
        ("rule", "where", "where"),
        ("command", "check", "`geosteiner check`"),
    ]


def points(*xs):
    return gpd.GeoDataFrame(geometry=gpd.points_from_xy([500_000 + x for x in xs], [4e6] * len(xs)), crs=32617)


@pytest.mark.parametrize("field", ["max_exit (--max-exit)", "<1>option max_exit <1>max_exit<1><1>"])
def test_a_users_text_is_no_mention(field):
    with pytest.raises(gs.InputError) as raised:
        gs.design(points(10), points(0), flow=field)
    assert f'"{field}"' in wording.plain(raised.value.notice)
    assert "max_exit" not in raised.value.notice.options


@pytest.mark.parametrize("events", [[], ["--events"]])
def test_no_mark_reaches_what_a_command_prints_or_writes(tmp_path, monkeypatch, capsys, events):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("geosteiner.cli.interrupts.stop_when_stdin_closes", lambda: None)
    points(500, 1000).to_file("wells.gpkg")
    points(0).to_file("plant.gpkg")
    gpd.GeoSeries([shapely.LineString([(501_000, 4e6), (500_050, 4e6)])], crs=32617).to_file("drawn.gpkg")
    sites = ["wells.gpkg", "--sink=plant.gpkg", "--width=5"]
    commands = {
        "check": (2, [*sites, "--max-exit=far", "--per-line=9"]),
        "evaluate": (0, ["drawn.gpkg", *sites, "--output=priced.gpkg", "--map=priced.html"]),
        "sweep": (0, [*sites, "--vary=max_path_length=600,2km", "--workers=1", "--output=swept"]),
        "presets": (0, []),
    }
    for name, (code, arguments) in commands.items():
        assert run([*events, name, *arguments]) == code, capsys.readouterr()
    printed = "".join(capsys.readouterr())
    assert all(flag in printed for flag in ("--per-line", "--tolerance", "--skip-unreachable", "--width", "--physics"))
    mark = mention._MARK.strip("<>")
    assert mark not in printed
    assert not [file for file in tmp_path.rglob("*.*") if mark.encode() in file.read_bytes()]
    assert "raise “Tolerance”" in Path("priced.html").read_text("utf-8")
    assert "“Leave out terminals that cannot be reached”" in next(Path("swept").glob("*.html")).read_text("utf-8")
