"""Blocks on a terminal. Text is never read as rich markup."""

import textwrap
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text as RichText

from mpmbench.report.blocks import Block, Bold, Code, Heading, Table, Text, printable, printable_lines


def show(blocks: Iterable[Block], console: Console) -> None:
    for block in blocks:
        match block:
            case Heading(text):
                console.print(RichText("\n" + printable(text), "bold"))
            case Text(_, alert):
                console.print(RichText(printable(block.with_hint), "bold yellow" if alert else ""), soft_wrap=True)
            case Code(text):
                console.print(RichText(printable_lines(text), "dim"), soft_wrap=True)
            case Table():
                splits_anywhere = bool(block.room) and block.left == (0,)  # the leaderboard folds its names instead
                for panel in block.panels(block.room or console.width, any_columns=splits_anywhere):
                    _show_table(panel, console)


def _show_table(table: Table, console: Console) -> None:
    grid, widths = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1)), table.widths
    # A figure is never cut, and text is not squeezed to nothing: better a table that is wider than the window.
    least = 0
    for place, (name, width) in enumerate(zip(table.header, widths, strict=True)):
        folds = place in table.left and not table.groups
        is_last = place == len(widths) - 1
        folded = max(len(name) + 2, 10) if is_last else 30
        least += min(width + 2, folded) if folds else width + 2
        grid.add_column(
            RichText(printable(name).rjust(0 if place in table.left else width)),
            justify="left" if place in table.left else "right",
            no_wrap=not folds,
            overflow="fold",
        )
    for row in table.rows:
        grid.add_row(*(RichText(printable(cell), "bold" if isinstance(cell, Bold) else "") for cell in row))
    usual, console.width = console.width, max(min(console.width, table.room or console.width), least - 2)
    console.print(RichText("\n" + printable(table.title), "bold"))
    if table.groups:
        spans = ((printable(name), sum(widths[place] + 2 for place in own) - 2) for name, own in table.spans)
        headings = (
            f" {name} ".center(span, "-") if 0 < len(name) < span - 3 else name.center(span) for name, span in spans
        )
        console.print(RichText("  ".join(headings), "bold"))
    console.print(grid)
    console.width = usual
    if note := printable(table.note_with_hint):
        note = textwrap.fill(note, table.room, break_on_hyphens=False) if table.room else note
        console.print(RichText(note, "dim"), soft_wrap=not console.is_terminal)
