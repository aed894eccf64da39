from functools import partial
from types import SimpleNamespace

import pytest

from dwave_clump import (
    CluMPSampler,
    ExtremalOptimizationSampler,
    PopulationAnnealingSampler,
    RCluMPSampler,
)

SEARCHES = {
    "clump": (CluMPSampler, {}),
    "rclump": (RCluMPSampler, {}),
    "clump-paper": (CluMPSampler, {"method": "paper"}),
    "rclump-paper": (RCluMPSampler, {"method": "paper"}),
    "eo": (ExtremalOptimizationSampler, {}),
    "pa": (PopulationAnnealingSampler, {}),
}


def seeded(name):
    kind, keywords = SEARCHES[name]
    methods = ("sample", "sample_qubo", "sample_ising")
    return SimpleNamespace(
        **{each: partial(getattr(kind(), each), seed=1, **keywords) for each in methods}
    )


@pytest.fixture(params=list(SEARCHES))
def sampler(request):
    """Every sampler and method, seeded."""
    return seeded(request.param)


@pytest.fixture(params=list(SEARCHES)[:4])
def clump(request):
    return seeded(request.param)


@pytest.fixture(params=list(SEARCHES)[:2])
def tuned(request):
    return seeded(request.param)
