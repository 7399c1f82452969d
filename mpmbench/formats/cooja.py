"""Cooja simulations, old (<x>, <y>, <z>) and new (<pos x= y=>). Entities and external references are refused."""

import re
from dataclasses import dataclass, field
from xml.sax import ContentHandler, SAXParseException
from xml.sax.xmlreader import AttributesImpl

from mpmbench.formats.common import POSITIONS_MAX_BYTES, number, too_many_nodes
from mpmbench.hooks import Format, InputFile, ReadOptions
from mpmbench.problem import MAX_NODES, Instance

_DEEPEST = 100


@dataclass
class _Mote:
    line: int
    fields: dict[str, str] = field(default_factory=dict)


class _MoteCollector(ContentHandler):
    """Only a <mote> of the simulation is a node: plugins use the same tag to refer to one."""

    def __init__(self, file: InputFile) -> None:
        super().__init__()
        self.motes: list[_Mote] = []
        self.line = 0
        self._file = file
        self._path: list[str] = []
        self._text: list[str] = []

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        if len(self._path) > _DEEPEST:
            raise self._file.error("the XML is nested too deeply", self.line)
        if name == "mote" and self._path[-1:] in (["simulation"], ["motetype"]):
            self.motes.append(_Mote(self.line))
            if len(self.motes) > MAX_NODES:
                raise too_many_nodes(self._file, self.line)
        elif name == "pos" and self._in_mote():
            self.motes[-1].fields.update(attrs.items())
        self._path.append(name)
        self._text.clear()

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        self._path.pop()
        if name in ("x", "y", "z", "id") and self._in_mote():
            self.motes[-1].fields[name] = "".join(self._text).strip()

    def _in_mote(self) -> bool:
        return self._path[-2:] == ["mote", "interface_config"] and self._path[-3:-2] in (["simulation"], ["motetype"])


def read(file: InputFile, options: ReadOptions) -> Instance:
    motes = _motes(file)
    if not motes:
        raise file.error("the simulation has no motes")
    points: dict[str, list[float]] = {}
    with_ids = any("id" in mote.fields for mote in motes)
    for place, mote in enumerate(motes):
        if missing := [name for name in ("x", "y", "id")[: 2 + with_ids] if not mote.fields.get(name)]:
            raise file.error(f"the mote has no {missing[0]}", mote.line)
        label = mote.fields.get("id", str(place))
        if label in points:
            raise file.error(f"the mote id {label} is repeated", mote.line)
        points[label] = [number(file, f"the mote's {axis}", mote.fields.get(axis, "0"), mote.line) for axis in "xyz"]
    flat = not any(point[2] for point in points.values())
    return Instance(coordinates=[point[:2] if flat else point for point in points.values()], labels=list(points))


def _motes(file: InputFile) -> list[_Mote]:
    from defusedxml import DefusedXmlException
    from defusedxml.expatreader import create_parser

    collector = _MoteCollector(file)
    parser = create_parser(forbid_entities=True, forbid_external=True)
    parser.setContentHandler(collector)
    try:
        for collector.line, text in file.lines():
            parser.feed(re.sub(r"^\s*<\?xml[^>]*>", "", text) + "\n")  # the text is decoded already
        parser.close()
    except DefusedXmlException:
        raise file.error("XML entities and external references are not read", collector.line) from None
    except SAXParseException as error:
        raise file.error(f"not valid XML: {error.getMessage()}", collector.line) from None
    return collector.motes


FORMAT = Format("cooja", read, (".csc",), recognizes=re.compile(r"<simconf\b").search, max_bytes=POSITIONS_MAX_BYTES)
