"""One timed run of a sampler, with its energies recomputed."""

import math
from time import perf_counter
from typing import Any, NamedTuple

import dimod
import numpy as np

from ..kernels.compiling import Array
from . import peers
from .records import Point

Model = dimod.BinaryQuadraticModel


class Attempt(NamedTuple):
    """One run: its best sample over the model's variables, its cost, and its way there."""

    sample: Array
    seconds: float
    operations: float | None
    trace: list[Point]


def _recomputed(model: Model, sampleset: dimod.SampleSet) -> tuple[Array, list[float]]:
    """The rows in the model's order, and their energies on it, whatever the sampler claims."""
    columns = [sampleset.variables.index(variable) for variable in model.variables]
    return sampleset.record.sample[:, columns], model.energies(sampleset, dtype=np.float64).tolist()


def run_reads(sampler: dimod.Sampler, model: Model, **keywords: Any) -> list[Attempt]:
    """The reads of one call of one of this package's samplers, each with its share of the cost.

    The sampler's own clock is used, which leaves out compilation.
    """
    sampleset = sampler.sample(model, **{**keywords, "record_trace": True})
    info, share = sampleset.info, 1 / len(sampleset)
    seconds = share * sum(info["timing"].values()) / 1e9
    operations = share * info["statistics"]["elementary_operations"]
    attempts = []
    for sample, energy, trace in zip(*_recomputed(model, sampleset), info["trace"], strict=True):
        times = [share * nanoseconds / 1e9 for nanoseconds in trace["time_ns"]]
        points = list(map(Point, times, trace["ops"], trace["energy"]))
        attempts.append(Attempt(sample, seconds, operations, staircase(points, energy)))
    return attempts


def run_native(sampler: dimod.Sampler, model: Model, **keywords: Any) -> Attempt:
    """As `run_reads`, with the whole call as one attempt."""
    reads = run_reads(sampler, model, **keywords)
    call = together(reads)
    trace = [point._replace(seconds=point.seconds * len(reads)) for point in call.trace]
    return call._replace(seconds=call.seconds * len(reads), trace=trace)


def run_repeatedly(
    sampler: dimod.Sampler, model: Model, keywords: dict[str, Any], seconds: float, seed: int
) -> Attempt:
    """Call a sampler for as long as another call would end nearer the time than stopping now.

    Only its calls are timed. Ocean's annealers are traced read by read.
    """
    spent, longest, lowest, points = 0.0, 0.0, math.inf, list[Point]()
    per_read = keywords.get("num_sweeps", peers.DEFAULT_SWEEPS) * len(model)
    counted, reads_done = peers.is_annealer(sampler), 0
    seeds = np.random.default_rng(seed)
    while not points or spent + longest / 2 < seconds:
        seeded = {"seed": int(seeds.integers(2**31 - 1))} if "seed" in sampler.parameters else {}
        began = perf_counter()
        sampleset = sampler.sample(model, **{**keywords, **seeded})
        sampleset.resolve()
        took = perf_counter() - began
        samples, energies = _recomputed(model, sampleset)
        energy = min(energies)
        reads = energies if counted else [energy]
        for index, level in enumerate(reads, 1):
            operations = (reads_done + index) * per_read if counted else None
            points.append(Point(spent + took * index / len(reads), operations, level))
        spent, longest, reads_done = spent + took, max(longest, took), reads_done + len(reads)
        if energy < lowest:
            best, lowest = samples[energies.index(energy)], energy
    return Attempt(best, spent, points[-1].operations, staircase(points, lowest))


def staircase(points: list[Point], final: float) -> list[Point]:
    """The points at which the best energy fell, ending at the recomputed final energy."""
    steps: list[Point] = []
    for point in sorted(points, key=lambda point: point.seconds):
        if not steps or max(final, point.energy) < steps[-1].energy - 1e-11 * abs(final):
            steps.append(point._replace(energy=max(final, point.energy)))
    return [*steps[:-1], steps[-1]._replace(energy=final)]


def together(attempts: list[Attempt]) -> Attempt:
    """Attempts that ran side by side, as one."""
    best = min(attempts, key=lambda attempt: attempt.trace[-1].energy)
    points = [
        point._replace(operations=point.operations and point.operations * len(attempts))
        for attempt in attempts
        for point in attempt.trace
    ]
    seconds = max(attempt.seconds for attempt in attempts)
    operations = best.operations and sum(attempt.operations or 0 for attempt in attempts)
    return Attempt(best.sample, seconds, operations, staircase(points, best.trace[-1].energy))
