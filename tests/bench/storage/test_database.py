from contextlib import closing

from mpmbench.bench.storage.database import Database


def test_a_write_also_waits_for_the_drives_own_cache():
    with closing(Database("store.sqlite", writable=True)) as database:
        assert database.rows("PRAGMA fullfsync") == [(1,)]
