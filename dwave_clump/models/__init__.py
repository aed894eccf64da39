"""Problems as arrays: how each judges a state, and the structure that can be read out of it."""
