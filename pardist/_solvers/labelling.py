"""Which cells are connected. All ranks make every call."""

import numpy as np

from pardist._operators.body import Body
from pardist._operators.records import Links


def links_within_zones(body: Body) -> Links:
    links = body.links()
    return links[body.geometry.zones_of(links.other) == body.cells.open_parts.zone[links.cell]]


def label_parts(body: Body, links: Links | None = None) -> tuple[int, np.ndarray]:
    """Return the number of parts that some links join, and that of each cell, by position."""
    cells, links = body.cells, links or body.links()
    # First the fragments that this rank's links make. Each is named by the first key in it.
    keys, node = np.unique(
        np.concatenate([cells.keys[: cells.size], links.other]), return_inverse=True
    )
    node_of_cell, far_node = np.split(node, [cells.size])
    _, fragment = _components(np.array([node_of_cell[links.cell], far_node]), len(keys))
    _, first_node = np.unique(fragment, return_index=True)
    name = keys[first_node][fragment]

    # Fragments that hold the same cell, be it another rank's, are of one part.
    foreign = np.setdiff1d(far_node, node_of_cell)
    name_at_home = cells.exchange(keys[foreign]).fetch(name[node_of_cell])
    local_names = np.unique(name[node_of_cell])
    joins = np.hstack([[name[foreign], name_at_home], [local_names, local_names]])
    all_joins = np.hstack(body.subdomain.space.allgather(np.unique(joins, axis=1)))
    names, pairs = np.unique(all_joins, return_inverse=True)
    count, part = _components(pairs.reshape(2, -1), len(names))
    return count, part[np.searchsorted(names, name[node_of_cell])]


def wraps(body: Body, axis: int) -> bool:
    """Tell whether some way through the solid comes back to its start one period on."""
    links = body.links()
    link_axis, end = np.divmod(links.way, 2)
    outermost = np.where(end, body.geometry.cells[axis] - 1, 0)
    on_seam = (link_axis == axis) & (body.cells.indices[axis, links.cell] == outermost)
    count, part = label_parts(body, links[~on_seam])
    seam = links[on_seam]
    ends = np.array([part[seam.cell], body.cells.exchange(seam.other).fetch(part)])
    upwards = np.where(end[on_seam], ends, ends[::-1])
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(count)]
    for before, beyond in np.unique(np.hstack(body.subdomain.space.allgather(upwards)), axis=1).T:
        neighbours[before].append((beyond, 1))
        neighbours[beyond].append((before, -1))

    # Give each part the period that it lies in. A way that wraps makes that impossible.
    period_of: dict[int, int] = {}
    for start in range(count):
        waiting = [] if start in period_of else [(start, 0)]
        while waiting:
            here, period = waiting.pop()
            if here not in period_of:
                period_of[here] = period
                waiting += [(there, period + step) for there, step in neighbours[here]]
            elif period_of[here] != period:
                return True
    return False


def _components(pairs: np.ndarray, size: int) -> tuple[int, np.ndarray]:
    from scipy import sparse

    graph = sparse.coo_array((np.ones(pairs.shape[1], bool), tuple(pairs)), (size, size))
    return sparse.csgraph.connected_components(graph, directed=False)
