"""The forms in which problems and solvers may be given."""

import pickle
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import dimod

from .adapters import Solver, as_solver
from .families import Case
from .kinds import Model, fingerprint, method_for


def as_cases(problems: Any) -> list[Case]:
    if isinstance(problems, Model):
        problems = {"problem": problems}
    if not isinstance(problems, Iterable) or isinstance(problems, str):
        raise TypeError("problems must be a model, or several")
    if not isinstance(problems, Mapping):
        problems = {f"problem {number}": each for number, each in enumerate(problems, 1)}
    cases = [
        each if isinstance(each, Case) else Case(str(name), str(name), each)
        for name, each in problems.items()
    ]
    for case in cases:
        if not isinstance(case.model, Model):
            raise TypeError(
                "problems must be binary or constrained quadratic models or polynomials, "
                f"not {type(case.model).__name__}"
            )
        fingerprint(case.model)  # It refuses a bias that is not finite.
        if not len(case.model.variables):
            raise ValueError(f"the problem {case.name!r} has no variables")
    if not cases:
        raise ValueError("problems is empty")
    return cases


def as_solvers(solvers: Any) -> dict[str, Solver]:
    if isinstance(solvers, str | Solver | dimod.Sampler | dimod.PolySampler):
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


def check_kinds(cases: list[Case], solvers: dict[str, Solver]) -> None:
    for case, (name, solver) in product(cases, solvers.items()):
        method = method_for(case.model)
        paper = method != "sample" and solver.parameters.get("method") == "paper"
        if paper or not hasattr(solver.sampler, method):
            raise ValueError(f"the solver {name!r} cannot take {case.name!r}, which needs {method}")


def check_picklable(solvers: dict[str, Solver]) -> None:
    for name, solver in solvers.items():
        try:
            pickle.dumps(solver.sampler)
        except (pickle.PicklingError, AttributeError, TypeError):
            raise ValueError(
                f"the solver {name!r} cannot be pickled, which num_threads above 1 needs"
            ) from None
