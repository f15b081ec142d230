"""Cutting patterns: seams, flat panels, and the panels sewn up again."""
