"""What a person sees: progress and notes on standard error, and tables on standard output."""

import re
import time
from typing import TYPE_CHECKING, Any, Self

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import pyarrow as pa

    from graphlode.storage.store import Manifest

LOG_EVERY_SECONDS = 10
MAX_ROWS_ON_SCREEN = 200
_STOPPED_BY = {
    "time-limit": "Stopped at the time limit",
    "result-limit": "Stopped at the limit on results",
    "interrupt": "Interrupted",
}


class _NotebookLine:
    """One line of a cell's output, which is replaced as the run goes on and is gone at its end."""

    def __init__(self) -> None:
        self._handle: Any = None
        self._shown_at = time.monotonic()

    def show(self, message: str) -> None:
        if time.monotonic() - self._shown_at > 1:
            from IPython.display import display

            self._handle = self._handle or display({}, raw=True, display_id=True)
            self._handle.update({"text/plain": message}, raw=True)
            self._shown_at = time.monotonic()

    def clear(self) -> None:
        if self._handle:
            self._handle.update({"text/plain": ""}, raw=True)


class Terminal:
    """A spinner on a terminal, and one line in a notebook; elsewhere a line now and then."""

    def __init__(self, quiet: bool = False) -> None:
        # A notebook shows standard error in red, and Rich would make a block of each line.
        in_notebook = Console().is_jupyter
        self._console = Console(
            stderr=not in_notebook,
            force_jupyter=False,
            quiet=quiet,
            highlight=False,
            soft_wrap=True,
        )
        self._line = _NotebookLine() if in_notebook and not quiet else None
        spins = self._console.is_terminal and not in_notebook
        self._spinner = self._console.status("") if spins else None
        self._last_line = time.monotonic()

    def __enter__(self) -> Self:
        if self._spinner:
            self._spinner.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._spinner:
            self._spinner.stop()
        if self._line:
            self._line.clear()

    def say(self, message: str, style: str = "") -> None:
        self._console.print(Text(printable(message), style))
        self._last_line = time.monotonic()

    def phase(self, name: str) -> None:
        self._last_line = time.monotonic()
        self.progress(name)

    def progress(self, message: str) -> None:
        if self._spinner:
            self._spinner.renderable.update(text=Text(message))
        elif self._line:
            self._line.show(message)
        elif time.monotonic() - self._last_line > LOG_EVERY_SECONDS:
            self.say(message)

    def conclude(self, run: "Manifest") -> None:
        actors = run.figures["actors"]
        where = f" on {actors} Ray worker{'s' * (actors != 1)}" if actors else ""
        ending = _STOPPED_BY.get(run.stop_reason or "", "Complete")
        took = f"{run.seconds['search']:.2f} s of search{where}"
        self.say(f"{ending}: {run.headline}, in {took}.", "bold")
        for note in run.notes:
            self.say(note, "" if self._line else "yellow")


def print_table(table: "pa.Table") -> None:
    import pyarrow as pa

    from graphlode.storage.writers import python_values

    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 1_000_000  # a pipe gets each row on one line
    shown = table.slice(0, MAX_ROWS_ON_SCREEN) if console.is_terminal else table
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for field in table.schema:
        numeric = pa.types.is_integer(field.type) or pa.types.is_floating(field.type)
        justify: Any = "right" if numeric else "left"
        grid.add_column(
            Text(printable(field.name)), justify=justify, overflow="fold", no_wrap=numeric
        )
    for row in zip(*map(python_values, shown.columns), strict=True):
        grid.add_row(*(Text(printable(_cell(value))) for value in row))
    console.print(grid)
    if shown.num_rows < table.num_rows:
        console.print(
            f"… and {table.num_rows - shown.num_rows:,} more rows; --format csv prints all"
        )


def printable(text: str) -> str:
    """Without the control characters by which a label could steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return (
            f"{value:.4g}" if not 1 <= abs(value) < 1e15 else f"{value:.4f}".rstrip("0").rstrip(".")
        )
    if isinstance(value, list):
        return f"[{', '.join(map(_cell, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)
