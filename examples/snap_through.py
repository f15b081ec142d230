"""A shallow two-bar arch: analysis refuses a load beyond its limit, and the path shows why."""

import gridform as gf

net = gf.Network([[-1, 0, 0], [0, 0, 0.1], [1, 0, 0]], [[0, 1], [1, 2]], fixed=[0, 2])
arch = gf.Structure(net, EA=1e4)
load = gf.NodeLoad(1, [0, 0, -5.0])

try:
    gf.analyze(arch, load)
except gf.StabilityError as error:
    print(error)

path = gf.trace_path(arch, load)
print(f"Limit load: {5.0 * path.limit_factor:.4f}")
gf.export(path, "out/path.csv")
