"""Random structures, each with the load that it fails under, found without gridform's solvers.

A capacity is that of the perfect, elastic structure, so no real one carries more. Units are kN, m.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq

import gridform as gf
from tests.design import frames, opensees_frames
from tests.design.frames import DOWN, STEEL, STRAND
from tests.design.opensees_frames import Capacity

EFFECTIVE_LENGTHS = {"pinned": 1.0, "cantilever": 2.0, "propped": np.pi / 4.493409, "clamped": 0.5}


@dataclass
class Case:
    """A structure, forces on its nodes and along its members, and the factor that it fails at."""

    structure: gf.Structure
    nodal: np.ndarray
    line: np.ndarray | None
    capacity: Capacity
    options: dict = field(default_factory=dict)
    mechanism: bool = False

    def loads(self, share):
        """The loads at this share of the capacity."""
        factor = share * self.capacity.factor
        if self.line is None or not (rows := np.flatnonzero(self.line.any(axis=1))).size:
            return factor * self.nodal
        return [factor * self.nodal, gf.LineLoad(rows, factor * self.line[rows])]


def column(seed):
    """One of Euler's four columns, or a rod, in any direction and perhaps loaded from the side."""
    random = np.random.default_rng([1, seed])
    ends = [*EFFECTIVE_LENGTHS, "rod"][seed % 5]
    rod, ends = ends == "rod", ends.replace("rod", "pinned")
    section = _section(random, random.uniform(0.1, 0.3))
    gyration = np.sqrt(min(section.inertia_y, section.inertia_z) / section.area)
    length = _spread(random, 40, 220) * gyration / EFFECTIVE_LENGTHS[ends]
    axes = np.linalg.qr(random.normal(size=(3, 3)))[0] if random.random() < 0.7 else np.eye(3)[::-1]
    structure = _column(ends, section, length, 1 if rod else random.integers(1, 5), axes, rod)

    axis = seed // 5 % 3
    side = 0.0
    if axis:
        # The first-order bending stress is this many times the axial one.
        moment = _spread(random, 0.05, 2) * _bending(section, axis)[1] / section.area
        side = moment / _column_moment(ends, length, 1e-3 / length)
    nodal = np.zeros_like(structure.network.nodes)
    line = np.zeros((len(structure.EA), 3))
    nodal[-1] = -axes[0]
    if ends == "cantilever":
        nodal[-1] += side * axes[axis]
    else:
        line[:] = side * axes[axis]
    return Case(structure, nodal, line, column_capacity(ends, section, length, axis, side))


def column_capacity(ends, section, length, axis=0, side=0.0):
    """Euler's load or first yield, under a unit thrust and ``side`` along local y (1) or z (2).

    The side load is a force at the tip of a cantilever, and is per length otherwise.
    """
    modulus, strength = section.material.modulus, section.material.strength
    weak = min(section.inertia_y, section.inertia_z)
    euler = np.pi**2 * modulus * weak / (EFFECTIVE_LENGTHS[ends] * length) ** 2
    inertia, elastic = _bending(section, axis)

    def excess(load):
        moment = side * _column_moment(ends, length, np.sqrt(load / (modulus * inertia)))
        return load * (1 / section.area + moment / elastic) - strength

    if excess(top := euler * (1 - 1e-6)) < 0:
        return Capacity(euler, "instability")
    return Capacity(brentq(excess, 1e-4 * euler, top), "yield")


def _column_moment(ends, length, k):
    """The greatest moment from a unit side load, by beam-column theory, with k² = N / EI."""
    u = k * length / 2
    if ends == "pinned":
        return (1 / np.cos(u) - 1) / k**2
    if ends == "cantilever":
        return np.tan(2 * u) / k
    if ends == "clamped":
        return (1 - u / np.tan(u)) / k**2
    # The clamp undoes the end rotation of the pinned column. Near Euler's load the span governs.
    clamp = length * (np.tan(u) - u) / k / (1 - 2 * u / np.tan(2 * u))
    x = np.linspace(0, 2 * u, 201)
    span = (np.cos(x - u) / np.cos(u) - 1) / k**2
    return np.abs(span - clamp * np.sin(x) / np.sin(2 * u)).max()


def _bending(section, axis):
    if axis == 1:
        return section.inertia_z, section.modulus_z
    return section.inertia_y, section.modulus_y


def _column(ends, section, length, members, axes, rod):
    net = frames.chain(np.outer(np.linspace(0, length, members + 1), axes[0]), [0])
    rollers = () if ends == "cantilever" else gf.Roller(members, along=axes[0])
    if rod:
        return gf.Structure(net, sections=section, up=axes[2], rollers=rollers)
    # A hinge in the member, not the support, keeps a skew column from spinning.
    releases = np.zeros((members, 2, 3), dtype=bool)
    releases[0, 0, 1:] = ends == "pinned"
    return gf.Structure(
        net,
        sections=section,
        beams=True,
        up=axes[2],
        releases=releases,
        rollers=rollers,
        fixed_rotations=[0, members] if ends == "clamped" else [0],
    )


def arch(seed):
    """A parabolic arch, hinged or clamped, braced or free to fall sideways."""
    random = np.random.default_rng([2, seed])
    span, members, braced = random.uniform(10, 30), 8, seed % 2 == 0
    x = np.linspace(-1, 1, members + 1)
    rise = span * _spread(random, 0.02, 0.3)
    net = frames.chain(np.stack([span * x / 2, 0 * x, rise * (1 - x**2)], axis=1), [0, members])
    structure = gf.Structure(
        net,
        sections=_section(random, span / _spread(random, 40, 200), "tube" if braced else None),
        beams=True,
        fixed_rotations=[0, members] if seed // 2 % 2 else frames.hinges(len(x), [0, members]),
    )
    uneven = 1 + random.choice([0.0, 0.0, 0.5]) * (x < 0)
    return _by_opensees(structure, frames.on_free_nodes(net, DOWN) * uneven[:, None], braced=braced)


def frame(seed):
    """A portal or a table on four columns, loaded on its columns and beams, perhaps with wind."""
    random = np.random.default_rng([3, seed])
    width, depth, height = random.uniform(3, 8, 3)
    spatial, braced = seed % 3 == 0, seed % 3 == 1
    plan = [[0, 0], [width, 0], [width, depth], [0, depth]][: 4 if spatial else 2]
    count = len(plan)
    posts = [[foot, count + foot] for foot in range(count)]
    girders = [[count + top, count + (top + 1) % count] for top in range(4 if spatial else 1)]
    feet = list(range(count))
    net = gf.Network([[*each, z] for z in (0, height) for each in plan], posts + girders, feet)
    size = height / _spread(random, 10, 60)
    post, girder = (_section(random, each, "tube" if braced else None) for each in (size, size))
    structure = gf.Structure(
        net,
        sections=[post] * count + [girder] * len(girders),
        beams=True,
        fixed_rotations=feet if random.random() < 0.5 else frames.hinges(2 * count, feet),
    )
    nodal = frames.on_free_nodes(net, DOWN)
    nodal[count, 0] = random.choice([0.0, 0.0, 0.05])
    line = np.zeros((len(net.edges), 3))
    line[count:] = random.choice([0.0, 0.03, 1.0]) * DOWN / width
    return _by_opensees(structure, nodal, line, braced=braced, divisions=16)


def rod_dome(seed):
    """A pin-jointed dome, from so shallow that it snaps to so steep that its rods give."""
    return _dome(np.random.default_rng([4, seed]), beams=False)


def rigid_dome(seed):
    """The same with rigid joints."""
    return _dome(np.random.default_rng([5, seed]), beams=True)


def _dome(random, beams):
    radius, sides = random.uniform(4, 10), int(random.integers(4, 6 if beams else 9))
    net = frames.dome(sides, radius, radius * _spread(random, 0.06, 0.6))
    tube = _section(random, radius / _spread(random, 20, 140), "tube")
    loads = frames.on_free_nodes(net, DOWN)
    loads *= 1 + random.choice([0.0, 0.5]) * random.uniform(-1, 1, (len(loads), 1))
    return _by_opensees(gf.Structure(net, sections=tube, beams=beams), loads, divisions=12)


def cable_net(seed):
    """A saddle of prestressed cables, which may or may not be allowed to go slack."""
    random = np.random.default_rng([6, seed])
    span, count = random.uniform(8, 20), int(random.integers(5, 8))
    sag = span * random.uniform(0.04, 0.15)
    net = frames.grid(count, span, span, lambda u, v: sag * (u**2 - v**2))
    rope = gf.Section.cable(random.uniform(0.01, 0.03), STRAND, fill=0.75)
    # One force density balances this saddle.
    density = random.uniform(0.1, 0.4) * rope.area * STRAND.strength / net.lengths.max()
    structure = gf.Structure(net, sections=rope, cables=True, prestress=density * net.lengths)
    loads = frames.on_free_nodes(net, DOWN + np.r_[random.normal(size=2) * 0.1, 0])
    loads[net.nodes[:, 0] > 0] *= random.uniform(0.5, 1)
    return _by_opensees(structure, loads, mechanism=True, allow_slack=seed % 2 == 0)


def guyed_mast(seed):
    """A rod or a clamped beam under prestressed guys, pushed down and sideways at its top."""
    random = np.random.default_rng([7, seed])
    height, guys, beam = random.uniform(5, 15), int(random.integers(3, 6)), seed % 2 == 1
    anchors = frames.ring(guys, height * random.uniform(0.3, 1), 0.0, random.random())
    nodes = np.vstack([[0, 0, height], [0, 0, 0], anchors])
    held = np.arange(1, len(nodes))
    net = gf.Network(nodes, np.c_[held, 0 * held], fixed=held)
    tube = _section(random, height / _spread(random, 15, 70), "tube")
    rope = gf.Section.cable(tube.dimensions["diameter"] * random.uniform(0.05, 0.15), STRAND)
    strut = column_capacity("pinned", tube, height).factor
    pull = min(0.15 * strut / guys, 0.3 * rope.area * STRAND.strength)
    structure = gf.Structure(
        net,
        sections=[tube] + [rope] * guys,
        cables=held > 1,
        beams=(held == 1) & beam,
        prestress=pull * (held > 1),
        fixed_rotations=[1] if beam else None,
    )
    loads = frames.on_free_nodes(
        net, DOWN + np.r_[random.normal(size=2), 0] * _spread(random, 0.005, 0.5)
    )
    return _by_opensees(structure, loads, allow_slack=True, divisions=16)


def strut_roof(seed):
    """A shallow rod dome on flying struts and prestressed cables."""
    random = np.random.default_rng([8, seed])
    radius = random.uniform(5, 12)
    tube = _section(random, radius / _spread(random, 20, 90), "tube")
    rope = gf.Section.cable(tube.dimensions["diameter"] * random.uniform(0.1, 0.2), STRAND)
    rise, drop = radius * _spread(random, 0.08, 0.4), radius * random.uniform(0.05, 0.15)
    pull = 0.05 * column_capacity("pinned", tube, radius).factor
    pull = min(pull, 0.2 * rope.area * STRAND.strength)
    structure = frames.suspended_dome(
        int(random.integers(5, 8)), radius, rise, drop, tube, rope, pull
    )
    loads = (structure.network.nodes[:, 2:] > 0) * DOWN
    loads *= random.uniform(0.7, 1.3, (len(loads), 1))
    return _by_opensees(structure, loads, allow_slack=True)


def _by_opensees(structure, nodal, line=None, *, mechanism=False, divisions=8, **options):
    found = opensees_frames.capacity(
        structure, nodal, line_loads=line, divisions=divisions, **options
    )
    return Case(structure, nodal, line, found, options, mechanism)


def _section(random, size, shape=None):
    """A section of this depth, with walls too thick to buckle locally."""
    shape = shape or random.choice(["tube", "rectangle", "i_beam"])
    if shape == "tube":
        wall, curve = size / random.uniform(10, 40), str(random.choice(["a", "b", "c"]))
        return gf.Section.tube(size, wall, STEEL, buckling_curve=curve)
    width = size * random.uniform(0.4, 0.9)
    if shape == "rectangle":
        return gf.Section.rectangle(width, size, STEEL)
    return gf.Section.i_beam(size, width, size / 25, width / 12, STEEL)


def _spread(random, low, high):
    return np.exp(random.uniform(np.log(low), np.log(high)))
