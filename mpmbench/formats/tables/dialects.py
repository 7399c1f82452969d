"""What particular programs call a position, in whichever format they save it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from mpmbench.formats.tables.columns import PLANE, SPHERE, has_pair, role_of, word

_USUAL = {"xd": "x", "yd": "y", "latitudei": "lat", "longitudei": "lon"}  # of LEACH's scripts, and of Meshtastic
_HOST = re.compile(r"[a-z][\w-]*-\d+\.([a-z]+)\..+")


def usual_name(name: str) -> str:
    return _USUAL.get(word(name), name)


def usual_names(names: Sequence[str]) -> list[str]:
    """The names to judge columns by. Beside x and y, xd and yd would mean something else."""
    has_positions = has_pair(set(map(role_of, names)), (PLANE, SPHERE))
    return list(names if has_positions else map(usual_name, names))


def steps_per_degree(name: str) -> float:
    """Meshtastic's latitudeI and longitudeI are whole numbers."""
    return 1e7 if word(name).endswith(("latitudei", "longitudei")) else 1.0


def testbed_site(node: Mapping[str, Any]) -> str:
    """The site of a node of IoT-LAB, whose x and y start from that site's own origin. Empty for any other node."""
    if "x" not in node:
        return ""
    if "site" in node and node.keys() & {"network_address", "archi"}:
        return str(node["site"])
    hosts = (str(value) for key, value in node.items() if key == "network_address" or ".iot-lab.info" in str(value))
    host = _HOST.fullmatch(next(hosts, ""))
    return host[1] if host else ""
