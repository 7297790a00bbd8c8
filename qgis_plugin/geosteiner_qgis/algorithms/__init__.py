"""The algorithms. Their ids and parameter names are public: saved models and scripts depend on them."""

from .files import Export, Presets, Report
from .networks import Adapt, Check, Design, Evaluate
from .permits import Alternatives, Detours
from .start import Example, SetUp
from .surface import Surface
from .sweep import Sweep
from .trades import Gas, Heat, Liquid, Power, Town, Wind

ALGORITHMS = (
    SetUp,
    Example,
    Check,
    Surface,
    Presets,
    Design,
    Gas,
    Liquid,
    Heat,
    Power,
    Town,
    Wind,
    Evaluate,
    Adapt,
    Sweep,
    Alternatives,
    Detours,
    Report,
    Export,
)
