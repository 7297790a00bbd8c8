"""Compiling and running kernels."""

from ..jit.ahead import ON_GRAPH, OVER_GROUND, compiling_ahead
from ..jit.folders import prune, root
from ..jit.threads import cores, in_parallel, side_by_side
from ..jit.watching import noting_compilation

__all__ = [
    "ON_GRAPH",
    "OVER_GROUND",
    "compiling_ahead",
    "cores",
    "in_parallel",
    "noting_compilation",
    "prune",
    "root",
    "side_by_side",
]
