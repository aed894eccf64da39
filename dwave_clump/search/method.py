"""What the samplers need to know of a search."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .control import Control
from .problem import Problem
from .task import Task


class Engine(Protocol):
    """A search, prepared for one problem. It is shared between threads and sent to executors."""

    @property
    def parameters(self) -> dict[str, Any]:
        """The values of the search's own keywords, with those left out filled in."""

    def run(self, task: Task) -> None:
        """Search, and deliver a state for each of the task's reads."""


@dataclass(frozen=True)
class Method:
    """A way of searching.

    Attributes:
        prepare: Makes its engine from its keywords, the problem, the control and a generator.
        compile: Compiles every kernel that it may call; quick after the first time.
        memory: An upper estimate of one thread's bytes, from its keywords, the nodes and the arcs.
        reads_per_task: How many reads share the lanes.
        shares_threads: Whether its engine puts a task's spare threads to work itself.
        pairs: Whether its final descent flips pairs in spin models too.
    """

    prepare: Callable[[Any, Problem, Control, np.random.Generator], Engine]
    compile: Callable[[], None]
    memory: Callable[[Any, int, int], int]
    reads_per_task: int = 1
    shares_threads: bool = False
    pairs: bool = False
