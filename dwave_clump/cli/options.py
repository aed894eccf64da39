"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

FORMATS = ("conf", "gset", "biqmac", "mqlib", "orlib", "qbsolv", "coo", "csv", "bqm", "json")
FAMILIES = (
    *("2d", "3d", "rrg4", "rrg10", "pm4", "pm10"),
    *("assignment", "tsp", "colouring", "independent-set", "knapsack", "partitioning"),
)
PATH = click.Path(path_type=Path, readable=False)
COUNT, NATURAL = click.IntRange(1), click.IntRange(0)

seed_option = click.option("--seed", type=NATURAL, default=0, metavar="N", help="Default: 0.")

_READING = [
    click.option(
        "--format", type=click.Choice(FORMATS), metavar="NAME", help=f"One of {', '.join(FORMATS)}."
    ),
    click.option(
        "--vartype",
        type=click.Choice(["SPIN", "BINARY"], case_sensitive=False),
        help="For coo and csv files.",
    ),
    click.option(
        "--maximize", is_flag=True, help="Maximise, where the file does not record its sense."
    ),
    click.option(
        "--problem", type=COUNT, metavar="N", help="Which problem of an orlib file, from 1."
    ),
    click.option(
        "--layout",
        type=click.Choice(["edges", "matrix"]),
        help="For a csv file that could be either.",
    ),
    click.option("--encoding", metavar="NAME", help="The file's code page, such as cp1252."),
]


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options that are keywords of `read_model`."""
    for option in reversed(_READING):
        command = option(command)
    return command


def output_option(description: str) -> Callable[..., Any]:
    return click.option("-o", "--output", type=PATH, metavar="FILE", help=description)
