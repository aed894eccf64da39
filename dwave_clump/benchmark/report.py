"""The report of a comparison."""

from typing import Any

from . import plots
from .metrics import best_energies, grouped, summarize
from .page import Page
from .records import ProblemInfo, Record
from .table import as_cells

_KEY = (
    "A problem's best energy is the lowest that any run reached, or that was known before. "
    "The gap is the distance above it, divided by its size. A success is a run that reached it. "
    "TTS99 is the time to reach it with 99% certainty, as a median over a family's problems. "
    "It is not reached if most of them had no success. Time is what a run really took."
)
_CURVES = (
    "In the curves a solver's runs are laid end to end in 1,000 shuffled orders. A line is the "
    "mean and its band holds 80% of the orders. Lower and further left is better. Solvers that "
    "do not count operations are missing from the middle plot."
)


def add_comparison(page: Page, problems: dict[str, ProblemInfo], records: list[Record]) -> None:
    best = best_energies(problems, records)
    colours = plots.palette(list(dict.fromkeys(run.solver for run in records)))
    page.table(as_cells(summarize(problems, records)))
    page.text(_KEY)
    page.text(_CURVES)
    for family, solvers in grouped(problems, records).items():
        page.heading(family)
        names = [name for name, info in problems.items() if info.family == family]
        info = problems[names[0]]
        about = (
            f"best energy {best[names[0]]:.10g}" if len(names) == 1 else f"{len(names)} instances"
        )
        page.text(f"{info.variables:,} variables, {info.interactions:,} interactions; {about}.")
        page.figure(plots.comparison(solvers, best, colours), f"Gaps of each solver on {family}")


def comparison_page(
    problems: dict[str, ProblemInfo], records: list[Record], facts: dict[str, Any]
) -> str:
    page = Page("Solvers compared")
    add_comparison(page, problems, records)
    page.footer(facts)
    return str(page)
