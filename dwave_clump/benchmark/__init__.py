"""Compare solvers on your own problems, at equal time and equal threads."""

from .adapters import SOLVERS, Solver
from .results import Results
from .runner import compare

__all__ = ["SOLVERS", "Results", "Solver", "compare"]
