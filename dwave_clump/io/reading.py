"""From a path to a model."""

import os
from pathlib import Path
from typing import Any

import dimod

from ..checks import one_of, optional
from . import edge_lists
from .detection import detect
from .hints import Hints
from .instance import Instance
from .serialized import BQM_MAGIC, read_bqm, read_json
from .source import MAX_BYTES, as_text, read_source
from .spreadsheet import read_csv

READERS = {
    "conf": edge_lists.read_conf,
    "gset": edge_lists.read_gset,
    "biqmac": edge_lists.read_biqmac,
    "mqlib": edge_lists.read_mqlib,
    "orlib": edge_lists.read_orlib,
    "qbsolv": edge_lists.read_qbsolv,
    "coo": edge_lists.read_coo,
    "csv": read_csv,
    "bqm": read_bqm,
    "json": read_json,
}


def read_model(
    path: str | os.PathLike[str],
    format: str | None = None,
    vartype: Any = None,
    *,
    maximize: bool = False,
    problem: int | None = None,
    layout: str | None = None,
    encoding: str | None = None,
    max_bytes: int = MAX_BYTES,
) -> dimod.BinaryQuadraticModel:
    """Read a problem file, perhaps compressed with gzip or xz, as a model to minimise.

    Args:
        path: The file. Variables keep the labels that they have in it.
        format: "conf", "gset", "biqmac", "mqlib", "orlib", "qbsolv", "coo", "csv", "bqm" or
            "json". Needed only where neither the extension nor the content settles it.
        vartype: "SPIN" or "BINARY", for coo and csv files that do not say.
        maximize: Negate the model, for formats that do not record their sense.
        problem: Which problem of an orlib file, counted from 1.
        layout: "edges" or "matrix", for a csv file that could be either.
        encoding: The code page of a file that is neither UTF-8 nor UTF-16.
        max_bytes: The largest content to accept, after decompression.

    Raises:
        ValueError: The content is wrong or ambiguous. The message names file, line and cause.
        MemoryError: The model would not fit in this machine's memory.
        OSError: The file cannot be opened.
    """
    hints = Hints(format, vartype, maximize, problem, layout, encoding, max_bytes)
    return read_instance(path, hints).model


def read_instance(path: str | os.PathLike[str], hints: Hints) -> Instance:
    """As `read_model`, with the file's own objective."""
    optional(one_of, "format", format := hints.format, READERS)
    source = read_source(Path(path), hints.max_bytes)
    if format is None and (source.data.startswith(BQM_MAGIC) or source.extension == "bqm"):
        format = "bqm"
    if format != "bqm":
        source = as_text(source, hints.encoding)
    format = format or detect(source, list(READERS))
    if hints.problem not in (None, 1) and format != "orlib":
        raise source.error(
            f"a {format} file holds one problem, so there is no problem {hints.problem}"
        )
    if hints.maximize and format in ("conf", "biqmac"):
        raise source.error(f"a {format} file is to be minimised, so maximize does not apply")
    instance = READERS[format](source, hints)
    if hints.vartype not in (None, instance.model.vartype):
        raise source.error(
            f"the file's vartype is {instance.model.vartype.name}, not {hints.vartype.name}"
        )
    return (
        instance.maximized() if hints.maximize and instance.objective.name == "energy" else instance
    )
