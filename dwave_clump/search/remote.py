"""Run a job's tasks on a ``concurrent.futures.Executor``, such as a Dask cluster's.

Each of the executor's slots gets one share of the tasks, so the model travels once per slot. An
executor cannot stop what it has started, so each share watches a lease and ends when it is gone.
"""

import math
import os
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass
from time import perf_counter

from .control import POLL_SECONDS, Control, supervise
from .dispatch import run_locally
from .job import Job, Outcome
from .leases import Lease, dask_client, lease_for

_GRACE_SECONDS = 0.4


@dataclass(frozen=True)
class _Share:
    """Some tasks, with the call's clock in wall time, which means the same on other machines."""

    job: Job
    tasks: range
    threads: int
    started: float
    deadline: float
    threshold: float
    lease: Lease


def _run_share(share: _Share) -> list[Outcome]:
    began = perf_counter()
    shift = began - time.time()
    control = Control(share.started + shift, share.deadline + shift, share.threshold)
    share.job.method.compile()
    control.postpone(began)
    return supervise(
        lambda: run_locally(share.job, share.tasks, control, share.threads),
        control,
        lambda: not share.lease.held(),
    )


def _slots(executor: Executor) -> int:
    if client := dask_client(executor):
        return max(1, sum(client.nthreads().values()))
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1


def run_remotely(
    job: Job, executor: Executor, control: Control, threads: int, poll: Callable[[], object]
) -> list[Outcome]:
    """Run all tasks on the executor, with `threads` threads in each of its slots."""
    slots, total = _slots(executor), len(job.tasks)
    count = min(slots, total)
    if control.timed:
        _compile_everywhere(job, executor, slots, control, poll)
    shift = time.time() - perf_counter()
    clock = control.started + shift, control.deadline + shift, control.threshold
    running: dict[Future[list[Outcome]], _Share] = {}
    with ExitStack() as cleanup:
        cleanup.callback(_abandon, running)
        for slot in range(count):
            tasks = job.tasks[slot * total // count : (slot + 1) * total // count]
            share = _Share(job, tasks, threads, *clock, lease_for(executor))
            cleanup.callback(share.lease.release)
            running[executor.submit(_run_share, share)] = share
        return _collect(running, control, poll)


def _compile_everywhere(
    job: Job, executor: Executor, slots: int, control: Control, poll: Callable[[], object]
) -> None:
    """Let new workers import and compile before the clock runs."""
    began = perf_counter()
    futures = [executor.submit(job.method.compile) for _ in range(slots)]
    try:
        while wait(futures, POLL_SECONDS).not_done and not control.interrupted:
            if poll():
                control.interrupt()
    finally:
        for future in futures:
            future.cancel()
    control.postpone(began)


def _collect(
    running: dict[Future[list[Outcome]], _Share], control: Control, poll: Callable[[], object]
) -> list[Outcome]:
    outcomes: list[Outcome] = []
    cutoff = math.inf
    while running:
        for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
            running.pop(future)
            for outcome in future.result():
                outcomes.append(outcome)
                control.effort_done[outcome.task] = 1
                control.lowest = min(control.lowest, *(read.energy for read in outcome.reads))
                if outcome.reached:
                    control.reach(outcome.task)
        if not control.interrupted and poll():
            control.interrupt()
        if control.cutoff < cutoff:
            cutoff = control.cutoff
            for share in running.values():
                if share.tasks[0] > cutoff:
                    share.lease.release()
    return outcomes


def _abandon(running: dict[Future[list[Outcome]], _Share]) -> None:
    """After an error or Ctrl-C, with the leases gone: let shares end, and drop those not begun."""
    for future in wait(running, _GRACE_SECONDS).not_done:
        future.cancel()
