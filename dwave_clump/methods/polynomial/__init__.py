"""The tuned search's moves and recombination on polynomials of any degree."""
