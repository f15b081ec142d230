"""A four-point sail with edge cables of one force, checked under wind, and its cutting list."""

import numpy as np

import gridform as gf

u, v = np.meshgrid(np.linspace(-4, 4, 11), np.linspace(-4, 4, 11), indexing="ij")
net = gf.Network.from_grid(np.stack([u, v, u * v / 10], axis=-1), fixed="corners")
q = np.full(len(net.edges), 4.0)
q[net.member_groups["boundary"]] = 50.0
form = gf.find_form(net, q, constraints=[gf.Force(42.0, "boundary")])

strand = gf.Material(1.3e8, strength=7e5)
thin, thick = (gf.Section.cable(diameter, strand, fill=0.6) for diameter in (0.006, 0.016))
sail = gf.Structure.from_form(form, sections={"u": thin, "v": thin, "boundary": thick})

print(gf.check(gf.analyze(sail, gf.Pressure(0.15)), deflection_limit=50))
gf.export(sail, "out/cutting_list.csv")
