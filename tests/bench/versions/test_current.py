"""Only what a store saw run makes a result outdated."""

import importlib
import shutil
import sys
from pathlib import Path

import pytest

import mpmbench
from mpmbench import Algorithm, InputError, Results, ResultStore
from mpmbench.bench.storage.store import Store
from mpmbench.bench.variant import variants
from mpmbench.bench.versions.current import Version
from mpmbench.hooks.registry import discover
from tests.stores import on_day
from tests.support import LINE, ROOT


def ran(path, code, day, way="file"):
    with Store(path) as store:
        store.note_uses({Version("x", "", code): way})
        store.add(code, on_day(day, "x", "a", 1.0, code=code))
    return ResultStore(path)


def current(*stores):
    return sorted({record.code for record in Results.load(*stores) if record.current})


def removable(store):
    return [entry.code for entry in store.remove(outdated=True, dry_run=True).contents]


def test_the_order_of_use_counts_and_not_the_clock():
    ran("s.sqlite", "first", 5)
    store = ran("s.sqlite", "second", 1)
    assert (current(store), removable(store)) == (["second"], ["first"])
    store.remove(version="second")
    assert (current(store), removable(store)) == (["first"], [])


@pytest.mark.parametrize(("day", "shown"), [(1, ["ours"]), (9, ["ours", "theirs"])])
def test_after_a_merge_the_version_is_asked_for_until_one_is_run_again(day, shown):
    ran("server.sqlite", "ours", 1)
    store, server = ran("s.sqlite", "ours", 5), ran("server.sqlite", "theirs", day)
    store.merge(server)
    assert current(store) == shown
    with pytest.raises(InputError, match=r"cannot tell.*theirs.*--version"):
        store.remove(outdated=True)
    assert len(Results.load(store)) == 2
    assert removable(ran("s.sqlite", "ours", 5)) == ["theirs"]


def test_a_server_that_finishes_replaced_code_late_changes_nothing():
    ran("s.sqlite", "old", 1)
    store, server = ran("s.sqlite", "new", 2), ran("server.sqlite", "old", 9)
    assert current(store, server) == ["new"]
    store.merge(server)
    assert (current(store), removable(store)) == (["new"], ["old"])


def test_a_function_from_a_notebook_replaces_no_plugin():
    ran("s.sqlite", "plugin", 1)
    ran("s.sqlite", "cell1", 2, "function")
    store = ran("s.sqlite", "cell2", 3, "function")
    assert (current(store), removable(store)) == (["cell2", "plugin"], ["cell1"])
    assert "Several versions of x are shown" in str(Results.load(store))


def test_a_store_of_format_2_may_have_been_merged_into_so_it_asks():
    store = ResultStore(shutil.copy(ROOT / "tests/bench/storage/version-2.store", "s.sqlite"))
    name = Results.load(store)[0].name
    with Store(store.path) as opened:
        opened.add("key", on_day(1, name, "a", 1.0, code="another"))
    with pytest.raises(InputError, match="cannot tell"):
        store.remove(outdated=True)


PLUGIN = """
from mpmbench import Algorithm, hookimpl
def star(instance, context): return [16, 0, 0, 0]
def two_hops(instance, context): return [4, 0, 4, 0]
@hookimpl
def mpmbench_algorithms(): return [Algorithm("star", star), Algorithm("two-hops", two_hops)]
"""


@pytest.fixture
def module(monkeypatch, tmp_path):
    Path("offering.py").write_text(PLUGIN)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("offering")
    del sys.modules["offering"]


def test_a_plugins_function_has_the_plugins_code_however_it_is_handed_in(module):
    (named,) = variants("star", discover(["offering.py"]))
    for choice in (module.star, Algorithm("star", module.star), module.mpmbench_algorithms()[0], module.two_hops):
        assert variants(choice, discover())[0].code == named.code
    assert variants(Algorithm("star", module.two_hops), discover())[0].code != named.code


def test_a_function_that_its_plugin_calls_otherwise_runs_under_its_own_name(module):
    (record,) = mpmbench.run(module.two_hops, LINE)
    assert (record.algorithm, record.cost) == ("two_hops", 8)
