"""An open store: records by the key of their job.

Running a job adds a row, and a job's last row is the one that counts. Earlier rows stay, since their solutions can
still contradict a bound. Beside the rows, the table `uses` has the order in which versions of code were run here.

    table      columns
    results    id; key, a hash of the job; digest, of the problem; cost, if verified; session; record, as JSON
    sessions   id, command, and machine as JSON
    uses       place, name, version, code, and way: as a file, a package or a function. A merge does not copy it

`PRAGMA user_version` holds the format's version. A later version or an unknown status is refused. Fields that a record
lacks read as null, and a result with a field from a later release is never removed.
"""

import json
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from mpmbench.bench.record import Record, audited, timestamp
from mpmbench.bench.storage import encoding
from mpmbench.bench.storage.sqlite_file import FIRST_VERSION_WITH_USES, SqliteFile
from mpmbench.bench.versions.current import OriginKind, Use, Version, by_use, is_versioned, last_asked_for, version_of

DEFAULT_STORE = Path("mpmbench.sqlite")
_ROWS_AT_ONCE = 200
_HARDWARE = ("cpu", "cores", "memory", "system")
_STORE_FLAG = re.compile(r" --store[ =](?:'(?P<quoted>[^']*)'|(?P<plain>\S+))")

_INTO_USES = "INTO uses (name, version, code, way) VALUES (?, ?, ?, ?)"
_SELECT = """
    SELECT id, key, cost, record, session, (SELECT min(cost) FROM results WHERE digest = this.digest)
    FROM results AS this
"""
_LAST_OF_EACH_VERSION = """
    WITH runs AS (
        SELECT id, json_extract(record, '$.algorithm', '$.version', '$.code') AS version,
            max(json_extract(record, '$.finished'), ifnull(json_extract(record, '$.last_used'), '')) AS moment
        FROM results
    )
    SELECT id FROM (SELECT id, row_number() OVER (PARTITION BY version ORDER BY moment DESC, id DESC) AS n FROM runs)
    WHERE n = 1 ORDER BY id
"""


class StoredRow(NamedTuple):
    """A row of the table `results`. `cost` and `text` are as they were stored, and `record` is read from the text."""

    id: int
    key: str
    cost: float | None
    text: str
    record: Record


class Store:
    """A store that is open, for use in a `with` block. Users have ResultStore, which opens one for each call.

    Without a path it is temporary, and without `create` read-only. Records come out audited against every verified
    solution in it.
    """

    def __init__(self, path: str | Path | None, *, create: bool = True) -> None:
        self.path = path
        self.file = SqliteFile(path, writable=create)
        self._session_ids: dict[tuple[str, str], int] = {}
        self._sessions: dict[int, dict[str, Any]] = {}
        if create and self.file.version_found < FIRST_VERSION_WITH_USES:
            self._save_inferred_uses()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.file.close()

    def add(self, key: str, record: Record) -> None:
        """Save one record. Outside a transaction, neither a kill nor a power cut can lose it once this returns."""
        verified_cost = record.cost if record.verified else None
        self.add_row(StoredRow(0, key, verified_cost, encoding.encode(record), record))

    def add_all(self, records: Sequence[tuple[str, Record]]) -> None:
        """Save records by their keys, and wait for the disk only once."""
        for _, record in records:
            self._session_id(record)  # beforehand, since a rollback would leave us with an id that is not stored
        with self.file.transaction():
            for key, record in records:
                self.add(key, record)

    def add_row(self, row: StoredRow) -> int:
        """Save a row with its text as it is. Returns its id here."""
        values = row.key, row.record.digest, row.cost, self._session_id(row.record), row.text
        return self.file.write(
            "INSERT INTO results (key, digest, cost, session, record) VALUES (?, ?, ?, ?, ?)", *values
        )

    def mark_as_used(self, key: str) -> None:
        """Add a job's last row again, with the present moment as its `last_used`."""
        if row := self._last_row(key):
            self.add_row(row._replace(text=encoding.with_fields(row.text, last_used=timestamp())))

    def find(self, key: str) -> Record | None:
        """The latest record of a job."""
        row = self._last_row(key)
        return row.record if row else None

    def rows_of(self, key: str) -> list[StoredRow]:
        """All the rows of a job, oldest first."""
        return self._select("WHERE key = ? ORDER BY id", key)

    def job_keys(self) -> list[str]:
        """The keys of all jobs, in the order of each job's latest row."""
        return [key for (key,) in self.file.rows("SELECT key FROM results GROUP BY key ORDER BY max(id)")]

    def latest_rows(self) -> Iterator[StoredRow]:
        """The latest row of every job, oldest first."""
        return self._rows("SELECT max(id) FROM results GROUP BY key ORDER BY 1")

    def records(self) -> Iterator[Record]:
        """The latest record of every job, oldest first."""
        return (row.record for row in self.latest_rows())

    def history(self, digests: Collection[str] | None = None) -> Iterator[Record]:
        """Every record, or those on these instances, oldest first, with those that a later one has replaced."""
        if digests is None:
            rows = self._rows("SELECT id FROM results ORDER BY id")
        else:
            chosen = "SELECT id FROM results WHERE digest IN (SELECT value FROM json_each(?)) ORDER BY id"
            rows = self._rows(chosen, json.dumps(list(digests)))
        return (row.record for row in rows)

    def versions(self) -> list[Record]:
        """The last record of each algorithm and version of its code, marked as current or not where that is known."""
        records = [row.record for row in self._rows(_LAST_OF_EACH_VERSION) if is_versioned(row.record)]
        is_current = by_use(set(map(version_of, records)), self._uses())
        return [replace(record, current=is_current[version_of(record)]) for record in records]

    def note_uses(self, origin_kinds: Mapping[Version, OriginKind]) -> None:
        """Note that these versions are being run, and so come after all the others of their algorithms."""
        names = {version.name for version in origin_kinds}
        present = {version_of(record) for record in self.versions() if record.name in names}
        with self.file.transaction():
            for version in sorted(present):  # those that were merged in have no place in the order yet
                self.file.write(f"INSERT OR IGNORE {_INTO_USES}", *version, "")
            for version, origin_kind in origin_kinds.items():
                self.file.write(f"REPLACE {_INTO_USES}", *version, origin_kind)

    def _uses(self) -> dict[Version, Use]:
        if not self.file.rows("SELECT name FROM sqlite_master WHERE name = 'uses'"):
            return self._inferred_uses()
        rows = self.file.rows("SELECT name, version, code, place, way FROM uses")
        return {Version(name, version, code): Use(place, kind) for name, version, code, place, kind in rows}

    def _save_inferred_uses(self) -> None:
        """Part of converting a store of format 1 or 2. It comes before a merge can add rows that never ran here."""
        with self.file.transaction():
            uses = self._inferred_uses()
            for version in sorted(uses, key=uses.__getitem__):
                self.file.write(f"INSERT OR IGNORE {_INTO_USES}", *version, uses[version].origin_kind)

    def _inferred_uses(self) -> dict[Version, Use]:
        """The order of use in a store of format 1 or 2, which kept none.

        Rows were added as they ran, so their order is the order of use, unless some were merged in. The signs of that
        are a row that is older than one of the version before it, a second machine, and a command that names another
        store. With any of them, nothing is inferred.
        """
        own_name = Path(self.path or "").name
        uses: dict[Version, Use] = {}
        latest: dict[str, tuple[Version, str]] = {}  # by algorithm: the version of its last row, and its latest moment
        machines = set()
        for place, record in enumerate(filter(is_versioned, self.history())):
            version = version_of(record)
            moment = last_asked_for(record)
            previous_version, latest_moment = latest.get(record.name, (version, moment))
            machines.add(tuple(map(record.machine.get, _HARDWARE)))
            is_script = record.command.startswith("mpmbench.")

            is_out_of_order = version != previous_version and moment < latest_moment
            names_another_store = not is_script and _store_named_in(record.command) != own_name
            if is_out_of_order or len(machines) > 1 or names_another_store:
                return {}
            uses[version] = Use(place, "script" if is_script else "command")
            latest[record.name] = version, max(moment, latest_moment)
        return uses

    def _last_row(self, key: str) -> StoredRow | None:
        found = self._select("WHERE key = ? ORDER BY id DESC LIMIT 1", key)
        return found[0] if found else None

    def _rows(self, query_for_ids: str, *values: object) -> Iterator[StoredRow]:
        """Reads a few at a time, so that a slow reader neither holds the store whole nor keeps others from writing."""
        ids = [number for (number,) in self.file.rows(query_for_ids, *values)]
        for start in range(0, len(ids), _ROWS_AT_ONCE):
            some = json.dumps(ids[start : start + _ROWS_AT_ONCE])
            yield from self._select("WHERE id IN (SELECT value FROM json_each(?)) ORDER BY id", some)

    def _select(self, condition: str, *values: object) -> list[StoredRow]:
        return [
            StoredRow(number, key, cost, text, audited(self._record(text, session), cheapest))
            for number, key, cost, text, session, cheapest in self.file.rows(_SELECT + condition, *values)
        ]

    def _record(self, text: str, session: int) -> Record:
        try:
            return encoding.decode(text, self._session(session))
        except encoding.NotUnderstood as finding:
            raise self.file.too_new(f"a record with {finding}") from None
        except (ValueError, TypeError) as error:
            raise self.file.damaged(f"a record is unreadable: {error}") from None

    def _session(self, number: int) -> dict[str, Any]:
        """The fields that all the records of one command share."""
        if number not in self._sessions:
            ((command, machine),) = self.file.rows("SELECT command, machine FROM sessions WHERE id = ?", number)
            self._sessions[number] = {"command": command, "machine": json.loads(machine)}
        return self._sessions[number]

    def _session_id(self, record: Record) -> int:
        command = record.command.encode(errors="replace").decode()  # a file name in it need not be UTF-8
        session = command, json.dumps(record.machine)
        if session not in self._session_ids:
            insert = "INSERT INTO sessions (command, machine) VALUES (?, ?)"
            self._session_ids[session] = self.file.write(insert, *session)
        return self._session_ids[session]


def _store_named_in(command: str) -> str:
    """The name of the file that a command line wrote to, without its folder."""
    flag = _STORE_FLAG.search(command)
    path = (flag["quoted"] or flag["plain"] or "") if flag else ""
    return path.rpartition("/")[2] or DEFAULT_STORE.name
