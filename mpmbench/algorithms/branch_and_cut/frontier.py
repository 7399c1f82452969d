"""The open nodes of a search tree. Bounds are shares of the first solution's cost, as in the LP."""

import heapq
import math
from collections.abc import Iterable
from itertools import count
from typing import NamedTuple

from mpmbench.algorithms.branch_and_cut.branching import Branch
from mpmbench.algorithms.branch_and_cut.log import Case
from mpmbench.algorithms.branch_and_cut.lp.subproblem import Subproblem

_MOST_BYTES = 1e9  # beyond this the search goes depth first: memory stays bounded, but the bound stops rising


class Node(NamedTuple):
    """The parent's subproblem and one more branch; or the root, which has neither."""

    bound: float
    parent: Subproblem | None = None
    branch: Branch | None = None
    after: float = 0.0
    """The seconds that its ancestors took. No number of workers could start it sooner."""
    case: Case = Case()

    @property
    def bytes(self) -> int:
        """Siblings share their parent."""
        return self.parent.bytes // 2 if self.parent else 0


class Frontier:
    def __init__(self, nodes: Iterable[Node]) -> None:
        self.unsettled = math.inf
        """The least bound of the nodes that the LP could neither close nor split."""
        self._best_first: list[tuple[float, int, Node]] = []
        self._depth_first: list[Node] = []
        self._numbers, self._bytes = count(), 0
        self.extend(nodes)

    def __len__(self) -> int:
        return len(self._best_first) + len(self._depth_first)

    @property
    def bound(self) -> float:
        best = [bound for bound, _, _ in self._best_first[:1]]
        return min([self.unsettled, *best, *(node.bound for node in self._depth_first)])

    def extend(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            if self._bytes <= _MOST_BYTES:
                heapq.heappush(self._best_first, (node.bound, next(self._numbers), node))
            else:
                self._depth_first.append(node)
            self._bytes += node.bytes

    def take(self, cutoff: float) -> Node | None:
        """The next node whose bound is below the cutoff. Those before it are dropped."""
        while len(self):
            node = self._depth_first.pop() if self._depth_first else heapq.heappop(self._best_first)[-1]
            self._bytes -= node.bytes
            if node.bound < cutoff:
                return node
        return None
