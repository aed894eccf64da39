"""Share the effort out among the candidate moves by how low they have been getting."""

import math

from .repertoire import Candidate

# No move is dropped for good: one that descends slowly may still win in longer epochs.
_LEAST_WEIGHT = 0.03


class Portfolio:
    """Each move's effort so far and its score, the energy that it reaches from random states."""

    def __init__(self, candidates: list[Candidate]) -> None:
        self.candidates = candidates
        self._spent = [0.0] * len(candidates)
        self.turns = [0] * len(candidates)
        self._scores = [math.inf] * len(candidates)

    def choose(self, lowest: float) -> int:
        """The move that is furthest behind its share, given the lowest energy known."""
        if not any(self.turns):
            return 0
        usual = sum(self._spent) / sum(self.turns)
        return min(
            range(len(self.turns)),
            key=lambda index: (self._spent[index] + usual) / self._weight(index, lowest),
        )

    def charge(self, index: int, sweeps: float) -> None:
        self._spent[index] += sweeps
        self.turns[index] += 1

    def score(self, index: int, energy: float) -> None:
        before = self._scores[index]
        self._scores[index] = energy if before == math.inf else (before + 2 * energy) / 3

    def _weight(self, index: int, lowest: float) -> float:
        score, leader = self._scores[index], min(self._scores)
        if score == math.inf:
            return self.candidates[index].prior
        if score == leader:
            return 1.0
        return max(
            _LEAST_WEIGHT, 0.6 * (max(0.0, leader - lowest) / (score - min(lowest, leader))) ** 4
        )
