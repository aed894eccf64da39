"""Sparse quadratic models: building, measuring, shrinking and solving them exactly."""
