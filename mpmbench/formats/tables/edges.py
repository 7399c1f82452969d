"""Two columns of whole numbers that may be an edge list without weights, whose ids have gaps between them."""

import math
from functools import partial

from mpmbench.formats.tables.choice import Reading
from mpmbench.formats.tables.ends import look_like_ends
from mpmbench.formats.tables.links import read_links
from mpmbench.formats.tables.numbers import whole_numbers
from mpmbench.formats.tables.table import Table


def edge_list_readings(table: Table) -> list[Reading]:
    """A rival to positions, which can only end in a refusal. Ids without gaps are left to the list of links."""
    if table.header.names != ["", ""] or table.header.roles or look_like_ends(table.column(0), table.column(1), []):
        return []
    tails, heads = whole_numbers(table.column(0)), whole_numbers(table.column(1))
    if not tails or not heads or not _form_a_graph(tails, heads):
        return []
    read = partial(read_links, table, {"from": 0, "to": 1})
    return [Reading("an edge list, whose links lack weights", "add a column of powers", read)]


def _form_a_graph(tails: list[int], heads: list[int]) -> bool:
    """They do if they recur as coordinates of their range hardly would, or look like ends once the gaps are closed."""
    has_loops = any(tail == head for tail, head in zip(tails, heads, strict=True))
    if len(tails) < 3 or has_loops or set(tails).isdisjoint(heads):
        return False
    ids = sorted({*tails, *heads})
    step = math.gcd(*(each - ids[0] for each in ids))  # multiples of 10, as on a grid, fill their range
    are_sparse = (ids[-1] - ids[0]) // step > 4 * len(ids)
    most_pieces = max(1, len(tails) // 4)  # each piece of a graph has at most one node more than it has edges
    if are_sparse and len(ids) <= len(tails) + most_pieces:
        return True
    ranks = {each: str(rank) for rank, each in enumerate(ids)}
    return len(tails) > 3 and look_like_ends([ranks[each] for each in tails], [ranks[each] for each in heads], [])
