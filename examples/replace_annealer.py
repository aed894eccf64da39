"""Replace Ocean's annealer by changing one line."""

from dwave.samplers import SimulatedAnnealingSampler

from dwave_clump import RCluMPSampler
from dwave_clump.generators import lattice

model = lattice(20, 3, seed=1)
print(f"A spin glass of {len(model):,} variables. Lower energy is better.")

energies = []
for sampler, sweeps in (SimulatedAnnealingSampler(), 20_000), (RCluMPSampler(), 100):
    sampleset = sampler.sample(model, num_sweeps=sweeps, seed=1)
    seconds = sum(sampleset.info["timing"].values()) / 1e9  # Without compilation.
    energies.append(sampleset.first.energy)
    print(f"{type(sampler).__name__:26} energy {energies[-1]:.1f} in {seconds:.2f} s")

assert energies[1] < energies[0]
