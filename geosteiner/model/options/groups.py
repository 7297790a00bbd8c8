"""All options, group by group."""

from .backup import BackupOptions
from .building import BuildingOptions
from .capacities import CapacityOptions
from .classes import ClassOptions
from .existing import ExistingOptions
from .levels import LevelOptions
from .limits import LimitOptions
from .option import Option
from .physics import PhysicsOptions
from .prices import PriceOptions
from .search import SearchOptions
from .sites import SiteOptions
from .slopes import SlopeOptions
from .stations import StationOptions
from .terrain import TerrainOptions
from .topology import TopologyOptions


class StudyOptions(
    SiteOptions,
    PriceOptions,
    TerrainOptions,
    BuildingOptions,
    SlopeOptions,
    LimitOptions,
    TopologyOptions,
    ExistingOptions,
    CapacityOptions,
    PhysicsOptions,
    StationOptions,
    LevelOptions,
    BackupOptions,
    ClassOptions,
    total=False,
):
    """The options that say what a network serves, what it costs and what it may not do."""


class DesignOptions(StudyOptions, SearchOptions, total=False):
    """All the options of `design()`."""


def declared(group: type = DesignOptions) -> dict[str, Option]:
    """The options of a TypedDict such as `DesignOptions`, by name."""
    return {name: hint.__metadata__[0] for name, hint in group.__annotations__.items()}


OPTIONS = declared()
LAYERS = tuple(name for name, option in OPTIONS.items() if option.metavar == "FILE")
