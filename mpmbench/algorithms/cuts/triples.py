"""Zero-half cuts from three rows.

Three far sides must each be entered. One transmission can enter two of them, so half their sum, rounded up, says that
two transmissions are needed unless one enters all three. This cuts off the LP's favourite trick: a ring of senders at
half power, each of which serves both ways round.

The cut is violated by (1 - excess) / 2, where the excess is the slack of the three rows plus the x of the channels
that enter an odd number of them. A local search lowers the excess by replacing one row at a time.
"""

from typing import NamedTuple

import numpy as np

from mpmbench.algorithms.compiling import compiled, tight, trailing_zeros
from mpmbench.algorithms.cuts.channels import Channels
from mpmbench.problem import Bools, Floats, Ints

_ONE = np.uint64(1)
_REPLACEMENTS = 4
_MOST_CUTS = 40
_MOST_SLACK = 0.1
_LEAST_VIOLATION = 0.15


class Rows(NamedTuple):
    """The distinct rows with little slack. `entering` holds each one's channels as bits."""

    origin: Ints
    slack: Floats
    entering: np.ndarray
    signed: np.ndarray
    """signed[c, row] is what channel c adds to the excess when it is odd so far and the row joins."""
    capacity: Floats


@compiled
def violated_triples(channels: Channels, sides: Bools, seed: int) -> Bools:
    """Triples of the given sides, most violated first, no two of which share two sides."""
    np.random.seed(seed)
    rows = _nearly_tight(channels, sides)
    count = len(rows.origin)
    triples, excess, work = np.empty((count, 3), np.int64), np.empty(count), np.empty(count, np.float32)
    for start in range(count):
        excess[start] = _descend(rows, start, triples[start], work)
    chosen, used, found = np.empty((_MOST_CUTS, 3, sides.shape[1]), np.bool_), np.zeros(count, np.bool_), 0
    while found < _MOST_CUTS and count and excess.min() < 1 - 2 * _LEAST_VIOLATION:
        best = excess.argmin()
        excess[best], (a, b, c) = 1.0, triples[best]
        if int(used[a]) + int(used[b]) + int(used[c]) < 2:
            for place in range(3):
                used[triples[best, place]] = True
                for node in range(sides.shape[1]):
                    chosen[found, place, node] = sides[rows.origin[triples[best, place]], node]
            found += 1
    return chosen[:found]


@tight
def _descend(rows: Rows, start: int, triple: Ints, work: np.ndarray) -> float:
    one, other, least = start, _half_overlapping(rows, start, work), 9.0
    for _ in range(_REPLACEMENTS):
        odd = _fill_excess(rows, one, other, work) + rows.slack[one] + rows.slack[other]
        work[one] = work[other] = 9.0
        third = 0
        for row in range(len(work)):
            third = row if work[row] < work[third] else third
        if odd + work[third] > least - 1e-6:
            break
        triple[0], triple[1], triple[2], least = one, other, third, odd + work[third]
        one, other = other, third
    return least


@tight
def _half_overlapping(rows: Rows, row: int, work: np.ndarray) -> int:
    """A random row that shares about half its value with this one."""
    odd = _fill_excess(rows, row, -1, work)
    for _ in range(20):
        other = np.random.randint(len(work))
        if 0.7 < odd + work[other] < 1.5:
            break
    return other


@tight
def _fill_excess(rows: Rows, one: int, other: int, work: np.ndarray) -> float:
    """Return the x of the channels that enter just one of two rows, and fill in what each third row would add."""
    odd = 0.0
    for row in range(len(work)):
        work[row] = 1 + 2 * rows.slack[row]
    for word in range(rows.entering.shape[1]):
        bits = rows.entering[one, word] ^ rows.entering[other, word] if other >= 0 else rows.entering[one, word]
        while bits:
            channel, bits = 64 * word + trailing_zeros(bits), bits & (bits - _ONE)
            odd += rows.capacity[channel]
            for row in range(len(work)):
                work[row] += rows.signed[channel, row]
    return odd


@compiled
def _nearly_tight(channels: Channels, sides: Bools) -> Rows:
    origin, slack = np.empty(len(sides), np.int64), np.empty(len(sides))
    entering = np.zeros((len(sides), len(channels.heard)), np.uint64)
    signed, count = np.zeros((len(channels.sender), len(sides)), np.float32), 0
    for index in range(len(sides)):
        slack[count] = _enter(channels, sides[index], entering[count]) - 1
        if -0.5 < slack[count] < _MOST_SLACK and _is_new(entering, count):
            for word in range(entering.shape[1]):
                bits = entering[count, word]
                while bits:
                    channel, bits = 64 * word + trailing_zeros(bits), bits & (bits - _ONE)
                    signed[channel, count] = -2 * channels.capacity[channel]
            origin[count], count = index, count + 1
    return Rows(origin[:count], slack, entering, signed, channels.capacity)


@tight
def _enter(channels: Channels, side: Bools, entering: np.ndarray) -> float:
    """Mark the channels that enter the side, and return their x."""
    value = 0.0
    for word in range(len(entering)):
        bits = np.uint64(0)
        for node in range(len(side)):
            bits |= channels.heard[word, node] & (np.uint64(0) - np.uint64(side[node]))
        entering[word] = bits
        while bits:
            channel, lowest, bits = 64 * word + trailing_zeros(bits), bits & ~(bits - _ONE), bits & (bits - _ONE)
            inside = side[channels.sender[channel]]
            entering[word] ^= lowest if inside else np.uint64(0)
            value += 0.0 if inside else channels.capacity[channel]
    return value


@tight
def _is_new(entering: np.ndarray, row: int) -> bool:
    for other in range(row):
        word = 0
        while word < entering.shape[1] and entering[other, word] == entering[row, word]:
            word += 1
        if word == entering.shape[1]:
            return False
    return True
