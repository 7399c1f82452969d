import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import mpmbench
from mpmbench.formats.plan import DBM, read_plan
from tests.support import LINE, cli, cli_json, plugin, saved

SITE = "name,x,y\n=gate,0,0\n[b]hall,1,0\n$\\x$,2,0\nshed,4,0\n"


def test_run_prints_only_json_and_report_reads_the_store():
    cli("generate", "-n", 8, "-m", 3, "--count", 3, "--output", "cases")
    records = cli_json("run", "cases", "--algos", "mip[sweep=true],setcover2", "--jobs", 2)
    assert [(r["algorithm"], r["status"]) for r in records] == [
        ("mip[sweep=true]", "feasible"),
        ("setcover2", "optimal"),
    ] * 3
    assert {"instance", "seed", "cost", "lower_bound", "seconds", "powers"} <= records[0].keys()
    text = cli("report", "--algos", "mip[sweep=true]", "--instances", "*-s0,*-s1").stdout
    assert "2 instances" in text
    assert "setcover2" not in text.partition("How this was made")[0]
    assert "did you mean setcover2" in cli("report", "--algos", "setcover", code=2).stderr


@pytest.mark.parametrize("plan", ["plan.json", "plan.csv"])
def test_solve_writes_a_plan_that_verify_accepts(plan):
    Path("site.csv").write_text(SITE)
    text = cli("solve", "site.csv", "--algo", "mip", "--output", plan, "--plot", "net.svg").stdout
    for phrase in ("=gate (source)", "[b]hall", "kappa: 2 (assumed", "Total power 6"):
        assert phrase in text
    assert Path("net.svg").read_text().startswith("<?xml")
    assert cli_json("verify", "site.csv", plan)["cost"] == 6
    assert "shed is not reached" in cli("verify", "site.csv", plan, "--kappa", 3, code=1).stdout


def test_an_unreachable_destination_is_infeasible_and_named():
    Path("site.csv").write_text(SITE)
    record = cli_json("solve", "site.csv", "--max-power", 1)
    assert (record["status"], record["powers"], "shed" in record["message"]) == ("infeasible", None, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run --algos setcovr2", "did you mean setcover2"),
        ("run --algos bip[swep=true]", "did you mean sweep"),
        ("run quik", "did you mean quick"),
        ("solve missing.csv", "missing.csv"),
        ("solve line.json --source 9", "not a node's label"),
        ("solve line.json --output line.json", "the instance itself"),
        ("solve line.json --plot nowhere/a.png", "folder does not exist"),
        ("solve line.json --algo bip --jobs 2", "workers, which bip does not have"),
        ("solve line.json --margin 3", "needs --radio"),
        ("report", "no store"),
        ("export line.json --output a.txt", ".stp"),
        ("reproduce --table 9", "2.4"),
        ("generate -n 5 -m 5", "from 1 to 4"),
        ("plugin new bip", "already"),
    ],
)
def test_bad_input_gets_a_clear_error(arguments, cause):
    saved()
    assert cause in cli(*arguments.split(), code=2).stderr
    assert [path.name for path in Path().iterdir()] == ["line.json"]


def test_bounds_and_export():
    bounds = cli_json("bounds", saved(LINE.replace(destinations=[3])))
    assert bounds["incremental"] <= bounds["setcover"] == pytest.approx(6)
    cli("export", "line.json", "--output", "line.stp")
    assert Path("line.stp").read_text().endswith("EOF\n")


def test_reproduce_sets_the_published_figures_beside_ours():
    cli("reproduce", "--table", "2.1,2.3", "--instances", 1, "--jobs", 2, "--output", "study.md")
    text = Path("study.md").read_text()
    assert "| 0.23624 |" in text
    assert "| 0.904 | 0.678 | 66.6 |" in text


def test_the_listings():
    assert {"name": "sweep", "default": "false", "takes": "true or false"} in next(
        entry["parameters"] for entry in cli_json("algos") if entry["name"] == "bip"
    )
    assert next(entry for entry in cli_json("suites") if entry["name"] == "study")["proven"] == 540
    assert json.loads(cli("generate", "-n", 4).stdout)["format"] == "mpm-instance"


def test_a_new_plugin_installs_and_passes_its_own_tests():
    cli("plugin", "new", "my-idea")
    install = [
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        "site",
        "./my-idea",
    ]
    subprocess.run([sys.executable, "-m", *install], check=True)
    environment = os.environ | {"PYTHONPATH": str(Path("site").resolve())}
    assert "2 passed" in subprocess.check_output(
        [sys.executable, "-m", "pytest", "my-idea"], env=environment, text=True
    )
    assert "(from my-idea)" in cli("algos", env=environment).stdout


RADIO = "sensitivity = -90\nreceive = 5\nsettings = [[0, 10], [10, 40], [-10, 10]]\n"
FARM = "name,x,y,battery\n=gate,0,0,\nhall,10,0,30\nbarn,10,15,900\nshed,20,0,500\n"
WITH_RADIO = ["--radio", "my.toml", "--reference-loss", 70, "--destinations", "shed"]


@pytest.fixture
def farm():
    Path("my.toml").write_text(RADIO)
    Path("farm.csv").write_text(FARM)


def test_solve_with_a_radio_writes_settings_that_verify_checks(farm):
    plan = "plan.csv"
    text = " ".join(cli("solve", "farm.csv", *WITH_RADIO, "--output", plan, "--plot", "net.svg").stdout.split())
    for phrase in ("=gate (source) 0 10 0.0 hall", "hall 0 15 0.0 shed", "30 mW, proven", "saves 82.86%", "--fading"):
        assert phrase in text
    assert "0 dBm" in Path("net.svg").read_text()
    verdict = cli_json("verify", "farm.csv", plan, *WITH_RADIO, "--objective", "lifetime")
    assert (verdict["draw"], verdict["lifetime"], verdict["first_to_die"]) == (30, 2, "hall")
    assert "falls short by 1.5 dB" in cli("verify", "farm.csv", plan, *WITH_RADIO, "--margin", 1.5, code=1).stdout


def test_solve_and_verify_give_one_account_of_a_plan_that_delivers(farm):
    flags = [*WITH_RADIO, "--fading", 4, "--max-hops", 2, "--delivery", 0.9]
    text = cli("solve", "farm.csv", *flags, "--output", "plan.csv", "--plot", "net.svg").stdout
    for phrase in ("not proven the least", "that ignores losses: 30 mW", "flooding", "always listen", "Most often"):
        assert phrase in text
    assert all(phrase in Path("net.svg").read_text() for phrase in ("x (m)", "weak link", "most missed"))
    verdict = cli_json("verify", "farm.csv", "plan.csv", *flags)
    assert f"is {100 * verdict['delivery']:.1f}% (95% interval" in text
    assert verdict["hops"] <= 2


def test_the_commands_agree_on_a_radio(farm):
    record = cli_json("solve", "farm.csv", *WITH_RADIO, "--objective", "lifetime", "--output", "plan.json")
    assert (record["dbm"], record["draw"], record["lifetime"]) == ([10, None, None, None], 45, 100)
    Path("record.json").write_text(json.dumps(record))
    for plan in ("plan.json", "record.json"):
        assert read_plan(plan, mpmbench.read("farm.csv"), DBM) == record["dbm"]
    (ran,) = cli_json(
        "run", "farm.csv", *WITH_RADIO, "--objective", "lifetime", "--algos", "shout", "--plugin", plugin()
    )
    assert (ran["digest"], ran["cost"]) == (record["digest"], record["cost"])
    assert "less 5 for" in cli("export", "farm.csv", *WITH_RADIO, "--output", "farm.lp").stdout
    assert "falls short by 2.0 dB" in cli_json("solve", "farm.csv", *WITH_RADIO, "--margin", 12)["message"]


def test_a_plugin_adds_a_radio():
    Path("mine.py").write_text(
        "from mpmbench import Radio, hookimpl\n@hookimpl\ndef mpmbench_radios():\n"
        "    return [Radio('mine', sensitivity=-90, receive=0, settings=[(0, 7)], frequency=868)]\n"
    )
    assert [radio["name"] for radio in cli_json("radios", "--plugin", "mine.py")][-2:] == ["sx1276", "mine"]
    document = json.loads(cli("generate", "-n", 9, "--radio", "mine", "--plugin", "mine.py").stdout)
    assert {power for row in document["power"] for power in row} == {0, 7, None}


def test_jobs_sets_the_workers_of_a_plugin_only_when_given():
    mine = plugin("def many(instance, context, *, workers=1): return Solution(loud(instance), stats={'on': workers})")
    assert mpmbench.solve(LINE, "many", plugins=mine).stats == {"on": 1}
    record = cli_json("solve", saved(), "--algo", "many", "--plugin", mine, "--jobs", 3)
    assert (record["algorithm"], record["stats"], record["parameters"]) == ("many", {"on": 3}, {"workers": "3"})


def test_a_scheduler_that_cannot_be_reached_is_bad_input():
    mine = plugin("def wide(instance, context, *, scheduler=''): return Solution(loud(instance))")
    with pytest.raises(mpmbench.InputError, match="cannot reach the scheduler"):
        mpmbench.solve(LINE, "wide", plugins=mine, scheduler="nonsense://127.0.0.1")
