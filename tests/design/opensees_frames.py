"""What a structure can carry, by OpenSeesPy. A ``Structure`` is read as data and never solved.

Beams are chains of corotational elements, and bars are corotational trusses. The band Cholesky
solver refuses a tangent that is not positive definite, so load control stalls at the first limit
point or bifurcation.
"""

import itertools
import os
from typing import NamedTuple

import numpy as np
import pytest

_PRECISION = 2e-4
_LEAP = 0.02
"""A step that moves a point by this share of a member's length may have left the path."""


class Capacity(NamedTuple):
    """The factor on a load at the first failure, and the kind of that failure."""

    factor: float
    kind: str


def critical_factor(structure, loads, **options):
    """The factor on nodal ``loads`` at the first limit point or bifurcation."""
    return _follow(_Frame(structure, loads, **options), dict).factor


def capacity(structure, loads, *, allow_slack=False, **options):
    """The first of instability, yield, a rod's Euler load and a cable going slack."""
    frame = _Frame(structure, loads, **options)
    return _follow(frame, lambda: frame.usage(allow_slack))


def _follow(frame, usage):
    """Raise the load until the steps that fail are tiny, or ``usage`` of some kind passes 1."""
    assert max(usage().values(), default=0) < 1, "it fails before it is loaded"
    step, growth = 0.125, 2.0
    for _ in range(1000):
        before = frame.factor
        if step < _PRECISION * before:
            return Capacity(before, "instability")
        step = min(step, frame.longest_step)
        if not frame.advance(step):
            step, growth = step / 2, 1.0
        elif max(usage().values(), default=0) > 1:
            return _crossing(frame, usage, before)
        else:
            # One success after a failure is not yet a reason to hurry.
            step, growth = step * growth, min(2.0, growth + 0.25)
    raise RuntimeError("OpenSees found no failure.")


def _crossing(frame, usage, low):
    """Bisect by loading and unloading, which an elastic structure does along one path."""
    high, found = frame.factor, usage()
    while high - low > _PRECISION * high:
        frame.go_to((low + high) / 2)
        if max((now := usage()).values()) > 1:
            high, found = frame.factor, now
        else:
            low = frame.factor
    return Capacity(high, max(found, key=found.get))


class _Frame:
    """The one model that OpenSees holds at a time.

    Args:
        loads: Nodal forces that grow, (n, 3).
        line_loads: Forces per length of the beams that grow with them, (m, 3).
        permanent: Nodal forces that are held, (n, 3).
        divisions: Elements in each beam.
        braced: Whether every point is held in the plane y = 0.
        shift, bows: Stress-free movements of the nodes, (n, 3), and of the points along the
            beams, (beams, divisions + 1, 3).
    """

    def __init__(
        self,
        structure,
        loads,
        *,
        line_loads=None,
        permanent=None,
        divisions=8,
        braced=False,
        shift=0.0,
        bows=None,
    ):
        assert not structure.rollers
        assert not structure.releases.any()
        assert not structure.prestress[structure.beams].any()
        self.ops = pytest.importorskip("openseespy.opensees", reason="OpenSeesPy is the yardstick")
        self.structure, self.braced, self.permanent = structure, braced, permanent
        self.sections = [structure.section_of(row) for row in range(len(structure.EA))]
        net = structure.network
        self.size, self.longest_step = np.median(net.lengths), np.inf
        points, self.chains = list(net.nodes + shift), {}
        along = np.linspace(0, 1, divisions + 1)[:, None]
        for place, row in enumerate(np.flatnonzero(structure.beams).tolist()):
            first, second = net.edges[row].tolist()
            line = (1 - along) * net.nodes[first] + along * net.nodes[second]
            self.chains[row] = [first, *range(len(points), len(points) + divisions - 1), second]
            points.extend((line if bows is None else line + bows[place])[1:-1])
        self.points = np.array(points)
        self.loads = np.zeros_like(self.points)
        self.loads[: len(net.nodes)] = loads
        if line_loads is not None:
            shares = np.r_[0.5, np.ones(divisions - 1), 0.5] / divisions
            for row, chain in self.chains.items():
                self.loads[chain] += np.outer(shares * net.lengths[row], line_loads[row])
        self._start()

    def advance(self, step):
        """Add to the factor. If that fails, or leaps to another branch, stay and return False."""
        before = self._moves()
        if not self._step(step):
            return False
        stride = np.abs(self._moves() - before).max() / (_LEAP * self.size)
        # A step that took one iteration has not factorised the tangent at its end.
        if stride > 1 or (self.ops.testIter() == 1 and not self._step(0.0)):
            # OpenSees cannot take back a step that converged.
            taken = self.steps
            self._start()
            assert all(self._step(each) for each in taken)
            self.steps = taken
            return False
        self.steps.append(step)
        self.longest_step = 0.4 * step / stride
        return True

    def go_to(self, factor, depth=0):
        """Move to a factor within the range that is known to be stable."""
        assert depth < 12, "OpenSees did not converge"
        if not self._step(factor - self.factor):
            self.go_to((factor + self.factor) / 2, depth + 1)
            self.go_to(factor, depth + 1)

    @property
    def factor(self):
        return self.ops.getTime()

    def usage(self, allow_slack):
        """The worst share of its limit that each kind of failure has reached."""
        structure, worst = self.structure, {"yield": 0.0, "euler": 0.0, "slack": 0.0}
        for row, section in enumerate(self.sections):
            forces = np.array([self.ops.basicForce(tag) for tag in self.elements[row]])
            shares = {"yield": _stress(section, forces) / section.material.strength}
            if structure.cables[row]:
                shares["slack"] = 2.0 * (not allow_slack and forces[0, 0] <= 0)
            elif not structure.beams[row]:
                stiffness = section.material.modulus * min(section.inertia_y, section.inertia_z)
                euler = np.pi**2 * stiffness / structure.network.lengths[row] ** 2
                shares["euler"] = -forces[0, 0] / euler
            worst.update({kind: max(worst[kind], share) for kind, share in shares.items()})
        return worst

    def _start(self):
        ops = self.ops
        ops.wipe()
        # Every refused step would print a page of warnings.
        ops.logFile(os.devnull, "-noEcho")
        ops.model("basic", "-ndm", 3, "-ndf", 6)
        self._add_nodes()
        self._add_members()
        ops.constraints("Plain")
        ops.numberer("RCM")
        ops.system("BandSPD")
        ops.test("NormDispIncr", 1e-9 * self.size, 12)
        ops.algorithm("Newton")
        ops.integrator("LoadControl", 0.0)
        ops.analysis("Static")
        assert self._step(0.0), "the prestressed state is not stable"
        if self.permanent is not None:
            self._add_loads(1, self.permanent)
            assert all(self._step(0.1) for _ in range(10)), "the permanent load is not carried"
            ops.loadConst("-time", 0.0)
        self._add_loads(2, self.loads)
        self.steps = []

    def _add_nodes(self):
        structure, count = self.structure, len(self.structure.network.nodes)
        held = np.zeros((len(self.points), 6), dtype=bool)
        held[:count] = np.hstack([structure.network.fixed, structure.fixed_rotations])
        held[np.setdiff1d(np.arange(count), structure.network.edges[structure.beams]), 3:] = True
        held[:, 1::2] |= self.braced
        for tag, place in enumerate(self.points.tolist()):
            self.ops.node(tag, *place)
            if held[tag].any():
                self.ops.fix(tag, *map(int, held[tag]))

    def _add_members(self):
        ops, structure, self.elements, tag = self.ops, self.structure, [], 0
        for row, ends in enumerate(structure.network.edges.tolist()):
            first = tag
            if row in self.chains:
                section, chain = self.sections[row], self.chains[row]
                values = (
                    *(section.area, section.material.modulus, section.material.shear_modulus),
                    *(section.torsion_constant, section.inertia_y, section.inertia_z),
                )
                ops.geomTransf("Corotational", row, *structure.up[row].tolist())
                for pair in itertools.pairwise(chain):
                    ops.element("elasticBeamColumn", tag, *pair, *values, row)
                    tag += 1
            else:
                # OpenSees takes strain against the drawn length, not the rest length.
                stretch = structure.network.lengths[row] / structure.rest_lengths[row]
                pulled = structure.EA[row] * stretch
                pushed = 0.0 if structure.cables[row] else pulled
                ops.uniaxialMaterial("Elastic", 2 * row, pulled, 0.0, pushed)
                ops.uniaxialMaterial("InitStrainMaterial", 2 * row + 1, 2 * row, 1 - 1 / stretch)
                ops.element("corotTruss", tag, *ends, 1.0, 2 * row + 1)
                tag += 1
            self.elements.append(range(first, tag))

    def _add_loads(self, tag, loads):
        self.ops.timeSeries("Linear", tag)
        self.ops.pattern("Plain", tag, tag)
        for node in np.flatnonzero(loads.any(axis=1)).tolist():
            self.ops.load(node, *loads[node].tolist(), 0.0, 0.0, 0.0)

    def _step(self, step):
        self.ops.integrator("LoadControl", step)
        return self.ops.analyze(1) == 0

    def _moves(self):
        return np.array([self.ops.nodeDisp(tag)[:3] for tag in range(len(self.points))])


def _stress(section, forces):
    """The greatest stress from rows of N, or of N, Mz, Mz, My, My and T.

    Only a round section's torque is counted, and no shear, so this never overstates von Mises.
    """
    axial = np.abs(forces[:, :1]) / section.area
    if forces.shape[1] == 1:
        return axial.max()
    about_z = np.abs(forces[:, 1:3]) / section.modulus_z
    about_y = np.abs(forces[:, 3:5]) / section.modulus_y
    if section.shape not in ("tube", "round"):
        return (axial + about_y + about_z).max()
    twist = forces[:, 5:] / (2 * section.modulus_y)
    return np.hypot(axial + np.hypot(about_y, about_z), np.sqrt(3) * twist).max()
