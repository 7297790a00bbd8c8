"""The layers of an earlier design that an adapted one has lost."""

import os
from collections import Counter
from typing import Any, NamedTuple

from ...errors import first_few
from ...model.network import Network
from ...model.notice import Notice
from ...model.options import LAYERS
from ...model.values import listed, spelled


class _Layer(NamedTuple):
    called: str  # by its file's name and its rules, which stay the same when a study's folder is moved
    shapes: tuple[bytes, ...] = ()  # of a frame, which has no name


def dropped_layers(old: Network, new: Network) -> list[str]:
    """A warning for any obstacles that were replaced, and for other layers if fewer of them remain."""
    found: list[str] = []
    has_frames = old._study is not None and new._study is not None
    for option in ("sink", *LAYERS):
        before, after = (Counter(_layers(one, option, has_frames)) for one in (old, new))
        is_loss = option == "obstacles" or 0 < after.total() < before.total()
        if is_loss and (lost := [layer.called for layer in before - after]):
            mend = "To keep that, give it again with the new."
            if option == "obstacles":
                mend = f"To keep the earlier layers and add one, use {spelled('add_obstacles')} instead."
            found.append(
                Notice(f"{spelled(option)} replaces the earlier layers, which drops {first_few(lost)}.", f"{mend}")
            )
    return found


def _layers(network: Network, option: str, has_frames: bool) -> list[_Layer]:
    layers = [_Layer(_called(record)) for record in listed(network.summary["inputs"].get(option, []))]
    if option == "obstacles" and has_frames and network._study is not None:
        for at, source in enumerate(network._study.options.obstacles or ()):
            if hasattr(source.source, "geometry"):
                layers[at] = layers[at]._replace(shapes=tuple(source.source.geometry.to_wkb()))
    return layers


def _called(record: dict[str, Any]) -> str:
    source = record["source"]
    if isinstance(source, list):
        return f"the place {source[0]:.10g},{source[1]:.10g}"
    name = "a layer from memory" if source is None else os.path.basename(source)
    rules = ", ".join(f"{rule} {value}" for rule, value in record.items() if rule not in ("source", "in_memory"))
    return f"{name} ({rules})" if rules else name
