"""Kirsanov's lattice truss on four supports."""
