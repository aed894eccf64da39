"""Counts of the work that a search has done."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..kernels.jit import Array
from ..kernels.messages import MoveLog

MOVE_KINDS = ("clusters", "sweeps", "tabu", "recombination")


@dataclass
class Tally:
    """Totals that add up over epochs, reads and threads.

    Attributes:
        operations: The paper's elementary operations, summed over walkers.
        timed_runs: The BP runs whose sweeps `bp_iterations` sums.
        work: Nodes and arcs visited, by kind of move.
        moves: Logs of cluster moves, with energies in the model's units.
    """

    operations: float = 0
    clusters: int = 0
    members: float = 0
    bp_runs: int = 0
    converged: float = 0
    timed_runs: float = 0
    bp_iterations: float = 0
    work: Counter[str] = field(default_factory=Counter)
    moves: list[Array] = field(default_factory=list)

    def add(self, other: "Tally") -> None:
        for name, value in vars(other).items():
            total = getattr(self, name)
            total += value
            setattr(self, name, total)

    def log(self, log: MoveLog, factor: float) -> None:
        if len(log.change):
            rows = np.array(log, float).reshape(len(log), -1)
            rows[0] /= factor
            self.moves.append(rows)

    def statistics(self) -> dict[str, Any]:
        total = max(1, self.work.total())
        return {
            "mean_cluster_size": self.members / max(1, self.clusters),
            "bp_convergence_rate": self.converged / max(1, self.bp_runs),
            "mean_bp_iterations": self.bp_iterations / max(1, self.timed_runs),
            "cluster_updates": self.clusters,
            "elementary_operations": int(self.operations),
            "work_split": dict.fromkeys(MOVE_KINDS, 0.0)
            | {kind: work / total for kind, work in self.work.items()},
        }

    def move_records(self) -> dict[str, list[Any]]:
        change, flips, iterations, applied = np.hstack([np.empty((4, 0)), *self.moves])
        return {
            "energy_change": change.tolist(),
            "flips": flips.astype(int).tolist(),
            "bp_iterations": iterations.astype(int).tolist(),
            "applied": applied.astype(bool).tolist(),
        }
