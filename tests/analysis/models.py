"""Structures shared by the tests of analysis."""

import csv

import numpy as np

import gridform as gf
from tests import shapes

STEEL = gf.Material(2e8, strength=3e5, unit_weight=78.5, expansion=1.2e-5)
BAR = gf.Section.rectangle(0.1, 0.2, STEEL)
EI = STEEL.modulus * BAR.inertia_y


def close(found, expected, share=1e-9, floor=0.0):
    """Compare to within a share of the largest expected value."""
    size = max(np.abs(expected).max(), floor)
    miss = np.abs(np.subtract(found, expected)).max()
    assert miss <= share * size, f"off by {miss:.3g} in {size:.3g}"


def straight(members, length, fixed, direction=(1, 0, 0)):
    nodes = np.outer(np.linspace(0, length, members + 1), direction)
    return gf.Network(nodes, np.arange(members)[:, None] + [0, 1], fixed=fixed)


def simple_beam(members=1, length=6.0, section=BAR, **options):
    fixed = np.zeros((members + 1, 3), dtype=bool)
    fixed[0], fixed[-1, 1:] = True, True
    return gf.Structure(straight(members, length, fixed), sections=section, beams=True, **options)


def cantilever(members=1, length=6.0, section=BAR, **options):
    net = straight(members, length, [0])
    return gf.Structure(net, sections=section, beams=True, fixed_rotations=[0], **options)


def two_bars(rise, EA=1e4):
    """A shallow arch of half-span 1, with its limit load."""
    net = gf.Network([[-1, 0, 0], [0, 0, rise], [1, 0, 0]], [[0, 1], [1, 2]], fixed=[0, 2])
    rest = np.hypot(1, rise)
    length = np.cbrt(rest)
    return gf.Structure(net, EA), 2 * EA * (1 / length - 1 / rest) * np.sqrt(length**2 - 1)


def star_dome(samples):
    nodes, bars = (
        np.array(
            list(csv.reader((samples / "finetools" / name).read_text().splitlines()))[1:], float
        )
        for name in ("star-dome-nodes.csv", "star-dome-bars.csv")
    )
    net = gf.Network(nodes[:, 1:4], bars - 1, fixed=nodes[:, 4] > 0)
    return gf.Structure(net, 30e6 * 0.0155), gf.NodeLoad(0, [0, 0, -220.46])


def hypar_net(n=9, EA=2e4, cables=True):
    net = shapes.grid(lambda u, v: (5 * u, 5 * v, 1.5 * (u**2 - v**2)), n)
    return gf.Structure.from_form(gf.find_form(net, 10.0), EA, cables)


def random_structure(seed, beams=False, cables=False):
    """A stiff, redundant structure with every kind of load. Rods alone can carry any load."""
    random = np.random.default_rng(seed)
    count = random.integers(6, 11)
    nodes = random.uniform(-4, 4, (count, 3))
    rods = {(int(a), b) for b in range(3, count) for a in random.choice(b, 3, replace=False)}
    pairs = [(a, b) for b in range(3, count) for a in range(b) if (a, b) not in rods]
    extra = [pairs[row] for row in random.permutation(len(pairs))[:6]]
    edges = np.array([*sorted(rods), *extra])
    spare = np.arange(len(edges)) >= len(rods)
    bent = beams & ~spare & (random.random(len(edges)) < 0.6)
    structure = gf.Structure(
        gf.Network(nodes, edges, fixed=[0, 1, 2]),
        sections=[gf.Section.rectangle(*random.uniform(0.1, 0.3, 2), STEEL) for _ in edges],
        beams=bent,
        cables=spare & cables,
        prestress=random.uniform(-2, 6, len(edges)),
        releases=random.random((len(edges), 2, 3)) < [0, 0.2, 0.2],
        up=random.normal(size=(len(edges), 3)),
        fixed_rotations=[0, 1, 2],
    )
    if beams:
        structure = structure.replace(fixed_rotations=np.eye(count, 3, dtype=bool).any(axis=1))
    loads = [
        random.normal(size=(count, 3)) * 10,
        gf.LineLoad([0, 2, 3], *random.normal(size=(2, 3, 3)), span=(0.2, 0.9)),
        gf.PointLoad([1, 2], random.normal(size=(2, 3)), at=[0.3, 0.6]),
        gf.Temperature(random.normal(size=len(edges)) * 0.2),
        gf.Settlement([0, 1], random.normal(size=(2, 3)) * 1e-5),
    ]
    return structure, loads
