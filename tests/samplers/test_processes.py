"""Threads, forks, Ctrl-C and compilation."""

import _thread
import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from models import rows, strip

import dwave_clump
from dwave_clump import RCluMPSampler
from dwave_clump.generators import random_regular

MODEL = random_regular(300, 6, seed=1)


def sample(seed):
    return rows(RCluMPSampler().sample(MODEL, seed=seed, num_sweeps=3, num_reads=3))


def python(code, **options):
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("reads", [1, 40])
def test_ctrl_c_leaves_no_thread(sampler, reads):
    before, polls = set(threading.enumerate()), iter(range(10**9))
    with pytest.raises(KeyboardInterrupt):
        sampler.sample(
            strip(1), num_sweeps=10**12, num_reads=reads, progress=True,
            interrupt_function=lambda: next(polls) == 5 and _thread.interrupt_main(),
        )  # fmt: skip
    assert not [
        thread for thread in set(threading.enumerate()) - before if thread.name.startswith("clump")
    ]


def test_threads_may_sample_at_once():
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(sample, range(6))) == list(map(sample, range(6)))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_may_sample():
    expected, context = sample(1), multiprocessing.get_context("fork")
    child = context.Process(target=lambda: os._exit(sample(1) != expected))
    child.start()
    child.join()
    assert child.exitcode == 0


def test_kernels_compile_where_no_folder_is_writable():
    # Permissions do not bind the superuser, so the folders' refusal is imitated.
    code = """
import tempfile
def refuse(*arguments, **options): raise PermissionError
tempfile.TemporaryFile = refuse
from dwave_clump.kernels import lanes
print(lanes.table(2, "f").shape, lanes._gap_to_line.stats.cache_path)
"""
    assert python(code).strip() == "(2, 16) None"


def test_a_change_to_any_kernel_file_renames_every_cache_entry(tmp_path):
    source = Path(dwave_clump.__file__).parent / "kernels" / "jit.py"
    (tmp_path / "jit.py").write_bytes(source.read_bytes())
    (tmp_path / "user.py").write_text("from jit import kernel\n@kernel\ndef one(): return 1\n")
    code = "import user; print(user.one.py_func.__qualname__)"
    before = python(code, cwd=tmp_path)
    (tmp_path / "step.py").write_text("# changed")
    assert python(code, cwd=tmp_path) != before


def test_nothing_compiles_once_the_clock_runs():
    code = """
import numba.core.event, numpy as np
from dwave_clump import *
from dwave_clump.benchmark.families import FAMILIES, generate
models = [generate(family, 150, 0).model for family in FAMILIES]
paper = {"method": "paper", "record_moves": True}
for sampler, keywords in [(RCluMPSampler, {}), (CluMPSampler, {"max_frustration": 5}),
                          (RCluMPSampler, paper), (ExtremalOptimizationSampler, {}),
                          (PopulationAnnealingSampler, {})]:
    sampler().sample_ising({}, {}, **keywords)
    with numba.core.event.install_recorder("numba:compiler_lock") as recorder:
        for model in models:
            start = sampler().sample(model, num_sweeps=0, **keywords)
            sampler().sample(model, time_limit=0.05, initial_states=start, num_reads=2, **keywords)
            sampler().sample(model, num_sweeps=300, time_limit=0.3, **keywords)
    print(len(recorder.buffer), end=" ")
"""
    assert python(code).split() == ["0"] * 5
