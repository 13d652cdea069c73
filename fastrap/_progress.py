"""Shows progress on standard error."""

import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS = 0.5


def display_if(wanted: bool | None) -> "ProgressDisplay | None":
    """Return a display if one is wanted. By default one is, on the main thread in a terminal."""
    if wanted is None:
        in_terminal = sys.stderr is not None and sys.stderr.isatty()
        wanted = in_terminal and threading.current_thread() is threading.main_thread()
    return ProgressDisplay() if wanted else None


class ProgressDisplay:
    """A notice when kernels compile, and in a terminal a progress bar once a run is long."""

    def __init__(self) -> None:
        self._announced = False
        self._bar: Progress | None = None

    def compiling(self) -> None:
        if not self._announced:
            self._announced = True
            notice = "Compiling kernels; later runs start from the cache."
            print(notice, file=sys.stderr, flush=True)

    def update(self, seconds: float, fraction: float | None, summary: Callable[[], str]) -> None:
        """Redraw the bar. ``fraction`` is the share of the work done, or None if it is unknown."""
        if seconds < _QUIET_SECONDS or not sys.stderr.isatty():
            return
        if self._bar is None:
            self._bar = _start_bar()
        (task,) = self._bar.tasks
        task.total = None if fraction is None else 1.0
        description = f"{seconds:.0f} s  {summary()}"
        self._bar.update(task.id, completed=fraction or 0.0, description=description, refresh=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()


def _start_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    bar = Progress(
        BarColumn(bar_width=24),
        TaskProgressColumn(),
        TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )
    bar.add_task("")
    bar.start()
    return bar
