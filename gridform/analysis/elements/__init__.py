"""Bars and beams as finite elements, with their loads and supports. Internal."""
