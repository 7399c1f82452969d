"""One solution as a picture, or the gaps of a site that has none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mpmbench.bench.record import Record
from mpmbench.formats.tables.columns import METRES
from mpmbench.outputs import save
from mpmbench.problem import Bools, Floats, Instance, Ints
from mpmbench.problem.failures import critical_relays
from mpmbench.problem.geometry import EARTH_RADIUS
from mpmbench.problem.instance import site_of
from mpmbench.problem.plan import Plan
from mpmbench.problem.problem import Problem
from mpmbench.radios.delivery.estimate import Estimate, WeakLink, estimate
from mpmbench.radios.delivery.losses import known_losses
from mpmbench.radios.delivery.wording import weak_links, weak_nodes
from mpmbench.radios.instance import RadioInstance
from mpmbench.radios.reliability import Reliability
from mpmbench.report.blocks import counted, printable
from mpmbench.report.figures import label, legend, rendered
from mpmbench.report.plans.captions import Caption, place_captions
from mpmbench.report.plans.gaps import Gap, flooding, gaps_before, strongest_routes
from mpmbench.report.plans.network import power_text, ranges_of
from mpmbench.report.plans.reliability import delivery_in_short
from mpmbench.report.plans.senders import under_constraints
from mpmbench.report.plans.settings import draw_text, lifetime_text

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
_MOST_LABELS = 60
_MOST_MARKED = 5
_MOST_STRANDED_NAMED = 15
_MOST_FULL_DISCS = 15  # more are drawn fainter, or they would hide the network
_BLUE, _RED = "#005a8c", "#c1121f"


@dataclass(frozen=True, eq=False)
class _Scene:
    """What a picture shows. `ranges` are in the unit of the coordinates, and `stranded` nodes cannot be served."""

    instance: Instance
    sends: Bools
    parent: Ints
    title: str
    ranges: Floats | None = None
    dbm: Floats | None = None
    weak_links: Sequence[WeakLink] = ()
    weak_nodes: Sequence[int] = ()
    critical_relays: Sequence[int] = ()
    stranded: Sequence[int] = ()
    gaps: Sequence[Gap] = ()

    @property
    def site(self) -> Instance:
        return site_of(self.instance)

    def with_weaknesses(self, found: Estimate) -> "_Scene":
        links, nodes = weak_links(self.instance, found, _MOST_MARKED), weak_nodes(self.instance, found, _MOST_MARKED)
        return replace(self, weak_links=links, weak_nodes=nodes)


class _Kind(NamedTuple):
    """Some nodes, and how they are drawn. `area` is in square points."""

    name: str
    nodes: Bools
    marker: str
    area: float
    fill: str
    edge: str


def write_picture(record: Record, plan: Plan, reliability: Reliability | None, path: Path) -> None:
    scene = _radio_scene(reliability, record) if reliability else _scene(plan, record)
    if record.left_out:
        instance = plan.instance
        stranded = np.flatnonzero(np.isin(instance.labels, record.left_out))
        gaps = gaps_before(instance, strongest_routes(instance), stranded)
        scene = replace(scene, stranded=stranded.tolist(), gaps=gaps)
    _write(scene, path)


def write_gaps(record: Record, problem: Problem, path: Path) -> None:
    """Draw an infeasible problem: the strongest links at full power, and what they fail to do."""
    instance = problem.instance
    plan = problem.constrained(flooding(instance))
    routes = strongest_routes(instance)
    is_reached = plan.tree.hops >= 0
    title = f"There is no plan{under_constraints(record)}.\nThe arrows are the strongest links at full power."
    scene = _Scene(instance, np.zeros(instance.n, dtype=bool), np.where(is_reached, routes.parent, -1), title)
    too_deep = instance.destinations[plan.tree.hops[instance.destinations] > (plan.ttl or instance.n)]
    stranded = np.union1d(plan.missed, too_deep)
    scene = replace(scene, stranded=stranded.tolist(), gaps=gaps_before(instance, routes, stranded))
    if record.redundant:
        scene = replace(scene, critical_relays=[relay for relay, _ in critical_relays(plan).cut_off.most_common()])
    if record.delivery_target and not stranded.size and isinstance(instance, RadioInstance):
        losses = known_losses(instance.budget)
        assert losses is not None
        scene = scene.with_weaknesses(estimate(instance, losses, instance.full_power, plan.ttl, record.seed))
    _write(scene, path)


def _write(scene: _Scene, path: Path) -> None:
    save(path, rendered(lambda figure: _draw(figure, scene), path.suffix[1:].lower()))


def _scene(plan: Plan, record: Record) -> _Scene:
    ranges = ranges_of(site_of(plan.instance), np.array(record.powers))
    return _Scene(plan.instance, plan.sends, plan.parent, f"total power {power_text(record)}", ranges)


def _radio_scene(reliability: Reliability, record: Record) -> _Scene:
    plan, found = reliability.plan, reliability.estimate
    site, budget = plan.instance.site, plan.instance.budget
    ranges = budget.path_loss.reach(plan.dbm) if budget.path_loss and site.coordinates is not None else None
    lines = [f"{label(budget.radio.name)}: total draw {draw_text(plan, record)}", delivery_in_short(reliability)]
    ttl = reliability.firmware.ttl
    lines.append(_hops_title(plan) if ttl is None else f"{_hops_title(plan)}; TTL {ttl}")
    if budget.batteries is not None:
        lines.append(printable(lifetime_text(plan)))
    relays = [] if reliability.relay is None else [reliability.relay]
    scene = _Scene(plan.instance, plan.sends, plan.parent, "\n".join(lines), ranges, plan.dbm, critical_relays=relays)
    return scene.with_weaknesses(found) if found else scene


def _hops_title(plan: Plan) -> str:
    """The arrows are the safest routes, which need not be the shortest."""
    drawn, nodes = 0, plan.instance.destinations
    while (nodes := plan.parent[nodes][plan.parent[nodes] >= 0]).size:
        drawn += 1
    if drawn == plan.depth:
        return counted(drawn, "hop")
    return f"{counted(drawn, 'hop')} by the safest routes, which are drawn; {plan.depth} by the shortest"


def _draw(figure: Any, scene: _Scene) -> None:
    instance = scene.site
    inches, legend_columns = (7, 3) if instance.n < 30 else (8.5, 4)
    figure.set_size_inches(inches, inches)
    axes = figure.subplots()
    points, (across, up) = _positions(scene)
    size = float(np.clip(3000 / (1 + len(instance.destinations) + scene.sends.sum()), 1.5, 40))
    discs = _draw_ranges(axes, scene, points)
    _draw_arrows(axes, scene, points, size)
    handles = _draw_nodes(axes, scene, points, size) | discs | _mark_weaknesses(axes, scene, points, size)
    axes.set_title(f"{label(instance.name)}\n{scene.title}", wrap=True)
    axes.set(xlabel=across, ylabel=up)
    axes.set_aspect("equal" if instance.coordinates is not None else "auto", "datalim")
    axes.margins(0.08)
    axes.grid(False)
    if instance.coordinates is None:
        axes.set(xticks=[], yticks=[])
    legend(figure, list(handles.values()), list(handles), "outside lower center", most_columns=legend_columns)
    place_captions(figure, axes, points, _captions(scene, points))


def _draw_ranges(axes: Any, scene: _Scene, points: Floats) -> dict[str, Any]:
    """Returns the entries of the legend, as the other functions that draw do."""
    from matplotlib.collections import PatchCollection
    from matplotlib.patches import Circle, Patch

    widest = 100 * np.ptp(points)  # a disc that dwarfs the picture takes matplotlib minutes
    ranges = () if scene.ranges is None else np.minimum(scene.ranges, widest)
    discs = [Circle(points[node], radius) for node, radius in enumerate(ranges) if radius]
    if not discs:
        return {}
    strength = float(np.clip(_MOST_FULL_DISCS / len(discs), 0.05, 1))
    look: Any = {"facecolor": (0, 0.45, 0.7, 0.08 * strength), "edgecolor": (0, 0.45, 0.7, 0.6 * strength**0.5)}
    axes.add_collection(PatchCollection(discs, linewidth=0.6, **look), autolim=False)
    return {"transmission": Patch(linewidth=0.6, **look)}


def _draw_arrows(axes: Any, scene: _Scene, points: Floats, size: float) -> None:
    """Those between senders, which carry the message on, stand out from those to mere listeners."""
    shape = {"angles": "xy", "scale_units": "xy", "scale": 1, "headwidth": 5, "headlength": 8, "headaxislength": 7}
    width = 0.0004 * size**0.5
    for is_chosen, colour, own_width in ((~scene.sends, "0.5", width), (scene.sends, _BLUE, max(width, 0.0018))):
        children = np.flatnonzero((scene.parent >= 0) & is_chosen)
        start = points[scene.parent[children]]
        if children.size:
            axes.quiver(*start.T, *(points[children] - start).T, color=colour, width=own_width, **shape)


def _draw_nodes(axes: Any, scene: _Scene, points: Floats, size: float) -> dict[str, Any]:
    instance, everyone = scene.instance, np.arange(scene.instance.n)
    is_source, is_stranded = everyone == instance.source, np.isin(everyone, scene.stranded)
    is_destination = np.isin(everyone, instance.destinations) & ~is_stranded
    passes_on = scene.sends | (np.isin(everyone, scene.parent) & scene.sends.any())  # a power may be 0
    repeats = passes_on & ~is_source
    larger = max(size, min(2.5 * size, 40))
    kinds = [
        _Kind("source", is_source, "*", 260, "#d55e00", "black"),
        _Kind("cannot be served", is_stranded, "X", 70, _RED, "white"),
        _Kind("destination that repeats", is_destination & repeats, "s", larger, "#f0e442", "black"),
        _Kind("relay", ~is_destination & repeats, "s", larger, "white", "black"),
        _Kind("destination", is_destination & ~repeats, "o", size, "black", "black"),
        _Kind("idle", ~(is_source | is_stranded | is_destination | repeats), ".", size, "0.7", "0.7"),
    ]
    handles = {}
    for place, (name, nodes, marker, area, fill, edge) in enumerate(kinds):
        if nodes.any():
            look: Any = {"edgecolors": edge, "linewidths": 0.7, "zorder": 8 - place}
            handles[name] = axes.scatter(*points[nodes].T, area, fill, marker, **look)
    return handles


def _mark_weaknesses(axes: Any, scene: _Scene, points: Floats, size: float) -> dict[str, Any]:
    handles: dict[str, Any] = {}
    lines = (("weak link, % passed", scene.weak_links, "--"), ("gap", scene.gaps, ":"))
    for name, links, style in lines:
        for link in links:
            (handles[name],) = axes.plot(*points[[link.sender, link.listener]].T, style, color=_RED, linewidth=1.6)
    rings = (("most missed", scene.weak_nodes, "o"), ("critical relay", scene.critical_relays, "D"))
    for name, nodes, marker in rings:
        if nodes:
            look: Any = {"facecolors": "none", "edgecolors": _RED, "linewidths": 1.3, "zorder": 8}
            handles[name] = axes.scatter(*points[list(nodes)].T, 90 + size, marker=marker, **look)
    return handles


def _captions(scene: _Scene, points: Floats) -> list[Caption]:
    """The most telling first. A large site has captions only for its weak spots and, if they are few, its senders."""

    def on_link(link: WeakLink | Gap, text: str) -> Caption:
        return Caption(points[[link.sender, link.listener]].mean(axis=0), text, _RED)

    instance, gaps = scene.instance, scene.gaps[:_MOST_STRANDED_NAMED]
    labels = instance.labels
    # A gap may run across other nodes, so its caption names its ends.
    captions = [on_link(gap, f"{labels[gap.sender]} to {labels[gap.listener]}: {gap.caption}") for gap in gaps]
    captions += [on_link(link, f"{100 * link.chance:.0f}%") for link in scene.weak_links]
    weak_spots = {*scene.weak_nodes, *scene.critical_relays[:_MOST_STRANDED_NAMED]}
    weak_spots |= {*scene.stranded[:_MOST_STRANDED_NAMED], *(end for gap in gaps for end in (gap.sender, gap.listener))}
    has_few_senders = scene.sends.sum() <= _MOST_LABELS
    for node in np.argsort(~scene.sends, kind="stable").tolist():
        name = label(instance.labels[node])
        if scene.dbm is not None and has_few_senders and scene.sends[node]:
            captions.append(Caption(points[node], f"{name}: {scene.dbm[node]:g} dBm", _BLUE, bold=True))
        elif instance.n <= _MOST_LABELS or node in weak_spots:
            captions.append(Caption(points[node], name))
    return captions


def _positions(scene: _Scene) -> tuple[Floats, tuple[str, str]]:
    """The points, and the titles of the axes."""
    instance, points = scene.site, scene.site.coordinates
    if points is None:
        caption = "the file gives no positions: each node is placed to the right of the one that serves it"
        return _tree_layout(instance, scene.parent), (caption, "")
    if instance.geographic:
        east, north = np.radians((points - points[instance.source] + 180) % 360 - 180).T * EARTH_RADIUS
        east *= np.cos(np.radians(points[instance.source, 1]))
        return np.column_stack([east, north]), ("east of the source (m)", "north of the source (m)")
    path_loss = scene.instance.budget.path_loss if isinstance(scene.instance, RadioInstance) else None
    unit = next((name for name, metres in METRES.items() if path_loss and metres == path_loss.unit), "the file's unit")
    view = ", seen from above" if points.shape[1] == 3 else ""
    return points[:, :2], (f"x ({unit}){view}", f"y ({unit})")


def _tree_layout(instance: Instance, parent: Ints) -> Floats:
    """A column for each step along the arrows, and a last one for the idle nodes."""
    points = np.zeros((instance.n, 2))
    layers = [np.array([instance.source])]
    while len(layer := np.concatenate([np.flatnonzero(parent == node) for node in layers[-1]])):
        layers.append(layer)
    layers.append(np.setdiff1d(np.arange(instance.n), np.concatenate(layers)))
    for depth, layer in enumerate(layers):
        points[layer, 0], points[layer, 1] = depth / len(layers), (np.arange(len(layer)) + 0.5) / max(len(layer), 1)
    return points
