"""The solve command."""

import json
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from .. import atomic
from .options import COUNT, NATURAL, PATH, output_option, reading_options

_SAMPLERS = {
    "rclump": "RCluMPSampler",
    "clump": "CluMPSampler",
    "eo": "ExtremalOptimizationSampler",
    "pa": "PopulationAnnealingSampler",
}


@click.command()
@click.argument("file", type=PATH)
@click.option(
    "-t",
    "--time-limit",
    type=click.FloatRange(0),
    metavar="SECONDS",
    help="Search for this long. Default: a fixed effort.",
)
@click.option("--sweeps", type=NATURAL, metavar="N", help="Effort for each read, in sweeps.")
@click.option("--reads", type=COUNT, metavar="N", help="Independent runs. Default: 1.")
@click.option("--seed", type=NATURAL, metavar="N", help="Repeats a search that has no time limit.")
@click.option("--threads", type=COUNT, metavar="N", help="Default: all cores.")
@click.option(
    "--sampler", type=click.Choice(list(_SAMPLERS)), default="rclump", help="Default: rclump."
)
@click.option(
    "--method", type=click.Choice(["tuned", "paper"]), help="For rclump and clump. Default: tuned."
)
@click.option(
    "--target",
    type=float,
    metavar="VALUE",
    help="Stop at this value of the file's own objective, such as the cut.",
)
@click.option("--initial", type=PATH, metavar="FILE", help="Start from an earlier output.")
@output_option("Write all reads as a SampleSet (.json), or the best (.csv).")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON.")
@reading_options
def solve(
    file: Path,
    time_limit: float | None,
    sweeps: int | None,
    reads: int | None,
    seed: int | None,
    threads: int | None,
    sampler: str,
    method: str | None,
    target: float | None,
    initial: Path | None,
    output: Path | None,
    as_json: bool,
    **reading: Any,
) -> int:
    """Solve the problem in FILE. Ctrl-C prints and saves the best so far."""
    if method and "clump" not in sampler:
        raise click.UsageError(f"--method does not apply to the sampler {sampler}")
    if output:
        _check_output(output, file)
    import dwave_clump

    from ..io.hints import Hints
    from ..io.reading import read_instance
    from ..io.solutions import read_solutions, write_solutions

    instance = read_instance(file, Hints(**reading))
    model, objective = instance.model, instance.objective
    keywords = {
        "time_limit": time_limit,
        "num_sweeps": sweeps,
        "num_reads": reads,
        "seed": seed,
        "num_threads": threads,
        "method": method,
        "energy_threshold": None if target is None else objective.energy(target),
        "initial_states": read_solutions(initial, model) if initial else None,
        "progress": sys.stderr.isatty(),
    }
    with _catching_interrupt() as interrupt:
        solver = getattr(dwave_clump, _SAMPLERS[sampler])()
        solver._describe = lambda energy: f"best {objective.name} {objective.value(energy):.10g}"
        given = {name: value for name, value in keywords.items() if value is not None}
        sampleset = solver.sample(model, interrupt_function=interrupt.is_set, **given)
        summary = _summary(file, instance, sampleset)
        click.echo(json.dumps(summary) if as_json else _as_text(summary))
        if output:
            write_solutions(output, sampleset)
    return 130 if interrupt.is_set() else 0


def _check_output(output: Path, file: Path) -> None:
    if output.suffix.lower() not in (".json", ".csv"):
        raise click.UsageError(f"--output must end in .json or .csv, unlike {output}")
    if output.exists() and file.exists() and output.samefile(file):
        raise click.UsageError(f"--output would overwrite the problem file {file}")
    atomic.check_writable(output)


@contextmanager
def _catching_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event. A second one ends the program."""
    event = threading.Event()

    def handle(*_: Any) -> None:
        event.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, handle)
    try:
        yield event
    finally:
        signal.signal(signal.SIGINT, previous)


def _summary(file: Path, instance: Any, sampleset: Any) -> dict[str, Any]:
    best = sampleset.record[sampleset.record.energy.argmin()]
    return {
        "file": str(file),
        "variables": instance.model.num_variables,
        "interactions": instance.model.num_interactions,
        "vartype": instance.model.vartype.name,
        "objective": instance.objective.name,
        "value": instance.objective.value(float(best.energy)),
        "energy": float(best.energy),
        "reads": len(sampleset),
        "seconds": sum(sampleset.info["timing"].values()) / 1e9,
        "seconds_to_best": int(best.time_to_best_ns) / 1e9,
        "stop_reason": sampleset.info["stop_reason"],
        "seed": sampleset.info["seed"],
    }


def _as_text(summary: dict[str, Any]) -> str:
    lines = {
        "problem": "{variables:,} {vartype} variables, {interactions:,} interactions",
        summary["objective"]: "{value:.12g}",
        "energy": "{energy:.12g}",
        "time": "{seconds:.3f} s, best found at {seconds_to_best:.3f} s",
        "stop": summary["stop_reason"].replace("_", " ").replace("energy threshold", "target"),
        "seed": "{seed}",
    }
    return "\n".join(f"{name:8} {line.format(**summary)}" for name, line in lines.items())
