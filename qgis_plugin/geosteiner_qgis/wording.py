"""The core's messages in the words of QGIS.

Each message comes with its mentions: where it names an option, a rule of a layer, a command or an action. These become
a field's label, an algorithm's title or a row of ACTIONS, and a copy of a layer goes by that layer's name.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Mentions = Sequence[Mapping[str, Any]]
Worded = Callable[[str, Mentions], str]

SET_CRS = "the layer's CRS (right-click it, then Layer CRS > Set Layer CRS)"
NODATA = "under Layer Properties > Transparency > Additional no data value"
# How each is done in QGIS. {name} is an option's label, and a dialog that lacks it leaves the action out.
ACTIONS = {
    "cost_by_length": "set {cost} to length",
    "crs_of_point": "the CRS in the square brackets of {sink_point}",
    "declare_nodata": f"enter any that stand for no data {NODATA}",
    "give_sink": "a layer, click a {sink_point}",
    "how_to_type": "",  # in a study file, in Python or in a terminal
    "join_tiles": "join them with Build Virtual Raster.",
    "overwrite": "Move that file away",
    "overwrite_folder": "move that file away",
    "set_extent": "Choose a layer as the {extent}.",
    "site_grid": ", or for a site grid tick {site_grid}",
    "slope_table": "{ranges} or {curve}",
}


@dataclass
class Wording:
    labels: Mapping[str, str]  # of each option, by its name in the core, with quotes
    rules: Mapping[str, str]  # the label of each rule of a layer, and where it is
    titles: Mapping[str, str]  # of each command
    names: Mapping[str, str]  # for what the plugin has named and only the core sees, such as a copy of a layer

    def __call__(self, message: str, mentions: Mentions) -> str:
        worded, end = "", 0
        for mention in mentions:
            if mention["start"] >= end and (own := self._word(mention)) is not None:
                worded += self._renamed(message[end : mention["start"]]) + own
                end = mention["end"]
        return worded + self._renamed(message[end:])

    def _word(self, mention: Mapping[str, Any]) -> str | None:
        kind, name, value = mention["kind"], mention["name"], mention["value"]
        if kind == "command":
            return self.titles.get(name)
        if kind == "action":
            try:
                return ACTIONS[name].format_map(self.labels) if name in ACTIONS else None
            except KeyError:
                return ""
        rule = SET_CRS if name == "assume_crs" else self.rules.get(name)
        label = (rule or self.labels.get(name)) if kind == "rule" else (self.labels.get(name) or rule)
        return f"{label or name} (such as {value})" if value else label or name

    def _renamed(self, text: str) -> str:
        for name, shown in self.names.items():
            text = shown.join(re.split(rf"(?<![\w/\\-]){re.escape(name)}(?![\w/\\])", text))
        return text


def as_it_is(message: str, mentions: Mentions) -> str:
    return message
