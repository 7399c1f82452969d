"""Blocks on a terminal. Text is never read as rich markup."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text as RichText

from mpmbench.report.blocks import Block, Code, Heading, Table, Text, printable, printable_lines


def show(blocks: Iterable[Block], console: Console) -> None:
    for block in blocks:
        match block:
            case Heading(text):
                console.print(RichText("\n" + printable(text), "bold"))
            case Text(text, alert):
                console.print(RichText(printable(text), "bold yellow" if alert else ""), soft_wrap=True)
            case Code(text):
                console.print(RichText(printable_lines(text), "dim"), soft_wrap=True)
            case Table():
                _show_table(block, console)


def _show_table(table: Table, console: Console) -> None:
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for place, name in enumerate(table.header):
        is_text = place in table.left
        grid.add_column(
            RichText(printable(name)), justify="left" if is_text else "right", no_wrap=not is_text, overflow="fold"
        )
    for row in table.rows:
        grid.add_row(*(RichText(printable(cell)) for cell in row))
    # A figure is never cut, and text is not squeezed to nothing: better a table that is wider than the window.
    widths = [max(map(len, column)) + 2 for column in zip(table.header, *table.rows, strict=True)]
    least = sum(min(width, 30) if place in table.left else width for place, width in enumerate(widths))
    usual, console.width = console.width, max(console.width, least)
    console.print(RichText("\n" + printable(table.title), "bold"))
    console.print(grid)
    console.width = usual
    if table.note:
        console.print(RichText(printable(table.note), "dim"), soft_wrap=not console.is_terminal)
