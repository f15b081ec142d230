"""Nets from outlines, and finer nets from coarse ones."""
