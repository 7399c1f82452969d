"""A real scheduler and two real workers, on loopback only."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from tests.support import COMMAND, cli_json, plugin, saved, wait_for

pytest.importorskip("distributed")
LOOPBACK = [
    "--host",
    "127.0.0.1",
    "--no-dashboard",
    "--dashboard-address",
    "127.0.0.1:0",
    "--scheduler-file",
    "address.json",
]


@pytest.fixture
def cluster():
    """The workers run in another folder, so that plugins and instances have to travel."""
    Path("far").mkdir()

    def start(*arguments):
        return subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *LOOPBACK], cwd="far", stderr=subprocess.DEVNULL
        )

    processes = [start("scheduler", "--port", "0")]
    try:
        wait_for(lambda: Path("far/address.json").exists() and Path("far/address.json").stat().st_size)
        processes += [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        yield json.loads(Path("far/address.json").read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_killing_a_worker_loses_and_doubles_nothing(cluster):
    address, workers = cluster
    file = plugin("""
        def held(instance, context):
            open(f"at-{os.getppid()}", "w").close()
            while not os.path.exists("go on"):
                time.sleep(0.01)
            return Solution(loud(instance))

        def hang(instance, context):
            context.report(Solution(loud(instance)))
            time.sleep(600)

        def crash(instance, context):
            ctypes.string_at(0)
    """)
    arguments = ["run", saved(), "--plugin", file, "--scheduler", address]
    with subprocess.Popen(
        [*COMMAND, *arguments, "--algos", "held", "--repeats", "90", "--json"], stdout=subprocess.PIPE
    ) as command:
        wait_for(lambda: all(Path(f"far/at-{worker.pid}").exists() for worker in workers))
        workers[0].kill()
        Path("far/go on").touch()
        records = json.loads(command.communicate(timeout=120)[0])
    assert [(record["seed"], record["cost"]) for record in records] == [(seed, 16) for seed in range(90)]
    with closing(sqlite3.connect("mpmbench.sqlite")) as database:
        assert database.execute("SELECT count(*) FROM results").fetchone() == (90,)

    records = cli_json(*arguments, "--algos", "hang,crash", "--time-limit", "0.2", code=1)
    assert [record["status"] for record in records] == ["feasible", "error"]
    wait_for(lambda: not psutil.Process(workers[1].pid).children(), 20)
