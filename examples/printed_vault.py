"""Fit a vault in compression to a sphere, and write it as a solid to print at 1:50."""

import numpy as np

import gridform as gf

u, v = np.meshgrid(np.linspace(-3, 3, 13), np.linspace(-3, 3, 13), indexing="ij")
net = gf.Network.from_grid(np.stack([u, v, np.sqrt(25 - u**2 - v**2)], axis=-1))
vault = gf.fit_form(net, "x^2 + y^2 + z^2 = 25", gf.SurfaceWeight(2.0), bounds=(-50, -0.1))

print(f"Farthest from the sphere: {vault.distances.max():.1e} m")
gf.export(vault, "out/vault.stl", solid="shell", thickness=0.1, scale=20)
