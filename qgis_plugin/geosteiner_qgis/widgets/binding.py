"""Between a parameter's value and our editor of it, whichever way Processing asks for the widget."""

from __future__ import annotations

import json
from itertools import zip_longest
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingFeatureSourceDefinition, QgsProcessingParameters, QgsProject

from .. import cells, saved
from ..cells import Cell
from .editors import Editor, Summary, as_text
from .forms import Form, FormDialog, RowsDialog, editor_for

NUMBERED = 9  # chosen layers that a row of a model may name


def spec_of(parameter: Any) -> dict[str, Any]:
    return dict(json.loads(parameter.metadata()["widget_wrapper"]["spec"]))


class Binding:
    def __init__(self, parameter: Any, is_in_model: bool) -> None:
        spec, self.parameter = spec_of(parameter), parameter
        self.shape, self.cells = spec["shape"], [Cell(*fields) for fields in spec["described"]]
        self.is_flat, self.title, self.help = parameter.type() == "matrix", parameter.description(), parameter.help()
        self.beside: dict[str, Any] = {}
        if is_in_model and self.cells[0].key == cells.LAYER:
            titles = {str(n): f"Chosen layer {n}" for n in range(1, NUMBERED + 1)}  # a step's result has no name yet
            self.cells[0] = self.cells[0]._replace(words=list(titles), titles={**self.cells[0].titles, **titles})
        self.editor: Editor = (
            editor_for(self.cells[0], self._layer, lambda: self._other(spec.get("band", "")))
            if self.shape == "cell"
            else Summary(self._edit, self._said)
        )

    def meet(self, wrappers: list[Any]) -> None:
        """Those of the dialog's other parameters."""
        self.beside = {wrapper.parameterDefinition().name(): wrapper for wrapper in wrappers}

    def set(self, value: Any) -> None:
        if self.is_flat:
            flat = value if isinstance(value, list) else as_text(value).split(",")
            width = len(self.parameter.headers())
            columns = [map(as_text, flat[at::width]) for at in range(width)]
            value = [row for row in zip_longest(*columns, fillvalue="") if any(row)]
            if self.shape == "rows":
                value = [dict(zip((cell.key for cell in self.cells), row)) for row in value]
        elif self.shape != "cell":
            value = _parsed(value)
        self.editor.set(value)

    def value(self) -> Any:
        value = self.editor.value()
        if value is not None and self.is_flat:
            rows = value if self.shape == "cell" else [[row.get(cell.key, "") for cell in self.cells] for row in value]
            return [word for row in rows for word in row]
        return value if value is None or isinstance(value, str) else json.dumps(value, ensure_ascii=False)

    def _other(self, name: str) -> Any:
        return self.beside[name].parameterValue() if name in self.beside else None

    def _layer(self, name: str) -> Any:
        """The project's layer that another parameter of the dialog holds."""
        value = self._other(name)
        value = value.source if isinstance(value, QgsProcessingFeatureSourceDefinition) else value
        if not value:
            return None
        self.context = QgsProcessingContext()  # it owns a layer that is opened from a file
        self.context.setProject(QgsProject.instance())
        return QgsProcessingParameters.parameterAsLayer(self.beside[name].parameterDefinition(), value, self.context)

    def _records(self, value: Any) -> list[dict[str, Any]]:
        return [one for one in (value if isinstance(value, list) else [value]) if isinstance(one, dict)]

    def _said(self, value: Any) -> str:
        form, said = Form(self.cells, self._layer), []
        for record in self._records(value):
            form.set(record)
            said.append(form.said())
        return "; ".join(said) or str(value)

    def _edit(self, value: Any) -> Any:
        form, records = Form(self.cells, self._layer), self._records(value)
        if self.shape == "rows":
            dialog = RowsDialog(self.title, self.help, form, self.editor.window(), records)
            return [record for record in dialog.records if record] if dialog.exec() else value
        form.set(records[0] if records else self._as_saved())
        single = FormDialog(self.title, self.help, form, self.editor.window())  # the form lives only as long as this
        return form.value() if single.exec() else value

    def _as_saved(self) -> dict[str, Any]:
        """A form starts from the saved network's, since it replaces that whole."""
        network = as_text(self._other("NETWORK") or self._other("AGAINST"))
        found = saved.summary_of(Path(network), "options").get(self.parameter.name().lower())
        return found if isinstance(found, dict) else {}


def _parsed(value: Any) -> Any:
    """Text that is no JSON stays as it is, for the run to refuse."""
    try:
        return json.loads(value) if isinstance(value, str) else value
    except ValueError:
        return value
