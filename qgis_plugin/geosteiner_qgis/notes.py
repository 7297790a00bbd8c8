"""What the layers of a result remember, in the project: their saved network, and which belong together."""

from __future__ import annotations

import json
import threading
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsProject, QgsProviderRegistry, QgsVectorLayer
from qgis.utils import iface

KEY = "geosteiner/result"
DRAWING = "DRAWING"  # the role of lines that the user made. Any other role is the name of an output


class Note(NamedTuple):
    result: str  # the same on all layers that belong together
    role: str
    network: str = ""  # that edits are compared with
    priced: str = ""  # the network as it was last priced
    study: str = ""  # the same for results that are versions of one another
    title: str = ""
    contents: str = ""  # digests of the layer as it was loaded
    look: str = ""
    settings: str = "{}"  # of the last pricing

    def write(self, layer: Any) -> None:
        layer.setCustomProperty(KEY, json.dumps(self._asdict()))


def of(layer: Any) -> Note | None:
    """The lines and nodes of a saved network that was opened as a file have one too."""
    if not isinstance(layer, QgsVectorLayer):
        return None
    try:
        return Note(**json.loads(layer.customProperty(KEY)))
    except (TypeError, ValueError):
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    role, path = str(parts.get("layerName")).upper(), str(parts.get("path"))
    own_field = {"LINES": "from_node", "NODES": "node_id"}.get(role)
    is_ours = own_field is not None and layer.fields().indexOf(own_field) >= 0 and path.lower().endswith(".gpkg")
    return Note(path, role, path, path, path, Path(path).name) if is_ours else None


def noted(project: Any) -> list[tuple[Any, Note]]:
    """From the top of the layer tree."""
    layers = (node.layer() for node in project.layerTreeRoot().findLayers())
    return [(layer, note) for layer in dict.fromkeys(layers) if (note := of(layer)) is not None]


def chosen_lines() -> Any:
    """The lines of the result whose layer is current, or else of the only result on the map, or None."""
    if iface is None or threading.current_thread() is not threading.main_thread():
        return None
    project, current = QgsProject.instance(), iface.activeLayer()
    lines = [(layer, note) for layer, note in noted(project) if note.role in (DRAWING, "LINES")]
    if any(layer is current and note.role == DRAWING for layer, note in lines):
        return current
    if (own := of(current)) is not None:
        lines = [(layer, note) for layer, note in lines if note.result == own.result]
    else:
        lines = [(layer, note) for layer, note in lines if project.layerTreeRoot().findLayer(layer.id()).isVisible()]
    if len({note.result for _, note in lines}) != 1:
        return None
    return min(lines, key=lambda pair: (pair[1].role != DRAWING, pair[0] is not current))[0]


def chosen_network() -> str | None:
    """The file of those lines, as they were last priced."""
    note = of(chosen_lines())
    return note.priced if note is not None and Path(note.priced).is_file() else None
