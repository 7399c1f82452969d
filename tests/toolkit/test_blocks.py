import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from mpmbench import InputError, Instance, Solution, generate, toolkit, verify
from mpmbench.algorithms.trees import expand, given, sampling, shrink, sweep
from mpmbench.toolkit import Tree
from tests.support import LINE, call
from tests.toolkit.cases import CASES, ancestors, expanded, members, powers_of, shrunk

CUT_OFF = Instance(power=[[0, 1, None], [1, 0, None], [1, 1, 0]])


def random_powers():
    """Levels, levels that fall short by a rounding error or by more, and powers between levels."""
    rng = np.random.default_rng(0)
    for instance in CASES:
        for scale in (1, 1 - 1e-13, 1 - 1e-10, 0.6):
            powers = np.array([rng.choice(toolkit.levels(instance, node)) for node in range(instance.n)])
            powers *= scale * (rng.random(instance.n) < 0.6)
            powers.flags.writeable = False
            yield instance, powers


def random_trees():
    rng = np.random.default_rng(1)
    return [Tree.random(instance, rng, candidates=30) for instance in CASES]


def assert_sound(tree):
    instance = tree.instance
    assert verify(instance, tree.powers).cost == pytest.approx(tree.cost, rel=1e-12, abs=0)
    assert tree.powers.tolist() == powers_of(instance, tree.parent).tolist()
    needed = {node for destination in instance.destinations for node in ancestors(tree.parent, destination)}
    assert set(members(tree)) == needed | {instance.source}


def test_is_feasible_agrees_with_the_verifier():
    answers = [(toolkit.is_feasible(*case), verify(*case).valid) for case in random_powers()]
    assert set(answers) == {(True, True), (False, False)}
    assert not toolkit.is_feasible(LINE.replace(max_power=4), [5, 1, 4, 0])
    assert not toolkit.is_feasible(CUT_OFF, [sys.float_info.max] * 3)


def test_repair_raises_only_what_is_infeasible():
    for instance, powers in random_powers():
        repaired = toolkit.repair(instance, powers)
        assert verify(instance, repaired) and (repaired >= powers).all()
        assert (repaired == powers).all() == verify(instance, powers).valid
    for instance in CASES:
        mip = call("mip", instance).powers.tolist()
        assert toolkit.repair(instance, [0] * instance.n).tolist() == Tree.mip(instance).powers.tolist() == mip


def test_after_a_sweep_no_power_can_fall():
    for instance, powers in random_powers():
        repaired = toolkit.repair(instance, powers)
        swept = toolkit.sweep(instance, repaired)
        assert verify(instance, swept) and (swept <= repaired).all()
        for node in np.flatnonzero(swept):
            assert not verify(instance, np.where(np.arange(instance.n) == node, swept * (1 - 1e-9), swept))


def test_improve_ends_in_a_local_optimum():
    for instance, powers in random_powers():
        repaired = toolkit.repair(instance, powers)
        improved = toolkit.improve(instance, repaired)
        assert verify(instance, improved) and improved.sum() <= repaired.sum()
        assert toolkit.improve(instance, improved).tolist() == improved.tolist()
        tree = Tree.from_powers(instance, improved)
        assert min(tree.best_expansion().cost, tree.best_shrink().cost) >= improved.sum() * (1 - 1e-11)


def test_cheapest_paths_are_those_of_networkx():
    for instance, powers in random_powers():
        lengths = np.where(instance.power <= powers[:, None] * (1 + 1e-12), 0, instance.power - powers[:, None])
        graph = nx.DiGraph((u, v, {"weight": lengths[u, v]}) for u, v in np.argwhere(lengths < np.inf))
        distance = nx.single_source_dijkstra_path_length(graph, instance.source)
        extra, parent = toolkit.cheapest_paths(instance, powers)
        assert extra == pytest.approx([distance.get(node, np.inf) for node in range(instance.n)], rel=1e-12, abs=0)
        for node in range(instance.n):
            assert (parent[node] >= 0) == (0 < extra[node] < np.inf)
            assert parent[node] < 0 or extra[node] == extra[parent[node]] + lengths[parent[node], node]


def test_every_move_gives_a_sound_tree_and_leaves_the_old_one_alone():
    rng = np.random.default_rng(2)
    for tree in random_trees():
        for _ in range(6):
            node, other = rng.integers(tree.instance.n, size=2)
            level, before = rng.choice(toolkit.levels(tree.instance, node)), tree.parent.tolist()
            moved = [tree.expand(node, level), tree.reattach(node, other), tree.shrink(node)]
            for each in moved:
                assert_sound(each)
            assert tree.parent.tolist() == before == Tree(tree.instance, before).parent.tolist()
            assert tree.subtree(node).tolist() == [node in ancestors(tree.parent, each) for each in range(len(before))]
            assert moved[1] is tree or moved[1].parent[node] == other
            tree = moved[rng.integers(2)]


def test_the_best_moves_are_the_best_of_all():
    gains = 0
    for tree in random_trees():
        instance = tree.instance
        expansions = [(node, level) for node in members(tree) for level in toolkit.levels(instance, node)]
        for node, level in expansions[::5]:
            assert tree.expand(node, level).cost == Tree(instance, expanded(tree, node, level)).cost
        neighbourhoods = {
            Tree.best_expansion: [expanded(tree, node, level) for node, level in expansions],
            Tree.best_shrink: [parent for node in members(tree) for parent in shrunk(tree, node)],
        }
        for move, neighbours in neighbourhoods.items():
            least = min(powers_of(instance, parent).sum() for parent in [tree.parent, *neighbours])
            best = move(tree)
            assert_sound(best)
            assert best.cost <= least * (1 + 1e-11)
            assert best.cost >= least * (1 - 1e-11) or not instance.is_broadcast  # pruning may save more
            gains += best.cost < tree.cost
    assert gains > 50


def test_a_node_outside_the_tree_joins_it_to_relay():
    direct = Tree(LINE.replace(destinations=[3]), [-1, -1, -1, 0])
    assert direct.reattach(3, 2).parent.tolist() == direct.expand(2, 4).parent.tolist() == [-1, -1, 0, 2]


def test_random_trees_follow_weight_over_extra_power():
    rng = np.random.default_rng(3)
    fork = Instance(power=[[0, 1, 3], [None, 0, 0], [None, 0, 0]])
    weights = np.array([[1, 1, 6], [1, 1, 1], [1, 1, 1]])
    costs = [Tree.random(fork, rng, weights=weights).cost for _ in range(900)]
    assert costs.count(3) == pytest.approx(600, abs=50)
    instance = generate(40)
    assert Tree.random(instance, rng, candidates=1).cost == pytest.approx(call("bip", instance).powers.sum())
    assert_sound(Tree.random(instance, rng, weights=np.zeros((40, 40))))


@pytest.mark.parametrize(
    "block",
    [toolkit.is_feasible, toolkit.repair, toolkit.sweep, toolkit.improve, toolkit.cheapest_paths, Tree.from_powers],
)
def test_malformed_powers_are_refused(block):
    for powers in (
        [16],
        [[16] * 4],
        [16, 0, 0, np.nan],
        [16, 0, 0, -1],
        [np.inf] * 4,
        "1600",
        None,
        [[1], 2],
        [True] * 4,
    ):
        with pytest.raises(InputError, match="powers"):
            block(LINE, powers)
    with pytest.raises(InputError, match=r"pass its \.powers"):
        block(LINE, Solution([16, 0, 0, 0]))
    with pytest.raises(InputError, match="Instance"):
        block(LINE.power, [16, 0, 0, 0])


STAR = [-1, 0, 0, 0]
RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: toolkit.sweep(LINE, [1, 1, 0, 0]), "3 is not reached"),
        (lambda: toolkit.improve(LINE, [1, 1, 0, 0]), "3 is not reached"),
        (lambda: toolkit.repair(LINE.replace(max_power=4), [5, 0, 0, 0]), "above the maximum"),
        (lambda: toolkit.repair(CUT_OFF, [0, 0, 0]), "2 is out of reach"),
        (lambda: toolkit.levels(LINE, -1), "from 0 to 3"),
        (lambda: Tree(LINE, [-1, 0, 0]), "4 whole numbers"),
        (lambda: Tree(LINE, [-1, 0, 0, 4]), "4 whole numbers"),
        (lambda: Tree(LINE, [-1.0, 0, 0, 0]), "4 whole numbers"),
        (lambda: Tree(LINE, [1, 0, 0, 0]), "the source"),
        (lambda: Tree(LINE, [-1, 0, 3, 2]), "node 2 do not lead"),
        (lambda: Tree(LINE, [-1, 0, 0, 3]), "node 3 do not lead"),
        (lambda: Tree(LINE, [-1, 0, 0, -1]), "node 3 do not lead"),
        (lambda: Tree(CUT_OFF, [-1, 0, 1]), "no link to node 2"),
        (lambda: Tree(LINE, STAR).expand(4, 1), "from 0 to 3"),
        (lambda: Tree(LINE, STAR).expand(1, np.inf), "finite"),
        (lambda: Tree(LINE, STAR).reattach(1, -1), "from 0 to 3"),
        (lambda: Tree(LINE, STAR).shrink(1.0), "from 0 to 3"),
        (lambda: Tree(LINE, STAR).subtree(9), "from 0 to 3"),
        (lambda: Tree.mip(CUT_OFF), "2 is out of reach"),
        (lambda: Tree.random(LINE, 7), "Generator"),
        (lambda: Tree.random(LINE, RNG, candidates=0), "at least 1"),
        (lambda: Tree.random(LINE, RNG, weights=np.ones((3, 3))), "4 x 4"),
        (lambda: Tree.random(LINE, RNG, weights=-np.ones((4, 4))), "none negative"),
        (lambda: Tree.random(CUT_OFF, RNG), "2 is out of reach"),
    ],
)
def test_other_bad_arguments_are_refused(mistake, cause):
    with pytest.raises(InputError, match=cause):
        mistake()


def test_no_type_of_argument_compiles_a_kernel_again():
    strided = np.array([16, 9, 0, 9, 0, 9, 0, 9.0])[::2]
    for powers in ([16, 0, 0, 0], strided, strided.astype(np.float32), Tree(LINE, np.int8(STAR)).powers):
        for block in (toolkit.is_feasible, toolkit.repair, toolkit.sweep, toolkit.improve):
            block(LINE, powers)
    for weights in (None, LINE.power, np.ones((4, 4), dtype=int), np.ones((4, 4)).T):
        tree = Tree.random(LINE, RNG, weights=weights, candidates=np.int8(2))
        tree.expand(np.int16(1), 9).reattach(np.uint8(2), 0).shrink(np.int32(0))
    kernels = [each for module in (expand, given, sampling, shrink, sweep) for each in vars(module).values()]
    assert max(len(each.signatures) for each in kernels if isinstance(each, Dispatcher)) == 1


def test_listing_the_toolkit_and_the_baselines_needs_no_compiler():
    code = "import sys, mpmbench, mpmbench.baselines; mpmbench.toolkit.Tree; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
