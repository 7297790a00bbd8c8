"""The columns that physics adds to lines and nodes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...model.arrays import Array, Floats, Ints

if TYPE_CHECKING:
    from ...assess.priced import Priced
    from ...assess.sized.sized import Sized
    from ...model.study import Study


def line_columns(sized: Sized) -> dict[str, Array]:
    sizes, options = sized.sizes, sized.options
    labels = np.array([sizes.label(option) for option in range(len(sizes))], dtype=object)
    figures = {
        name: values[sized.wiring.links]
        for name, values in worst_of([one.state.link_columns() for one in sized.cases], "utilisation", 1)[0].items()
    }
    own = {name: cells[options] for name, cells in sizes.columns.items() if np.isfinite(cells).any()}
    own = {name: np.where(np.isinf(cells), np.nan, cells) for name, cells in own.items()}
    return {"size": labels[options], "runs": sizes.runs[options], **figures, **own}


def point_columns(priced: Priced, study: Study) -> dict[str, Floats]:
    """Columns of `nodes`, with an entry for each point of the layout."""
    if (wiring := priced.wiring) is None:
        return {}
    columns = (
        {}
        if priced.sized is None
        else worst_of([one.state.node_columns() for one in priced.sized.cases], "margin", -1)[0]
    )
    if study.heights is not None:
        columns["elevation_m"] = wiring.circuit.profile.heights[wiring.circuit.heads]
    spread = {name: np.full(len(priced.is_node), np.nan) for name in columns}
    for name, values in columns.items():
        spread[name][wiring.points] = values
    return spread


def worst_of(cases: list[dict[str, Floats]], key: str, sign: int) -> tuple[dict[str, Floats], Ints]:
    """Each row as it is in the load case in which `sign` times its `key` is greatest, and that case."""
    worst = np.argmax([sign * columns[key] for columns in cases], axis=0)
    names = dict.fromkeys(name for columns in cases for name in columns)
    return {name: np.choose(worst, [columns.get(name, 0.0) for columns in cases]) for name in names}, worst
