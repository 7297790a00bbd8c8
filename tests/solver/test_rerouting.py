"""Moving all junctions of a design at once, against trying every place."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from test_reordering import PRICES, SIDE, field

from geosteiner.model.forest import descend, step_lengths
from geosteiner.model.settings import Settings
from geosteiner.solver.graph.embedding import JOINT, embedded
from geosteiner.solver.graph.graph import arcs_between, tails
from geosteiner.solver.graph.paths import make_front
from geosteiner.solver.routing.rerouting import LengthPrices, reroute
from geosteiner.solver.search.on_graph import GraphSearch
from geosteiner.solver.tree.loading import cost_of, layout_of


def anywhere(count):
    return lambda random, _: random.choice(SIDE * SIDE, count + 1, replace=False)


@pytest.mark.parametrize("seed", range(5))
def test_two_junctions_get_the_best_of_all_pairs_of_places(seed):
    graph, (a, b, c), (sink,), _ = field(seed, anywhere(3), PRICES[0])
    spans = dijkstra(csr_array((graph.arcs["span"].astype(float), (tails(graph), graph.arcs["head"]))))
    every = (spans[a] + 1.2 * spans[b])[:, None] + 1.6 * spans + (0.9 * spans[c] + 1.9 * spans[sink])

    joints = np.zeros(6, JOINT)
    joints["vertex"], joints["parent"] = [a, b, c, a, c, sink], [3, 3, 4, 4, 5, -1]
    joints["on_span"], joints["is_pinned"], joints["reach"] = [1, 1.2, 0.9, 1.6, 1.9, 0], [1, 1, 1, 0, 0, 1], 1e9
    vertices, parent, _ = embedded(graph, make_front(graph), joints)

    first, second = vertices[3:5]
    assert every[first, second] == pytest.approx(every.min())
    here, ahead = vertices[parent >= 0], vertices[parent[parent >= 0]]
    assert ((arcs_between(graph, here, ahead) >= 0) | (here == ahead)).all()


@pytest.mark.parametrize("prices", PRICES)
@pytest.mark.parametrize("limit", [np.inf, 2600.0])
def test_a_design_that_was_never_relaxed_gets_cheaper_and_keeps_its_limits(prices, limit):
    *places, problem = field(3, anywhere(25), prices)
    search = GraphSearch(*places, replace(problem, limits=np.full(25, limit)), Settings())
    tree = search.bare_tree()
    search.connect(tree)
    found = reroute(search, tree, LengthPrices())
    assert cost_of(found) < 0.998 * cost_of(tree)
    layout = layout_of(found)
    roots, metres = (part[:25] for part in descend(layout.parent, step_lengths(layout.xy, layout.parent)))
    assert (layout.vertices[roots] == places[2][0]).all()
    assert metres.max() <= limit


def test_prices_on_length_go_on_settling_in_the_next_search():
    needed, prices, late = 70.0, LengthPrices(), np.array([True, False])
    for _ in range(4):
        prices.resume(2)
        for _ in range(3):
            prices.learn(late & (prices.amounts < needed), np.ones(2))
    assert prices.amounts == pytest.approx([needed, 0], rel=0.25)
    prices.resume(3)
    assert not prices.amounts.any()
