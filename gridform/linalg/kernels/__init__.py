"""Kernels that Numba compiles, which factor several matrices of one pattern side by side.

``switch``, ``elimination`` and ``spreading`` are plain Python. The others load Numba, and may be
imported only once ``switch.allowed()`` has said so.
"""
