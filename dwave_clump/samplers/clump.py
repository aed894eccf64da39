"""The CluMP and R-CluMP samplers."""

from dataclasses import replace

from ..kernels.lanes import WIDTH
from ..search.keywords import ClumpKeywords, PopulationKeywords
from ..search.method import Method
from ..search.paper.method import PAPER
from ..search.tuned.method import TUNED
from .base import BaseSampler

_METHODS = {"tuned": TUNED, "paper": PAPER}


class CluMPSampler(BaseSampler):
    """Cluster-based message passing. Each read is a walker that keeps to itself.

    Use it for many different low states; `RCluMPSampler` reaches the lowest one sooner. An update
    is one cluster move, and a sweep is enough of them to cover every variable about once.

    Beside the keywords of `sample`, it takes these. Left out, they are chosen from the problem.

    Keyword Args:
        method: "tuned" (the default), or "paper" for the algorithm as published.
        max_frustration: The paper's φ, which bounds the clusters.
        max_bp_iterations: The most sweeps of belief propagation in one move.
        boundary: "hard", or "soft" to break ties with tiny random fields.
        record_moves: Whether to put every cluster move in ``info["moves"]``.

    Examples:
        >>> from dwave_clump import CluMPSampler
        >>> sampleset = CluMPSampler().sample_qubo({(0, 0): -1, (1, 1): -2, (0, 1): 4}, num_reads=3)
        >>> sampleset.record.energy.tolist()
        [-2.0, -2.0, -2.0]
    """

    _keywords = ClumpKeywords

    def _method(self, keywords: ClumpKeywords) -> Method:
        return replace(_METHODS[keywords.method], reads_per_task=WIDTH)


class RCluMPSampler(BaseSampler):
    """CluMP with a population. Each read is a population, and its row is the best state found.

    Beside the keywords of `sample` and of `CluMPSampler`, it takes these.

    Keyword Args:
        num_replicas: The size of the population: 16, or 10 in the paper's method.
        resample_interval: Updates between recombinations, which by default grow further apart;
            in the paper's method, between resamplings, 100 by default.
        mutation_rate: The chance that a spin of a copied state is flipped. Default 0.01.

    Examples:
        >>> from dwave_clump import RCluMPSampler
        >>> triangle = {("a", "b"): 1, ("b", "c"): 1, ("a", "c"): 1}
        >>> float(RCluMPSampler().sample_ising({}, triangle, time_limit=1).first.energy)
        -1.0
    """

    _keywords = PopulationKeywords

    def _method(self, keywords: PopulationKeywords) -> Method:
        return _METHODS[keywords.method]
