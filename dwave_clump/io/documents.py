"""Models in JSON, and QUBOs as Python prints them. Both are read as data, and never run."""

import ast
import json
import re
from typing import Any

import dimod
import numpy as np

from ..models.bqm import as_vectors
from .arrays import from_array
from .hints import Hints
from .instance import Instance
from .source import Source

# Python's parser takes some hundred bytes of memory for each byte of text.
_MAX_PRINTED = 2**25
_WRAPPERS = re.compile(r"np\.(?:float|int|uint|str_)\d*\(([^()]*)\)")
_DEFAULTDICT = re.compile(
    r"\s*(?:\w+\s*=\s*)?(?:defaultdict\(<class '\w+'>,\s*(.*)\)|(.*?))\s*", re.DOTALL
)


def read_json(source: Source, hints: Hints) -> Instance:
    with source.reading("JSON document"):
        document = json.loads(source.data)
        matrix = np.array(document) if isinstance(document, list) else None
    if matrix is not None:
        return from_array(source, hints, matrix)
    with source.reading("model in JSON (dimod's, bqpjson, a matrix or a dict of pairs)"):
        if "variable_ids" in document:
            model = _from_bqpjson(document)
        elif document and all("," in key for key in document):
            model = _from_pairs({_pair(key): bias for key, bias in document.items()}, hints)
        else:
            model = _from_dimod(document)
        as_vectors(model)
    return Instance(model)


def _from_dimod(document: Any) -> dimod.BinaryQuadraticModel:
    if document.get("type") != "BinaryQuadraticModel":
        raise ValueError("its type is not BinaryQuadraticModel")
    ends = np.array([document["quadratic_head"], document["quadratic_tail"]], np.int64)
    if ((ends < 0) | (ends >= len(document["linear_biases"]))).any():
        raise ValueError("a variable's index is out of range")
    return dimod.BinaryQuadraticModel.from_serializable(document)


def _from_bqpjson(document: Any) -> dimod.BinaryQuadraticModel:
    model = dimod.BinaryQuadraticModel(
        {"spin": "SPIN", "boolean": "BINARY"}[document["variable_domain"]]
    )
    model.add_linear_from((label, 0) for label in document["variable_ids"])
    model.add_linear_from((term["id"], term["coeff"]) for term in document["linear_terms"])
    model.add_quadratic_from(
        (term["id_tail"], term["id_head"], term["coeff"]) for term in document["quadratic_terms"]
    )
    model.offset = document["offset"]
    model.scale(document["scale"])
    return model


def _pair(key: str) -> Any:
    try:
        return ast.literal_eval(key.strip())
    except (ValueError, SyntaxError):
        return tuple(word.strip() for word in key.strip("() ").split(","))


def _from_pairs(qubo: Any, hints: Hints) -> dimod.BinaryQuadraticModel:
    model = dimod.BinaryQuadraticModel(hints.vartype or dimod.BINARY)
    for pair, bias in qubo.items():
        if not (isinstance(pair, tuple) and len(pair) == 2 and isinstance(bias, int | float)):
            raise ValueError(f"expected a pair and a number, found {pair!r:.40}: {bias!r:.20}")
        if pair[0] == pair[1]:
            model.add_linear(pair[0], bias)
        else:
            model.add_quadratic(*pair, bias)
    return model


def read_dict(source: Source, hints: Hints) -> Instance:
    if len(source.data) > _MAX_PRINTED:
        raise source.error(f"a printed dict may have up to {_MAX_PRINTED:,} bytes; save it as CSV")
    with source.reading("dict of pairs as Python prints it"):
        found: Any = _DEFAULTDICT.fullmatch(source.data.decode())
        model = _from_pairs(ast.literal_eval(_WRAPPERS.sub(r"\1", found[1] or found[2])), hints)
        as_vectors(model)
    return Instance(model)
