import re
from pathlib import Path

import mip
import networkx as nx
import pytest

from mpmbench import InputError, generate
from mpmbench.algorithms.export import exported
from mpmbench.suites.awkward import brute_force_optimum
from tests.support import LINE


def scale_of(remark):
    return 10.0 ** int((re.findall(r"1e(-?\d+)", remark) or [0])[0])


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("model", ["flow", "flow-single", "setcover-full"])
@pytest.mark.parametrize("kappa", [2, 5])
def test_a_solver_reads_back_the_same_optimum(suffix, model, kappa):
    instance = generate(7, 4, kappa=kappa)
    lines, remark = exported(instance, suffix, model)
    Path(f"model{suffix}").write_text("\n".join(lines) + "\n")
    solver = mip.Model(solver_name=mip.CBC)
    solver.verbose, solver.max_mip_gap = 0, 0
    solver.read(f"model{suffix}")
    assert solver.optimize() == mip.OptimizationStatus.OPTIMAL
    assert solver.objective_value / scale_of(remark) == pytest.approx(brute_force_optimum(instance), rel=1e-7)


@pytest.mark.parametrize("model", ["layered", "study"])
@pytest.mark.parametrize("kappa", [2, 5])
def test_the_stp_file_holds_the_problem_in_plain_decimals(model, kappa):
    instance = generate(9, 1, kappa=kappa)
    lines, remark = exported(instance, ".stp", model)
    text, graph = "\n".join(lines), nx.DiGraph()
    arcs = re.findall(r"^A (\d+) (\d+) ([\d.]+) ([\d.]+)$", text, re.MULTILINE)
    for tail, head, cost, back in arcs:
        graph.add_weighted_edges_from([(tail, head, float(cost)), (head, tail, float(back))])
    assert 'Problem "SAP"' in text
    assert f"Edges {len(arcs)}\n" in text
    assert f"Root {instance.source + 1}\n" in text
    length = nx.dijkstra_path_length(graph, *re.findall(r"^T (\d+)", text, re.MULTILINE))
    assert length / scale_of(remark) == pytest.approx(brute_force_optimum(instance))


def test_what_cannot_be_exported_is_refused():
    with pytest.raises(InputError, match="out of reach"):
        exported(LINE.replace(max_power=1), ".lp", None)
    with pytest.raises(InputError, match="rows"):
        exported(generate(30), ".lp", "setcover-full")
