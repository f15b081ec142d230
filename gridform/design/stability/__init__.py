"""Raise the load on a structure until it snaps or buckles. Internal."""
