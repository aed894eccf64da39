"""The algorithms. Each has a `prepare` that fits it to a problem and returns a `Search`."""
