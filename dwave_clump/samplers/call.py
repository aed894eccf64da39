"""One call of a sampler, from checked keywords to a SampleSet."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from time import perf_counter

import dimod
import numpy as np

from ..machine import cores, memory, require_memory
from ..search.control import Control, supervise
from ..search.dispatch import in_order, run_locally
from ..search.job import Job, Outcome
from ..search.keywords import Keywords
from ..search.method import Engine, Method
from ..search.remote import run_remotely
from ..search.shortcuts import Idle
from .model import as_problem, as_vectors
from .options import Options
from .progress import progress_bar
from .result import as_sampleset
from .starts import count_reads, initial_spins

_BYTES_PER_READ = 600


def call(
    build: Callable[[], dimod.BinaryQuadraticModel],
    method: Method,
    keywords: Keywords,
    options: Options,
    describe: Callable[[float], str],
) -> dimod.SampleSet:
    """Sample the model that `build` gives. `describe` words an energy for the progress bar."""
    control = _start_clock(options)
    bqm = build()
    if not isinstance(bqm, dimod.BinaryQuadraticModel):
        raise TypeError(f"bqm must be a dimod.BinaryQuadraticModel, not {type(bqm).__name__}")
    threads = _affordable_threads(bqm, method, keywords, options)
    vectors, labels = as_vectors(bqm)
    starts = initial_spins(options, labels)
    reads, seed = count_reads(options, len(starts)), options.draw_seed()
    keywords.fill_effort(reads, control.timed)
    checked = perf_counter()
    method.compile()
    control.postpone(checked)

    def prepare() -> Job:
        problem = as_problem(vectors)
        control.check()
        generator = np.random.default_rng(seed)
        engine: Engine = Idle(keywords.used())
        if not keywords.idle:
            engine = method.prepare(keywords, problem, control, generator)
        tile = options.initial_states_generator == "tile"
        return Job(problem, method, engine, reads, seed, starts, tile, options.record_trace)

    tasks = math.ceil(reads / method.reads_per_task)
    with progress_bar(control, tasks, describe if options.progress else None) as redraw:

        def poll() -> object:
            redraw()
            return options.interrupt_function and options.interrupt_function()

        job = supervise(prepare, control, poll)
        prepared = perf_counter()
        outcomes = _run(job, options.executor, control, threads, poll)
    sampled = perf_counter()
    sampleset = as_sampleset(job, in_order(outcomes, control), labels, control)
    shared = {
        "num_reads": reads,
        "num_threads": threads,
        "time_limit": options.time_limit,
        "energy_threshold": options.energy_threshold,
    }
    sampleset.info["parameters"] = shared | job.engine.parameters
    sampleset.info["timing"] = {
        "preprocessing_ns": max(0, int(1e9 * (prepared - control.started))),
        "sampling_ns": int(1e9 * (sampled - prepared)),
        "postprocessing_ns": int(1e9 * (perf_counter() - sampled)),
    }
    return sampleset


def _run(
    job: Job, executor: Executor | None, control: Control, threads: int, poll: Callable[[], object]
) -> list[Outcome]:
    if executor is None:
        return supervise(lambda: run_locally(job, job.tasks, control, threads), control, poll)
    return run_remotely(job, executor, control, threads, poll)


def _start_clock(options: Options) -> Control:
    control = Control(perf_counter())
    if options.time_limit is not None:
        control.deadline = control.started + options.time_limit
    if options.energy_threshold is not None:
        control.threshold = options.energy_threshold
    return control


def _affordable_threads(
    bqm: dimod.BinaryQuadraticModel, method: Method, keywords: Keywords, options: Options
) -> int:
    """The threads asked for, or as many of the cores as memory allows. Refuses what cannot fit."""
    nodes, arcs, reads = bqm.num_variables, 2 * bqm.num_interactions, options.num_reads or 1
    shared = reads * (2 * nodes + _BYTES_PER_READ) + 100 * nodes + 70 * arcs
    each = max(1, method.memory(keywords, nodes, arcs))
    wanted = 1 if options.executor else cores()
    threads = options.num_threads or max(1, min(wanted, (memory() - shared) // each))
    purpose = f"sampling {nodes:,} variables with num_reads={reads:,} and num_threads={threads}"
    require_memory(shared + threads * each, purpose)
    return threads
