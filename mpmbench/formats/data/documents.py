"""Nested data: choosing the one part that is the site, and making sure that no node lies outside it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mpmbench.formats.data.nodelink import keyed_nodes
from mpmbench.formats.data.parts import Part, Search
from mpmbench.formats.parsing.values import pick
from mpmbench.formats.site import Site
from mpmbench.formats.tables.columns import word
from mpmbench.formats.tables.degrees import lacks_a_fix
from mpmbench.formats.tables.points import in_degrees
from mpmbench.hooks import InputFile, ReadOptions
from mpmbench.problem import Instance
from mpmbench.problem.errors import listed

_LONE_NODE = re.compile("(?:gateway|gw|sink|bs|base|basestation|source|root|coordinator)(?:pos|position|location)?")
_NODE_LIST = re.compile("(?:node|sensor|mote|device|gateway|station|host|router)s")
_SETTINGS = ("source", "destinations", "kappa", "max_power")
_NAME_FIELDS = "--columns x=NAME,y=NAME names fields, and docs/formats.md shows what is read"


def read_document(file: InputFile, document: Any, options: ReadOptions) -> Site:
    """The one part that holds nodes with positions, links or a matrix. What lies beside it is named in a note."""
    top = document if isinstance(document, dict) else {}
    is_geographic = in_degrees(file, str(top.get("spatialReference") or top.get("crs")))  # refuses Mercator
    part = _chosen(file, Search(file, options).within(document, ()), options)
    if part.path:
        file.note("part", part.name)
    beside = dict(_beside(document, part))
    if large := [key for key, value in beside.items() if isinstance(value, dict | list | np.ndarray)]:
        file.note("not used", listed(large))
    site = part.read()
    if is_geographic and "spatialReference" in top and not options.columns:
        site = _on_the_sphere(file, site)
    if options.sheet is None:
        _refuse_other_nodes(file, beside, part, site.instance)
    _refuse_settings(file, {key: top[key] for key in beside if key in top}, site.instance, options)
    return site


def _chosen(file: InputFile, parts: list[Part], options: ReadOptions) -> Part:
    if options.sheet is None:
        named = {part.name: part for part in parts if not part.is_spare}
    else:
        exact = [part for part in parts if part.name == options.sheet]
        named = {part.name: part for part in exact or parts if _answers_to(part, options.sheet)}
    if not named:
        cause = "found no nodes with positions, no links and no matrix"
        where = "" if options.sheet is None else f" in a part called {options.sheet!r}"
        others = listed([part.name for part in parts if part.name])
        raise file.error(f"{cause}{where}{others and f', only in {others}'}; {_NAME_FIELDS}")
    return named[pick(file, "part", list(named), replace(options, sheet=None))]


def _answers_to(part: Part, name: str) -> bool:
    """By any stretch of its path, or by one of the fields that it is made of."""
    paths = [part.path, *((*part.path, field) for field in part.fields)]
    return any(f".{name}." in f".{'.'.join(path)}." for path in paths)


def _beside(value: Any, part: Part) -> Iterator[tuple[str, Any]]:
    """The fields that the part does not use, of the objects on the way to it."""
    for used in [*((key,) for key in part.path), part.fields]:
        if isinstance(value, dict) and used:
            yield from ((key, item) for key, item in value.items() if key not in used and key != "graph")
            value = value.get(used[0])
        elif isinstance(value, list) and used and used[0].isdecimal() and int(used[0]) < len(value):
            value = value[int(used[0])]


def _refuse_other_nodes(file: InputFile, beside: dict[str, Any], part: Part, instance: Instance) -> None:
    """Beside the part, a list of nodes may be no longer than it, and a node such as `sink` must be in it as well."""
    places = [] if instance.coordinates is None else instance.coordinates[:, :2].tolist()
    scalars = {word(key): value for key, value in beside.items() if isinstance(value, int | float)}
    for key, value in beside.items():
        name = word(key)
        if name.endswith("x") and name in scalars:  # sink_x and sink_y
            name, value = name[:-1], {"x": value, "y": scalars.get(f"{name[:-1]}y")}
        if _LONE_NODE.fullmatch(name):
            place = _place_of(file, value)
            is_apart = place is not None and place not in places
        else:
            is_list = _NODE_LIST.fullmatch(name) and isinstance(value, list | dict)
            is_apart = bool(is_list) and len(value) > instance.n and "left out" not in file.notes
        if is_apart:
            advice = f"put them all in one list, or read that part alone with --sheet {part.name}"
            raise file.error(f"not all the nodes are in {part.name}, since {key} holds more; {advice}")


def _place_of(file: InputFile, value: Any) -> list[float] | None:
    search = Search(InputFile(file.path), ReadOptions())  # apart, so that it leaves no notes
    if not search.is_node(value):
        return None
    points = search.read_records(keyed_nodes({"node": value})).instance.coordinates
    return None if points is None else list(points[0, :2])


def _on_the_sphere(file: InputFile, site: Site) -> Site:
    """Esri calls longitude and latitude x and y."""
    if site.instance.coordinates is None:
        return site
    points = site.instance.coordinates[:, :2]
    if lacks_a_fix(points).any():
        raise file.error("a node at 0, 0 seems to have no fix; --columns lon=x,lat=y leaves it out")
    file.note("distances", "great-circle metres, since the spatialReference is in degrees")
    return replace(site, instance=site.instance.replace(coordinates=points, geographic=True))


def _refuse_settings(file: InputFile, fields: dict[str, Any], instance: Instance, options: ReadOptions) -> None:
    for name in _SETTINGS:  # a `source` in words, which is no label, says where the data comes from
        value = fields.get(name)
        is_meant = value in instance.labels if isinstance(value, str) else not isinstance(value, dict | None)
        if is_meant and getattr(options, name) is None:
            raise file.error(f"only the native format can set {name}; give it as --{name.replace('_', '-')}")
