import json
import resource
import shutil
import signal
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

import mpmbench
from mpmbench import InputError
from mpmbench.bench.store import Store
from tests.support import COMMAND, LINE, cli, cli_json, plugin, saved, wait_for

LOGGED = """
    def logged(instance, context):
        with open("calls", "a") as log:
            log.write("x")
        while os.path.getsize("calls") > 3 and not os.path.exists("go on"):
            time.sleep(0.01)
        return Solution(loud(instance))
"""


def stored(path="mpmbench.sqlite"):
    with Store(path, create=False) as store:
        return list(store.records())


def test_a_result_is_reused_only_when_everything_is_the_same():
    def reused(body="", instance=LINE, algorithm="tuned", **options):
        file = plugin(
            "import helper\ndef tuned(instance, context, *, a=1):\n    return Solution(loud(instance))\n" + body
        )
        return mpmbench.run(algorithm, instance, store="s.sqlite", plugins=file, **options)[0].reused

    Path("helper.py").write_text("")
    assert [reused(), reused(), reused(instance=LINE.replace(name="renamed")), reused(algorithm="tuned[a=1]")] == [
        False,
        True,
        True,
        True,
    ]
    changes = [{"body": "# edited"}, {"instance": LINE.replace(kappa=3)}, {"algorithm": "tuned[a=2]"}, {"seed": 1}]
    changes += [{"time_limit": 5}, {"memory_limit": "2G"}, {"force": True}]
    assert not any(reused(**change) for change in changes)
    Path("helper.py").write_text("# edited")
    assert not reused()


def test_errors_are_never_reused():
    file = plugin("def flaky(instance, context):\n    os.stat('ready')\n    return Solution(loud(instance))")
    assert mpmbench.run("flaky", LINE, store="s.sqlite", plugins=file)[0].status == "error"
    Path("ready").touch()
    assert mpmbench.run("flaky", LINE, store="s.sqlite", plugins=file)[0].status == "feasible"
    assert [record.status for record in stored("s.sqlite")] == ["feasible"]


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_resumes_and_repeats_nothing(how):
    arguments = ["run", saved(), "--algos", "logged", "--plugin", plugin(LOGGED), "--repeats", "6"]
    with subprocess.Popen(
        [*COMMAND, *arguments], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as command:
        wait_for(lambda: Path("calls").exists() and Path("calls").stat().st_size == 4)
        command.send_signal(how)
        output = command.communicate()[0]
    if how == signal.SIGINT:
        assert (command.returncode, "Leaderboard" in output, "Traceback" in output) == (130, True, False)
    Path("go on").touch()
    assert "3 new, 3 reused" in cli(*arguments).stdout
    assert Path("calls").stat().st_size == 7


def test_two_commands_share_a_store():
    arguments = [*COMMAND, "run", saved(), "--algos", "shout", "--plugin", plugin(), "--repeats", "200", "--seed"]
    commands = [subprocess.Popen([*arguments, seed], stdout=subprocess.DEVNULL) for seed in ("0", "200")]
    assert [command.wait() for command in commands] == [0, 0]
    assert sorted(record.seed for record in stored()) == list(range(400))


def test_a_full_disk_is_explained_and_loses_nothing():
    arguments = ["run", saved(), "--algos", "shout", "--plugin", plugin(), "--repeats", "300"]
    cli(*arguments[:-1], "5")
    done = cli(*arguments, code=2, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000)))
    assert "disk may be full" in done.stderr
    kept = len(stored())
    assert 5 < kept < 300
    assert sum(record["reused"] for record in cli_json(*arguments)) == kept


@pytest.mark.parametrize("damage", ["text", "cut short", "overwritten", "another database", "newer"])
def test_a_store_that_cannot_be_used_is_explained_and_left_alone(damage):
    path, file = Path("s.sqlite"), plugin()
    mpmbench.run("shout", LINE, repeats=50, store=path, plugins=file)
    data = path.read_bytes()
    spoilt = {"text": b"notes", "cut short": data[:9000], "overwritten": data[:8192] + b"\xff" * 9000 + data[17192:]}
    path.write_bytes(spoilt.get(damage, data))
    if damage not in spoilt:
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA user_version = 99" if damage == "newer" else "PRAGMA application_id = 1")
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"s\.sqlite"):
        mpmbench.run("shout", LINE, store=path, plugins=file)
    assert path.read_bytes() == before


def test_a_record_keeps_its_conditions_and_its_history():
    file = plugin(
        "def steps(instance, context, *, a=1):\n    context.report(Solution(loud(instance)))\n"
        "    return Solution([1, 1, 4, 0], 2)"
    )
    cli("run", saved(), "--algos", "steps[a=2]", "--plugin", file, "--seed", "9", "--time-limit", "7")
    (record,) = stored()
    assert (record.parameters, record.seed, record.time_limit) == ({"a": "2"}, 9, 7)
    assert [point[1:] for point in record.trace] == [(16, None), (6, 2)]
    assert {"cpu", "python", "mpmbench", "numpy"} <= record.machine.keys()


def test_a_store_of_format_version_1_opens_whole():
    shutil.copy(Path(__file__).with_name("version-1.store"), "old.sqlite")
    expected = json.loads(Path(__file__).with_name("version-1.json").read_text())
    found = json.loads(json.dumps([record.to_dict() for record in stored("old.sqlite")]))
    assert [{key: record[key] for key in expected[0]} for record in found] == expected
