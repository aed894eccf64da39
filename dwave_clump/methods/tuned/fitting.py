"""Apply a call's keywords to the tuned search."""

from collections.abc import Callable

from ..request import Request
from .search import TunedSearch
from .strategy import Frame, Landscape, Strategy

# One member for each lane; and enough mutation to part copies, but too little to lose their order.
REPLICAS, MUTATION_RATE = 16, 0.01


def tuned_search(
    landscape: Landscape,
    strategies: list[Strategy],
    request: Request,
    frame: Frame,
    *,
    updates_per_sweep: float = 1.0,
    warm_ups: tuple[Callable[[], None], ...] = (),
) -> TunedSearch:
    keywords = request.keywords
    breeding = keywords.breeding(REPLICAS, None, MUTATION_RATE)
    together, share = request.sharing()
    request.parameters.update(breeding)
    return TunedSearch(
        landscape,
        strategies,
        frame,
        updates=keywords.updates(updates_per_sweep * share),
        updates_per_sweep=updates_per_sweep,
        replicas=breeding.get("num_replicas", 0),
        interval=breeding.get("resample_interval"),
        mutation_rate=breeding.get("mutation_rate", 0.0),
        many=request.reads > 1 and keywords.num_updates is None,
        reads_per_task=together,
        warm_ups=warm_ups,
    )
