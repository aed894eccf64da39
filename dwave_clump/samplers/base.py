"""What all the samplers have in common."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, ClassVar

import dimod

from ..search.keywords import Keywords
from ..search.method import Method
from .call import call
from .model import qubo_model
from .options import Options
from .progress import describe_energy


class BaseSampler(dimod.Sampler):
    """A sampler with no state. Subclasses name their keywords and their method."""

    _keywords: ClassVar[type[Keywords]]

    @property
    def parameters(self) -> dict[str, list[str]]:
        """Every keyword that the sampling methods take."""
        return {field.name: [] for group in (Options, self._keywords) for field in fields(group)}

    @property
    def properties(self) -> dict[str, Any]:
        """Empty: these samplers have no properties."""
        return {}

    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        """Search a binary quadratic model for low energies.

        The class describes the keywords of its own search. None stands for a keyword's default.

        Args:
            bqm: The model, which is left unchanged.
            **parameters: The keywords.

        Keyword Args:
            num_reads: Rows to return. Default: the number of initial states, else 1.
            num_sweeps: Effort per read, independent of size. 0 returns the initial states.
            num_updates: Effort per read in single updates. Not together with `num_sweeps`.
            time_limit: Seconds or a timedelta for the whole call, first compilation aside. With
                no effort given, all of it is used unless the result is proven optimal.
            energy_threshold: End the call once a read is at or below this energy.
            seed: An integer or a NumPy generator. Without a time limit it fixes the samples,
                within one version of this package, whatever the threads or the executor.
            initial_states: Samples to start from. A read never ends above its start.
            initial_states_generator: How to fill up too few initial states: "random" (the
                default), "tile", or "none" for an error.
            interrupt_function: Polled fifty times a second. True ends the call with its best.
            num_threads: Default: the cores that this process may use, or 1 for each of an
                executor's slots.
            progress: Whether to show a bar with the best energy so far.
            executor: A ``concurrent.futures.Executor`` to spread the reads over.
            record_trace: Whether to put each read's best-so-far curve in ``info["trace"]``.

        Returns:
            One row per read, with the vectors `num_updates`, `ops_to_best` and `time_to_best_ns`.
            Its `info` has `timing`, `seed`, `stop_reason`, `parameters` and `statistics`.

        Raises:
            ValueError: A keyword's value or a bias is out of range.
            TypeError: A keyword's value has the wrong type.
            MemoryError: The request cannot fit in this machine's memory.
        """
        return self._sample(lambda: bqm, self.remove_unknown_kwargs(**parameters))

    def sample_qubo(self, Q: Any, **parameters: Any) -> dimod.SampleSet:  # noqa: N803
        """Minimise x'Qx for a dict, a NumPy matrix or a SciPy sparse matrix; see `sample`."""
        return self._sample(lambda: qubo_model(Q), self.remove_unknown_kwargs(**parameters))

    def sample_ising(self, h: Any, J: Any, **parameters: Any) -> dimod.SampleSet:  # noqa: N803
        """Minimise Σ h s + Σ J s s over spins; see `sample`."""
        known = self.remove_unknown_kwargs(**parameters)
        return self._sample(lambda: dimod.BinaryQuadraticModel.from_ising(h, J), known)

    def _sample(
        self,
        build: Callable[[], dimod.BinaryQuadraticModel],
        parameters: dict[str, Any],
        describe: Callable[[float], str] = describe_energy,
    ) -> dimod.SampleSet:
        own = {name: value for name, value in parameters.items() if value is not None}
        options = Options(
            **{field.name: own.pop(field.name) for field in fields(Options) if field.name in own}
        )
        keywords = self._keywords(**own)
        return call(build, self._method(keywords), keywords, options, describe)

    def _method(self, keywords: Any) -> Method:
        raise NotImplementedError
