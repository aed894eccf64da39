"""The single-spin searches that the paper compares CluMP with."""
