import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpmbench import Instance, steiner_graph, steiner_powers, verify
from mpmbench.suites.awkward import brute_force_optimum
from tests.support import instances


@pytest.mark.parametrize("n", [3, 4, 7, 12])
def test_the_graph_has_the_size_that_the_study_states(n):
    instance = Instance(coordinates=np.random.default_rng(n).random((n, 2)))
    graph = steiner_graph(instance)
    assert (len(graph), graph.size()) == ((n - 1) ** 2, (n**3 - n**2 - 2 * n) // 2)
    assert steiner_graph(instance, layered=True).size() == 2 * (n - 1) ** 2


@given(instances(), st.booleans())
def test_a_shortest_path_in_the_graph_is_an_optimal_unicast(instance, layered):
    instance = instance.replace(destinations=instance.destinations[:1])
    graph = steiner_graph(instance, layered=layered)
    length, path = nx.single_source_dijkstra(graph, graph.graph["root"], graph.graph["terminals"][0])
    cost = verify(instance, steiner_powers(graph, nx.utils.pairwise(path))).cost
    assert [length, cost] == pytest.approx([brute_force_optimum(instance)] * 2, rel=1e-9, abs=0)
