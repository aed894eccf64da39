"""The keywords that all samplers share, which check themselves."""

import math
import secrets
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

import numpy as np

from ..checks import one_of, optional, random_seed, real, switch, whole
from .progress import describe_energy


@dataclass
class Options:
    num_reads: int | None = None
    time_limit: Any = None
    energy_threshold: float | None = None
    seed: Any = None
    initial_states: Any = None
    initial_states_generator: str = "random"
    interrupt_function: Callable[[], object] | None = None
    num_threads: int | None = None
    progress: bool = False
    executor: Executor | None = None
    record_trace: bool = False
    record_effort: bool = True
    min_distance: int | None = None
    label: str | None = None
    describe: Callable[[float], str] = field(default=describe_energy, init=False)

    def __post_init__(self) -> None:
        self.num_reads = optional(whole, "num_reads", self.num_reads, 1)
        self.num_threads = optional(whole, "num_threads", self.num_threads, 1, 4096)
        if isinstance(self.time_limit, timedelta):
            self.time_limit = self.time_limit.total_seconds()
        self.time_limit = optional(real, "time_limit", self.time_limit, 0)
        if isinstance(self.energy_threshold, float) and self.energy_threshold == -math.inf:
            self.energy_threshold = None
        self.energy_threshold = optional(real, "energy_threshold", self.energy_threshold)
        one_of(
            "initial_states_generator", self.initial_states_generator, ("none", "tile", "random")
        )
        self.progress = switch("progress", self.progress)
        self.record_trace = switch("record_trace", self.record_trace)
        self.record_effort = switch("record_effort", self.record_effort)
        self.min_distance = optional(whole, "min_distance", self.min_distance, 1)
        if not (self.interrupt_function is None or callable(self.interrupt_function)):
            raise TypeError(f"interrupt_function must be callable, not {self.interrupt_function!r}")
        if not (self.executor is None or isinstance(self.executor, Executor)):
            hint = "; pass client.get_executor()" if hasattr(self.executor, "get_executor") else ""
            raise TypeError(f"executor must be a concurrent.futures.Executor{hint}")
        self.seed = random_seed(self.seed)

    def draw_seed(self) -> int:
        """The integer that repeats this call. It advances a generator, so checks come first."""
        if isinstance(self.seed, np.random.Generator):
            return int(self.seed.integers(2**53))
        return secrets.randbits(53) if self.seed is None else int(self.seed)
