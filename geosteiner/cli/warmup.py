"""`geosteiner warmup`."""

from . import console
from .flags import Json


def warmup(json: Json = False) -> None:
    """Compile the solver now, on all cores, so that no design has to wait for it."""
    from ..errors import InputError
    from ..solver.api.runtime import root
    from ..workflows.warmup import warm_up

    if (folder := root()) is None:
        raise InputError(
            "There is no folder in which to keep the solver.", remedy="Set NUMBA_CACHE_DIR to one that you can write."
        )
    with console.progress() as progress:
        warm_up(progress)
    console.result(f"The solver is compiled, and kept in {folder}.", {"cache": str(folder)}, as_json=json)
