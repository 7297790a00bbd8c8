"""The names of our columns, and of the user's beside them."""

from collections.abc import Iterable

NODE_COLUMNS = (
    "node_id", "kind", "flow", "next_node", "path_length_m", "sink_id", "limit_m", "reason", "net_flow",
    "marginal_cost", "saving_if_dropped", "cost_per_m_x", "cost_per_m_y",
)  # fmt: skip
STORAGE_COLUMNS = ("fid", "geom", "geometry")


def own_names(
    names: Iterable[str], taken: Iterable[str] = (*NODE_COLUMNS, *STORAGE_COLUMNS), prefix: str = "input_"
) -> list[str]:
    """The user's column names, with a prefix before any that a GeoPackage would confuse with ours or another."""
    names = list(names)
    used, wanted, result = {name.lower() for name in taken}, {name.lower() for name in names}, []
    for name in names:
        free = name
        while free.lower() in used or (free != name and free.lower() in wanted):
            free = prefix + free
        used.add(free.lower())
        result.append(free)
    return result
