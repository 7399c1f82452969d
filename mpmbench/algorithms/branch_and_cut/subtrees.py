"""The search of one subtree for a while, by whoever is asked to: this thread, another, or a process far away."""

import math
import time
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mpmbench.algorithms.branch_and_cut.explorer import Explorer
from mpmbench.algorithms.branch_and_cut.frontier import Frontier, Node
from mpmbench.algorithms.local_search import LocalSearch
from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.certificates.draft import Draft
from mpmbench.hooks import Context
from mpmbench.problem import Floats, Instance
from mpmbench.problem.levels import Levels


class Subtree(NamedTuple):
    node: Node
    powers: Floats
    """The best solution so far."""
    experience: Floats
    seconds: float
    """No node is begun after this long."""
    time_left: float
    seed: int


class Outcome(NamedTuple):
    """The subtree holds no better solution than `powers`, except under `nodes` or at `unsettled` or more."""

    nodes: list[Node]
    unsettled: float
    powers: Floats
    experience: Floats
    """What was learnt on top of the subtree's."""
    counts: Counter[str]
    seconds: float
    longest_path: float


@dataclass
class SharedTree:
    """What all subtrees of a search share. Each process keeps the explorers that it has made, pools and all."""

    instance: Instance
    levels: Levels
    scale: float
    triples: bool
    certificate: Draft | None
    idle: list[Explorer] = field(default_factory=list)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"idle": []}


def search_subtree(tree: SharedTree, subtree: Subtree) -> Outcome:
    started, work_before = time.monotonic(), time.thread_time()
    context = Context(seed=subtree.seed, time_limit=subtree.time_left)
    explorer = _idle_explorer(tree, context)
    incumbent, frontier = explorer.incumbent, Frontier([subtree.node])
    incumbent.context, counts_before = context, incumbent.counts.copy()
    incumbent.adopt(subtree.powers)
    explorer.brancher.experience[...] = subtree.experience
    while node := frontier.take(explorer.cutoff):
        for _ in explorer.explore(node, frontier):
            pass
        if time.monotonic() - started >= subtree.seconds or not context.time_left():
            break
    outcome = Outcome(
        nodes=list(iter(lambda: frontier.take(math.inf), None)),
        unsettled=frontier.unsettled,
        powers=incumbent.powers,
        experience=explorer.brancher.experience - subtree.experience,
        counts=incumbent.counts - counts_before,
        seconds=time.thread_time() - work_before,
        longest_path=explorer.longest_path,
    )
    tree.idle.append(explorer)
    return outcome


def _idle_explorer(tree: SharedTree, context: Context) -> Explorer:
    try:
        return tree.idle.pop()
    except IndexError:
        incumbent = Incumbent(tree.instance, context, certificate=tree.certificate)
        return Explorer(incumbent, tree.levels, tree.scale, LocalSearch(incumbent), tree.triples)
