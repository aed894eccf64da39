"""Plots of a comparison. This is the first module to need matplotlib."""

import warnings
from typing import Any

import numpy as np

from .metrics import Axis, best_so_far, by_problem, gap
from .records import Record
from .table import percent

try:
    from matplotlib import colormaps
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter, LogLocator
except ImportError as error:
    raise ImportError("a report needs matplotlib: install the extra 'plot'") from error

_LABELS = {"seconds": "time", "operations": "elementary operations"}
_GRID = 120
_DASHES = ("-", "--", "-", "-.", ":")


def panels(columns: int, rows: int = 1, width: float = 4.0, height: float = 3.4) -> tuple[Any, Any]:
    """A figure and its grid of axes."""
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, grid


def plain(text: str) -> str:
    """Text that matplotlib will not take for mathematics, or leave out of a legend."""
    return text.replace("$", r"\$").replace("_", " ", text.startswith("_"))


def palette(names: list[str]) -> dict[str, Any]:
    colours = [*colormaps["tab10"](range(10)), *colormaps["tab20b"](range(0, 20, 4))]
    return {name: colours[index % len(colours)] for index, name in enumerate(names)}


def comparison(
    solvers: dict[str, list[Record]], best: dict[str, float], colours: dict[str, Any]
) -> Any:
    """For one family: the gap against time and against operations, and each run's final gap."""
    figure, ((by_time, by_operations, final),) = panels(3)
    draw_curves(by_time, solvers, best, colours, "seconds")
    draw_curves(by_operations, solvers, best, colours, "operations")
    for position, (name, runs) in enumerate(solvers.items()):
        gaps = [gap(run.energy, best[run.problem]) for run in runs]
        spread = np.linspace(-0.25, 0.25, len(gaps) + 2)[1:-1]
        final.plot(
            position + spread,
            gaps,
            "o",
            color=colours[name],
            alpha=0.6,
            markersize=4,
            clip_on=False,
        )
    final.set_xticks(range(len(solvers)), map(plain, solvers), rotation=40, ha="right")
    _gap_axis(final, "gap at the end of each run", solvers, best)
    figure.legend(
        *by_time.get_legend_handles_labels(), loc="outside upper center", ncols=7, frameon=False
    )
    return figure


def draw_curves(
    axes: Any,
    solvers: dict[str, list[Record]],
    best: dict[str, float],
    colours: dict[str, Any],
    axis: Axis,
) -> None:
    """Mean best-so-far gaps, with the 10th to 90th percentile over the orders of the runs."""
    for name, records in solvers.items():
        if not all(getattr(record, axis) for record in records):
            continue
        problems = by_problem(records)
        last = min(sum(getattr(run, axis) for run in runs) for runs in problems)
        first = max(last * 1e-5, *(getattr(record.trace[0], axis) for record in records))
        grid = np.geomspace(min(first, last / 1.2) * 1.0001, last * 1.0001, _GRID)
        curves = np.mean(
            [best_so_far(runs, best[runs[0].problem], axis, grid) for runs in problems], axis=0
        )
        with warnings.catch_warnings(action="ignore"):  # of the NaN before a first sample
            axes.fill_between(
                grid,
                *np.quantile(curves, (0.1, 0.9), axis=0),
                color=colours[name],
                alpha=0.15,
                linewidth=0,
            )
        # Later lines are thinner and dashed, so that equal curves all stay visible.
        rank = list(colours).index(name)
        style = {"linewidth": max(1.3, 3.4 - 0.8 * rank), "linestyle": _DASHES[rank % len(_DASHES)]}
        axes.plot(grid, curves.mean(axis=0), color=colours[name], label=plain(name), **style)
    if axes.lines:
        axes.set_xscale("log")
        decades = np.ptp(np.log10(axes.get_xlim()))
        axes.xaxis.set_major_locator(
            LogLocator(
                subs=(1,) if decades > 2.2 else (1, 3) if decades > 1 else (1, 2, 5), numticks=6
            )
        )
        axes.xaxis.set_major_formatter(EngFormatter("s" if axis == "seconds" else ""))
        axes.tick_params(which="minor", labelbottom=False)
    axes.set_xlabel(_LABELS[axis])
    _gap_axis(axes, "gap of the best so far", solvers, best)


def _gap_axis(
    axes: Any, label: str, solvers: dict[str, list[Record]], best: dict[str, float]
) -> None:
    """Logarithmic, but with room for a gap of 0."""
    gaps = [gap(run.energy, best[run.problem]) for runs in solvers.values() for run in runs]
    floor = 10 ** np.floor(np.log10(max(1e-6, min([each for each in gaps if each], default=1e-4))))
    axes.set_yscale("symlog", linthresh=floor, linscale=0.5)
    axes.set_ylim(
        -floor / 10, 2 * max(floor, axes.dataLim.y1 if np.isfinite(axes.dataLim.y1) else floor)
    )
    axes.yaxis.set_major_formatter(lambda share, _: percent(share) if share >= 0 else "")
    axes.set_ylabel(label)
