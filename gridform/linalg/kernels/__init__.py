"""Kernels that Numba compiles: many small matrices side by side, or one large one by fronts.

``switch``, ``loader``, ``elimination``, ``memory`` and ``spreading`` are plain Python. The others
load Numba, and may be imported only once ``switch`` has said so.
"""
