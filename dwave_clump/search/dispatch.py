"""Run a job's tasks on this machine's threads."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter

from .control import Control
from .job import Job, Outcome


def run_locally(job: Job, tasks: Sequence[int], control: Control, threads: int) -> list[Outcome]:
    """Deal the tasks out to the threads. Threads that are left over help with a task."""
    hands = min(threads, len(tasks))

    def play(hand: int) -> list[Outcome]:
        try:
            return _run_in_turn(job, tasks[hand::hands], control, len(range(hand, threads, hands)))
        except BaseException:
            control.interrupt()
            raise

    if hands == 1:
        return play(0)
    with ThreadPoolExecutor(hands, "clump") as pool:
        return [outcome for outcomes in pool.map(play, range(hands)) for outcome in outcomes]


def _run_in_turn(job: Job, tasks: Sequence[int], control: Control, threads: int) -> list[Outcome]:
    """Each task gets an equal share of the time left. The call's first always gives a row."""
    outcomes = []
    for position, index in enumerate(tasks):
        if index > max(0, control.cutoff):
            break
        now = perf_counter()
        deadline = now + (control.deadline - now) / (len(tasks) - position)
        outcomes.append(job.run(index, control, deadline, threads))
    return outcomes


def in_order(outcomes: list[Outcome], control: Control) -> list[Outcome]:
    """The outcomes that count: without a time limit, none after the first to meet the threshold."""
    outcomes = sorted(outcomes, key=lambda outcome: outcome.task)
    for position, outcome in enumerate(outcomes):
        if outcome.reached and not control.timed:
            return outcomes[: position + 1]
    return outcomes
