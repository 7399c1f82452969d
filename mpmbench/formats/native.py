"""The native JSON format."""

import json
import re
from pathlib import Path

from mpmbench.formats.common import load_json, too_many_nodes
from mpmbench.hooks import Format, InputFile, ReadOptions
from mpmbench.problem import MAX_NODES, Instance
from mpmbench.problem.document import from_document, to_document


def read(file: InputFile, options: ReadOptions) -> Instance:
    _refuse_too_many_rows(file, file.head)
    text = file.text()
    _refuse_too_many_rows(file, text)
    document = load_json(file, text)
    instance = from_document(document, file.name)
    for topic in ("source", "destinations", "kappa"):
        if topic in document:
            file.note(topic, "from the file")
    return instance


def dumps(instance: Instance) -> str:
    return json.dumps(to_document(instance)) + "\n"


def write(instance: Instance, path: str | Path) -> None:
    """Save an instance in the native format."""
    Path(path).write_text(dumps(instance), encoding="utf-8")


def _refuse_too_many_rows(file: InputFile, text: str) -> None:
    """Parsing takes many times the memory of the text, so count the rows first."""
    for count, _ in enumerate(re.finditer(r"\]\s*,\s*\[", text)):
        if count > MAX_NODES:
            raise too_many_nodes(file)


FORMAT = Format("json", read, (".json",), recognizes=re.compile(r'\s*\{.*?"mpm-instance"', re.DOTALL).match)
