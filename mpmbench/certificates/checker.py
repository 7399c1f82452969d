"""Checks a certificate for Minimum Power Multicast. It needs only numpy, so it can be copied anywhere:

    python checker.py site.json proof.gz

It prints the lower bound that the certificate shows, the cost of its plan, and whether that is optimal. It exits with 1
if the certificate fails, and with 2 if a file cannot be used. The manual's page on certificates proves each rule.

Take any lean plan that costs less than the target. Every step keeps this true: the plan lies in an open case, uses only
levels that are live there, and costs at least that case's bound. Once the link powers are rounded to whole numbers,
every decision is made in integers, and no sum passes 2^63.
"""

import gzip
import json
import math
import re
import sys
import zlib
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

Array = np.ndarray

MOST_NODES = 2000
MOST_COST = 2**53  # of the target, in parts
MOST_DUALS = 2**62  # their sum in one step, each counted once for each layer of its row
MOST_ROW_CELLS = 2**27  # layers times nodes, in all rows that are held
MOST_STEP_CELLS = {"plain": 2**26, "parents": 2**24}  # the same, in one bound step
MOST_CASE_BYTES = 2**29
MOST_LINE_BYTES = 2**22
MOST_EXPANSION = 100  # bytes of text for each byte of the file

NEVER = 2**15 - 1  # a level above all others
SILENT = -1  # a level below all others


class Refused(Exception):
    """The certificate does not show what it claims."""


class Proven(NamedTuple):
    """No plan costs less than `lower_bound`, and one costs `cost`. See `is_optimal` for the last."""

    lower_bound: float
    cost: float
    optimal: bool


class Row(NamedTuple):
    """A sender counts in a layer if its level is at least its threshold, and its parent's is below the parent's limit.

    The senders count at least as often as there are layers. If there is a `side`, that holds only in a case that must
    reach one of its nodes. Both arrays are by layer and node.
    """

    thresholds: Array
    limits: Array
    side: Array | None = None


class Case(NamedTuple):
    """Some of the plans. They use only `live` levels, reach all `sinks`, and use a level of each of the `groups`."""

    live: Array  # by node and level
    sinks: Array
    groups: tuple[Array, ...] = ()
    bound: int = 0


def require(condition: Any, fault: str) -> None:
    if not condition:
        raise Refused(fault)


def whole(word: str, below: int, what: str) -> int:
    require(word.isdigit() and len(word) < 20 and int(word) < below, f"{what} {word[:30]!r} is not in 0 to {below - 1}")
    return int(word)


class Network:
    """The instance by levels. A node's levels are its distinct positive link powers, numbered upward from 0."""

    def __init__(self, power: Array, source: int, destinations: Array) -> None:
        self.power, self.source, self.n = power, source, len(power)
        self.destinations = np.isin(np.arange(self.n), destinations)
        self.level_power = np.full((self.n, self.n), np.inf)
        self.link = np.full((self.n, self.n), NEVER, dtype=np.int16)  # the level that has a link's own power
        for node, links in enumerate(power):
            paid = (links > 0) & (links < np.inf)
            levels = np.unique(links[paid])
            self.level_power[node, : len(levels)] = levels
            self.link[node, paid] = np.searchsorted(levels, links[paid])
        # reach[i, j] is the lowest level of i that gets the message to j, by one link and then any that are free.
        reach = np.where(power == 0, SILENT, self.link)
        np.fill_diagonal(reach, SILENT)
        for relay in range(self.n):
            free = np.flatnonzero(reach[relay] == SILENT)
            reach[:, free] = np.minimum(reach[:, free], reach[:, [relay]])
        self.roots = reach[source] == SILENT
        self.reach = np.where((reach == SILENT) | self.roots, NEVER, reach).astype(np.int16)

    def levels_named(self, pairs: list[str]) -> Array:
        """For each pair i:j, node i gets the level of its link to j. Other nodes get NEVER."""
        levels = np.full(self.n, NEVER, dtype=np.int16)
        for pair in pairs:
            sender, _, listener = pair.partition(":")
            node = whole(sender, self.n, "the node")
            levels[node] = self.link[node, whole(listener, self.n, "the node")]
        return levels

    def cost_of(self, levels: Array) -> float:
        """The cost of a plan, in which NEVER is silence. It floods the instance's own matrix."""
        powers = np.array([0.0 if k == NEVER else self.level_power[node, k] for node, k in enumerate(levels)])
        reached, queue = np.arange(self.n) == self.source, [self.source]
        for sender in queue:
            new = ~reached & (self.power[sender] <= powers[sender])
            reached |= new
            queue += np.flatnonzero(new).tolist()
        require(reached[self.destinations].all(), "the plan does not reach every destination")
        require(powers.max() < 1e304, "the plan's cost is all but infinite")
        return math.fsum(powers)


class Proof:
    """The rows and the open cases. Each public method is a step, and takes the words that follow its name."""

    def __init__(self, network: Network, nodes: str, unit: str, parts: str, target: str) -> None:
        self.network, self.n = network, network.n
        require(whole(nodes, 10**9, "N") == self.n, f"it is for {nodes} nodes, and the instance has {self.n}")
        require(re.fullmatch(r"\d+(\.\d+)?(e[-+]?\d{1,3})?", unit) and 0 < float(unit) < math.inf, "the unit is unfit")
        self.unit, self.parts = float(unit), whole(parts, MOST_COST + 1, "the number of parts")
        require(self.parts > 0, "a unit has no parts")
        self.goal = whole(target, MOST_COST // self.parts + 1, "the target")
        # A power just short of a multiple of the unit counts as that multiple, and `loss` then makes up for it.
        with np.errstate(all="ignore"):
            units = np.minimum(np.floor(network.level_power / self.unit * (1 + 2.0**-39)), self.goal)
            none_gained = (units * self.unit <= network.level_power).all()
        is_exact = none_gained and self.unit.is_integer() and self.goal * int(self.unit) <= 2**53
        self.loss = Fraction(0 if is_exact else 1, 2**38)
        self.cost = units.astype(np.int64) * self.parts
        self.everything = Case(units < self.goal, network.destinations)
        self.cases: dict[int, Case] = {}
        self.splits = self.case_bytes = self.row_cells = self.overall_bound = 0
        self.rows: list[Row] = []
        self.plan_cost: float | None = None
        self._open(0, self.everything)

    def target(self, units: str) -> None:
        """From now on only plans that cost less than this matter."""
        self.goal = whole(units, self.goal + 1, "the target")

    def side(self, members: str, *limits: str) -> None:
        """On the way to a sink in the side, some sender is the first to transmit at its limit or higher."""
        require(re.fullmatch("[0-9a-f]{1,1000}", members) and int(members, 16) < 2**self.n, "the set is unfit")
        as_bytes = np.frombuffer(int(members, 16).to_bytes(self.n, "little"), dtype=np.uint8)
        side = np.unpackbits(as_bytes, count=self.n, bitorder="little").astype(bool)
        require(not side[self.network.roots].any(), "the set holds a node that has the message from the start")
        entry = self.network.reach[:, side].min(axis=1, initial=NEVER)
        limit = np.minimum(entry, self.network.levels_named(list(limits)))
        holds_everywhere = side[self.network.destinations].any()
        self._hold(Row(np.where(side, NEVER, limit)[None], (limit * ~side)[None], None if holds_everywhere else side))

    def half(self, one: str, other: str, third: str) -> None:
        """Half the sum of three rows, rounded up on both sides."""
        rows = [self.rows[whole(word, len(self.rows), "the row")] for word in (one, other, third)]
        require(all(row.side is None for row in rows), "one of the rows does not hold in every case")
        rising = np.sort(np.concatenate([row.thresholds for row in rows]), axis=0)
        falling = np.sort(np.concatenate([row.limits for row in rows]), axis=0)[::-1]
        require(len(rising) <= 16, "the rows have more than 16 layers")
        self._hold(Row(rising[::2].copy(), falling[::2].copy()))

    def forget(self) -> None:
        self.rows, self.row_cells = [], 0

    def bound(self, name: str, kind: str, *terms: str) -> None:
        """Raise a case's bound by duals, and ban the levels that would take a plan's cost to the target."""
        require(kind in MOST_STEP_CELLS, "the bound is neither plain nor by parents")
        case = self.everything if name == "all" else self._take(name)
        rows, duals, layers, named = [], [], 0, set()
        for term in terms:
            row, _, dual = term.partition(":")
            require(row not in named, f"row {row[:30]} is named twice")
            named.add(row)
            rows.append(self._row_in(case, row))
            duals += [whole(dual, MOST_DUALS, "the dual")] * len(rows[-1].limits)
            layers += len(rows[-1].limits)
            require(layers * self.n <= MOST_STEP_CELLS[kind], "the step has too many rows")
        require(sum(duals) < MOST_DUALS, "the duals add up to 2^62 or more")
        live, reduced = self._reduced_costs(case.live, rows, np.array(duals, dtype=np.int64), kind == "parents")
        bound = sum(duals) + sum(reduced.min(axis=1, where=live, initial=0).tolist())
        if name == "all":
            self.overall_bound = max(self.overall_bound, bound)
            return
        room = (self.goal - 1) * self.parts + 1 - bound  # prices that add up to this make a plan too dear
        if 0 < room <= 2**59:
            live &= self._on_a_cheap_path(np.where(live, reduced.clip(0, room), room), room)
        self._open(int(name), case._replace(live=live, bound=max(case.bound, bound)))

    def split(self, name: str, *pairs: str) -> None:
        """Two cases in place of one: no level of a group is used, or at least one is."""
        case, group = self._take(name), self.network.levels_named(list(pairs))
        members = np.arange(self.n) >= group[:, None]
        owners = np.flatnonzero((case.live & members).any(axis=1))
        used = case._replace(groups=(*case.groups, group))
        if len(owners) == 0:  # the case is empty, so anything is true of its plans
            used = used._replace(live=case.live & False, sinks=case.sinks | True, bound=self.goal * self.parts)
        elif len(owners) == 1:  # that node transmits, and so is reached
            owner = np.arange(self.n) == owners[0]
            used = used._replace(live=case.live & (members | ~owner[:, None]), sinks=case.sinks | owner)
        self.splits += 1
        self._open(2 * self.splits - 1, case._replace(live=case.live & ~members))
        self._open(2 * self.splits, used)

    def close(self, name: str) -> None:
        shown = self._units(self._take(name).bound)
        require(shown >= self.goal, f"case {name} has a bound of {shown} units, short of the target {self.goal}")

    def plan(self, *pairs: str) -> None:
        self.plan_cost = self.network.cost_of(self.network.levels_named(list(pairs)))

    def end(self, claim: str) -> Proven:
        """Every plan costs at least the target, or lies in a case that is still open."""
        units = whole(claim, self.goal + 1, "the claimed bound")
        if units > self._units(self.overall_bound):
            for number, case in self.cases.items():
                require(self._units(case.bound) >= units, f"case {number} is open, with less than the claimed bound")
        if self.plan_cost is None:
            raise Refused("there is no plan")
        exact = min(units * Fraction(self.unit) * (1 - self.loss), Fraction(self.plan_cost))
        bound = float(exact) if float(exact) <= exact else math.nextafter(float(exact), 0)
        return Proven(bound, self.plan_cost, is_optimal(self.network.power, bound, self.plan_cost))

    def _units(self, parts: int) -> int:
        """A plan costs a whole number of units, so a bound is rounded up."""
        return -(-parts // self.parts)

    def _hold(self, row: Row) -> None:
        self.row_cells += row.limits.size + 200
        require(self.row_cells <= MOST_ROW_CELLS, "too many rows are held at once")
        self.rows.append(row)

    def _row_in(self, case: Case, name: str) -> Row:
        if name.startswith("g"):
            group = case.groups[whole(name[1:], len(case.groups), "the group")][None]
            return Row(group, np.full_like(group, NEVER))
        row = self.rows[whole(name, len(self.rows), "the row")]
        require(row.side is None or case.sinks[row.side].any(), f"row {name} does not hold in this case")
        return row

    def _open(self, number: int, case: Case) -> None:
        self.cases[number] = case._replace(live=np.packbits(case.live))
        self.case_bytes += self._bytes(case)
        require(self.case_bytes <= MOST_CASE_BYTES, "too many cases are open at once")

    def _take(self, name: str) -> Case:
        require(whole(name, 2 * self.splits + 1, "the case") in self.cases, f"case {name} is not open")
        case = self.cases.pop(int(name))
        self.case_bytes -= self._bytes(case)
        return case._replace(live=np.unpackbits(case.live, count=self.n**2).reshape(self.n, self.n).astype(bool))

    def _bytes(self, case: Case) -> int:
        return 1000 + self.n**2 // 8 + (2 * self.n + 200) * len(case.groups)

    def _reduced_costs(self, live: Array, rows: list[Row], duals: Array, by_parents: bool) -> tuple[Array, Array]:
        """The levels that stay live, and what each costs beyond the most that the rows can pay it."""
        no_layers = np.empty((0, self.n), dtype=np.int16)
        thresholds = np.concatenate([no_layers, *(row.thresholds for row in rows)])
        limits = np.concatenate([no_layers, *(row.limits for row in rows)])
        gates = self._gates(live) if by_parents else None
        live, reduced = live.copy(), self.cost.copy()
        for node in np.flatnonzero(live.any(axis=1)):
            levels = np.flatnonzero(live[node])
            order = np.argsort(thresholds[:, node])
            layers_met = np.searchsorted(thresholds[order, node], levels, side="right")
            order = order[: layers_met[-1]]
            pay = duals[order, None]  # by layer and parent
            if gates is not None and not self.network.roots[node]:
                parents = np.flatnonzero(gates[:, node] < NEVER)
                live[node] &= len(parents) > 0
                pay = pay * (gates[parents, node] < limits[order][:, parents])
            most = np.cumsum(pay, axis=0, out=pay).max(axis=1, initial=0)
            reduced[node, levels] -= np.append(0, most)[layers_met]
        return live, reduced

    def _gates(self, live: Array) -> Array:
        """By parent and child: the lowest live level that reaches the child."""
        return self._least_from_link(np.where(live, np.arange(self.n), NEVER), NEVER).astype(np.int16)

    def _least_from_link(self, values: Array, none: int) -> Array:
        """By sender and listener: the least value among the levels that reach the listener."""
        least_from_level = np.minimum.accumulate(values[:, ::-1], axis=1)[:, ::-1]
        reach = self.network.reach
        return np.where(reach < NEVER, np.take_along_axis(least_from_level, reach.clip(0, self.n - 1), axis=1), none)

    def _on_a_cheap_path(self, price: Array, room: int) -> Array:
        """A sender lies on a path from a root, and its farthest child on a path to a destination."""
        links, reach = self._least_from_link(price, room), self.network.reach
        before = distances(links, self.network.roots, room)
        after = distances(links.T.copy(), self.network.destinations, room)
        senders, children = np.nonzero(reach < NEVER)
        levels = reach[senders, children]
        is_cheap = before[senders] + price[senders, levels] + after[children] < room
        cheap = np.zeros(price.shape, dtype=bool)
        cheap[senders[is_cheap], levels[is_cheap]] = True
        return cheap


def is_optimal(power: Array, bound: float, cost: float) -> bool:
    """Whole costs leave no tolerance, up to 10^9 times their divisor. Others are within a share of 1e-9."""
    links, gap = power[power <= cost], Fraction(cost) - Fraction(bound)
    if cost < 2**53 and (links == np.floor(links)).all():
        divisor = int(np.gcd.reduce(links.astype(np.int64)))
        if gap >= divisor > 0 and cost <= 10**9 * divisor:
            return False
    return gap <= Fraction(cost) / 10**9


def distances(links: Array, starts: Array, most: int) -> Array:
    """Dijkstra's algorithm. No link is longer than `most`, and a longer distance is given as `most`."""
    distance, waiting = np.where(starts, 0, most), np.ones(len(links), dtype=bool)
    while True:
        unsettled = np.where(waiting, distance, most)
        node = unsettled.argmin()
        if unsettled[node] == most:
            return distance
        waiting[node] = False
        np.minimum(distance, distance[node] + links[node], out=distance)


def lines_of(path: Path) -> Iterator[tuple[int, bytes]]:
    number, left = 0, 2**16 + MOST_EXPANSION * path.stat().st_size
    with gzip.open(path) as stream:
        try:
            while line := stream.readline(MOST_LINE_BYTES):
                number, left = number + 1, left - len(line)
                require(left > 0, f"line {number}: the file unpacks to more than {MOST_EXPANSION} times its size")
                require(line.endswith(b"\n"), f"line {number}: it is cut off, or longer than {MOST_LINE_BYTES} bytes")
                require(line.isascii(), f"line {number}: it is not ASCII")
                require(number > 1 or line == b"mpm-certificate 1\n", "line 1: it is not 'mpm-certificate 1'")
                yield number, line
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise Refused(f"line {number + 1}: the file is damaged or is not gzipped ({error})") from None


def check(power: Array, source: int, destinations: Array, path: Path) -> Proven:
    """Raises Refused, with the first line that fails. power[i, j] is infinite where there is no link."""
    require(len(power) <= MOST_NODES, f"the instance has more than {MOST_NODES} nodes")
    last_number, last_line = 0, b""
    for last_number, last_line in lines_of(path):  # damage is found before any work is done
        require(last_number == 1 or last_line.split(maxsplit=1)[:1] in STEP_NAMES, f"line {last_number}: no such step")
    require(last_line.startswith(b"end "), f"line {last_number + 1}: the file stops without the step 'end'")
    proof = None
    for number, line in lines_of(path):
        step, *words = line.decode().split()
        if number == 1:
            continue
        try:
            fewest, most = STEPS[step]
            require(fewest <= len(words) <= most, "it has too few words, or too many")
            require((step == "start") == (number == 2), "'start' is the second line, and no other")
            require((step == "end") == (number == last_number), "'end' is the last line, and no other")
            if step == "start":
                proof = Proof(Network(power, source, destinations), *words)
            elif proven := getattr(proof, step)(*words):
                return proven
        except Refused as fault:
            raise Refused(f"line {number} ({step}): {fault}") from None
    raise Refused("the file changed while it was read")


STEPS = {  # how many words follow each name, at least and at most
    "start": (4, 4),
    "target": (1, 1),
    "side": (1, 1 + MOST_NODES),
    "half": (3, 3),
    "forget": (0, 0),
    "bound": (2, MOST_LINE_BYTES),
    "split": (1, 1 + MOST_NODES),
    "close": (1, 1),
    "plan": (0, MOST_NODES),
    "end": (1, 1),
}
STEP_NAMES = [[name.encode()] for name in STEPS]

FIELDS = {"format", "version", "comment", "name", "labels", "source", "destinations"}
FIELDS |= {"power", "max_power", "coordinates", "kappa", "geographic"}


def read_instance(path: Path) -> tuple[Array, int, Array]:
    """The link powers, the source and the destinations of an instance in the native format."""
    fields = json.loads(path.read_text(encoding="utf-8-sig"))
    if (fields["format"], fields["version"]) != ("mpm-instance", 1):
        raise ValueError("it is not an mpm-instance of version 1")
    if fields.keys() - FIELDS or ("power" in fields) == ("coordinates" in fields) or fields.get("kappa") == 0:
        raise ValueError("it has an unknown field, both power and coordinates or neither, or a kappa of 0")
    table = fields.get("power") or fields["coordinates"]
    if len(table) > MOST_NODES:
        raise ValueError(f"it has more than {MOST_NODES} nodes")
    if fields.get("power"):
        power = np.array([[math.inf if link is None else link for link in links] for links in table], dtype=float)
    else:
        squared = squared_distances(np.array(table, dtype=float), fields.get("geographic", False))
        power = squared ** ((fields.get("kappa") or 2) / 2)
    if fields.get("max_power") is not None:
        power[power > fields["max_power"]] = math.inf
    np.fill_diagonal(power, 0)
    source, destinations = fields.get("source", 0), fields.get("destinations")
    destinations = range(len(power)) if destinations is None else destinations
    if power.shape != (len(power), len(power)) or not (power >= 0).all():
        raise ValueError("its powers are not a square of numbers from 0 upward")
    if not all(type(node) is int and 0 <= node < len(power) for node in [source, *destinations]):
        raise ValueError("its source and destinations are not positions of nodes")
    return power, source, np.array(destinations, dtype=int)


def squared_distances(points: Array, geographic: bool) -> Array:
    differences = [axis[:, None] - axis for axis in points.T]
    if not geographic:
        return np.sum(np.square(differences), axis=0)
    east, north = np.radians(differences)
    cosines = np.cos(np.radians(points[:, 1]))
    haversine = np.sin(north / 2) ** 2 + cosines[:, None] * cosines * np.sin(east / 2) ** 2
    return (2 * 6_371_008.8 * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))) ** 2


def main(arguments: list[str]) -> int:
    if len(arguments) != 2:
        print("usage: python checker.py INSTANCE.json CERTIFICATE.gz", file=sys.stderr)
        return 2
    try:
        instance = read_instance(Path(arguments[0]))
    except (OSError, ValueError, LookupError, TypeError, ArithmeticError, RecursionError) as error:
        print(f"{arguments[0]} cannot be used: {error!r}", file=sys.stderr)
        return 2
    try:
        print(json.dumps(check(*instance, Path(arguments[1]))._asdict()))
    except (Refused, OSError) as fault:
        print(f"The certificate fails: {fault}", file=sys.stderr)
        return 1 if isinstance(fault, Refused) else 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
