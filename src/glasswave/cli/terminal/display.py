"""Tables and the progress bar."""

import sys
from datetime import timedelta
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, ProgressColumn, Task, TaskID, TextColumn
from rich.table import Table
from rich.text import Text

LOG_EVERY_S = 30


def print_table(rows: list[list[str]], piped_width: int = 500) -> None:
    """Print rows of text, the first of which is the header.

    Cells are never read as markup, and are wrapped rather than cut.
    """
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for heading in rows[0]:
        table.add_column(Text(heading), overflow="fold")
    for row in rows[1:]:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else piped_width).print(table)


def _done(task: Task) -> str:
    if task.fields.get("hours"):
        return f"{task.completed:.1f} of {task.total:.1f} h"
    return f"{task.percentage:3.0f}%"


def _times(task: Task) -> str:
    """Return the time spent and the time left.

    The latter goes by the recent speed, as what is cached passes at once.
    """
    spent = timedelta(seconds=round(task.elapsed or 0))
    left = task.time_remaining
    return f"{spent}" + (f", {timedelta(seconds=left)} left" if left else "")


class _State(ProgressColumn):
    """The column with a task's progress and times."""

    def render(self, task: Task) -> Text:
        return Text(f"{_done(task)}  {_times(task)}")


class _Logged(Progress):
    """For a log file: no bar, but a line now and then while hours of EEG pass."""

    lines = 0

    def add_task(self, *args: Any, **fields: Any) -> TaskID:
        self.lines = 0
        return super().add_task(*args, **fields)

    def advance(self, task_id: TaskID, advance: float = 1) -> None:
        super().advance(task_id, advance)
        task = next(task for task in self.tasks if task.id == task_id)
        if task.fields.get("hours") and (due := int((task.elapsed or 0) // LOG_EVERY_S)) > self.lines:
            self.lines = due
            print(f"{task.description}: {_done(task)} in {_times(task)}", file=sys.stderr, flush=True)


def progress_bar(shown: bool = True) -> Progress:
    """Return a progress bar on a terminal, and a quiet stand-in elsewhere."""
    if not (shown and sys.stderr.isatty()):
        return _Logged(console=Console(quiet=True), redirect_stdout=False, disable=True, speed_estimate_period=300)
    columns = TextColumn("{task.description:24}", markup=False), BarColumn(), _State()
    console = Console(stderr=True)
    return Progress(*columns, console=console, transient=True, redirect_stdout=False, speed_estimate_period=300)
