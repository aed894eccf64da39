import _thread
import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster
from models import optimum, rows, strip

from dwave_clump import CluMPSampler, RCluMPSampler

MODEL = strip(1)
ENDLESS = {"num_sweeps": 10**12, "num_reads": 4}


def searching():
    return any(thread.name.startswith("clump") for thread in threading.enumerate())


def eventually(condition):
    for _ in range(1200):
        if condition():
            return True
        time.sleep(0.05)
    return False


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        client.run(exec, "import dwave_clump.running.remote")
        yield client


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("client").get_executor()
        return
    spawn = multiprocessing.get_context("spawn")
    with (
        ThreadPoolExecutor(2)
        if request.param == "threads"
        else ProcessPoolExecutor(2, spawn) as pool
    ):
        yield pool


def assert_idle(executor):
    """An endless share would hold its slot, and then a call that needs both slots never ends."""
    assert len(RCluMPSampler().sample(MODEL, executor=executor, num_reads=2, num_sweeps=1)) == 2
    probe = "any(t.name.startswith('clump') for t in __import__('threading').enumerate())"
    if hasattr(executor, "_client"):
        assert eventually(lambda: not any(executor._client.run(eval, probe).values()))
    assert eventually(lambda: not searching())


@pytest.mark.parametrize(("sampler", "reads"), [(RCluMPSampler(), 5), (CluMPSampler(), 40)])
def test_a_seed_gives_the_local_rows(executor, sampler, reads):
    keywords = {"num_reads": reads, "num_sweeps": 1, "seed": 3}
    assert rows(sampler.sample(MODEL, executor=executor, **keywords)) == rows(
        sampler.sample(MODEL, **keywords)
    )


def test_a_time_limit_returns_every_row(executor):
    sampleset = RCluMPSampler().sample(MODEL, executor=executor, time_limit=0.3, num_reads=5)
    assert (len(sampleset), sampleset.info["stop_reason"]) == (5, "time_limit")
    assert_idle(executor)


def test_a_threshold_ends_every_share(executor):
    keywords = {"energy_threshold": optimum(MODEL) + 1e-9, "seed": 1, **ENDLESS}
    sampleset = RCluMPSampler().sample(MODEL, executor=executor, **keywords)
    assert rows(sampleset) == rows(RCluMPSampler().sample(MODEL, **keywords))
    assert_idle(executor)


def test_an_interrupt_ends_every_share(executor):
    polls = iter(range(10**6))
    sampleset = RCluMPSampler().sample(
        MODEL, executor=executor, interrupt_function=lambda: next(polls) > 15, **ENDLESS
    )
    assert sampleset.info["stop_reason"] == "interrupt"
    assert_idle(executor)


def test_ctrl_c_ends_every_share(executor):
    polls = iter(range(10**6))
    with pytest.raises(KeyboardInterrupt):
        RCluMPSampler().sample(
            MODEL,
            executor=executor,
            interrupt_function=lambda: next(polls) == 15 and _thread.interrupt_main(),
            **ENDLESS,
        )
    assert_idle(executor)


def test_the_model_travels_once_for_each_slot():
    class Counting(ThreadPoolExecutor):
        sent = 0

        def submit(self, *arguments):
            self.sent += 1
            return super().submit(*arguments)

    with Counting(3) as pool:
        assert len(RCluMPSampler().sample(MODEL, executor=pool, num_reads=30, num_sweeps=1)) == 30
    assert pool.sent == 3


def test_a_lost_worker_loses_no_row(client):
    keywords, pids, killed = (
        {"num_reads": 4, "num_sweeps": 8000, "seed": 2},
        client.run(os.getpid),
        [],
    )

    def kill_a_busy_worker():
        busy = [worker for worker, tasks in client.processing().items() if tasks]
        if busy and not killed:
            os.kill(pids[busy[0]], signal.SIGKILL)
            killed.append(busy[0])

    remote = RCluMPSampler().sample(
        MODEL, executor=client.get_executor(), interrupt_function=kill_a_busy_worker, **keywords
    )
    assert killed
    assert rows(remote) == rows(RCluMPSampler().sample(MODEL, **keywords))
