"""Results go to standard output, and all else to standard error. Users' text stays text."""

import contextlib
import json
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any


def printable(text: str) -> str:
    """Text with its control characters spelt out, so that a label cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(text: str) -> None:
    """Tell the user something that is not a result."""
    print(printable(text), file=sys.stderr, flush=True)


def show(text: str = "") -> None:
    """Print a result."""
    print(printable(text), flush=True)


def show_json(value: Any) -> None:
    """Print a result for programs. What is not a finite number becomes null."""
    print(json.dumps(_plain(value), indent=1), flush=True)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(one) for one in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a table."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    columns = (Column(Text(name), overflow="fold") for name in header)
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(printable(str(cell).replace("\n", " "))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 120).print(table)


@contextlib.contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function of (done, total). Away from a terminal it prints a line at each tenth."""
    from rich.console import Console
    from rich.progress import Progress

    if not sys.stderr.isatty():
        yield (
            lambda done, total: (
                say(f"{what}: {done} of {total}")
                if done * 10 // total > (done - 1) * 10 // total
                else None
            )
        )
        return
    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
