"""Which records are meant. `report`, `store`, experiments and the API all ask here."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mpmbench.bench.record import Record, brief
from mpmbench.bench.versions.current import Version, version_of
from mpmbench.hooks.parameters import grid_labels, guess, settings_in, split_list
from mpmbench.problem.errors import InputError, listed, unknown

CURRENT = "current"
_SHORTEST_CODE = 4  # characters of a hash that can name it


@dataclass(frozen=True)
class Selection:
    """Conditions that a record must all meet. An empty one is met by any. A limit of None stands for having none.

    `digests_in` gives the instances of a suite, file or folder, or None for any other name. `defaults_of` gives the
    default parameters of an algorithm, if it is at hand.
    """

    algorithms: Sequence[str] = ()
    instances: Sequence[str] = ()
    time_limits: Collection[float | None] = ()
    memory_limits: Collection[int | None] = ()
    seeds: range | None = None
    versions: Sequence[str] = ()
    digests_in: Callable[[str], Collection[str] | None] = lambda _: None
    defaults_of: Callable[[str], Mapping[str, str]] = lambda _: {}

    @property
    def is_everything(self) -> bool:
        limits = self.time_limits or self.memory_limits
        return not (self.algorithms or self.instances or limits or self.seeds or self.versions)

    def among(self, records: Iterable[Record]) -> "Filter":
        """What the names stand for among these records. One that stands for nothing is refused."""
        return Filter(self, [] if self.is_everything else list(map(brief, records)))


class Filter:
    """A Selection whose names have been looked up."""

    def __init__(self, selection: Selection, records: list[Record]) -> None:
        self._selection = selection
        self._labels = _labels(selection, records)
        self._digests = _digests(selection, records)
        if records:
            _check_values(selection, records)

    def keeps(self, record: Record) -> bool:
        wanted = self._selection
        return (
            (not wanted.algorithms or _variant(record) in self._labels)
            and (not wanted.instances or record.digest in self._digests)
            and (not wanted.time_limits or (record.time_limit or None) in wanted.time_limits)
            and (not wanted.memory_limits or record.memory_limit in wanted.memory_limits)
            and (not wanted.seeds or record.seed in wanted.seeds)
            and (not wanted.versions or any(_is_version(text, record) for text in wanted.versions))
        )

    def kept(self, records: Iterable[Record]) -> Iterator[Record]:
        """Each under the label that it was asked for by: `mip[shrink=0]` may be stored as `mip`."""
        for record in filter(self.keeps, records):
            label = self._labels.get(_variant(record), record.algorithm)
            yield record if label == record.algorithm else replace(record, algorithm=label)


def matching(pattern: str, names: Collection[str]) -> list[str]:
    """Square brackets are part of names, so only * and ? are wild. A bare name that is absent stands for its grid."""
    if pattern in names:
        return [pattern]
    expression = re.compile(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."), re.DOTALL)
    found = list(filter(expression.fullmatch, names))
    return found or [name for name in names if name.startswith(f"{pattern}[")]


def _entries(lists: Iterable[str], names: Collection[str]) -> list[str]:
    """A name that is there is never taken apart at its commas."""
    return [entry for text in lists for entry in ([text] if text in names else split_list(text))]


def _variant(record: Record) -> tuple[str, Version]:
    return record.algorithm, version_of(record)


def _labels(selection: Selection, records: list[Record]) -> dict[tuple[str, Version], str]:
    """For each stored label and version that is meant, the label that it was asked for by."""
    samples = list({_variant(record): record for record in records}.values())
    stored = dict.fromkeys(record.algorithm for record in samples)
    labels: dict[tuple[str, Version], str] = {}
    for entry in _entries(selection.algorithms, stored) if records else ():
        is_grid = "|" in entry and entry not in stored
        for pattern in grid_labels(entry, {}, {}) if is_grid else [entry]:
            asked = matching(pattern, stored) or [pattern]
            meant = [
                (each, label) for label in asked for each in samples if _stands_for(label, each, samples, selection)
            ]
            if not meant:
                raise unknown("algorithm in the store", pattern, stored)
            for record, label in meant:
                if label == record.algorithm or _variant(record) not in labels:
                    labels[_variant(record)] = label
    return labels


def _stands_for(label: str, record: Record, samples: list[Record], selection: Selection) -> bool:
    """Whether `run` would take the label for the record's algorithm and parameters, however they are spelt."""
    if label == record.algorithm:
        return True
    name, asked = settings_in(label)
    if name != record.name:
        return False
    typed = settings_in(record.algorithm)[1]
    values = typed | record.parameters
    if not all(_is_same(value, values.get(key)) for key, value in asked.items()):
        return False
    return all(_is_same(values[key], _default(key, record, samples, selection)) for key in typed.keys() - asked.keys())


def _default(key: str, record: Record, samples: list[Record], selection: Selection) -> str | None:
    """A run of the same code that left the parameter alone shows it, even where the plugin is not at hand."""
    for other in samples:
        if version_of(other) == version_of(record) and key not in settings_in(other.algorithm)[1]:
            return other.parameters.get(key)
    return selection.defaults_of(record.name).get(key)


def _is_same(value: str, other: str | None) -> bool:
    return other is not None and (value == other or guess(value) == guess(other))


def _digests(selection: Selection, records: list[Record]) -> set[str]:
    """A stored name goes before a suite, a file or a folder, which go by the content of their instances."""
    named = {(record.instance, record.digest) for record in records}
    names, stored = {name for name, _ in named}, {digest for _, digest in named}
    digests: set[str] = set()
    for entry in _entries(selection.instances, names) if records else ():
        if matched := set(matching(entry, names)):
            digests |= {digest for name, digest in named if name in matched}
        elif (members := selection.digests_in(entry)) is None:
            raise unknown("instance in the store", entry, names)
        elif stored.isdisjoint(members):
            raise InputError(f"no result is on {entry}; what was run with flags such as --kappa goes by its name")
        else:
            digests.update(members)
    return digests


def _is_version(text: str, record: Record) -> bool:
    if text == CURRENT:
        return record.current is not False
    return text == record.version or (len(text) >= _SHORTEST_CODE and record.code.startswith(text))


def _check_values(selection: Selection, records: list[Record]) -> None:
    def check(kind: str, asked: Collection[Any], stored: set[Any], unit: str, size: int = 1) -> None:
        spelt = {value: f"{value / size:g} {unit}" if value else "none" for value in (*stored, *asked)}
        for value in set(asked) - stored:
            others = listed([spelt[each] for each in sorted(stored, key=lambda each: each or 0)])
            raise InputError(f"no result has the {kind} {spelt[value]}; the results have {others}")

    check("time limit", selection.time_limits, {record.time_limit or None for record in records}, "s")
    check("memory limit", selection.memory_limits, {record.memory_limit for record in records}, "MB", 2**20)
    for text in selection.versions:
        if not any(_is_version(text, record) for record in records):
            known = {name for record in records for name in (record.version, record.code[:7]) if name}
            raise unknown("version in the store", text, {*known, CURRENT})
