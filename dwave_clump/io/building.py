"""Build a constrained model from named terms, for the readers that have no library's own."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import dimod

Term = tuple


def add_variable(
    model: dimod.ConstrainedQuadraticModel,
    label: Hashable,
    integral: int,
    lower: float,
    upper: float,
) -> None:
    """An integer from 0 to 1 is a bit. Infinite bounds become the widest that dimod has."""
    if integral and (lower, upper) == (0, 1):
        model.add_variable("BINARY", label)
        return
    vartype: Any = dimod.INTEGER if integral else dimod.REAL
    widest = 2.0**53 - 1 if integral else 1e30
    model.add_variable(
        vartype, label, lower_bound=max(lower, -widest), upper_bound=min(upper, widest)
    )


def add_range(
    model: dimod.ConstrainedQuadraticModel,
    label: str,
    terms: Iterable[Term],
    low: float,
    high: float,
) -> None:
    """dimod's constraints have one side, so a range with two becomes two constraints."""
    if low == high:
        model.add_constraint_from_iterable(terms, "==", low, label)
        return
    sides = [
        side for side in ((">=", low, "_low"), ("<=", high, "_high")) if math.isfinite(side[1])
    ]
    terms = list(terms)
    for sense, bound, suffix in sides:
        model.add_constraint_from_iterable(terms, sense, bound, label + suffix * (len(sides) > 1))
