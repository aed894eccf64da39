"""What is stored of a benchmark's problems and runs."""

from dataclasses import dataclass
from typing import Any, NamedTuple


class Point(NamedTuple):
    """A best-so-far energy. The operations are None for samplers that do not count them."""

    seconds: float
    operations: float | None
    energy: float


@dataclass
class ProblemInfo:
    """`best_known` is the user's target. A run that goes lower sets the target instead.

    If the problem is `constrained`, the energy of an infeasible run counts for nothing.
    """

    family: str
    variables: int
    interactions: int
    fingerprint: str
    best_known: float | None = None
    constrained: bool = False


@dataclass
class Record:
    """One run of one solver on one problem. `feasible` is None where there are no constraints."""

    problem: str
    solver: str
    run: int
    energy: float
    seconds: float
    operations: float | None
    feasible: bool | None
    trace: list[Point]

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Record":
        record = cls(**fields)
        record.trace = [Point(*point) for point in record.trace]
        return record
