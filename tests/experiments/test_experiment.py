import csv
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

import mpmbench
from mpmbench import InputError, ResultStore
from mpmbench.bench.running.runner import Run
from mpmbench.cli import app
from tests.support import LINE, plugin

STAR = "def star(instance, context, *, k: int = 1, spare: int = 0): return k * loud(instance)"
SETTINGS = 'instances = ["cases"]\nplugins = ["plugin.py"]\ntime-limit = 5\nrepeats = 2\n'
ALGORITHMS = '[algorithms]\n"Star [7]" = "star[k=2|3,spare=1]"\n'
OUTPUT = '[[output]]\nfile = "out/runs.csv"\n'


@pytest.fixture(autouse=True)
def study():
    Path("study/cases").mkdir(parents=True)
    mpmbench.write(LINE, "study/cases/line.json")
    plugin(STAR, "study/plugin.py")


def paper(text):
    Path("study/paper.toml").write_text(text)
    return "study/paper.toml"


def table(name):
    return list(csv.DictReader(Path("study", name).read_text().splitlines()))


def test_the_outputs_hold_just_the_files_runs_under_its_names_from_any_folder():
    pilot = {"plugins": "study/plugin.py", "store": "study/mpmbench.sqlite"}
    mpmbench.run("star[k=3,spare=1]", LINE, time_limit=5, seed=1, repeats=3, **pilot)
    narrowed = '[[output]]\nfile = "one.csv"\ntable = "instances"\ncolumns = ["best"]\nalgos = "star[k=3,spare=1]"\n'
    file = paper(SETTINGS + ALGORITHMS + OUTPUT + narrowed)
    two, three = "Star [7] (k=2)", "Star [7] (k=3)"
    assert mpmbench.experiment(file, dry_run=True) == [(two, "line", 0), (three, "line", 0), (two, "line", 1)]

    done = CliRunner().invoke(app, ["experiment", file])
    assert (done.exit_code, "3 new, 1 reused" in done.output, "Wrote study/out/runs.csv" in done.output) == (
        0,
        True,
        True,
    )
    assert [(row["algorithm"], row["seed"], row["cost"]) for row in table("out/runs.csv")] == [
        (name, seed, cost) for seed in "01" for name, cost in ((two, "32.0"), (three, "48.0"))
    ]
    assert {name: value for name, value in table("one.csv")[0].items() if name.endswith(") best")} == {
        f"{three} best": "48.0"
    }
    assert "Nothing is missing" in CliRunner().invoke(app, ["experiment", file, "--dry-run"]).output
    assert [record.reused for record in mpmbench.experiment(file)] == [True] * 4

    plugin(STAR.replace("k *", "2 * k *"), "study/plugin.py")
    assert len(mpmbench.experiment(file, dry_run=True)) == 4


def test_a_dry_run_writes_nothing():
    done = CliRunner().invoke(app, ["experiment", paper(SETTINGS + ALGORITHMS + OUTPUT), "--dry-run"])
    assert "4 of 4 runs are missing" in done.output
    assert sorted(path.name for path in Path("study").iterdir()) == ["cases", "paper.toml", "plugin.py"]


def test_a_path_may_start_at_home_and_an_instance_that_is_named_twice_counts_once(monkeypatch):
    monkeypatch.setenv("HOME", str(Path("study").resolve()))
    file = paper(SETTINGS.replace('"cases"', '"cases", "~/cases/line.json"') + ALGORITHMS)
    assert len(mpmbench.experiment(file, dry_run=True)) == 4


@pytest.fixture
def imported():
    Path("theirs.csv").write_text("instance,algorithm,cost\nline,GA,9\nline,GA,11\nline,star,7\nline,other,8\n")
    ResultStore("study/mpmbench.sqlite").import_results("theirs.csv", LINE)
    return SETTINGS + '[algorithms]\n"GA [1]" = "GA"\n"GA [2]" = { imported = "star" }\n'


def test_imported_results_are_rows_in_the_order_of_the_file(imported):
    results = mpmbench.experiment(paper(imported + '[[output]]\nfile = "t.md"\ntable = "instances"\n'))
    assert [(record.algorithm, record.cost) for record in results] == [("GA [1]", 9), ("GA [1]", 11), ("GA [2]", 7)]
    assert re.findall(r"GA \\\[(\d)", Path("study/t.md").read_text()) == ["1", "2"]


def test_an_output_that_cannot_be_made_is_named_after_the_others_are_written(imported):
    with pytest.raises(InputError, match=r"p\.pdf was not written: the plot proofs needs"):
        mpmbench.experiment(paper(imported + '[[output]]\nfile = "p.pdf"\nplot = "proofs"\n' + OUTPUT))
    assert len(table("out/runs.csv")) == 3


def test_an_interrupted_experiment_writes_no_output(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(Run, "execute", interrupt)
    assert CliRunner().invoke(app, ["experiment", paper(SETTINGS + ALGORITHMS + OUTPUT)]).exit_code == 130
    assert not Path("study/out").exists()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("repeats", "repeets", "unknown key 'repeets'; did you mean repeats"),
        ("repeats = 2", "repeats = ", "must be TOML.*line 4"),
        ("repeats = 2", "repeats = 2.5", "repeats is 2.5; it must be a whole number"),
        ("repeats = 2", "repeats = true", "repeats is True"),
        ("repeats = 2", "repeats = 0", "repeats is 0"),
        ("repeats = 2", "jobs = 0", "jobs is 0"),
        ("repeats = 2", 'kappa = "3"', "kappa is '3'; it must be a number"),
        ("repeats = 2", 'radio = "cc2421"', "unknown radio"),
        ("repeats = 2", 'memory-limit = "lots"', "memory-limit: "),
        ("repeats = 2", "file-version = 2\nfuture = 1", "file-version is 2.*upgrade"),
        ("repeats = 2", 'algos = "bip"', "algorithms is given twice"),
        ("= 5", "= -5", "time-limit: "),
        ("repeats = 2", 'store = "plugin.py/s.sqlite"', "store: .*its folder is a file"),
        ('"Star [7]" =', "v1.2 =", "a name that has a dot in quotes"),
        ('"cases"', '"casez"', "instances: .*casez"),
        ('"plugin.py"', '"absent.py"', "plugins: .*absent.py"),
        ('"plugin.py"', '"cases/line.json"', "plugins: plugin line.json"),
        ('"star[', '"stra[', r"algorithm 'Star \[7\]': unknown algorithm 'stra'; did you mean star"),
        ("spare=1", "spair=1", "unknown star parameter 'spair'"),
        ("star[k=2|3,spare=1]", "star,shout", "one name cannot stand for shout and star"),
        ('"star[k=2|3,spare=1]"', '{ imported = "GA" }', "no imported results"),
        ("[[output]]", "seed = 3\n[[output]]", "seed must stand above the first heading"),
        ("[[output]]", "[output]", "double brackets"),
        ("file =", "fiel =", "output 1: unknown key 'fiel'"),
        ('file = "out/runs.csv"', 'table = "sizes"', "output 1: it needs a file"),
        ("runs.csv", "runs.doc", "runs.doc: the extension"),
        ("runs.csv", "runs.pdf", "one plot"),
        ("out/runs.csv", "cases/runs.csv", "would be read as an instance"),
        ("out/runs.csv", "plugin.py/runs.csv", "its folder is a file"),
        ('.csv"', '.csv"\n[[output]]\nfile = "out/../out/runs.csv"', "output 2: .*an earlier output"),
        ('.csv"', '.csv"\ntable = "size"', "did you mean sizes"),
        ('.csv"', '.csv"\ntable = "sizes"\ncolumns = ["gapp"]', "column of sizes 'gapp'"),
        ('.csv"', '.csv"\nalgos = ["Moon"]', "output 1: unknown algorithm.*Moon.*Star"),
        ('.csv"', '.csv"\ninstances = ["quick"]', "no result is on quick"),
        ('.csv"', '.csv"\nseed = 9', "no run of the experiment"),
    ],
)
def test_a_mistake_is_refused_by_name_before_anything_runs(old, new, cause):
    with pytest.raises(InputError, match=f"^study/paper.toml: .*{cause}"):
        mpmbench.experiment(paper((SETTINGS + ALGORITHMS + OUTPUT).replace(old, new)))
    assert not Path("study/mpmbench.sqlite").exists()
