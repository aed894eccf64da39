"""Replace Ocean's annealer by changing one line."""

from dwave.samplers import SimulatedAnnealingSampler

from dwave_clump import RCluMPSampler
from dwave_clump.generators import lattice

model = lattice(20, 3, seed=1)  # A spin glass of 8,000 variables.

annealed = SimulatedAnnealingSampler().sample(model, seed=1)
clumped = RCluMPSampler().sample(model, seed=1)

print(f"SimulatedAnnealingSampler: {annealed.first.energy:.1f}")
print(f"RCluMPSampler:             {clumped.first.energy:.1f}")
assert clumped.first.energy < annealed.first.energy
