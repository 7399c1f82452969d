import sys
from pathlib import Path

import pytest

import mpmbench
from tests.support import LINE

START = "import json, sys, time\ninstance = json.load(open(sys.argv[1]))\nn = len(instance['coordinates'])\n"


def solve_with(body, **options):
    Path("solver.py").write_text(START + body)
    program = mpmbench.executable("outside", [sys.executable, "solver.py", "{instance}", "{seed}", "{time_limit}"])
    return mpmbench.run(program, LINE, store="store.sqlite", **options)[0]


def test_solutions_are_read_from_among_other_output():
    record = solve_with(
        "print('starting with seed', int(sys.argv[2]))\n"
        "print(json.dumps({'powers': [16] + [0] * (n - 1)}))\n"
        "print(json.dumps({'powers': [1, 1, 4, 0], 'lower_bound': 6}, indent=1))"
    )
    assert (record.status, [cost for _, cost, _ in record.trace]) == ("optimal", [16, 6])
    assert record.output.startswith("starting with seed")


def test_a_program_that_overruns_is_killed_and_its_last_solution_counts():
    record = solve_with("print(json.dumps({'powers': [16, 0, 0, 0]}), flush=True); time.sleep(99)", time_limit=1)
    assert (record.status, record.cost) == ("feasible", 16)


def test_a_failing_program_is_an_error_with_its_output():
    record = solve_with("sys.exit('no licence')")
    assert (record.status, "exit code 1" in record.message, "no licence" in record.output) == ("error", True, True)


def test_editing_the_program_makes_its_results_stale():
    runs = [solve_with(f"print(json.dumps({{'powers': [{power}, 0, 0, 0]}}))") for power in (16, 16, 17)]
    assert [(each.cost, each.reused) for each in runs] == [(16, False), (16, True), (17, False)]


def test_a_missing_program_is_named():
    with pytest.raises(mpmbench.InputError, match="no-such-program"):
        mpmbench.executable("x", "./no-such-program --fast")
