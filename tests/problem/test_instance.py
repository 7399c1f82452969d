import math
import pickle

import networkx as nx
import numpy as np
import pytest

import mpmbench
from mpmbench import InputError, Instance, generate
from tests.support import LINE


def test_power_is_distance_to_kappa_in_any_dimension():
    assert Instance(coordinates=[[0, 0, 0], [1, 2, 2]], kappa=3).power[0, 1] == pytest.approx(27)


def test_links_beyond_the_maximum_power_do_not_exist():
    assert LINE.replace(max_power=4).power[0].tolist() == [0, 1, 4, math.inf]


def test_a_matrix_may_be_asymmetric_and_have_holes():
    assert Instance(power=[[0, 2], [None, 0]]).power.tolist() == [[0, 2], [math.inf, 0]]


def test_nothing_can_be_changed():
    with pytest.raises(AttributeError):
        LINE.source = 1
    for array in (LINE.power, LINE.coordinates, LINE.destinations):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
        with pytest.raises(ValueError, match="WRITEABLE"):
            array.flags.writeable = True


def test_the_digest_follows_the_content_and_not_the_name():
    assert LINE.digest == LINE.replace(name="other").digest == pickle.loads(pickle.dumps(LINE)).digest
    changes = ({"kappa": 3}, {"source": 1}, {"destinations": [1]}, {"max_power": 9})
    assert len({LINE.digest, *(LINE.replace(**change).digest for change in changes)}) == 5


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"coordinates": [[0, 0], [math.nan, 1]]}, r"coordinates\[1\]\[0\] is NaN"),
        ({"power": [[0, -1], [1, 0]]}, r"power\[0\]\[1\] is -1"),
        ({"power": [[0, 1]]}, "square"),
        ({"power": [[0, 1], [1, 0]], "source": 2}, "source is 2, out of range"),
        ({"power": [[0, 1], [1, 0]], "destinations": [1.5]}, r"destinations\[0\]"),
        ({"power": [[0, 1], [1, 0]], "labels": ["a", "a"]}, "more than once"),
        ({"coordinates": [[0, 0], [1, 1]], "kappa": -2}, "kappa"),
        ({"coordinates": [[0, 0], [1e9, 1]], "kappa": 50}, "too large"),
        ({"coordinates": np.zeros((10_001, 2))}, "10,000"),
    ],
)
def test_a_bad_field_is_named(fields, cause):
    with pytest.raises(InputError, match=cause):
        Instance(**fields)


@pytest.mark.parametrize("layout", ["uniform", "clustered", "grid", "corridor"])
def test_generators_are_seeded_and_give_integer_points(layout):
    one = generate(30, 7, seed=5, layout=layout)
    assert one.digest == generate(30, 7, seed=5, layout=layout).digest != generate(30, 7, seed=6, layout=layout).digest
    assert len(one.destinations) == 7
    assert ((one.coordinates % 1 == 0) & (one.coordinates >= 0) & (one.coordinates < 10_000)).all()


def test_networkx_in_and_out():
    graph = nx.Graph()
    graph.add_weighted_edges_from([("a", "b", 2), ("b", "c", 3), ("a", "c", 9)])
    instance = Instance.from_networkx(graph, "a", ["c"])
    tree = mpmbench.solution_tree(instance, [2, 3, 0])
    assert list(tree.edges(data="power")) == [("a", "b", 2), ("b", "c", 3)]
    assert tree.nodes["b"]["role"] == "relay"
