"""The order of use in a store of format 1 or 2, which kept none."""

import re
from collections.abc import Iterable

from mpmbench.bench.record import Record
from mpmbench.bench.versions.current import Use, Version, is_versioned, version_of

_HARDWARE = ("cpu", "cores", "memory", "system")
_STORE_FLAG = re.compile(r" --store[ =](?:'([^']*)'|(\S+))")


def order_of_rows(history: Iterable[Record], store_name: str, default_name: str) -> dict[Version, Use]:
    """Rows were added as they ran, so their order is the order of use. There is none if some seem to be merged in.

    The signs of a merge are a row that is older than one of the version before it, a second machine, and a command
    that names another store.
    """
    uses: dict[Version, Use] = {}
    last: dict[str, tuple[Version, str]] = {}  # by algorithm
    machines = set()
    for place, record in enumerate(filter(is_versioned, history)):
        machines.add(tuple(map(record.machine.get, _HARDWARE)))
        version, moment = version_of(record), max(record.finished, record.last_used)
        last_version, last_moment = last.get(record.name, (version, moment))
        is_out_of_order = version != last_version and moment < last_moment
        is_script = record.command.startswith("mpmbench.")
        names_another = not is_script and (_store_named(record.command) or default_name) != store_name
        if is_out_of_order or len(machines) > 1 or names_another:
            return {}
        uses[version] = Use(place, "script" if is_script else "command")
        last[record.name] = version, max(moment, last_moment)
    return uses


def _store_named(command: str) -> str | None:
    flag = _STORE_FLAG.search(command)
    return (flag[1] or flag[2] or "").rpartition("/")[2] if flag else None
