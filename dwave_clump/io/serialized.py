"""dimod's own two formats, which are checked for absurd claims and then read by dimod."""

import json
import struct
from collections.abc import Callable
from typing import Any

import dimod
import numpy as np

from ..models.bqm import as_vectors
from .hints import Hints
from .instance import Instance
from .source import Source

BQM_MAGIC = b"DIMODBQM"


def _read(source: Source, kind: str, load: Callable[[], dimod.BinaryQuadraticModel]) -> Instance:
    try:
        model = load()
        as_vectors(model)
    except Exception as error:  # dimod raises many kinds of error for a damaged file.
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error).split("\n")[0]
        raise source.error(f"not a valid model in dimod's {kind} format: {cause}") from None
    return Instance(model)


def read_bqm(source: Source, hints: Hints) -> Instance:
    def load() -> dimod.BinaryQuadraticModel:
        _check_neighborhoods(source.data)
        return dimod.BinaryQuadraticModel.from_file(source.data)

    return _read(source, "binary", load)


def _check_neighborhoods(data: bytes) -> None:
    """dimod trusts the counts and indices in a file, and a wrong one can crash the process."""
    if not data.startswith(BQM_MAGIC):
        raise ValueError("it does not start with DIMODBQM")
    (length,) = struct.unpack_from("<I", data, len(BQM_MAGIC) + 2)
    body = len(BQM_MAGIC) + 6 + length
    header = json.loads(data[body - length : body])
    (size, count), bias = header["shape"], np.dtype(header["dtype"])
    node, arc = (np.dtype([("index", header[kind]), ("bias", bias)]) for kind in ("ntype", "itype"))
    body += bias.itemsize
    if min(size, count) < 0 or body + size * node.itemsize + 2 * count * arc.itemsize > len(data):
        raise ValueError("its header claims more than the file holds")
    starts = np.frombuffer(data, node, size, body)["index"].astype(np.int64)
    heads = np.frombuffer(data, arc, 2 * count, body + size * node.itemsize)["index"].astype(
        np.int64
    )
    degrees = np.diff(starts, append=2 * count)
    if degrees.sum() != 2 * count or (degrees < 0).any():
        raise ValueError("its neighbourhoods overlap")
    tails = np.repeat(np.arange(size), degrees)
    if ((heads < 0) | (heads >= size) | (heads == tails)).any() or (
        np.diff(tails * size + heads) <= 0
    ).any():
        raise ValueError("a neighbour's index is out of range or out of order")


def read_json(source: Source, hints: Hints) -> Instance:
    def load() -> dimod.BinaryQuadraticModel:
        document: Any = json.loads(source.data)
        if not isinstance(document, dict) or document.get("type") != "BinaryQuadraticModel":
            raise ValueError("its type is not BinaryQuadraticModel")
        ends = np.array([document["quadratic_head"], document["quadratic_tail"]], np.int64)
        if ((ends < 0) | (ends >= len(document["linear_biases"]))).any():
            raise ValueError("a variable's index is out of range")
        return dimod.BinaryQuadraticModel.from_serializable(document)

    return _read(source, "JSON", load)
