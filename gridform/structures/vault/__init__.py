"""Siianov's lattice barrel vault."""
