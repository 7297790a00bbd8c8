"""The cheapest branching network of pipelines or power lines over real terrain."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .costs import CatalogueCost as CatalogueCost
    from .costs import LinearCost as LinearCost
    from .costs import PiecewiseCost as PiecewiseCost
    from .costs import PowerCost as PowerCost
    from .costs.published import presets as presets
    from .errors import GeosteinerError as GeosteinerError
    from .errors import InfeasibleError as InfeasibleError
    from .errors import InputError as InputError
    from .formats.network import read_network as read_network
    from .model.boosters import Boosters as Boosters
    from .model.classes import ClassPolygons as ClassPolygons
    from .model.classes import ClassRaster as ClassRaster
    from .model.level import Level as Level
    from .model.network import Network as Network
    from .model.physics import Electricity as Electricity
    from .model.physics import Gas as Gas
    from .model.physics import Heat as Heat
    from .model.physics import Liquid as Liquid
    from .model.sources import Corridors as Corridors
    from .model.sources import Crossings as Crossings
    from .model.sources import Existing as Existing
    from .model.sources import Obstacles as Obstacles
    from .model.sources import Raster as Raster
    from .model.sources import Sites as Sites
    from .workflows.adaptation.adaptation import adapt as adapt
    from .workflows.design import design as design
    from .workflows.evaluation.evaluation import evaluate as evaluate
    from .workflows.graph_design import design_on_graph as design_on_graph
    from .workflows.surfaces import surface as surface
    from .workflows.sweeps.alternatives import alternatives as alternatives
    from .workflows.sweeps.result import Sweep as Sweep
    from .workflows.sweeps.sweeping import sweep as sweep

__version__ = "0.2.0"

# Each public name and its module, imported on first use so that `geosteiner --help` is instant.
_HOMES = {
    "CatalogueCost": "costs",
    "GeosteinerError": "errors",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "ClassPolygons": "model.classes",
    "ClassRaster": "model.classes",
    "Network": "model.network",
    "Electricity": "model.physics",
    "Gas": "model.physics",
    "Heat": "model.physics",
    "Liquid": "model.physics",
    "Boosters": "model.boosters",
    "Level": "model.level",
    "Corridors": "model.sources",
    "Existing": "model.sources",
    "Crossings": "model.sources",
    "Obstacles": "model.sources",
    "Raster": "model.sources",
    "Sites": "model.sources",
    "LinearCost": "costs",
    "PiecewiseCost": "costs",
    "PowerCost": "costs",
    "design": "workflows.design",
    "presets": "costs.published",
    "evaluate": "workflows.evaluation.evaluation",
    "design_on_graph": "workflows.graph_design",
    "adapt": "workflows.adaptation.adaptation",
    "sweep": "workflows.sweeps.sweeping",
    "alternatives": "workflows.sweeps.alternatives",
    "Sweep": "workflows.sweeps.result",
    "read_network": "formats.network",
    "surface": "workflows.surfaces",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
