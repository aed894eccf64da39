"""The tuned method with one kind of move alone and no recombination, to see what each gives."""

from dataclasses import replace
from functools import partial
from typing import Any

from ..samplers.clump import CluMPSampler
from ..search.keywords import ClumpKeywords
from ..search.method import Engine, Method
from ..search.tuned.moves import Clusters, Sweeps
from ..search.tuned.prepare import prepare
from ..search.tuned.repertoire import local_clusters
from ..search.tuned.search import TunedEngine


def _prepare_only(kind: type, *arguments: Any) -> Engine:
    engine = prepare(*arguments)
    if not isinstance(engine, TunedEngine):
        return engine
    moves = [candidate for candidate in engine.candidates if isinstance(candidate.move, kind)]
    return replace(engine, candidates=moves or [local_clusters(200, 1)])


class SweepsOnly(CluMPSampler):
    """Exact reductions, then single-spin annealing on the vector lanes."""

    def _method(self, keywords: ClumpKeywords) -> Method:
        return replace(super()._method(keywords), prepare=partial(_prepare_only, Sweeps))


class ClustersOnly(CluMPSampler):
    """Exact reductions, then the tuned cluster moves, after the brief anneal that starts them."""

    def _method(self, keywords: ClumpKeywords) -> Method:
        return replace(super()._method(keywords), prepare=partial(_prepare_only, Clusters))
