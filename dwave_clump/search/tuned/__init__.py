"""The default method: reinforced cluster moves, sweeps and tabu, with recombination."""
