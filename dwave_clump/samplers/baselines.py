"""The single-spin samplers that the paper compares CluMP with."""

from ..search.annealing import ANNEALING
from ..search.extremal import EXTREMAL
from ..search.keywords import AnnealingKeywords, ExtremalKeywords
from ..search.method import Method
from .base import BaseSampler


class ExtremalOptimizationSampler(BaseSampler):
    """τEO, after Boettcher and Percus. An update is one flip, and a sweep one per variable.

    A spin's fitness is -s (h + Σ J s'), half the cost of flipping it. Spins are ranked from the
    least fit, and rank k is flipped with probability proportional to k^-τ. Ranks are resolved to
    at most 128 classes of fitness, and are random within a class. That is exact for small integer
    biases, and makes a flip cost O(degree) whatever the model's size.

    Keyword Args:
        tau: The exponent τ. Default 1.4.

    Examples:
        >>> from dwave_clump import ExtremalOptimizationSampler
        >>> sampleset = ExtremalOptimizationSampler().sample_ising({0: 1}, {(0, 1): 2}, tau=1.25)
        >>> float(sampleset.first.energy)
        -3.0
    """

    _keywords = ExtremalKeywords

    def _method(self, keywords: ExtremalKeywords) -> Method:
        return EXTREMAL


class PopulationAnnealingSampler(BaseSampler):
    """Population annealing, after Machta. Each read is a population, and its row the best state.

    β rises linearly. At each step the replicas are resampled by their Boltzmann weights and make
    one Metropolis sweep. An update is the same as a sweep.

    Keyword Args:
        num_replicas: The size of the population. Default 64.
        beta_range: The first and last β. Default: from 0 to where the problem freezes.

    Examples:
        >>> from dwave_clump import PopulationAnnealingSampler
        >>> sampleset = PopulationAnnealingSampler().sample_ising({0: 1}, {(0, 1): 2})
        >>> float(sampleset.first.energy)
        -3.0
    """

    _keywords = AnnealingKeywords

    def _method(self, keywords: AnnealingKeywords) -> Method:
        return ANNEALING
