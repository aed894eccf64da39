"""The progress bar."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter

from ..search.control import Control

_FORMAT = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"


def describe_energy(energy: float) -> str:
    return f"best energy {energy:.10g}"


@contextmanager
def progress_bar(
    control: Control, tasks: int, describe: Callable[[float], str] | None
) -> Iterator[Callable[[], None]]:
    """Give a function that redraws the bar; without `describe`, one that does nothing."""
    if describe is None:
        yield lambda: None
        return
    from tqdm.auto import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # tqdm would leave a thread running.

    def redraw() -> None:
        by_clock = (perf_counter() - control.started) / max(
            1e-9, control.deadline - control.started
        )
        by_effort = sum(list(control.effort_done.values())) / tasks
        if control.lowest < math.inf:
            bar.set_postfix_str(describe(control.lowest), refresh=False)
        bar.update(max(0, min(1000, int(1000 * max(by_clock, by_effort))) - bar.n))

    with Bar(total=1000, bar_format=_FORMAT, miniters=0) as bar:
        yield redraw
        redraw()
