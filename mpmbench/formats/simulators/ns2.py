"""ns-2 scenarios. Nodes stand at their initial positions, in number order; movements are ignored."""

import re
from collections.abc import Iterator

from mpmbench.formats.parsing.values import number, too_many_nodes
from mpmbench.hooks import Format, InputFile, ReadOptions
from mpmbench.problem import MAX_NODES, Instance

_NODE = r"(?:node_?|n)\(?\s*([0-9]{1,9})\s*\)?"
_SETTING = re.compile(rf"\${_NODE}\s+set\s+([XYZ])_\s+(\S+)", re.IGNORECASE)
_ATTEMPT = re.compile(r'(?:(?:for|foreach|while|if)\b[^"]*?)?\$\S{1,100}\s+set\s+[XYZ]_\s', re.IGNORECASE)
_MENTION = re.compile(rf"\${_NODE}\s+setdest|^set\s+{_NODE}\s+\[\$\w+\s+node\b")
_COUNT = re.compile(r"\s*(?:set\s+(?:\w+\(nn\)|nn|num_?nodes)|#\s*nodes:)\s+([0-9]{1,9})\b", re.IGNORECASE)
_FIX = "give the scenario file that has a line such as $node_(0) set X_ 12.5 for each node"


def read(file: InputFile, options: ReadOptions) -> Instance:
    nodes: dict[int, dict[str, float]] = {}
    first_lines: dict[int, int] = {}
    stated, sourced, all_named = None, None, False
    for line, text in file.lines():
        if count := _COUNT.match(text):
            stated = (int(count[1]), line)
        for command in _commands(text):
            if setting := _SETTING.fullmatch(command):
                node, axis = int(setting[1]), setting[2].upper()
                value = number(file, f"{axis}_ of node {node}", setting[3], line)
                if nodes.setdefault(node, {}).setdefault(axis, value) != value:
                    raise file.error(f"{axis}_ of node {node} is set twice", line)
                first_lines.setdefault(node, line)
            elif _ATTEMPT.match(f"{command} "):
                raise file.error(f"cannot read {command!r:.60}; expected $node_(NUMBER) set X_ NUMBER", line)
            elif mention := _MENTION.search(command):
                node = int(mention[1] or mention[2])
                nodes.setdefault(node, {})
                first_lines.setdefault(node, line)
                all_named |= bool(mention[2])  # the script makes its nodes one by one
            elif command.startswith("source "):
                sourced = sourced or (command, line)
        if len(nodes) > MAX_NODES:
            raise too_many_nodes(file, line)
    if stated and stated[0] > len(nodes):
        raise file.error(f"there are {stated[0]} nodes, but {len(nodes)} are placed here; {_FIX}", stated[1])
    if sourced and not stated and not all_named:
        cause = f"{sourced[0]!r:.60} may place more nodes, and is not followed"
        raise file.error(f"{cause}; state their number, as in set val(nn) 5, or {_FIX}", sourced[1])
    return _instance(file, nodes, first_lines)


def _instance(file: InputFile, nodes: dict[int, dict[str, float]], first_lines: dict[int, int]) -> Instance:
    if not nodes:
        raise file.error("found no line such as $node_(0) set X_ 12.5")
    for node, position in nodes.items():
        if missing := sorted({"X", "Y"} - position.keys()):
            raise file.error(f"node {node} has no initial {missing[0]}_", first_lines[node])
    axes = "XYZ" if any(position.get("Z") for position in nodes.values()) else "XY"
    file.note("positions", "the initial ones; movements are ignored")
    labels = sorted(nodes)
    return Instance(coordinates=[[nodes[node].get(axis, 0.0) for axis in axes] for node in labels], labels=labels)


def _commands(text: str) -> Iterator[str]:
    """A line's commands. Within quotes or braces, as in `$ns at 5 "a; b"`, a semicolon ends none."""
    start, depth, quoted = 0, 0, False
    for mark in re.finditer(r'\\.|[";#{}]', text):
        if mark[0] == '"' and not depth:
            quoted = not quoted
        elif mark[0] in "{}" and not quoted:
            depth = max(0, depth + (1 if mark[0] == "{" else -1))
        elif mark[0] in ";#" and not quoted and not depth:
            yield text[start : mark.start()].strip()
            if mark[0] == "#":
                return
            start = mark.end()
    yield text[start:].strip()


_MARK = re.compile(r"^[ \t]*\$(node_?\(\d+\)\s+set\s|ns_? at |god_ set-dist)", re.MULTILINE | re.IGNORECASE)
FORMAT = Format("ns2", read, (".tcl", ".ns_movements", ".scen"), recognizes=_MARK.search)
