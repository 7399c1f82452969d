"""An ini file gives all the nodes of its scenario, or is refused."""

from pathlib import Path

import pytest

from mpmbench import InputError
from tests.formats.files import read

INI = """[General]
*.numHosts = 2
**.host[*].mobility.initialZ = 0m
*.gate.mobility.initialX = 0.1km  # far
*.gate.mobility.initialY = 0m
Net.host[0..1].mobility.initialY = 4m
**.host[1].mobility.initialX = 7 m
**.host[1].mobility.initialX = 8m
**.host[0].**.initialX = 103m
**.host[5].mobility.initialX = 8m
"""


def placed(vector, *indices):
    return "".join(f"SN.{vector}[{k}].xCoor = {3 * k}\nSN.{vector}[{k}].yCoor = {4 * k}\n" for k in indices)


NODES = placed("node", 0, 1, 2)


def test_the_first_match_and_the_stated_number_of_hosts_count():
    instance = read("omnetpp.ini", INI)
    assert instance.labels == ("gate", "host[0]", "host[1]")
    assert instance.coordinates.tolist() == [[100, 0, 0], [103, 4, 0], [7, 4, 0]]
    configs = INI + "[Config B]\nextends = A\n[Config A]\n*.gate.mobility.initialX = 1m\n"
    assert read("omnetpp.ini", configs, sheet="B").coordinates[0].tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    "count", ["*.numHosts", "**.numberOfNodes", "*.NUM_NODES", "**.nrOfNodes", "*.nodeCount", "*.n", "**.nnodes"]
)
def test_a_count_under_any_name_is_that_of_the_only_vector(count):
    assert read("a.ini", f"{count} = 2\n{NODES}").n == 2
    with pytest.raises(InputError, match=r"node\[3\] is one of 64 nodes, but has no position"):
        read("a.ini", f"{count} = 64\n{NODES}")


def test_each_vector_has_its_own_count():
    counts = "**.numberOfNodes = ${N=2}\n**.numberOfGateways = 1\n"
    instance = read("a.ini", counts + placed("loRaNodes", 0, 1, 2) + placed("loRaGW", 0, 1))
    assert instance.labels == ("loRaNodes[0]", "loRaNodes[1]", "loRaGW[0]")


@pytest.mark.parametrize(
    "line",
    [
        "**.numApps = 1",
        "*.node[*].numSensors = 1",
        "**.routing.numNodes = 9",
        "SN.numPhysicalProcesses = 1",
        "*.numGateways = 0",
        "SN.deploymentType = 3",
        'SN.deployment = ""',
        '**.mobility.typename = "LinearMobility"',
        "**.initFromDisplayString = false",
        '*.node[*].wlan[*].radio.antenna.mobility.typename = "AttachedMobility"',
        "**.mobility.initialX = uniform(0m, 9m)",
        "SN.numNodes = 3\ninclude ../Parameters/Castalia.ini",
        "SN.numNodes = 3\n[Config Few]\nSN.numNodes = 2",
    ],
)
def test_what_changes_no_node_is_passed_over(line):
    assert read("a.ini", f"{NODES}{line}\n").coordinates.tolist() == [[0, 0], [3, 4], [6, 8]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (INI + "[Config B]\n*.gate.mobility.initialX = 1m\n", "General, B; --sheet"),
        (NODES + "[Config Few]\n*.numHosts = 2\n", "General, Few; --sheet"),
        (INI.replace("= 2", "= 3") + "**.initialX = uniform(0m, 5m)\n", r"line 11: host\[2\] .*random"),
        (NODES + "*.node[3].mobility.x = -1\n", "line 7: .*random"),
        ("[General]\nnetwork = Field\n", "gives no positions"),
        (NODES + 'SN.deployment = "[1..2]->uniform"\n', "line 7: SN.deployment"),
        ('[General]\nSN.numNodes = 9\nSN.deployment = "3x3"\n', "line 3: SN.deployment"),
        (NODES + "SN.deploymentType = 1\n", "SN.deploymentType"),
        (NODES + '**.mobilityType = "StaticGridMobility"\n', "StaticGridMobility"),
        (NODES + '*.rover.mobility.typename = "MassMobility"\n', "rover is one of 4 nodes"),
        (NODES + "*.car[*].mobility.initialX = uniform(0m, 9m)\n", "not listed or counted"),
        (NODES + "*.node[*].mobility.initialX = uniform(0m, 9m)\n", "not listed or counted"),
        (NODES + "*.host{0..4}.mobility.initialX = 1m\n", "cannot tell which modules"),
        (placed("loRaGW", 0, 1, 2) + "*.numberOfNodes = 2\n", "numberOfNodes is 2"),
        (NODES + "*.numHosts = ${2, 3}\n", r"numHosts is '\$"),
        (NODES + "*.numNodes = 3\n*.numHosts = 2\n", "numHosts is 2"),
        (NODES + "*.numberOfGateways = 1\n", "numberOfGateways is 1"),
        (NODES + placed("rover", 0) + "*.numHosts = 2\n", "numHosts is 2"),
        (placed("node", 0, 2), r"node\[1\] is one of 3 nodes"),
        (NODES + "include gone.ini\n", "line 7: include gone.ini may place more nodes"),
        (NODES + "SN.numNodes = 7\ninclude ../more.ini\n", "line 8: include ../more.ini"),
        ("SN.numNodes = 3\ninclude gone.ini\nSN.node[*].xCoor = 0\nSN.node[*].yCoor = 0\n", "include gone.ini"),
        (NODES + '[Config Grid]\nSN.deployment = "8x8"\n', "General, Grid; --sheet"),
        (NODES + '*.node[0].deploymentType = ""\n*.node[*].deploymentType = "circle"\n', "line 8: .*circle"),
        (NODES + "include a.ini\n", "include itself"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_decides_the_nodes_and_is_not_understood_is_refused(text, message):
    with pytest.raises(InputError, match=f"^a.ini.*{message}"):
        read("a.ini", text)


def test_an_include_is_followed_beside_and_below_but_not_above():
    Path("run/parts").mkdir(parents=True)
    Path("run/parts/some.ini").write_text(placed("node", 0, 1) + "include ../last.ini\n")
    Path("run/last.ini").write_text(placed("node", 2))
    assert read("run/a.ini", "[General]\ninclude parts/some.ini\n").n == 3
    Path("above.ini").write_text(placed("node", 3))
    Path("run/link.ini").symlink_to("../above.ini")
    for target in ("../above.ini", "link.ini", Path("above.ini").resolve()):
        with pytest.raises(InputError, match="not a file beside or below"):
            read("run/a.ini", f"{NODES}include {target}\n")
