"""Beams: corotational elements that stretch, twist and bend."""
