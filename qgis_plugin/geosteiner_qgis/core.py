"""One command of the core, with its events turned into Processing feedback."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException

from . import child
from .wording import Worded, as_it_is

SOURCE = Path(__file__).parent / "core"  # the zip's copy of the core, with its requirements.txt
STAGE_TEXTS = {"compiling": "Compiling the solver for this kind of study. It takes about a minute, and is kept."}


def call(python: Path, arguments: Sequence[object], feedback: Any, worded: Worded = as_it_is) -> dict[str, Any]:
    """Run a command and return its result event, which has `text` and `data`.

    `worded` puts the core's messages into the dialog's words.
    """
    events = _Events(feedback, worded)
    command = [python, "-I", "-X", "utf8", SOURCE, "--events", *arguments]
    ended = child.run(command, feedback, events.hear)
    if events.error is not None and ended.code != 1:
        raise QgsProcessingException(events.error)
    if events.error is not None and events.result is not None:  # a sweep, some of whose scenarios failed
        raise QgsProcessingException(f"{events.error}\n{events.result['text']}")
    if ended.code or events.result is None:
        raise QgsProcessingException(
            f"{events.error or f'geosteiner stopped unexpectedly, with code {ended.code}.'}\n"
            f'If a package of {python} is missing or broken, run "Set up or repair".\n{ended.last_words}'
        )
    return events.result


class _Events:
    def __init__(self, feedback: Any, worded: Worded) -> None:
        self.feedback, self.worded = feedback, worded
        self.stage = ""
        self.result: dict[str, Any] | None = None
        self.error: str | None = None

    def hear(self, line: str) -> None:
        try:
            event = json.loads(line)
            kind = event["event"]
        except (ValueError, KeyError, TypeError):  # a library's stray print
            self.feedback.pushConsoleInfo(line)
            return
        if kind == "progress":
            if event["stage"] != self.stage:
                self.stage = event["stage"]
                self.feedback.setProgressText(STAGE_TEXTS.get(self.stage, self.stage[:1].upper() + self.stage[1:]))
            self.feedback.setProgress(100 * event["done"])
        elif kind == "warning":
            self.feedback.pushWarning(self.worded(event["message"], event["mentions"]))
        elif kind == "error":
            self.error = self.worded(event["message"], event["mentions"])
            for feature in event.get("features", []):
                facts = (f"{key} {value}" for key, value in feature.items() if value not in (None, ""))
                self.feedback.pushInfo("At fault: " + ", ".join(facts))
        elif kind == "result":
            self.result = event | {"text": self.worded(event["text"], event["mentions"])}
