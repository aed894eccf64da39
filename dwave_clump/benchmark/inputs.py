"""The forms in which problems and solvers may be given."""

import pickle
from collections.abc import Iterable, Mapping
from typing import Any

import dimod

from ..models.bqm import as_vectors
from .adapters import Solver, as_solver
from .families import Case

Model = dimod.BinaryQuadraticModel


def as_cases(problems: Any) -> list[Case]:
    if isinstance(problems, Model):
        problems = {"problem": problems}
    if not isinstance(problems, Iterable) or isinstance(problems, str):
        raise TypeError("problems must be a binary quadratic model, or several")
    if not isinstance(problems, Mapping):
        problems = {f"problem {number}": each for number, each in enumerate(problems, 1)}
    cases = [
        each if isinstance(each, Case) else Case(str(name), str(name), each)
        for name, each in problems.items()
    ]
    for case in cases:
        if not isinstance(case.model, Model):
            raise TypeError(
                f"problems must be binary quadratic models, not {type(case.model).__name__}"
            )
        if not len(as_vectors(case.model)[1]):
            raise ValueError(f"the problem {case.name!r} has no variables")
    if not cases:
        raise ValueError("problems is empty")
    return cases


def as_solvers(solvers: Any) -> dict[str, Solver]:
    if isinstance(solvers, str | Solver | dimod.Sampler):
        solvers = [solvers]
    if isinstance(solvers, Mapping):
        return {str(name): as_solver(solver) for name, solver in solvers.items()}
    named: dict[str, Solver] = {}
    for each in solvers:
        solver = as_solver(each)
        name = each if isinstance(each, str) else type(solver.sampler).__name__
        if named.setdefault(name, solver) is not solver:
            raise ValueError(f"two solvers are called {name!r}; name them in a dict")
    if not named:
        raise ValueError("solvers is empty")
    return named


def check_picklable(solvers: dict[str, Solver]) -> None:
    for name, solver in solvers.items():
        try:
            pickle.dumps(solver.sampler)
        except (pickle.PicklingError, AttributeError, TypeError):
            raise ValueError(
                f"the solver {name!r} cannot be pickled, which num_threads above 1 needs"
            ) from None
