"""Every record as a row of CSV."""

import csv
import json
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

from mpmbench.bench.comparison import Comparison
from mpmbench.bench.record import Record
from mpmbench.formats.plan import spreadsheet_text

_BULKY = ("powers", "trace", "output")  # these go last
_COLUMNS = [field.name for field in fields(Record) if field.name not in (*_BULKY, "reused")]


def write_csv(records: Iterable[Record], comparison: Comparison, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8", errors="replace") as stream:
        writer = csv.DictWriter(stream, [*_COLUMNS, "gap_percent", "gap_to", *_BULKY], extrasaction="ignore")
        writer.writeheader()
        for record in records:
            row = record.to_dict()
            if record.solved and (case := comparison.cases.get(record.digest)):
                row |= {"gap_percent": case.gap(record.cost), "gap_to": "optimum" if case.proven else "best known"}
            writer.writerow({key: _cell(value) for key, value in row.items()})


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, separators=(",", ":"))
    return spreadsheet_text(value) if isinstance(value, str) else value
