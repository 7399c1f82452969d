"""One solution: as a table of who transmits, and as a picture."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mpmbench.bench.record import Record
from mpmbench.problem import Floats, Instance, Ints
from mpmbench.problem.errors import listed
from mpmbench.problem.geometry import EARTH_RADIUS
from mpmbench.problem.verification import parents
from mpmbench.report.blocks import Block, Code, Table, Text, amount, counted, duration, percent
from mpmbench.report.figures import label, legend, rendered

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
_MOST_ROWS = 200
_MOST_LABELS = 60


def solution_blocks(instance: Instance, record: Record) -> Iterator[Block]:
    if not record.solved:
        yield Text(f"{record.algorithm}: {record.status}: {record.message}", alert=True)
        if record.failed and record.output:
            yield Code(record.output)
        return
    powers = np.array(record.powers)
    parent, senders, ranges = _useful_parents(instance, powers), np.flatnonzero(powers), instance.kappa is not None
    rows = [
        [
            instance.labels[node] + " (source)" * bool(node == instance.source),
            amount(powers[node]),
            *([f"{_ranges(instance, powers)[node]:,.5g}"] if ranges else []),
            listed([instance.labels[child] for child in np.flatnonzero(parent == node)], 12) or "nobody who needs it",
        ]
        for node in sorted(senders, key=lambda node: node != instance.source)[:_MOST_ROWS]
    ]
    header = ["node", "power", *["range (m)" if instance.geographic else "range"] * ranges, "passes the message to"]
    note = f"The first {_MOST_ROWS} are shown; --output saves them all." if len(senders) > _MOST_ROWS else ""
    if rows:
        yield Table(
            f"{counted(len(senders), 'transmitter')} among {instance.n:,} nodes",
            header,
            rows,
            note,
            (0, len(header) - 1),
        )
    yield Text(
        f"Total power {_outcome(record)}. Found by {record.algorithm} in {duration(record.seconds or 0)}, and verified."
    )


def write_picture(instance: Instance, record: Record, path: Path) -> None:
    path.write_bytes(rendered(lambda figure: _draw(figure, instance, record), path.suffix[1:].lower()))


def _useful_parents(instance: Instance, powers: Floats) -> Ints:
    """The tree of the message, without the idle nodes that merely overhear it."""
    parent, needed = parents(instance, powers), powers > 0
    needed[instance.destinations] = True
    while not needed[senders := parent[needed & (parent >= 0)]].all():
        needed[senders] = True
    return np.where(needed, parent, -1)


def _outcome(record: Record) -> str:
    cost = record.cost or 0.0
    if record.status == "optimal" or not record.lower_bound or record.lower_bound < 0:
        return f"{amount(cost)}, {'proven optimal' if record.status == 'optimal' else 'not proven optimal'}"
    return f"{amount(cost)}; no plan saves more than {percent(100 * (1 - record.lower_bound / cost))} of that"


def _ranges(instance: Instance, powers: Floats) -> Floats:
    return powers ** (1 / (instance.kappa or 1))


def _draw(figure: Any, instance: Instance, record: Record) -> None:
    from matplotlib.collections import PatchCollection
    from matplotlib.patches import Circle, Patch

    figure.set_size_inches(7, 7)
    axes, powers = figure.subplots(), np.array(record.powers)
    points, caption = _positions(instance, powers)
    size = float(np.clip(3000 / (1 + len(instance.destinations) + np.count_nonzero(powers)), 1.5, 40))
    discs = [
        Circle(points[node], radius)
        for node, radius in enumerate(_ranges(instance, powers))
        if radius and instance.kappa
    ]
    look: Any = {"facecolor": (0, 0.45, 0.7, 0.08), "edgecolor": (0, 0.45, 0.7, 0.6), "linewidth": 0.6}
    axes.add_collection(PatchCollection(discs, **look), autolim=False)
    parent = _useful_parents(instance, powers)
    children = np.flatnonzero(parent >= 0)
    start, step = points[parent[children]], points[children] - points[parent[children]]
    arrows = {"angles": "xy", "scale_units": "xy", "scale": 1, "headwidth": 5, "headlength": 8, "headaxislength": 7}
    axes.quiver(*start.T, *step.T, color="0.35", width=0.0004 * size**0.5, **arrows)

    is_source, is_destination = (
        np.arange(instance.n) == instance.source,
        np.isin(np.arange(instance.n), instance.destinations),
    )
    other, relays = ~is_source & ~is_destination, (powers > 0) | np.isin(np.arange(instance.n), parent)
    kinds = {
        "source": (is_source, "*", 260, "#d55e00"),
        "destination": (is_destination, "o", size, "black"),
        "relay": (other & relays, "s", size, "white"),
        "idle": (other & ~relays, ".", size, "0.7"),
    }
    handles = {
        name: axes.scatter(
            *points[nodes].T,
            area,
            fill,
            marker,
            edgecolors="0.7" if name == "idle" else "black",
            linewidths=0.7,
            zorder=7 - list(kinds).index(name),
        )
        for name, (nodes, marker, area, fill) in kinds.items()
        if nodes.any()
    } | ({"transmission": Patch(**look)} if discs else {})
    for node in range(instance.n) if instance.n <= _MOST_LABELS else ():
        axes.annotate(label(instance.labels[node]), points[node], (4, 4), textcoords="offset points", fontsize=7)
    axes.set(title=f"{label(instance.name)}\ntotal power {_outcome(record)}", xlabel=caption)
    axes.set_aspect("equal", "datalim")
    axes.margins(0.08)
    axes.grid(False)
    if instance.coordinates is None:
        axes.set(xticks=[], yticks=[])
    legend(figure, list(handles.values()), list(handles), "outside lower center")


def _positions(instance: Instance, powers: Floats) -> tuple[Floats, str]:
    points = instance.coordinates
    if points is None:
        return _tree_layout(instance, powers), "the file gives no positions: nodes are placed by hops from the source"
    if instance.geographic:
        east, north = np.radians((points - points[instance.source] + 180) % 360 - 180).T * EARTH_RADIUS
        return np.column_stack([east * np.cos(np.radians(points[instance.source, 1])), north]), "metres from the source"
    return points[:, :2], "seen from above" if points.shape[1] == 3 else ""


def _tree_layout(instance: Instance, powers: Floats) -> Floats:
    """A column for each hop, and a last one for the idle nodes."""
    parent, points = _useful_parents(instance, powers), np.zeros((instance.n, 2))
    layers = [np.array([instance.source])]
    while len(layer := np.concatenate([np.flatnonzero(parent == node) for node in layers[-1]])):
        layers.append(layer)
    layers.append(np.setdiff1d(np.arange(instance.n), np.concatenate(layers)))
    for depth, layer in enumerate(layers):
        points[layer, 0], points[layer, 1] = depth / len(layers), (np.arange(len(layer)) + 0.5) / max(len(layer), 1)
    return points
