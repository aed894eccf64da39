import math

import numpy as np
import pytest

from dwave_clump.benchmark.metrics import best_so_far, summarize
from dwave_clump.benchmark.records import Point, ProblemInfo, Record
from dwave_clump.benchmark.table import as_text

PROBLEMS = {"p": ProblemInfo("family", 10, 20, "")}


def record(solver, *trace):
    points = [Point(seconds, 100 * seconds, energy) for seconds, energy in trace]
    return Record("p", solver, 0, points[-1].energy, 2.0, 200, None, points)


def test_metrics_by_hand():
    runs = [record("a", (0.5, -90), (1, -100)), record("a", (1, -90)), record("b", (1, -80))]
    lucky, unlucky = summarize(PROBLEMS, runs)
    assert (lucky.gap, lucky.excess, lucky.success, lucky.operations_to_best) == (0.05, 5, 0.5, 100)
    assert lucky.tts99 == pytest.approx(3 * math.log(100))
    assert (lucky.tts99_low, lucky.tts99_high) == (pytest.approx(math.log(100)), None)
    assert (unlucky.gap, unlucky.success, unlucky.tts99, unlucky.operations_to_best) == (
        0.2,
        0,
        None,
        None,
    )
    assert "not reached" in as_text([unlucky])


def test_a_known_best_that_no_run_reaches():
    (row,) = summarize({"p": ProblemInfo("family", 10, 20, "", -200)}, [record("a", (1, -100))])
    assert (row.gap, row.tts99) == (0.5, None)


def test_time_to_solution_recovers_a_known_rate():
    times = -3 * np.log((np.arange(600) + 0.5) / 600)
    (row,) = summarize(
        PROBLEMS, [record("a", (time, -1)) if time < 2 else record("a", (2, 0)) for time in times]
    )
    assert row.tts99_low < 3 * math.log(100) < row.tts99_high < 1.4 * row.tts99_low


def test_curves_average_over_the_order_of_runs():
    runs = [record("a", (1, -100)), record("a", (1, -90))]
    curves = best_so_far(runs, -100, "seconds", np.array([0.5, 1.5, 3.5]))
    assert np.isnan(curves[:, 0]).all()
    assert curves[:, 1:].mean(axis=0) == pytest.approx([0.05, 0], abs=0.005)
