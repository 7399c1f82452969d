"""OMNeT++ ini files: the initial positions that INET, MiXiM, Veins and Castalia take as parameters."""

import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import NamedTuple

from mpmbench.formats.parsing.values import DEEPEST, NUMBER, PARSED_MAX_BYTES, node_count, pick, too_many_nodes
from mpmbench.formats.site import Site, SiteReader
from mpmbench.formats.tables.columns import METRES
from mpmbench.formats.tables.positions import read_positions
from mpmbench.formats.tables.records import Record, node_table
from mpmbench.hooks import Format, InputFile, ReadOptions
from mpmbench.problem import MAX_NODES

_AXES = {"x": "x (m)", "y": "y (m)", "z": "z (m)", "latitude": "lat", "longitude": "lon"}
_PARAMETER = r"(?:initial([XYZ]|Latitude|Longitude)|(?<=obility\.)([xyz])|([xyz])Coor)"
_KEY = re.compile(rf"(.*?)(?:\.\w*[mM]obility\*?)?(?:\.|(?<=\*)){_PARAMETER}")
_VECTOR = re.compile(r"(.*)\[([0-9]{1,9}|[0-9]{0,9}\.\.[0-9]{0,9}|\*)\]")
_COUNT = re.compile(r"(?:.*\.)?num_?(?:Of)?([A-Za-z]+?)s")
_LENGTH = re.compile(rf"({NUMBER.pattern})\s*(m|km|cm|mm|ft|deg|)")
_MOST_PATTERNS = 500
_ANY = 10**9  # the last index of a range that has none


class _Entry(NamedTuple):
    line: int
    key: str
    value: str


class _Setting(NamedTuple):
    """An axis of the modules whose name matches and whose index is among `indices` (None outside a vector)."""

    rank: int
    entry: _Entry
    axis: str
    name: str
    indices: range | None

    def modules(self) -> list[tuple[str, int]]:
        """Those that it names outright. The index -1 stands for none."""
        is_open = self.indices is not None and self.indices.stop > _ANY
        return [] if is_open or not self.name or "*" in self.name else [(self.name, k) for k in self.indices or [-1]]

    def covers(self, name: str, index: int) -> bool:
        pattern = self.name.replace("[", "[[]") or "*"
        if self.indices is None:
            return fnmatchcase(_label(name, index), pattern)
        return index in self.indices and fnmatchcase(name, pattern)


def _label(name: str, index: int) -> str:
    return name if index < 0 else f"{name}[{index}]"


def read(file: InputFile, options: ReadOptions) -> Site:
    """The first entry that matches counts, in the chosen section and then in those that it extends."""
    sections = _sections(file)
    placing = [name for name, entries in sections.items() if any(s.modules() for s in _settings(file, entries))]
    if not placing:
        raise file.error("found no line such as *.host[0].mobility.initialX = 10m")
    name = options.sheet if options.sheet in sections else pick(file, "configuration", placing, options)
    entries = [entry for each in _lineage(file, sections, name) for entry in sections[each]]
    file.note("positions", f"the initial ones of [{name}]; modules that are placed elsewhere are not nodes")
    return read_positions(node_table(file, _nodes(file, entries), options, {"id": "module"}))


def _sections(file: InputFile) -> dict[str, list[_Entry]]:
    sections: dict[str, list[_Entry]] = {"General": []}
    entries, start, count = sections["General"], "", 0
    for line, text in file.lines():
        text, start = start + text.partition("#")[0].strip(), ""
        key, _, value = (part.strip() for part in text.partition("="))
        if text.endswith("\\"):
            start = text[:-1][:1000]
        elif heading := re.fullmatch(r"\[(?:Config\s+)?([^\[\]]*)\]", text):
            entries = sections.setdefault(heading[1].strip(), [])
        elif text.startswith("include "):
            file.note("include", "other ini files are not read")
        elif len(key) < 300 and (key == "extends" or _KEY.fullmatch(key) or _COUNT.fullmatch(key)):
            entries.append(_Entry(line, key, value))
            if len(entries) > len(_AXES) * MAX_NODES or (count := count + 1) > 100 * MAX_NODES:
                raise too_many_nodes(file, line)
    return sections


def _lineage(file: InputFile, sections: dict[str, list[_Entry]], name: str) -> list[str]:
    names = [name]
    for each in names:
        for entry in (entry for entry in sections[each] if entry.key == "extends"):
            for base in map(str.strip, entry.value.split(",")):
                if base not in sections or len(names) > DEEPEST:
                    raise file.error(
                        f"[{each}] extends {base!r:.40}, which is not here or nested too deeply", entry.line
                    )
                names += [base] * (base not in names)
    return [each for each in names if each != "General"] + ["General"]


def _settings(file: InputFile, entries: list[_Entry]) -> Iterator[_Setting]:
    for rank, entry in enumerate(entries):
        if key := _KEY.fullmatch(entry.key):
            path = re.sub(r"^[\w*]+\.(?:\*\*\.)?|^\*+|\.\*+$", "", key[1])  # less the network, and `.**` at the end
            name, indices = path, None
            if vector := _VECTOR.fullmatch(path):
                name, (low, dots, high) = vector[1], vector[2].strip("*").partition("..")
                indices = range(int(low or 0), int((high if dots else low) or _ANY) + 1)
                if indices.stop <= _ANY and len(indices) > MAX_NODES:
                    raise too_many_nodes(file, entry.line)
            yield _Setting(rank, entry, _AXES[(key[2] or key[3] or key[4]).lower()], name, indices)


def _nodes(file: InputFile, entries: list[_Entry]) -> Iterator[Record]:
    settings = list(_settings(file, entries))
    own: dict[tuple[str, int], list[_Setting]] = {}
    patterns: list[_Setting] = []
    for setting in settings:
        modules = setting.modules()
        own |= {module: [] for module in modules if module not in own}
        (own[modules[0]] if len(modules) == 1 else patterns).append(setting)
        if len(own) > MAX_NODES or len(patterns) > _MOST_PATTERNS:
            cause = f"more than the limit of {MAX_NODES:,} nodes or of {_MOST_PATTERNS} patterns"
            raise file.error(cause, setting.entry.line)
    has_heights = any(each.axis == _AXES["z"] and _LENGTH.fullmatch(each.entry.value) for each in settings)
    for name, index in _existing(file, list(own), entries):
        label = _label(name, index)
        found = sorted(own.get((name, index), []) + [each for each in patterns if each.covers(name, index)])
        first = {each.axis: each.entry for each in reversed(found)}
        fields = {axis: _metres(file, label, first[axis]) for axis in _AXES.values() if axis in first}
        ground = {_AXES["z"]: 0.0} if has_heights else {}
        yield (found[0].entry.line if found else 0), {"module": label} | ground | fields


def _existing(file: InputFile, named: list[tuple[str, int]], entries: list[_Entry]) -> Iterator[tuple[str, int]]:
    """The modules, each vector in the order of its indices. `numHosts` is the length of `host`."""
    counts = {found[1].lower(): e.value for e in reversed(entries) if (found := _COUNT.fullmatch(e.key))}
    vectors: dict[str, list[int]] = {}
    for name, index in named:
        vectors.setdefault(name, []).append(index)
    lengths: dict[str, int] = {}
    for name, indices in vectors.items():
        if (count := counts.get(name.lower(), "")).isdecimal() and min(indices) >= 0:
            lengths[name] = 0 if count == "0" else node_count(file, f"the number of {name}", count, 0)
            if beyond := sum(index >= lengths[name] for index in indices):
                file.note(name, f"there are {count}, so {beyond} positions with higher indices are left out")
    for name, indices in vectors.items():
        yield from ((name, k) for k in (range(lengths[name]) if name in lengths else sorted(indices)))


def _metres(file: InputFile, module: str, entry: _Entry) -> float:
    if not (length := _LENGTH.fullmatch(entry.value)):
        cause = f"{module} is placed at {entry.value!r:.40}, which is random or computed"
        raise file.error(f"{cause}; only fixed positions such as 10m can be read", entry.line)
    return float(length[1]) * METRES.get(length[2], 1.0)


_MARK = re.compile(rf"^[ \t]*[\w*][\w*.\[\]]{{0,200}}[.*]{_PARAMETER}[ \t]*=", re.MULTILINE)
FORMAT = Format("omnetpp", SiteReader(read), recognizes=_MARK.search, max_bytes=PARSED_MAX_BYTES)
