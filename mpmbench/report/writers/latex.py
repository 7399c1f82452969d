"""Blocks as booktabs tables. The file compiles by itself, and can also be \\input into a paper."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from mpmbench.report.blocks import Block, Bold, Code, Heading, Plot, Table, Text, printable
from mpmbench.report.figures import save_beside

_ROWS_PER_PAGE = 40
_ROOM = 150  # characters across a page with narrow margins, in the smallest type
_TYPE = {100: r"\small", 120: r"\footnotesize\tabcolsep=4pt", _ROOM: r"\scriptsize\tabcolsep=2.5pt"}
_OPENING = r"""% Compile this file as it is, or \input it into a document that loads booktabs.
% With longtable there too, long tables run on over pages. With graphicx, plots are shown and wide tables shrink to fit.
\def\mpmbenchbegin{}\def\mpmbenchflush{\medskip}\def\mpmbenchend{}
\expandafter\ifx\csname @nodocument\endcsname\relax\else
  \documentclass{article}\usepackage{booktabs,longtable,graphicx}\usepackage[margin=1.5cm,bottom=2.5cm]{geometry}
  \def\mpmbenchbegin{\begin{document}\LTcapwidth=\linewidth}
  \def\mpmbenchflush{\clearpage}\def\mpmbenchend{\end{document}}
\fi
\mpmbenchbegin
\def\mpmbenchlong{0}\ifdefined\longtable\ifdim\columnwidth=\textwidth\def\mpmbenchlong{1}\fi\fi
\def\mpmbenchfit#1{\sbox0{#1}\ifdefined\resizebox\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\box0}}\fi\fi\usebox0}"""
_NAMED = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater", "|": "bar"}
_SYMBOLS = {char: rf"\text{name}{{}}" for char, name in _NAMED.items()} | {char: "\\" + char for char in "&%$#_{}"}
_SYMBOLS |= {"[": "{[}", "]": "{]}", "*": "{*}", "`": "{`}", '"': "{''}", "ß": r"{\ss}", "ø": r"{\o}", "Ø": r"{\O}"}
_SYMBOLS |= {"≈": r"$\approx$", "†": r"$\dagger$"}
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
    labels = _Labels(path.stem)
    parts = [_OPENING, *(part for block in blocks for part in _parts(block, path, labels)), r"\mpmbenchend"]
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


class _Labels:
    """Such as tab:results-leaderboard in results.tex, so that a paper can take in several files."""

    def __init__(self, stem: str) -> None:
        self._stem, self._given = stem, Counter[str]()

    def new(self, kind: str, title: str) -> str:
        """What follows a colon in the title may change with the data, and is left out."""
        words = re.findall("[a-z0-9]+", f"{self._stem} {title.partition(':')[0]}".lower())
        self._given[name := f"{kind}:{'-'.join(words)}"] += 1
        return rf"\label{{{name}{f'-{self._given[name]}' * (self._given[name] > 1)}}}"


def _parts(block: Block, path: Path, labels: _Labels) -> Iterator[str]:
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
            width = sum(block.widths) + 2 * len(block.header)
            size = next((size for room, size in _TYPE.items() if width <= room), _TYPE[_ROOM])
            for panel in block.panels(_ROOM):
                yield _table(panel, size, labels.new("tab", block.title))
        case Plot():
            yield _figure(block, save_beside(path, block, "pdf"), labels.new("fig", block.name))


def _table(table: Table, size: str, label: str) -> str:
    """A long table is written twice: as a longtable, and as a float a page for documents that cannot have one."""
    columns = "".join("l" if place in table.left else "r" for place in range(len(table.header)))
    caption, continued = _caption(table.title, table.note) + label, escaped(f"{table.title}, continued.")
    head, rows = [r"\toprule", *_groups(table), _row(table.header), r"\midrule"], list(map(_row, table.rows))
    floats = []
    for start in range(0, len(rows), _ROWS_PER_PAGE):
        floats += [
            rf"\begin{{table*}}[!htbp]\centering{size}" if table.groups else rf"\begin{{table}}[!htbp]\centering{size}",
            (rf"\caption{{{continued}}}" if start else caption) + r"\smallskip",
            rf"\mpmbenchfit{{\begin{{tabular}}{{{columns}}}",
            *head,
            *rows[start : start + _ROWS_PER_PAGE],
            r"\bottomrule",
            r"\end{tabular}}",
            r"\end{table*}" if table.groups else r"\end{table}",
        ]
    if len(rows) <= _ROWS_PER_PAGE:
        return "\n".join(floats)
    running = [
        rf"\begingroup{size}\LTleft=0pt plus 1fil minus 1fil \LTright=\LTleft",
        r"\let\mpmbenchname\tablename\def\tablename{\normalsize\mpmbenchname}% captions keep their size",
        rf"\begin{{longtable}}{{{columns}}}",
        *(caption + r"\\", *head, r"\endfirsthead"),
        *(rf"\caption[]{{{continued}}}\\", *head, r"\endhead"),
        r"\bottomrule\endfoot",
        *rows,
        r"\end{longtable}\endgroup",
    ]
    return "\n".join([r"\ifnum\mpmbenchlong=1", *running, r"\else", *floats, r"\fi"])


def _groups(table: Table) -> Iterator[str]:
    if spans := table.spans:
        yield " & ".join(rf"\multicolumn{{{len(own)}}}{{c}}{{{escaped(name)}}}" for name, own in spans) + r" \\"
        yield "".join(rf"\cmidrule(lr){{{own[0] + 1}-{own[-1] + 1}}}" for name, own in spans if name)


def _row(cells: Sequence[str]) -> str:
    texts = (rf"\textbf{{{escaped(cell)}}}" if isinstance(cell, Bold) else escaped(cell) for cell in cells)
    return " & ".join(texts) + r" \\"


def _caption(title: str, note: str) -> str:
    return rf"\caption{{{escaped(f'{title}. {note}'.strip())}}}"


def _figure(plot: Plot, file: Path, label: str) -> str:
    """Left out where the document lacks graphicx or the file, and where TeX cannot be told the file's name."""
    if not re.fullmatch(r"[\w ./+-]+", name := file.as_posix(), re.ASCII):
        return f"% {plot.title}: {escaped(name)}"
    lines = [
        rf"\ifdefined\includegraphics\IfFileExists{{{name}}}{{\begin{{figure}}[!htbp]\centering",
        rf"\includegraphics[width=.9\linewidth]{{{name}}}",
        _caption(plot.title, plot.note) + label,
        r"\end{figure}}{}\fi",
    ]
    return "\n".join(lines)
