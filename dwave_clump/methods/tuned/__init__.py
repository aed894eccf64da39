"""The tuned search, for any landscape of spins: sparse, dense or of higher order."""
