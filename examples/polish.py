"""Improve another sampler's results by starting from them."""

from dwave.samplers import SimulatedAnnealingSampler

from dwave_clump import CluMPSampler
from dwave_clump.generators import lattice

model = lattice(40, seed=1)
rough = SimulatedAnnealingSampler().sample(model, num_reads=4, seed=1)
polished = CluMPSampler().sample(model, initial_states=rough, num_sweeps=10, seed=1)

for before, after in zip(rough.record.energy, polished.record.energy, strict=True):
    print(f"{before:.1f} -> {after:.1f}")
    assert after < before
