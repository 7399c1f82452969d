"""Blocks as booktabs tables. The file compiles by itself, and can also be \\input into a paper."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from mpmbench.report.blocks import Block, Code, Heading, Plot, Table, Text, printable
from mpmbench.report.figures import save_beside

_ROWS_PER_TABLE = 40
_OPENING = r"""% Compile this file as it is, or \input it into a document that loads booktabs.
\def\mpmbenchbegin{}\def\mpmbenchflush{\medskip}\def\mpmbenchend{}
\expandafter\ifx\csname @nodocument\endcsname\relax\else
  \documentclass{article}\usepackage{booktabs}\usepackage[margin=2cm]{geometry}
  \def\mpmbenchbegin{\begin{document}}\def\mpmbenchflush{\clearpage}\def\mpmbenchend{\end{document}}
\fi
\mpmbenchbegin"""
_NAMED = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater", "|": "bar"}
_SYMBOLS = {char: rf"\text{name}{{}}" for char, name in _NAMED.items()} | {char: "\\" + char for char in "&%$#_{}"}
_SYMBOLS |= {"[": "{[}", "]": "{]}", "*": "{*}", "`": "{`}", '"': "{''}", "ß": r"{\ss}", "ø": r"{\o}", "Ø": r"{\O}"}
_ACCENTS = {
    "\u0300": "`",
    "\u0301": "'",
    "\u0302": "^",
    "\u0303": "~",
    "\u0308": '"',
    "\u030a": "r",
    "\u030c": "v",
    "\u0327": "c",
}


def write_latex(title: str, blocks: Iterable[Block], path: Path) -> None:
    parts = [_OPENING, *(part for block in blocks for part in _parts(block, path)), r"\mpmbenchend"]
    path.write_text("\n\n".join(parts) + "\n", encoding="ascii")


def escaped(text: str) -> str:
    """In ASCII, so that any engine and font encoding will do. What has no TeX spelling appears as its code point."""
    return re.sub("-(?=-)", "-{}", "".join(map(_character, printable(text))))


def _character(char: str) -> str:
    if char in _SYMBOLS or char.isascii():
        return _SYMBOLS.get(char, char)
    base, *marks = list(unicodedata.normalize("NFD", char))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"(U+{ord(char):04X})"


def _parts(block: Block, path: Path) -> Iterator[str]:
    match block:
        case Heading(text):
            yield rf"\mpmbenchflush\noindent\textbf{{{escaped(text)}}}"
        case Text(text, _):
            yield rf"{{\raggedright\noindent {escaped(text)}\par}}"
        case Code(text):
            for line in text.splitlines():
                breakable = re.sub("[,/]", r"\g<0>\\allowbreak{}", escaped(line))
                yield rf"{{\raggedright\noindent\ttfamily\small {breakable}\par}}"
        case Table():
            for start in range(0, len(block.rows), _ROWS_PER_TABLE):
                yield _table(block, block.rows[start : start + _ROWS_PER_TABLE], " (continued)" * bool(start))
        case Plot():
            yield f"% {block.title}: {escaped(save_beside(path, block, 'pdf').as_posix())}"


def _table(table: Table, rows: Sequence[Sequence[str]], suffix: str) -> str:
    columns = "".join("l" if place in table.left else "r" for place in range(len(table.header)))
    header, *body = (" & ".join(map(escaped, row)) + r" \\" for row in (table.header, *rows))
    caption = escaped(f"{table.title}{suffix}. {table.note}".strip())
    opening = [
        r"\begin{table}[!htbp]\centering\small",
        rf"\caption{{{caption}}}\smallskip",
        rf"\begin{{tabular}}{{{columns}}}",
    ]
    return "\n".join(
        [*opening, r"\toprule", header, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", r"\end{table}"]
    )
