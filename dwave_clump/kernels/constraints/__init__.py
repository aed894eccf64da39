"""Searches that keep one-hot groups and permutations, and weigh the other constraints."""
