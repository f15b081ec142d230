"""Single members and small frames whose forces are known by hand. Units are kN, m."""

import numpy as np

import gridform as gf
from tests.design.frames import STEEL, chain

E, FY = STEEL.modulus, STEEL.strength
TUBE = gf.Section.tube(0.1, 0.005, STEEL)
JOIST = gf.Section.i_beam(0.24, 0.12, 0.006, 0.01, STEEL)


def euler(section, length, inertia=None):
    inertia = inertia or min(section.inertia_y, section.inertia_z)
    return np.pi**2 * section.material.modulus * inertia / length**2


def pinned(section=TUBE, length=4.0, *, beam=True, **options):
    """One member along x, on a pin and a roller. A beam's ends cannot twist."""
    net = chain([[0, 0, 0], [length, 0, 0]], np.array([[1, 1, 1], [0, 1, 1]], dtype=bool))
    forks = np.array([[beam, False, False]] * 2)
    return gf.Structure(net, sections=section, beams=beam, fixed_rotations=forks, **options)


def push(force):
    """A thrust on the second node, towards the first."""
    return gf.NodeLoad(1, [-force, 0, 0])


def down(force, nodes=1):
    return gf.NodeLoad(nodes, [0, 0, -force])


def tripod(section=TUBE, **options):
    """Three rods of length 5 that meet at node 0. Each takes 5/12 of a load on it."""
    feet = [[3 * np.cos(turn), 3 * np.sin(turn), 0] for turn in 2 * np.pi * np.arange(3) / 3]
    net = gf.Network([[0, 0, 4], *feet], [[1, 0], [2, 0], [3, 0]], fixed=[1, 2, 3])
    return gf.Structure(net, sections=section, **options)


def gable(section=TUBE):
    """Two rods of length 5 in the plane y = 0. Each takes 5/8 of a load on node 1."""
    return gf.Structure(chain([[-3, 0, 0], [0, 0, 4], [3, 0, 0]], [0, 2]), sections=section)


def checked(structure, loads, nonlinear=False, **options):
    """The checks, with no limit on deflection unless one is given."""
    response = gf.analyze(structure, loads, nonlinear=nonlinear)
    return gf.check(response, **{"deflection_limit": None, **options})


def stress(structure, loads, member=0, **options):
    found = checked(structure, loads, **options)["stress"].values[member]
    return found * structure.section_of(member).material.strength


def reduction(slenderness, bow, plateau=0.2):
    """χ of EN 1993-1-1, equation 6.49."""
    phi = (1 + bow * (slenderness - plateau) + slenderness**2) / 2
    return min(1.0, 1 / (phi + np.sqrt(phi**2 - slenderness**2)))


def open_checks(checks):
    return [each.name for each in checks.items if each.passed is None]
