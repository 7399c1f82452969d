"""One solution: as a table of who transmits, and as a picture."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mpmbench.bench.record import Record
from mpmbench.problem import Bools, Floats, Instance, Ints
from mpmbench.problem.geometry import EARTH_RADIUS
from mpmbench.problem.verification import parents
from mpmbench.radios.instance import RadioInstance
from mpmbench.radios.plan import RadioPlan
from mpmbench.report.blocks import Block, Code, Text, amount, printable
from mpmbench.report.figures import label, legend, rendered
from mpmbench.report.plans.senders import found_by, outcome, sender_table
from mpmbench.report.plans.settings import draw_text, lifetime_text, settings_blocks

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
_MOST_LABELS = 60
_SETTING_STYLE: Any = {
    "fontsize": 8,
    "fontweight": "bold",
    "color": "#005a8c",
    "ha": "center",
    "zorder": 3,
    "bbox": {"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 0.8},
}


class _Scene(NamedTuple):
    """What a picture shows. `ranges` are in the unit of the coordinates, and `settings` are texts by node."""

    instance: Instance
    sends: Bools
    parent: Ints
    ranges: Floats | None
    title: str
    settings: dict[int, str]


def solution_blocks(instance: Instance, record: Record) -> Iterator[Block]:
    if not record.solved:
        yield Text(f"{record.algorithm}: {record.status}: {record.message}", alert=True)
        if record.failed and record.output:
            yield Code(record.output)
        return
    if isinstance(instance, RadioInstance):
        yield from settings_blocks(RadioPlan.from_powers(instance, record.powers), record)
        return
    powers = np.array(record.powers)
    header, ranges = ["power"], _ranges(instance, powers)
    if ranges is not None:
        header.append("range (m)" if instance.geographic else "range")

    def cells(node: int) -> list[str]:
        return [amount(powers[node]), *([] if ranges is None else [f"{ranges[node]:,.5g}"])]

    yield from sender_table(instance, np.flatnonzero(powers), _useful_parents(instance, powers), header, cells)
    yield Text(f"Total power {_outcome(record)}. {found_by(record)}")


def write_picture(instance: Instance, record: Record, path: Path) -> None:
    scene = _radio_scene(instance, record) if isinstance(instance, RadioInstance) else _scene(instance, record)
    path.write_bytes(rendered(lambda figure: _draw(figure, scene), path.suffix[1:].lower()))


def _scene(instance: Instance, record: Record) -> _Scene:
    powers = np.array(record.powers)
    title = f"total power {_outcome(record)}"
    return _Scene(instance, powers > 0, _useful_parents(instance, powers), _ranges(instance, powers), title, {})


def _radio_scene(instance: RadioInstance, record: Record) -> _Scene:
    plan, budget = RadioPlan.from_powers(instance, record.powers), instance.budget
    sends = np.isfinite(plan.dbm)
    ranges = budget.path_loss.reach(plan.dbm) if budget.path_loss and instance.site.coordinates is not None else None
    title = f"{label(budget.radio.name)}: total draw {draw_text(plan, record)}"
    title += "" if budget.batteries is None else f"\n{printable(lifetime_text(plan.verdict()))}"
    settings = {node: f"{plan.dbm[node]:g} dBm" for node in np.flatnonzero(sends).tolist()}
    return _Scene(instance.site, sends, plan.parent, ranges, title, settings)


def _useful_parents(instance: Instance, powers: Floats) -> Ints:
    """The tree of the message, without the idle nodes that merely overhear it."""
    parent, needed = parents(instance, powers), powers > 0
    needed[instance.destinations] = True
    while not needed[senders := parent[needed & (parent >= 0)]].all():
        needed[senders] = True
    return np.where(needed, parent, -1)


def _outcome(record: Record) -> str:
    return outcome(record, record.cost or 0.0, record.lower_bound)


def _ranges(instance: Instance, powers: Floats) -> Floats | None:
    return powers ** (1 / instance.kappa) if instance.kappa else None


def _draw(figure: Any, scene: _Scene) -> None:
    from matplotlib.collections import PatchCollection
    from matplotlib.patches import Circle, Patch

    figure.set_size_inches(7, 7)
    axes, instance, parent = figure.subplots(), scene.instance, scene.parent
    points, caption = _positions(instance, parent)
    size = float(np.clip(3000 / (1 + len(instance.destinations) + scene.sends.sum()), 1.5, 40))
    widest = 100 * np.ptp(points)  # a disc that dwarfs the picture takes matplotlib minutes
    ranges = () if scene.ranges is None else np.minimum(scene.ranges, widest)
    discs = [Circle(points[node], radius) for node, radius in enumerate(ranges) if radius]
    look: Any = {"facecolor": (0, 0.45, 0.7, 0.08), "edgecolor": (0, 0.45, 0.7, 0.6), "linewidth": 0.6}
    axes.add_collection(PatchCollection(discs, **look), autolim=False)
    children = np.flatnonzero(parent >= 0)
    start, step = points[parent[children]], points[children] - points[parent[children]]
    arrows = {"angles": "xy", "scale_units": "xy", "scale": 1, "headwidth": 5, "headlength": 8, "headaxislength": 7}
    axes.quiver(*start.T, *step.T, color="0.35", width=0.0004 * size**0.5, **arrows)

    is_source, is_destination = (
        np.arange(instance.n) == instance.source,
        np.isin(np.arange(instance.n), instance.destinations),
    )
    other, relays = ~is_source & ~is_destination, scene.sends | np.isin(np.arange(instance.n), parent)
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
    for node, setting in scene.settings.items() if len(scene.settings) <= _MOST_LABELS else ():
        axes.annotate(setting, points[node], (0, -15), textcoords="offset points", **_SETTING_STYLE)
    axes.set(title=f"{label(instance.name)}\n{scene.title}", xlabel=caption)
    axes.set_aspect("equal", "datalim")
    axes.margins(0.08)
    axes.grid(False)
    if instance.coordinates is None:
        axes.set(xticks=[], yticks=[])
    legend(figure, list(handles.values()), list(handles), "outside lower center")


def _positions(instance: Instance, parent: Ints) -> tuple[Floats, str]:
    points = instance.coordinates
    if points is None:
        return _tree_layout(instance, parent), "the file gives no positions: nodes are placed by hops from the source"
    if instance.geographic:
        east, north = np.radians((points - points[instance.source] + 180) % 360 - 180).T * EARTH_RADIUS
        return np.column_stack([east * np.cos(np.radians(points[instance.source, 1])), north]), "metres from the source"
    return points[:, :2], "seen from above" if points.shape[1] == 3 else ""


def _tree_layout(instance: Instance, parent: Ints) -> Floats:
    """A column for each hop, and a last one for the idle nodes."""
    points = np.zeros((instance.n, 2))
    layers = [np.array([instance.source])]
    while len(layer := np.concatenate([np.flatnonzero(parent == node) for node in layers[-1]])):
        layers.append(layer)
    layers.append(np.setdiff1d(np.arange(instance.n), np.concatenate(layers)))
    for depth, layer in enumerate(layers):
        points[layer, 0], points[layer, 1] = depth / len(layers), (np.arange(len(layer)) + 0.5) / max(len(layer), 1)
    return points
