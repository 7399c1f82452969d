"""Builds the manual as a site. The pages are plain Markdown that also reads well in the repository.

So whatever only Sphinx understands is added here, as each page is read: the tables of contents, the flags of the
commands, the docstrings of the API and the readers' exact rules. Links to other files of the repository become
downloads, or plain text.
"""

import ast
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

from sphinx.application import Sphinx

project = "mpmbench"
author = "The mpmbench developers"
release = metadata.version("mpmbench")

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "description"
default_role = "literal"
napoleon_use_ivar = True
html_theme = "furo"
html_show_copyright = False

_CONTENTS = {
    "Guides": "guides/compare guides/write guides/tune guides/paper guides/site guides/cluster",
    "Reference": "commands api formats radios constraints delivery records reports experiments plugins certificates",
    "Explanations": "models algorithms method performance architecture glossary",
}
_READERS = re.compile(r"\.\./mpmbench/formats/(?P<package>\w+)/__init__\.py")
_LINK = re.compile(r"(?<!!)\[(?P<text>[^\]]+)\]\((?P<path>\.\./[^)#]+)\)")


def _contents() -> str:
    return "".join(
        f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n" + pages.replace(" ", "\n") + "\n```\n"
        for caption, pages in _CONTENTS.items()
    )


def _flags() -> str:
    """What `--help` says of each command, without the overview that the page has itself."""
    command = [sys.executable, "-m", "typer", "mpmbench.cli.commands", "utils", "docs", "--name", "mpmbench"]
    text = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return text[text.index("\n## ") :]


def _docstrings() -> str:
    return "".join(
        f"## {module}\n\n```{{eval-rst}}\n.. automodule:: {module}\n   :members:\n```\n"
        for module in ("mpmbench", "mpmbench.toolkit")
    )


def _with_exact_rules(page: str) -> str:
    """The readers that a page links to get a section each, with their package's docstring, and the links lead there."""
    sections = "".join(
        f"\n## Exact rules: {link['package']}\n\n{_docstring_of(Path(__file__).parent / link[0])}\n"
        for link in _READERS.finditer(page)
    )
    return _READERS.sub(r"#exact-rules-\g<package>", page) + sections


def _docstring_of(file: Path) -> str:
    return ast.get_docstring(ast.parse(file.read_text(encoding="utf-8"))) or ""


_ADDITIONS = {"index": _contents, "commands": _flags, "api": _docstrings}


def _complete(app: Sphinx, page: str, source: list[str]) -> None:
    def for_the_site(link: re.Match[str]) -> str:
        """Sphinx offers a file of the repository as a download, but has no place for a folder or an outside page."""
        target = (Path(app.srcdir, page).parent / link["path"]).resolve()
        is_outside_page = target.suffix == ".md" and not target.is_relative_to(app.srcdir)
        return link["text"] if target.is_dir() or is_outside_page else link[0]

    source[0] = _LINK.sub(for_the_site, _with_exact_rules(source[0]))
    if page in _ADDITIONS:
        source[0] += "\n" + _ADDITIONS[page]()


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)
