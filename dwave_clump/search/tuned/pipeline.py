"""Run one search's epochs on several threads."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TypeVar

Result = TypeVar("Result")
Plan = Callable[[], Callable[[], Result] | None]

_MAX_AHEAD = 64


def run_in_order(plan: Plan[Result], absorb: Callable[[Result], bool], threads: int) -> None:
    """Plan a few epochs ahead and absorb them in order, until `absorb` returns False.

    What each plan knows depends on its number alone, so every thread count gives the same search.
    The lead grows with the search, and with it the number of threads that can help.
    """
    pending: deque[Callable[[], Result]] = deque()
    absorbed = 0
    pool = ThreadPoolExecutor(threads, "clump")
    try:
        while True:
            while len(pending) < min(_MAX_AHEAD, 3 + absorbed // 2) and (epoch := plan()):
                pending.append(pool.submit(epoch).result if threads > 1 else epoch)
            if not pending or not absorb(pending.popleft()()):
                return
            absorbed += 1
    finally:
        pool.shutdown(cancel_futures=True)


def run_eagerly(plan: Plan[Result], absorb: Callable[[Result], bool], threads: int) -> None:
    """Give each thread its next epoch as soon as it is free, and absorb all that were begun."""
    if threads == 1:
        while epoch := plan():
            absorb(epoch())
        return
    pending: set[Future[Result]] = set()
    with ThreadPoolExecutor(threads, "clump") as pool:
        while True:
            while len(pending) < threads and (epoch := plan()):
                pending.add(pool.submit(epoch))
            if not pending:
                return
            done, pending = wait(pending, return_when=FIRST_COMPLETED)
            for future in done:
                absorb(future.result())
