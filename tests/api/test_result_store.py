import json
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import mpmbench
from mpmbench import InputError, Results, ResultStore
from mpmbench.bench.storage.store import Store
from mpmbench.cli import app
from mpmbench.suites.best_known import update_table
from tests.support import LINE, plugin, record, saved


def filled(path, *records):
    with Store(path) as store:
        for each in records:
            store.add(f"{each.algorithm} {each.code} {each.digest} {each.seed}", each)
    return ResultStore(path)


def on_day(day, *arguments, code="old", **fields):
    return record(*arguments, finished=f"2026-01-0{day}T00:00:00+00:00", code=code, **fields)


def held(store):
    return sorted((each.algorithm, each.instance, each.cost or 0) for each in Results.load(store.path))


def every_row(store):
    with Store(store.path, create=False) as opened:
        return list(opened.history())


def command(*words, answer=None):
    return CliRunner().invoke(app, ["store", *words, "--store", "s.sqlite"], input=answer)


@pytest.fixture
def store():
    old = [on_day(1, label, instance, 9.0) for label in ("mine[k=1]", "mine[k=2]", "bip") for instance in "ab"]
    return filled("s.sqlite", *old, on_day(2, "bip", "a", 8.0), on_day(3, "mine[k=1]", "a", None, code="new"))


def test_the_contents_are_listed_by_version(store):
    found = [(h.algorithm, h.code, h.outdated, h.results, h.solved) for h in store.contents()]
    assert found == [
        ("bip", "old", False, 2, 2),
        ("mine[k=1]", "old", True, 2, 2),
        ("mine[k=2]", "old", True, 2, 2),
        ("mine[k=1]", "new", False, 1, 0),
    ]
    assert [each["instances"] for each in json.loads(command("list", "--instances", "b", "--json").output)] == [
        ["b"]
    ] * 3


@pytest.mark.parametrize(
    ("conditions", "gone"),
    [
        ({"algorithms": "bip"}, 2),
        ({"algorithms": ["mine"], "instances": "a"}, 3),
        ({"instances": ["b"]}, 3),
        ({"outdated": True}, 4),
        ({"outdated": True, "algorithms": "mine[k=2]"}, 2),
    ],
)
def test_a_removal_is_previewed_and_its_backup_brings_all_back(store, conditions, gone):
    before = held(store)
    preview = store.remove(**conditions, dry_run=True)
    assert (sum(each.results for each in preview.holdings), preview.backup, held(store)) == (gone, None, before)
    done = store.remove(**conditions)
    assert (done.holdings, len(held(store))) == (preview.holdings, len(before) - gone)
    assert store.merge(done.backup).new == gone
    assert (held(store), len(every_row(store))) == (before, 8)


def test_the_command_removes_only_with_consent(store):
    for answer in ("n\n", ""):
        assert "mine[k=2]" in command("remove", "--outdated", answer=answer).output
    assert "say what to remove" in str(command("remove", "--yes").exception)
    assert "did you mean bip" in str(command("remove", "--algos", "bipp", "--yes").exception)
    assert len(held(store)) == 7
    assert "Removed 4 results" in command("remove", "--outdated", answer="y\n").output
    assert "Removed 3 results" in command("remove", "--algos", "bip", "--algos", "mine", "--yes").output
    assert [
        len(held(ResultStore(path))) for path in sorted(Path().glob("s-backup-*"), key=lambda p: p.stat().st_mtime_ns)
    ] == [7, 3]


def test_a_merge_doubles_nothing_and_the_later_result_counts_in_either_order():
    shared = on_day(1, "x", "shared", 1.0)
    one = filled("one.sqlite", shared, on_day(1, "x", "rerun", 2.0), on_day(1, "x", "spoilt", 3.0))
    two = filled("two.sqlite", shared, on_day(2, "x", "rerun", 4.0), on_day(2, "x", "spoilt", None))
    expected = [("x", "rerun", 4.0), ("x", "shared", 1.0), ("x", "spoilt", 3.0)]
    for name, order in {"a.sqlite": (one, two), "b.sqlite": (two, one)}.items():
        target = ResultStore(name)
        assert target.merge(*order) == (3, 2, 1)
        assert target.merge(*order, *order) == (0, 12, 0)
        assert (held(target), len(every_row(target))) == (expected, 5)


def test_merged_results_are_reused_and_an_old_store_can_be_merged():
    options = {"plugins": plugin(), "repeats": 2}
    mpmbench.run("shout", LINE, store="far.sqlite", **options)
    old = Path("old.sqlite")
    old.write_bytes((Path(__file__).parents[1] / "bench/version-1.store").read_bytes())
    assert ResultStore("s.sqlite").merge("far.sqlite", old).new == 2 + len(Results.load(old))
    assert all(each.reused for each in mpmbench.run("shout", LINE, store="s.sqlite", **options))


@pytest.mark.parametrize("other", ["absent.sqlite", "notes.txt", "s.sqlite"])
def test_a_merge_with_a_bad_store_changes_nothing(store, other):
    Path("notes.txt").write_text("notes")
    before = store.path.read_bytes()
    with pytest.raises(InputError, match=other):
        store.merge(filled("good.sqlite", on_day(1, "x", "c", 1.0)), other)
    assert store.path.read_bytes() == before


@pytest.mark.parametrize("change", ["remove('*')", "merge('other.sqlite')"])
def test_a_kill_in_mid_change_loses_nothing(change):
    """The rows are larger than SQLite's cache, so that the file itself is half changed."""
    store, _ = (
        filled(f"{name}.sqlite", *(on_day(1, name, i, 1.0, output="x" * 10**6) for i in "abcdef"))
        for name in ("s", "other")
    )
    before, script = (
        every_row(store),
        f"""if True:
        import itertools, os, mpmbench
        from mpmbench.bench.storage.database import Database
        write, count = Database.write, itertools.count()
        Database.write = lambda self, *rest: os.kill(os.getpid(), 9) if next(count) == 5 else write(self, *rest)
        mpmbench.ResultStore("s.sqlite").{change}""",
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert every_row(store) == before


def test_undoing_an_edit_makes_the_earlier_version_the_latest_again():
    def run(body):
        return mpmbench.run("shout", LINE, store="s.sqlite", plugins=plugin(body))[0]

    first, _, again, _ = map(run, ("", "# edited", "", ""))
    store = ResultStore("s.sqlite")
    assert (again.reused, len(every_row(store))) == (True, 3)
    assert [each.code for each in store.contents() if not each.outdated] == [first.code]


def test_imported_powers_are_verified_and_bare_costs_never_count_as_best():
    Path("r.csv").write_text(
        "Instance;Algorithm;Cost;Powers;Lower bound;Time;page\n"
        "line;theirs;16;16 0 0 0;;0.5;1\n"
        'line;theirs;1;"[9, 9, 0, 0]";;;1\n'
        "line;theirs;2;1 1 0 0;;;1\n"
        "line;theirs;-;;;;1\n"
        "line;paper;4;;4;;2\n"
    )
    store = ResultStore("s.sqlite")
    done = store.import_results("r.csv", LINE)
    assert (done.added, done.verified, done.unverified, done.invalid, done.unsolved) == ((5, 0, 0), 2, 1, 1, 1)
    assert re.search("columns page.*line 3: .* add up to 18.*line 4: destination 3", " ".join(done.remarks))
    assert [
        (r.seed, r.status, r.cost, r.verified, r.gap_percent, r.reference_cost) for r in Results.load(store.path)
    ] == [
        (0, "feasible", 16, True, 0, 16),
        (1, "feasible", 18, True, 12.5, 16),
        (2, "invalid", None, True, None, 16),
        (3, "timeout", None, True, None, 16),
        (0, "feasible", 4, False, -75, 16),
    ]
    assert store.import_results("r.csv", LINE).added == (0, 5, 0)
    assert "unverified" in command("list", "--algos", "paper").output
    file = plugin("def proves(instance, context): return Solution([1, 1, 4, 0], 6)")
    (proof,) = mpmbench.run("proves", LINE, store=store.path, plugins=file)
    assert (proof.status, proof.gap_percent) == ("optimal", 0)


def test_an_import_gives_the_best_known_table_neither_a_bare_cost_nor_a_bound(monkeypatch):
    instance = mpmbench.suite("quick")[0]
    for module in ("suites", "suites.best_known"):  # loading every suite takes seconds
        monkeypatch.setattr(f"mpmbench.{module}.bundled_suites", lambda: [mpmbench.Suite("one", lambda: [instance])])
    loud = instance.power.max(axis=1).tolist()
    rows = [
        {"instance": instance.name, "algorithm": "bnc"} | more
        for more in ({"cost": 1}, {"powers": loud, "lower_bound": 1})
    ]
    Path("r.jsonl").write_text("\n".join(map(json.dumps, rows)))
    ResultStore("s.sqlite").import_results("r.jsonl")
    Path("table.jsonl").write_text("")
    (change,) = update_table(Path("table.jsonl"), every_row(ResultStore("s.sqlite")), {"bnc"})
    assert change == f"{instance.name}: cost {sum(loud):.12g} by bnc"


def test_our_own_output_can_be_imported_but_is_never_reused():
    def essentials(records):
        return [(each.instance, each.seed, each.powers, each.seconds, each.machine) for each in records]

    options = {"plugins": plugin(), "repeats": 2}
    results = mpmbench.run("shout", instance := LINE.replace(name="=line"), **options)
    results.report("out.csv")
    Path("out.json").write_text(json.dumps([each.to_dict() for each in results]))
    for name, outcome in {"out.csv": "2 new results", "out.json": "2 there already"}.items():
        assert re.search(f"2 verified, 0 unverified.*{outcome}", command("import", name, saved(instance)).output, re.S)
    assert essentials(Results.load("s.sqlite")) == essentials(results)
    assert not any(each.reused for each in mpmbench.run("shout", instance, store="s.sqlite", **options))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no result"),
        ("instance,bip,mip\nline,1,2", "neither cost nor powers, only instance, bip, mip"),
        ("instance,cost\nline,1", "line 2: the algorithm is not named"),
        ("algorithm,cost\nx,1", "line 2: the instance is not named"),
        ("instance,algorithm,cost\nline,x,1\nlime,x,1", "line 3: unknown instance 'lime'; did you mean line"),
        ("instance,algorithm,cost\nline,x,1,000", "line 2: 4 cells under 3"),
        ("instance,algorithm,cost\nline,x,nan", "cost is 'nan'"),
        ("instance,algorithm,cost\nline,x,-3", "not negative"),
        ("instance,algorithm,cost,Cost\nline,x,1,2", "cost is given twice"),
        ("instance,algorithm,cost,seed\nline,x,1,7\nline,x,2,7", "line 3: the same .* line 2"),
        ("instance,algorithm,cost\ntwin,x,1", "2 different instances"),
        ("instance,algorithm,powers\na,x,1 2", "name the file of a"),
        ('[{"instance": "line", "algorithm": "x", "powers": [[1]]}]', "result 1: powers"),
        ('[{"instance": "line", "algorithm": "x", "cost": 1, "digest": "f0"}]', "no instance has the digest"),
        ("[1]", "not an object"),
        ('[{"cost": ', "not valid JSON"),
    ],
)
def test_a_bad_file_is_refused_whole(store, text, cause, monkeypatch):
    monkeypatch.setattr("mpmbench.suites.bundled_suites", list)
    Path("results.txt").write_text(text)
    before = store.path.read_bytes()
    with pytest.raises(InputError, match=cause):
        store.import_results("results.txt", [LINE, *(LINE.replace(name="twin", kappa=kappa) for kappa in (3, 4))])
    assert store.path.read_bytes() == before


def test_files_of_one_name_are_told_apart_by_their_folders():
    for folder, kappa in {"north": 2, "south": 3}.items():
        Path("sites", folder).mkdir(parents=True)
        mpmbench.write(LINE.replace(kappa=kappa), f"sites/{folder}/line.json")
    records = mpmbench.run("shout", ["sites/north", "sites/south/line.json"], plugins=plugin())
    assert [(each.instance, each.cost) for each in records] == [("north/line.json", 16), ("south/line.json", 64)]
