"""Cloth: triangles of constant strain that wrinkle."""
