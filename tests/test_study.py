"""A tiny study, the whole way: a grid, two stores, a merge, an import, and the tables of a paper."""

import csv
import json
import re
from pathlib import Path
from statistics import fmean, stdev

import pytest

import mpmbench
from tests.stores import printed
from tests.support import plugin, saved

# Three nodes in a row, d apart. Relaying costs 2 d^2, and the source alone pays 4 d^2.
SPACINGS = {"near": 10, "far": 30}
SEEDS = range(3)
HEURISTIC = """
def mine(instance, context, *, waste: int = 1, relay: bool = False):
    step = instance.power[0, 1]
    powers = np.array([step, step, 0] if relay else [4 * step, 0, 0])
    powers[0] += waste * (drawn := int(context.rng.integers(1, 50)))
    return Solution(powers, stats={"drawn": drawn})
"""
GRID = {f"mine[waste={w},relay={str(r).lower()}]": (w, r) for w in (1, 10) for r in (True, False)}


def table(name, *options):
    printed("report", "--store", "all.sqlite", "--table", name, "--output", "table.csv", *options)
    return list(csv.DictReader(Path("table.csv").read_text().splitlines()))


def test_from_two_machines_and_a_paper_to_a_table():
    files = {
        name: saved(mpmbench.Instance(name=name, coordinates=[[0, 0], [d, 0], [2 * d, 0]]))
        for name, d in SPACINGS.items()
    }
    study = "--plugin", plugin(HEURISTIC), "--algos", "mine[waste=1|10,relay=true|false]", "--repeats", len(SEEDS)
    ran = json.loads(printed("run", files["near"], *study, "--store", "one.sqlite", "--json"))
    ran += json.loads(printed("run", files["far"], *study, "--store", "two.sqlite", "--json"))
    printed("store", "merge", "one.sqlite", "two.sqlite", "one.sqlite", "--store", "all.sqlite")
    Path("others.csv").write_text(
        'instance,algorithm,cost,powers\nnear,rival,,"[100,100,0]"\nfar,rival,,"[3600,0,0]"\n'
        "near,paper,150,\nfar,paper,4000,\n"
    )
    printed("store", "import", "others.csv", *files.values(), "--store", "all.sqlite")

    drawn = {(each["instance"], each["algorithm"], each["seed"]): each["stats"]["drawn"] for each in ran}
    costs = {
        (name, label): [(2 if relay else 4) * d**2 + waste * drawn[name, label, seed] for seed in SEEDS]
        for name, d in SPACINGS.items()
        for label, (waste, relay) in GRID.items()
    }
    best = {"near": 200, "far": min(costs["far", "mine[waste=1,relay=true]"])}  # the rival's, ours, never the paper's
    gaps = {(name, label): 100 * (fmean(own) / best[name] - 1) for (name, label), own in costs.items()}

    rows = {row["instance"]: row for row in table("instances")}
    assert {name: float(row["best_known"]) for name, row in rows.items()} == best
    for (name, label), own in costs.items():
        figures = [float(rows[name][f"{label} {column}"]) for column in ("runs", "best", "mean", "sd", "gap_percent")]
        assert figures == pytest.approx([len(SEEDS), min(own), fmean(own), stdev(own), gaps[name, label]])
        assert rows[name][f"{label} is_best"] == str(min(own) == best[name])
        seconds = [each["seconds"] for each in ran if (each["instance"], each["algorithm"]) == (name, label)]
        assert float(rows[name][f"{label} seconds"]) == pytest.approx(fmean(seconds))
    assert float(rows["near"]["paper (unverified) gap_percent"]) == -25
    assert (rows["near"]["rival is_best"], rows["near"]["paper (unverified) is_best"]) == ("True", "False")

    # One figure, whoever asks: `report` on the merged store or on several, `run`, and the API.
    label = "mine[waste=10,relay=false]"
    mean_gap = fmean(gaps[name, label] for name in SPACINGS)
    for more in ([], ["--store", "two.sqlite"]):
        (row,) = table("leaderboard", "--algos", label, *more)
        assert float(row["mean_gap_percent"]) == pytest.approx(mean_gap)
    again = "run", *files.values(), "--plugin", "plugin.py", "--algos", label, "--repeats", len(SEEDS)
    shown = printed(*again, "--store", "all.sqlite")
    assert "0 new, 6 reused" in shown
    assert re.search(r"[\d.]+%", shown)[0] == f"{mean_gap:.2f}%"
    results = mpmbench.run(label, list(files.values()), repeats=len(SEEDS), store="all.sqlite", plugins="plugin.py")
    assert fmean(record.gap_percent for record in results) == pytest.approx(mean_gap)
    assert len(mpmbench.Results.load("all.sqlite", "one.sqlite")) == len(ran) + 4
