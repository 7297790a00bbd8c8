"""The layers of a result as they arrive in the project, where they take the place of the last result's.

Only a layer that the plugin loaded, and that nobody has edited since, is ever removed.
"""

from __future__ import annotations

import hashlib
from typing import Any

from qgis.core import QgsMapLayerStyle, QgsWkbTypes
from qgis.utils import iface

from . import compat, notes, styles
from .notes import DRAWING, Note
from .verdict import Verdict

MORE, EARLIER = "More results", "Earlier results"
PRICED, EDITED_NODES = "PRICED", "EDITED_NODES"  # roles that no output has
ABOVE, BENEATH = ("PROBLEMS", "NODES", "CROSSINGS", "QUANTITIES"), "CHANGES"  # the lines
# They would cover the rest.
UNTICKED = ("SINKS", "STATIONS", "BOOSTERS", "REGULATORS", "BENDS", "OUTAGES", "TRENCHES", PRICED)


class Arrival:
    def __init__(self, context: Any, note: Note, verdict: Verdict, drawing: str | None = None) -> None:
        """`drawing` is the id of the layer that was priced."""
        self.context, self.note, self.verdict, self.drawing = context, note, verdict, drawing
        self.awaited = 0
        self.layers: dict[str, Any] = {}
        self.further: set[str] = set()

    def expect(self, place: str, role: str, style: styles.Style, title: str | None = None) -> None:
        """With a `title`, it is a further table, which no parameter loads."""

        def arrive(layer: Any) -> None:
            style(layer)
            self.layers[role] = layer
            if len(self.layers) == self.awaited:
                self._settle(layer.project())

        if title is not None:
            self.further.add(role)
            styles.load_later(self.context, place, title, role, arrive)
        else:
            styles.apply_later(self.context, place, role, arrive)
        self.awaited += self.context.willLoadLayerOnCompletion(place)

    def _settle(self, project: Any) -> None:
        root, drawing = project.layerTreeRoot(), project.mapLayer(self.drawing or "")
        before = [(layer, note) for layer, note in notes.noted(project) if layer not in self.layers.values()]
        lines = self._take_drawing(drawing) or self.layers.get("LINES")
        for role, layer in self.layers.items():
            self.note._replace(role=role, contents=_contents(layer), look=_look(layer)).write(layer)
        if lines is not None and root.findLayer(lines.id()) is not None:
            self._arrange(root, lines)
            for layer, note in before:
                if layer is not drawing and note.study == self.note.study:
                    self._supersede(project, layer, note)
            _prune(root)
            if iface is not None:
                iface.setActiveLayer(drawing or lines)
        self.verdict.show(self.layers.get("PROBLEMS"))
        self.layers = {}

    def _take_drawing(self, drawing: Any) -> Any:
        """A result's own lines stay on the map, since the user is editing them. Give them, if that is so."""
        if drawing is None:
            return None
        is_ours = (old := notes.of(drawing)) is not None and old.role != DRAWING
        self.note._replace(role="LINES" if is_ours else DRAWING).write(drawing)
        if is_ours and "LINES" in self.layers:
            self.layers[PRICED] = self.layers.pop("LINES")
            self.layers[PRICED].setName("Lines as priced")
            self.further.add(PRICED)
        return drawing if is_ours else None

    def _arrange(self, root: Any, lines: Any) -> None:
        if not root.findLayer(lines.id()).isVisible():
            styles.move(root.findLayer(lines.id()), root, 0)
        anchor = root.findLayer(lines.id())
        parent = anchor.parent()
        nodes = {role: root.findLayer(layer.id()) for role, layer in self.layers.items()}
        for role in (role for role in ABOVE if role in nodes and role not in self.further):
            styles.move(nodes[role], parent, parent.children().index(anchor))
        if BENEATH in nodes:
            styles.move(nodes[BENEATH], parent, parent.children().index(anchor) + 1)
        if further := sorted(self.further - {BENEATH}):
            group = parent.insertGroup(parent.children().index(anchor), MORE)
            group.setExpanded(False)
            for role in further:
                is_points = QgsWkbTypes.flatType(self.layers[role].wkbType()) == compat.POINT
                styles.move(nodes[role], group, 0 if is_points else -1, role not in UNTICKED)

    def _supersede(self, project: Any, layer: Any, note: Note) -> None:
        """A new design puts the last one away. A new pricing replaces the last pricing's layers."""
        root = project.layerTreeRoot()
        node, is_repriced = root.findLayer(layer.id()), note.result == self.note.result
        if note.role == DRAWING or (any(group.name() == EARLIER for group in _groups(node)) and not is_repriced):
            return
        if is_repriced and (heir := self.layers.get(note.role)) is not None and note.look not in ("", _look(layer)):
            own = QgsMapLayerStyle()
            own.readFromLayer(layer)
            kept = heir.customProperty(notes.KEY)  # a style holds the custom properties too
            own.writeToLayer(heir)
            heir.setCustomProperty(notes.KEY, kept)
        if is_repriced and note.contents == _contents(layer):
            project.removeMapLayer(layer.id())
            return
        if is_repriced and note.role == "NODES" and is_edited(layer):
            note._replace(role=EDITED_NODES).write(layer)
            layer.setName(f"{layer.name()} as edited")
        elif is_repriced and note.role == EDITED_NODES:
            return
        earlier = root.findGroup(EARLIER) or _folded(root.addGroup(EARLIER))
        own_group = next((one for one in earlier.children() if one.customProperty(notes.KEY) == note.result), None)
        if own_group is None:
            own_group = _folded(earlier.insertGroup(0, note.title))
            own_group.setCustomProperty(notes.KEY, note.result)
        styles.move(node, own_group, 0 if note.role == "NODES" else -1, node.itemVisibilityChecked())


def is_edited(layer: Any) -> bool:
    note = notes.of(layer)
    return bool(layer.isModified() or (note is not None and note.contents not in ("", _contents(layer))))


def _contents(layer: Any) -> str:
    digest = hashlib.sha256(repr(layer.fields().names()).encode())
    for feature in layer.getFeatures():
        digest.update(bytes(feature.geometry().asWkb()) + repr(feature.attributes()).encode())
    return digest.hexdigest()[:16]


def _look(layer: Any) -> str:
    drawn = layer.renderer().dump() if layer.renderer() else ""
    return hashlib.sha256(f"{drawn}{layer.labelsEnabled()}".encode()).hexdigest()[:16]


def _groups(node: Any) -> list[Any]:
    return [] if node.parent() is None else [node.parent(), *_groups(node.parent())]


def _folded(group: Any) -> Any:
    group.setExpanded(False)
    group.setItemVisibilityChecked(False)
    return group


def _prune(group: Any) -> None:
    """Remove the groups of ours that have become empty."""
    for inner in group.findGroups():
        _prune(inner)
        if not inner.children() and (inner.name() in (MORE, EARLIER) or inner.customProperty(notes.KEY)):
            group.removeChildNode(inner)
