"""The nodes at the ends of links: which cells name one node, and whether two columns without names are such ends."""

import re
from collections.abc import Sequence
from itertools import groupby

from mpmbench.formats.parsing.labels import likeness, plain
from mpmbench.formats.parsing.values import too_many_nodes
from mpmbench.formats.tables.numbers import is_infinite, is_missing, is_number, value_of, whole_numbers
from mpmbench.hooks import InputFile
from mpmbench.problem import MAX_NODES, Ints

_EVERYONE = re.compile(r"broadcast|\*|0xf{4,}|f{4,}|ff(?:[-:]ff)+|255(?:\.255){3}|[!^]f{8}|\^all", re.IGNORECASE)


class Ends:
    """Numbers the nodes in the order of their appearance. If they were `declared`, a link can name no other."""

    def __init__(self, file: InputFile, declared: Sequence[str] = ()) -> None:
        self.labels = list(declared)
        self._file, self._closed = file, bool(declared)
        self._nodes = {plain(label): node for node, label in enumerate(declared)}
        self._spellings = {label: node for node, label in enumerate(declared)}
        self._lines: dict[int, int] = {}

    def node(self, cell: str, line: int) -> int:
        if cell not in self._spellings:
            self._spellings[cell] = self._nodes[plain(cell)] if plain(cell) in self._nodes else self._add(cell, line)
        return self._spellings[cell]

    def check_spelling(self, senders: Ints, receivers: Ints) -> None:
        """Labels that differ only in letter case are a slip, unless they are single letters or linked to each other."""
        first: dict[str, int] = {}
        for node, line in self._lines.items():
            label, twin = self.labels[node], first.setdefault(likeness(self.labels[node]), node)
            if twin == node:
                continue
            self._file.note("labels", f"{label!r} and {self.labels[twin]!r} are two nodes, though spelt much alike")
            if len(label) == 1 == len(self.labels[twin]):
                continue
            if ((senders == node) & (receivers == twin) | (senders == twin) & (receivers == node)).any():
                return  # in this file, case tells nodes apart
            cause = f"{label!r} and {self.labels[twin]!r} differ only in letter case, leading zeros or a last mark"
            raise self._file.error(f"{cause}; spell one node in one way, or give two nodes unlike names", line)

    def refuse_broadcast(self, senders: Ints) -> None:
        """A log's column of addressees does not say who heard a packet that went to all."""
        for node, line in self._lines.items():
            if _EVERYONE.fullmatch(self.labels[node]) and node not in senders:
                cause = f"{self.labels[node]!r} is the address of everyone, not a node"
                raise self._file.error(f"{cause}; --columns to=NAME names the column of those who heard", line)

    def _add(self, cell: str, line: int) -> int:
        if not cell:
            raise self._file.error("an end of the link is an empty cell", line)
        if self._closed:
            raise self._file.error(f"the link's end {cell!r:.40} is not among the nodes", line)
        if len(self.labels) == MAX_NODES:
            raise too_many_nodes(self._file, line)
        node = self._nodes[plain(cell)] = len(self.labels)
        self.labels.append(plain(cell) if "e+" in cell and is_number(cell) else cell)
        self._lines[node] = line
        return node


def look_like_ends(senders: list[str], receivers: list[str], weights: list[str]) -> bool:
    """Whether two columns are better explained as the ends of links than by chance. `weights` may be empty."""
    values = [value_of(cell) for cell in weights] or [1.0] * len(senders)
    links = [(a, b) for a, b, value in zip(senders, receivers, values, strict=True) if a != b or value]
    if len(links) < 2 or any(a == b or any(is_missing(end) or is_infinite(end) for end in (a, b)) for a, b in links):
        return False
    tails, heads = (whole_numbers(ends) for ends in zip(*links, strict=True))
    if tails is None or heads is None:
        are_names = sum(map(is_number, senders + receivers)) < len(senders)
        return are_names and bool({a for a, _ in links} & {b for _, b in links})
    # Small whole coordinates can form a graph by chance. They seldom form a connected one that is also in order.
    nodes = set(tails + heads)
    dense = min(nodes) <= 1 and max(nodes) - min(nodes) < len(nodes)
    grouped = len(list(groupby(tails))) == len(set(tails)) and (len(set(tails)) < len(tails) or _are_distinct(heads))
    one_sided = len({a < b for a, b in zip(tails, heads, strict=True)}) == 1
    of_another_kind = whole_numbers(filter(is_number, weights)) is None
    orderly = (dense and (grouped or one_sided) and values.count(0) <= len(senders) - len(links)) or of_another_kind
    return orderly and _is_connected(list(zip(tails, heads, strict=True)))


def _are_distinct(items: list[int]) -> bool:
    return len(set(items)) == len(items)


def _is_connected(links: list[tuple[int, int]]) -> bool:
    neighbours: dict[int, list[int]] = {}
    for a, b in links:
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    frontier = [links[0][0]]
    while frontier:
        frontier += neighbours.pop(frontier.pop(), ())
    return not neighbours
