"""Blocks as one HTML page that needs no other file and runs no script."""

import base64
import html
from collections.abc import Iterable, Sequence
from pathlib import Path

from mpmbench.report.blocks import Block, Code, Heading, Plot, Table, Text, printable, printable_lines
from mpmbench.report.figures import rendered

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff }
body { max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { font-size: 1.15rem; margin: 2rem 0 .5rem }
.wide, pre { overflow-x: auto }
table { border-collapse: collapse; border-block: 2px solid; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: right; white-space: nowrap }
th { border-bottom: 1px solid }
tbody tr:nth-child(even), pre { background: #f4f4f4 }
pre { padding: .6rem; white-space: pre-wrap }
.text { text-align: left }
.note { color: #555; font-size: .9rem }
.alert { border-left: 4px solid #d55e00; background: #fff4ec; padding: .4rem .8rem }
img { max-width: 100% }
"""


def write_html(title: str, blocks: Iterable[Block], path: Path) -> None:
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{_escaped(title)}</title>'
    body = f"<h1>{_escaped(title)}</h1>\n{fragment(blocks)}"
    page = f'<!DOCTYPE html>\n<html lang="en"><head>{head}<style>{_STYLE}</style></head>\n<body>{body}</body></html>\n'
    path.write_text(page, encoding="utf-8")


def fragment(blocks: Iterable[Block]) -> str:
    return "\n".join(map(_element, blocks))


def _element(block: Block) -> str:
    match block:
        case Heading(text):
            return f"<h2>{_escaped(text)}</h2>"
        case Text(text, alert):
            return f'<p class="{"alert" if alert else "plain"}">{_escaped(text)}</p>'
        case Code(text):
            return f"<pre>{html.escape(printable_lines(text))}</pre>"
        case Table(title, header, rows, note, left):
            body = "\n".join(_row("td", row, left) for row in rows)
            content = (
                f'<div class="wide"><table><thead>{_row("th", header, left)}</thead><tbody>{body}</tbody></table></div>'
            )
        case Plot(_, title, note, draw):
            data = base64.b64encode(rendered(draw, "png")).decode()
            content = f'<img alt="{_escaped(title)}" src="data:image/png;base64,{data}">'
    return f"<h2>{_escaped(title)}</h2>\n{content}" + (f'\n<p class="note">{_escaped(note)}</p>' if note else "")


def _row(tag: str, cells: Sequence[str], left: tuple[int, ...]) -> str:
    opening = [f'<{tag} class="text">' if place in left else f"<{tag}>" for place in range(len(cells))]
    return (
        "<tr>"
        + "".join(f"{start}{_escaped(cell)}</{tag}>" for start, cell in zip(opening, cells, strict=True))
        + "</tr>"
    )


def _escaped(text: str) -> str:
    return html.escape(printable(text))
