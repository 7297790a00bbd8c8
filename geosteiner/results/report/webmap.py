"""The report's map as a folium map, for notebooks and for more layers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import folium
from branca.element import MacroElement
from folium.template import Template

from .attributes import Columns, shown_columns
from .backgrounds import Tiles, background
from .looks import looks_of
from .mapdata import MAP_MARGIN, Projection, map_data, script_value
from .markup import render
from .scene import Scene

if TYPE_CHECKING:
    from ...model.network import Network


class NetworkLayers(MacroElement):  # type: ignore[misc]
    """Unlike folium's own layers, these never read a value as HTML or as a template."""

    _template = Template("""
        {% macro script(this, kwargs) %}
        (function (map) {
            {{ this.code }}
            {{ this.controls }}.forEach(function ([position, content]) {
                var control = L.control({position: position});
                control.onAdd = function () {
                    var box = L.DomUtil.create("div", "on-map");
                    box.innerHTML = content;
                    L.DomEvent.disableClickPropagation(box).disableScrollPropagation(box);
                    return box;
                };
                control.addTo(map);
            });
            showNetwork(map, {{ this.data }}, map.getContainer());
        })({{ this._parent.get_name() }});
        {% endmacro %}
    """)

    def __init__(self, scene: Scene, tiles: Tiles, columns: Columns) -> None:
        super().__init__()
        self._name, looks = "NetworkLayers", looks_of(scene.network)
        data = map_data(scene, looks, background(tiles), shown_columns(scene.network, columns))
        self.code, self.data = render("map.js"), script_value(data)
        legend = f"<style>{render('map.css')}</style>{render('legend.html', scene=scene, looks=looks)}"
        tools = f'{render("tools.html", looks=looks)}<div class="panel" hidden></div>'
        self.controls = script_value([("topleft", tools), ("bottomright", legend)])


def network_map(network: Network, tiles: Tiles = None, columns: Columns = None) -> folium.Map:
    """See `Network.to_map`."""
    scene = Scene.of(network, margin=MAP_MARGIN)
    projection = Projection(scene)
    options: dict[str, Any] = {"crs": "EPSG3857" if projection.on_earth else "Simple", "zoom_control": False}
    chart = folium.Map(projection.middle[::-1], tiles=None, **options)
    NetworkLayers(scene, tiles, columns).add_to(chart)
    return chart
