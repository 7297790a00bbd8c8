"""The map beneath a network."""

import html
import json
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from ...errors import InputError
from ...model import values

Tiles = str | Mapping[str, Any] | None

LIBRARIES = "https://cdn.jsdelivr.net/npm"
# Each file with its hash, so that a browser runs no other code in a page that holds a study.
LEAFLET_SCRIPT = {
    "src": f"{LIBRARIES}/leaflet@1.9.4/dist/leaflet.js",
    "integrity": "sha384-cxOPjt7s7Iz04uaHJceBmS+qpjv2JkIHNVcuOrM+YHwZOmJGBXI00mdUXEq65HTH",
}
LEAFLET_STYLES = {
    "href": f"{LIBRARIES}/leaflet@1.9.4/dist/leaflet.css",
    "integrity": "sha384-sHL9NAb7lN7rfvG5lfHpm643Xkcjzp4jFvuavGOndn6pjVqS6ny56CAt3nsEVT4H",
}
# It needs no key and no Referer, so it also serves a page that is opened from a file. Its tiles are vectors, which
# MapLibre draws at any zoom.
OPENFREEMAP = {
    "style": "https://tiles.openfreemap.org/styles/positron",
    "scripts": [
        {
            "src": f"{LIBRARIES}/maplibre-gl@5.24.2/dist/maplibre-gl.js",
            "integrity": "sha384-X6kbdejl82fAIaiA17OIV7LfhWyT6rQvwuUjE6h1+vcrMM+DMjVkzy6lgHDrNksF",
        },
        {
            "src": f"{LIBRARIES}/@maplibre/maplibre-gl-leaflet@0.1.4/leaflet-maplibre-gl.js",
            "integrity": "sha384-tXYNKOHx4T02jMP7YYCtBxPIv1B5gaA5mcVPBzqMp6d7VzWzxJgI2aWF/nJLrQdS",
        },
    ],
    "credit": '<a href="https://openfreemap.org">OpenFreeMap</a> <a href="https://www.openmaptiles.org/">© OpenMapTiles'
    '</a> Data from <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a>',
}
RULES = ("url", "credit", "max_zoom")
MAX_ZOOM = 18
EXAMPLE = "https://tiles.example.org/{z}/{x}/{y}.png"


def background(tiles: Tiles) -> dict[str, Any] | None:
    """The background as the map's script takes it: ours, none, or raster tiles at an address.

    >>> background({"url": EXAMPLE, "max_zoom": 16})
    {'url': 'https://tiles.example.org/{z}/{x}/{y}.png', 'credit': 'tiles.example.org', 'zoom': 16}
    """
    if tiles is None:
        return OPENFREEMAP
    if isinstance(tiles, str) and tiles.strip().lower() == "none":
        return None
    rules = _rules(tiles)
    url = values.text(rules.get("url", ""), "The url of tiles").strip()
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https", "file")
    except ValueError:
        usable = False
    fields = {part.partition("}")[0] for part in url.split("{")[1:]}
    if not usable or not {"x", "z"} < fields <= {"x", "y", "-y", "z", "s", "r"} or not fields & {"y", "-y"}:
        raise InputError(
            f"{values.spelled('tiles')} takes none, or an address with {{z}}, {{x}} and {{y}} and no other "
            f"braces, such as {EXAMPLE}, not {values.shown(url)}."
        )
    credit = values.text(rules["credit"], "credit") if "credit" in rules else parts.hostname or ""
    return {
        "url": url,
        "credit": html.escape(credit),
        "zoom": values.whole(rules.get("max_zoom", MAX_ZOOM), "max_zoom"),
    }


def _rules(tiles: object) -> Mapping[str, Any]:
    if isinstance(tiles, str) and tiles.lstrip().startswith("{"):
        try:
            tiles = json.loads(tiles)
        except ValueError as error:
            raise InputError(
                f'{values.spelled("tiles")} is not JSON such as {{"url": "{EXAMPLE}"}}: {error}.'
            ) from error
    if not isinstance(tiles, Mapping):
        return {"url": tiles}
    if unknown := [key for key in tiles if key not in RULES]:
        raise InputError(f'{values.spelled("tiles")} has no rule "{unknown[0]}". It takes {", ".join(RULES)}.')
    return tiles
