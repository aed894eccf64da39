"""Share the effort out among strategies by how low they have been getting."""

import math

from .strategy import INFEASIBLE, Strategy

# No strategy is dropped for good: one that descends slowly may still win in longer epochs.
_LEAST_WEIGHT = 0.03
# A strategy that all but ties with the leader gets this share, and one twice as far from the
# lowest energy a sixteenth of it.
_RUNNER_UP, _STEEPNESS = 0.6, 4


class Portfolio:
    """Each strategy's effort so far and its score, the energy that it usually reaches.

    Until a strategy has a score, its prior is its weight.
    """

    def __init__(self, strategies: list[Strategy]) -> None:
        priors, self._near = [each.prior for each in strategies], [each.near for each in strategies]
        self._priors, self._first_priors = priors.copy(), priors
        self._spent = [0.0] * len(priors)
        self.turns = [0] * len(priors)
        self._scores = [math.inf] * len(priors)

    def choose(self, lowest: float) -> int:
        """The strategy that is furthest behind its share, given the lowest energy known."""
        if not any(self.turns):
            return 0
        usual = sum(self._spent) / sum(self.turns)
        return min(
            range(len(self.turns)),
            key=lambda index: (self._spent[index] + usual) / self._weight(index, lowest),
        )

    def charge(self, index: int, effort: float) -> None:
        self._spent[index] += effort
        self.turns[index] += 1

    def settle(self, index: int, unspent: float, improved: bool) -> None:
        """Close the turn of a strategy that has no score: its prior follows its success."""
        self._spent[index] -= unspent
        prior, first = self._priors[index] * (1.7 if improved else 0.8), self._first_priors[index]
        self._priors[index] = min(3 * first, max(first / 3, prior))

    def score(self, index: int, energy: float) -> None:
        before = self._scores[index]
        self._scores[index] = energy if before == math.inf else _blend(before, energy)

    def _weight(self, index: int, lowest: float) -> float:
        score, leader = self._scores[index], min(self._scores)
        if score == math.inf:
            return self._priors[index]
        if score >= INFEASIBLE > lowest:
            return _LEAST_WEIGHT
        if score == leader:
            return 1.0
        nearness = max(0.0, leader - lowest) / (score - min(lowest, leader))
        within = min(1.0, self._near[index] * abs(lowest) / (score - min(lowest, leader)))
        return max(_LEAST_WEIGHT, _RUNNER_UP * nearness**_STEEPNESS, within**_STEEPNESS)


def _blend(before: float, energy: float) -> float:
    """A moving average. An infeasible result would swamp it, and so replaces it until the next."""
    return energy if (before >= INFEASIBLE) != (energy >= INFEASIBLE) else (before + 2 * energy) / 3
