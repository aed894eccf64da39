"""From the searches' outcomes to a SampleSet."""

from typing import Any

import dimod
import numpy as np
from dimod.variables import Variables

from ..search.control import Control
from ..search.job import Job, Outcome
from ..search.shortcuts import Solved
from ..search.tally import Tally

_VECTORS = {"num_updates": "updates", "ops_to_best": "operations", "time_to_best_ns": "nanoseconds"}


def as_sampleset(
    job: Job, outcomes: list[Outcome], labels: Variables, control: Control
) -> dimod.SampleSet:
    reads = [read for outcome in outcomes for read in outcome.reads]
    columns = [
        ("sample", np.int8, (len(labels),)),
        ("energy", np.float64),
        ("num_occurrences", np.int64),
    ]
    record = np.ones(len(reads), [*columns, *((name, np.int64) for name in _VECTORS)])
    for row, read in zip(record["sample"], reads, strict=True):
        row[:] = read.values
    for name, attribute in {"energy": "energy", **_VECTORS}.items():
        record[name] = [getattr(read, attribute) for read in reads]
    vartype = dimod.BINARY if job.problem.binary else dimod.SPIN
    return dimod.SampleSet(record.view(np.recarray), labels, _info(job, outcomes, control), vartype)


def _info(job: Job, outcomes: list[Outcome], control: Control) -> dict[str, Any]:
    tally = Tally()
    for outcome in outcomes:
        tally.add(outcome.tally)
    info = {
        "seed": job.seed,
        "stop_reason": _stop_reason(job, outcomes, control),
        "statistics": tally.statistics(),
    }
    if job.record_trace:
        info["trace"] = [
            {
                name: [point[column] for point in read.trace]
                for column, name in enumerate(("time_ns", "ops", "energy"))
            }
            for outcome in outcomes
            for read in outcome.reads
        ]
    if job.engine.parameters.get("record_moves"):
        info["moves"] = tally.move_records()
    return info


def _stop_reason(job: Job, outcomes: list[Outcome], control: Control) -> str:
    if any(outcome.reached for outcome in outcomes):
        return "energy_threshold"
    if control.interrupted:
        return "interrupt"
    if isinstance(job.engine, Solved):
        return "optimal"
    return "time_limit" if any(outcome.timed_out for outcome in outcomes) else "effort"
