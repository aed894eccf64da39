"""Finding squared constraints in the biases of a binary model.

A penalty P (a·x - b)² leaves the couplings 2P a_i a_j and the fields P (a_i² - 2b a_i).
"""
