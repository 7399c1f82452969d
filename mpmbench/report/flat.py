"""Records as flat rows of plain values, for a data frame."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from mpmbench.bench.record import Record
from mpmbench.hooks.parameters import guess, settings_in, spell

_FIELDS = (
    *("instance", "algorithm", "name", "seed", "status", "cost", "lower_bound", "gap_percent", "seconds"),
    *("seconds_to_best", "cpu_seconds", "nodes", "destinations", "cost_model", "time_limit", "memory_limit"),
    *("reference_cost", "reference_bound", "version", "code", "current", "verified", "imported", "digest", "message"),
)


def flat_rows(records: Sequence[Record]) -> list[dict[str, Any]]:
    """All have the same keys. A parameter that is named like a field is `parameter.NAME`, a counter `stats.NAME`."""
    settings = [settings_in(record.algorithm)[1] | record.parameters for record in records]
    texts = defaultdict(set)
    for record, own in zip(records, settings, strict=True):
        for key, text in own.items():
            texts[record.name, key].add(text)
    values = {parameter: _typed(spellings) for parameter, spellings in texts.items()}
    rows = []
    for record, own in zip(records, settings, strict=True):
        row = {field: getattr(record, field) for field in _FIELDS}
        for key, text in own.items():
            row[f"parameter.{key}" if key in _FIELDS else key] = values[record.name, key][text]
        row |= {f"stats.{key}": value for key, value in record.stats.items() if not isinstance(value, list | dict)}
        rows.append(row)
    blank = dict.fromkeys(key for row in rows for key in row)
    return [blank | row for row in rows]


def _typed(spellings: set[str]) -> dict[str, Any]:
    """One parameter's values. It is text if any of them is: `007` and `on` are not how a value gets spelt."""
    values = {text: None if text == "none" else guess(text) for text in spellings}
    is_text = any(isinstance(value, str) or spell(value) != text for text, value in values.items())
    return {text: text for text in spellings} if is_text else values
