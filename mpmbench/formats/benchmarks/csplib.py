"""CSPLib problem 048, Minimum Energy Broadcast, as MiniZinc data or Essence parameters."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpmbench.formats.parsing.values import node_count, number, weights
from mpmbench.hooks import Format, InputFile, ReadOptions
from mpmbench.problem import Floats, Instance

_COMMENT = re.compile(r"[%$][^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_MINIZINC = re.compile(r"\b([A-Za-z]\w{0,60})\s*=")
_ESSENCE = re.compile(r"\bletting\s+(\w+)\s*(?:be\b|=)", re.IGNORECASE)
_INDEX_SETS = re.compile(r";\s*int\s*\([^()]*\)|array2d\s*\([^\[()]*", re.IGNORECASE)
_MAPLET = re.compile(r"\(\s*([0-9]{1,9})\s*,\s*([0-9]{1,9})\s*\)\s*-->\s*([^\s,()]+)")


class _Value(NamedTuple):
    text: str
    line: int


def read_minizinc(file: InputFile, options: ReadOptions) -> Instance:
    return _instance(file, _assignments(file, _MINIZINC))


def read_essence(file: InputFile, options: ReadOptions) -> Instance:
    return _instance(file, _assignments(file, _ESSENCE))


def _assignments(file: InputFile, start: re.Pattern[str]) -> dict[str, _Value]:
    text = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), file.text())
    found: dict[str, _Value] = {}
    line, counted, match = 1, 0, start.search(text)
    while match:
        following = start.search(text, match.end())
        line, counted = line + text.count("\n", counted, match.end()), match.end()
        name = match[1].lower().replace("numnodes", "numbernodes")
        if name in found:
            raise file.error(f"{match[1]} is set twice", line)
        found[name] = _Value(text[match.end() : following.start() if following else None].rstrip(" \t\n;"), line)
        match = following
    return found


def _instance(file: InputFile, values: dict[str, _Value]) -> Instance:
    for name in ("numberNodes", "linkCosts"):
        if name.lower() not in values:
            raise file.error(f"{name} is missing")
        n = node_count(file, "numberNodes", values["numbernodes"].text.strip(), values["numbernodes"].line)
    costs = values["linkcosts"]
    power = _function(file, costs, n) if "-->" in costs.text else _array(file, costs, n)
    power[power == 0] = np.inf
    file.note("weights", "linkCosts are powers, and 0 means no link")
    source, max_power = 1, None
    if given := values.get("initialnode"):
        if given.text.strip() not in map(str, range(1, n + 1)):
            raise file.error(f"initialNode is {given.text.strip()!r:.40}; the nodes are 1 to {n}", given.line)
        source = int(given.text)
        file.note("source", "initialNode")
    if given := values.get("maxpower"):
        max_power = number(file, "maxPower", given.text, given.line)
    return Instance(power=power, source=source - 1, labels=range(1, n + 1), max_power=max_power)


def _array(file: InputFile, costs: _Value, n: int) -> Floats:
    text = _INDEX_SETS.sub(lambda indices: "\n" * indices[0].count("\n"), costs.text)
    if text.count("[") != text.count("]") or not 1 <= text.count("[") <= n + 1:
        raise file.error("the brackets of linkCosts do not make a matrix; is the file cut short?", costs.line)
    rows = list(_rows(file, text, costs.line))
    for line, row in rows if len(rows) > 1 else ():
        if len(row) != n:
            raise file.error(f"a row of linkCosts has {len(row)} weights; there are {n} nodes", line)
    if (count := sum(len(row) for _, row in rows)) != n * n:
        cause = f"too {'few' if count < n * n else 'many'} weights"
        raise file.error(f"{cause}: linkCosts has {count}, and {n} nodes need {n * n}", costs.line)
    return np.concatenate([row for _, row in rows]).reshape(n, n)


def _rows(file: InputFile, text: str, line: int) -> Iterator[tuple[int, Floats]]:
    counted = 0
    for row in re.finditer(r"[^\[\]|\s,)][^\[\]|]*", text):
        line, counted = line + text.count("\n", counted, row.start()), row.start()
        parts = (weights(file, part.replace(",", " ").split(), line + k) for k, part in enumerate(row[0].split("\n")))
        yield line, np.concatenate(list(parts))


def _function(file: InputFile, costs: _Value, n: int) -> Floats:
    if (count := costs.text.count("-->")) != n * n or not costs.text.endswith(")"):
        raise file.error(f"linkCosts has {count} weights or is cut short; {n} nodes need {n * n}", costs.line)
    power = np.full((n, n), np.nan)
    line, counted = costs.line, 0
    for maplet in _MAPLET.finditer(costs.text):
        line, counted = line + costs.text.count("\n", counted, maplet.start()), maplet.start()
        i, j = int(maplet[1]), int(maplet[2])
        if not (1 <= i <= n and 1 <= j <= n) or not np.isnan(power[i - 1, j - 1]):
            raise file.error(f"the link ({i},{j}) is repeated or names a node beyond {n}", line)
        power[i - 1, j - 1] = weights(file, [maplet[3]], line)[0]
    if np.isnan(power).any():
        i, j = np.argwhere(np.isnan(power))[0] + 1
        raise file.error(f"linkCosts has no readable entry for ({i},{j})", costs.line)
    return power


FORMATS = [
    Format("essence", read_essence, (".param",), recognizes=re.compile(r"letting\s+linkCosts\b", re.I).search),
    Format("minizinc", read_minizinc, (".dzn",), recognizes=re.compile(r"\blinkCosts\s*=", re.I).search),
]
