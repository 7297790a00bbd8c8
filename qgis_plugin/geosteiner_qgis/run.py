"""One run of an algorithm: the values of its parameters, its scratch folder and its call of the core."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)
from qgis.PyQt.QtCore import QVariant

from . import core, environment
from .wording import Mentions, Worded, Wording, as_it_is


@dataclass
class Run:
    algorithm: Any
    parameters: Mapping[str, Any]
    context: Any
    feedback: Any
    scratch: Path
    read: set[Path] = field(default_factory=set)  # the files behind the inputs, which no output may replace
    handed: dict[str, str] = field(default_factory=dict)  # the name of the layer in each file given to the core
    names: dict[str, str] = field(default_factory=dict)  # the dialog's words for other things that messages name
    labels: dict[str, str] = field(default_factory=dict)  # of the options that only this run has
    mentions: dict[str, Mentions] = field(default_factory=dict)  # of each message in the result's tables
    copies: Path | None = None  # where copies of layers go that must outlive the run
    made: list[Path] = field(default_factory=list)  # those that this run has put there
    cautions: list[str] = field(default_factory=list)  # the warnings that the message bar repeats
    counts_terminals: bool = False  # their flow is a field of ones, which their copy is given

    def value(self, name: str) -> Any:
        """A parameter's value without the wrappers of dialogs, batches and models. None if it is blank."""
        value = self.parameters.get(name) if self.algorithm.parameterDefinition(name) is not None else None
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        elif isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        if isinstance(value, QgsProperty):
            value, _ = value.value(self.context.expressionContext())
        return None if all(map(_is_blank, _listed(value))) else value

    def given(self, name: str) -> bool:
        return self.value(name) is not None

    def ticked(self, name: str) -> bool:
        return self.given(name) and bool(self.get("Boolean", name))

    def require(self, name: str) -> str:
        """The name of a parameter that is not blank. QGIS would take a blank path for its working folder."""
        if not self.given(name):
            raise QgsProcessingException(f"{self.label(name)} is blank. Choose where it goes.")
        return name

    def label(self, name: str) -> str:
        return f"“{self.algorithm.parameterDefinition(name).description()}”"

    def get(self, kind: str, name: str, *more: Any) -> Any:
        """`get("Source", name)` is the algorithm's `parameterAsSource(parameters, name, context)`."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, *more, self.context)

    def text(self, name: str) -> str | None:
        """A value as the command line takes it, or None if it is not set.

        Text goes to the core unread, so "27km" works and a slip is named. QGIS would take either for 0.
        """
        value = self.value(name)
        if value is None:
            return None
        if self.algorithm.parameterDefinition(name).type() == "crs" and value != "local":
            crs = self.get("Crs", name)
            return crs_text(crs) or (value if isinstance(value, str) else None)
        if isinstance(value, Mapping):
            return json.dumps(value)
        return repr(value) if isinstance(value, float) else str(value)

    def file(self, name: str) -> Path | None:
        path = self.get("File", name) if self.given(name) else ""
        if not path:
            return None
        self.read.add(Path(path).resolve())
        return Path(path).absolute()

    def file_output(self, name: str) -> Path | None:
        path = self.get("FileOutput", name) if self.given(name) else ""
        return _absolute(path) if path else None

    def needed_output(self, name: str) -> Path:
        return _absolute(self.get("FileOutput", self.require(name)))

    def keep_copies_beside(self, output: Path | None) -> None:
        """A network records its inputs' paths, and they are read again when it is adapted on another day."""
        self.copies = output and output.with_name(f"{output.stem}_inputs")

    def discard_copies(self) -> None:
        for copy in self.made:
            with suppress(OSError):  # a folder that holds other copies stays
                copy.unlink()
                copy.parent.rmdir()
                copy.parent.parent.rmdir()

    def rows(self, name: str) -> list[tuple[str, ...]]:
        """The rows of a table, but for empty ones."""
        if not self.given(name):
            return []
        words = ["" if str(cell) in ("None", "NULL") else str(cell).strip() for cell in self.get("Matrix", name)]
        width = len(self.algorithm.parameterDefinition(name).headers())
        return [row for row in zip_longest(*(words[at::width] for at in range(width)), fillvalue="") if any(row)]

    def records(self, name: str) -> list[Mapping[str, Any]]:
        """The mappings that a parameter holds, as they are or as JSON."""
        found: list[Any] = []
        for given in _listed(self.value(name)) if self.given(name) else []:
            with suppress(ValueError):
                given = json.loads(given) if isinstance(given, str) else given
            found += _listed(given)
        for one in found:
            if not isinstance(one, Mapping):
                raise QgsProcessingException(
                    f"{self.label(name)} cannot read {one}. Fill it in with its button, or give JSON."
                )
        return found

    def check_outputs(self, outputs: Mapping[str, Path]) -> None:
        """Refuse, before any long work, outputs that cannot be written or would replace each other or an input."""
        taken: dict[Path, str] = {}
        for name, given in outputs.items():
            path = given.resolve()
            if path in self.read:
                raise QgsProcessingException(f"{self.label(name)} would replace the input {path}. Choose another file.")
            if taken.setdefault(path, name) != name:
                raise QgsProcessingException(
                    f"{self.label(taken[path])} and {self.label(name)} would both replace {path}. Give each its own "
                    'file, or choose "Save to GeoPackage…" with a layer name for each.'
                )
            nearest = next(place for place in (path, *path.parents) if place.exists())
            if not os.access(nearest, os.W_OK) or nearest.is_dir() == (nearest == path):
                raise QgsProcessingException(f"{self.label(name)} cannot be written to {path}. Choose another place.")

    def caution(self, warning: str) -> None:
        self.cautions.append(warning)
        self.feedback.pushWarning(warning)

    def wording(self) -> Worded:
        if self.given("RECIPE"):
            return as_it_is  # its messages name the keys that the user typed
        copies = {Path(file).name: f"“{name}”" for file, name in self.handed.items() if self.is_copy(file)}
        toolbox = {each.name(): f"“{each.displayName()}”" for each in self.algorithm.toolbox()}
        return Wording(self.algorithm.labels() | self.labels, self.algorithm.rules(), toolbox, copies | self.names)

    def is_copy(self, file: str) -> bool:
        return Path(file).is_relative_to(self.copies or self.scratch)

    def call(self, arguments: Sequence[object]) -> Any:
        """Run a command of the core, log what it says and return its data."""
        result = core.call(environment.python(), arguments, self.feedback, self.wording())
        for line in result["text"].splitlines():
            if self.scratch.name not in line:
                self.feedback.pushInfo(line)
        if isinstance(data := result["data"], dict):
            rows = [*data.get("problems", ()), *data.get("results", ())]
            self.mentions = {row["message"]: row.pop("mentions") for row in rows}
        return data


def _absolute(path: str) -> Path:
    """With no `..` in it, as a saved network records it."""
    return Path(os.path.abspath(path))


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _is_blank(value: object) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return value is None or (isinstance(value, QVariant) and value.isNull())


def flag(name: str) -> str:
    return "--" + name.lower().replace("_", "-")


def crs_text(crs: Any) -> str | None:
    """A CRS as the core reads it. A user's own CRS has a code that means nothing outside this QGIS."""
    if not crs.isValid():
        return None
    public = crs.authid().startswith(("EPSG:", "ESRI:"))
    return str(crs.authid() if public else crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))
