"""A result as text. Every string goes in as plain text, never as markup."""

import io

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Column, Table
from rich.text import Text

from simengine.files.stored.writing import printable
from simengine.report.view import View


def show(view: View, console: Console) -> None:
    console.print(Text(printable(view.heading), "bold"))
    for note in view.notes:
        console.print(Padding(Text(f"- {printable(note)}", "dim"), (0, 0, 0, 2), expand=False))
    for shown in view.tables_in("terminal"):
        columns = [
            Column(Text(printable(name)), justify="left" if name in shown.words else "right", overflow="fold")
            for name in shown.columns
        ]
        table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for row in shown.rows:
            table.add_row(*(Text(printable(cell)) for cell in row))
        console.print()
        console.print(Text(printable(shown.title), "bold"))
        console.print(table)
        if shown.left_out:
            console.print(Text(f"... and {shown.left_out:,} more rows; --out DIR writes them all", "dim"))
    if view.warnings:
        console.print()
        console.print(Text("Warnings", "bold yellow"))
    for warning in view.warnings_in("terminal"):
        console.print(Padding(Text(f"! {printable(warning)}", "yellow"), (0, 0, 0, 2), expand=False))
    console.print()
    console.print(Text(printable(view.verdict), "bold"), soft_wrap=True)


def as_text(view: View) -> str:
    text = io.StringIO()
    show(view, Console(file=text, width=110, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())
