"""Checks of a keyword's value, whose errors name the keyword."""

import math
from collections.abc import Callable, Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

_LARGEST_COUNT = 2**62


def whole(name: str, value: Any, least: int, most: float = _LARGEST_COUNT) -> int:
    """An integer within bounds, as a plain int."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not least <= int(value) <= most:
        bound = f"at least {least}" if int(value) < least else f"at most {most}"
        raise ValueError(f"{name} must be {bound}, not {value}")
    return int(value)


def real(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    """A finite number within bounds, as a plain float."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    if not least <= float(value) <= most:
        bound = f"at least {least}" if float(value) < least else f"at most {most}"
        raise ValueError(f"{name} must be {bound}, not {value}")
    return float(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        error = ValueError if isinstance(value, str) else TypeError
        raise error(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def optional(check: Callable[..., Any], name: str, value: Any, *limits: Any) -> Any:
    """Apply a check, unless the value is None."""
    return None if value is None else check(name, value, *limits)


def random_seed(value: Any) -> Any:
    """None, a NumPy generator, or an integer from 0 of any size."""
    if isinstance(value, np.random.Generator):
        return value
    return optional(whole, "seed", value, 0, math.inf)
