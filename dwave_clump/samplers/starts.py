"""From the user's initial states to arrays."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import dimod
import numpy as np
from dimod.variables import Variables

from ..kernels.compiling import Array
from .options import Options


def initial_spins(initial_states: Any, labels: Variables) -> Array:
    """One row of ±1 for each initial state, in the order of the labels. Either vartype is taken."""
    if initial_states is None:
        return np.empty((0, len(labels)), np.int8)
    values = initial_values(initial_states, labels)
    up = values == 1
    if not ((up | (values == 0)).all() or (up | (values == -1)).all()):
        raise ValueError("initial_states must hold only 0 and 1, or only -1 and 1")
    return np.ascontiguousarray(2 * up.astype(np.int8) - 1)


def initial_values(initial_states: Any, labels: Variables) -> Array:
    """One row of numbers for each initial state, in the order of the labels."""
    if initial_states is None:
        return np.empty((0, len(labels)))
    values = _as_rows(initial_states, labels)
    if values.dtype.kind not in "biufO":
        raise TypeError("initial_states must hold numbers")
    return values


def count_reads(options: Options, given: int) -> int:
    """The number of reads, checked against the number of initial states."""
    reads, generator = options.num_reads or given or 1, options.initial_states_generator
    if (generator == "none" and given < reads) or (generator == "tile" and not given):
        raise ValueError(
            f"initial_states_generator={generator!r} cannot make {reads} reads "
            f"from {given} initial_states"
        )
    return reads


def _as_rows(states: Any, labels: Variables) -> Array:
    if isinstance(states, Iterator):
        states = list(states)
    if isinstance(states, Mapping):
        states = [states]
    if isinstance(states, dimod.SampleSet):
        return _in_order(states.record.sample, states.variables, labels)
    if isinstance(states, Sequence) and all(isinstance(state, Mapping) for state in states):
        # dimod.as_samples mixes up dicts whose keys are in different orders.
        for state in states:
            _check_labels(state, labels)
        return np.array([[state[label] for label in labels] for state in states]).reshape(
            len(states), len(labels)
        )
    labelled = isinstance(states, tuple) and len(states) == 2
    try:
        values = np.atleast_2d(np.asarray(states[0] if labelled else states))
        columns = Variables(states[1] if labelled else range(values.shape[1]))
    except (TypeError, ValueError) as error:
        raise ValueError(f"initial_states is not samples-like: {error}") from None
    if values.ndim != 2 or values.shape[1] != len(columns):
        raise ValueError(f"initial_states has shape {values.shape} for {len(columns)} variables")
    return _in_order(values, columns, labels)


def _in_order(values: Array, columns: Variables, labels: Variables) -> Array:
    _check_labels(columns, labels)
    return values[:, [columns.index(label) for label in labels]]


def _check_labels(given: Any, labels: Variables) -> None:
    for label in labels:
        if label not in given:
            raise ValueError(f"initial_states has no value for variable {label!r}")
    if len(given) != len(labels):
        extra = next(label for label in given if label not in labels)
        raise ValueError(f"initial_states has a variable {extra!r} that the model lacks")
