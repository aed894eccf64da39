"""The tuned search's moves and recombination under constraints, declared or recognised."""
