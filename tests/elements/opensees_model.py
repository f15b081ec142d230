"""First-order results and frequencies by OpenSeesPy. A ``Structure`` is read as data, never solved.

A beam is a chain of elastic elements. A spring is a ``zeroLength`` element, and so is a semi-rigid
joint, which turns against a second node that shares the translations of the first.
"""

import itertools
import os

import numpy as np
import pytest

GRAVITY = 9.81
_RIGID = 1e8
"""A joint cannot be tied about a skew axis, so it is this many times as stiff as its beam."""


class Model:
    """The one model that OpenSees holds at a time.

    Args:
        divisions: Elements in each beam.
        masses: Further mass at each node.
        large: Whether bars are corotational and prestressed. Beams never are.
    """

    def __init__(self, structure, divisions=1, masses=None, large=False):
        assert not structure.rollers
        assert not structure.releases.any()
        assert large or not structure.prestress.any()
        self.ops = ops = pytest.importorskip(
            "openseespy.opensees", reason="OpenSeesPy is the yardstick"
        )
        self.structure, self.divisions, self.large = structure, divisions, large
        self.count = len(structure.network.nodes)
        self.tags = itertools.count(self.count)
        self.chains, self.elements, self.springs = {}, {}, []
        # The nodes of OpenSees whose reactions belong to each node, with the parts that count.
        self.bearers = []
        ops.wipe()
        ops.logFile(os.devnull, "-noEcho")
        ops.model("basic", "-ndm", 3, "-ndf", 6)
        self._add_nodes(np.zeros(self.count) if masses is None else masses)
        for row, is_beam in enumerate(structure.beams):
            (self._add_beam if is_beam else self._add_bar)(row)
        for spring in structure.springs:
            self._add_springs(spring)
        ops.constraints("Transformation")
        ops.numberer("RCM")
        ops.system("BandGeneral")
        ops.test("NormDispIncr", 1e-10, 50)
        ops.algorithm("Newton")
        ops.integrator("LoadControl", 1.0)
        ops.analysis("Static")

    def solve(self, nodal, lines=None, points=None):
        """Apply loads by global axis: (n, 6) on nodes, and (m, 3) along and on the beams.

        ``points`` act at the end of each beam's first element.
        """
        ops = self.ops
        ops.timeSeries("Constant", 1)
        ops.pattern("Plain", 1, 1)
        for node, load in enumerate(nodal.tolist()):
            ops.load(node, *load)
        for row, chain in self.chains.items():
            if lines is not None:
                x, y, z = (self._axes(row) @ lines[row]).tolist()
                ops.eleLoad("-ele", *self.elements[row], "-type", "-beamUniform", y, z, x)
            if points is not None:
                ops.load(chain[1], *points[row].tolist(), 0.0, 0.0, 0.0)
        assert ops.analyze(1) == 0, "OpenSees did not converge"

    def moves(self):
        """Displacements and rotations of the nodes, (n, 6)."""
        return np.array([self.ops.nodeDisp(node) for node in range(self.count)])

    def beam_moves(self):
        """Displacements of the ends of the elements, (beams, divisions + 1, 3)."""
        chains = self.chains.values()
        return np.array([[self.ops.nodeDisp(node)[:3] for node in chain] for chain in chains])

    def reactions(self):
        """Forces and moments of the supports and the springs to the ground, (n, 6)."""
        self.ops.reactions()
        found = np.zeros((self.count, 6))
        for node, tag, parts in self.bearers:
            found[node] += np.where(parts, self.ops.nodeReaction(tag), 0.0)
        return found

    def bar_forces(self):
        rows = np.flatnonzero(~self.structure.beams)
        return np.array([self.ops.basicForce(self.elements[row][0])[0] for row in rows])

    def beam_forces(self):
        """N, Qy, Qz, T, My and Mz with the signs of ``BeamForces``, (beams, both ends, 6)."""
        found = []
        for row in self.chains:
            first, last = (
                self.ops.eleResponse(self.elements[row][end], "localForce") for end in (0, -1)
            )
            found.append([np.negative(first[:6]), last[6:]])
        return np.array(found) * [1, -1, -1, 1, -1, 1]

    def spring_forces(self):
        return np.array([self.ops.basicForce(tag) for tag in self.springs])

    def frequencies(self, count):
        return np.sqrt(self.ops.eigen(count)) / (2 * np.pi)

    def _add_nodes(self, masses):
        structure, net = self.structure, self.structure.network
        self.held = np.hstack([net.fixed, structure.fixed_rotations])
        self.held[np.setdiff1d(np.arange(self.count), net.edges[structure.beams]), 3:] = True
        for node, place in enumerate(net.nodes.tolist()):
            self.ops.node(node, *place)
            self.ops.mass(node, *[float(masses[node])] * 3, 0.0, 0.0, 0.0)
            self.ops.fix(node, *map(int, self.held[node]))
            self.bearers.append((node, node, self.held[node]))

    def _add_bar(self, row):
        ops, structure, tag = self.ops, self.structure, next(self.tags)
        # OpenSees takes strain against the drawn length, not the rest length.
        stretch = structure.network.lengths[row] / structure.rest_lengths[row]
        pulled = 0.0 if structure.compression_only[row] else structure.EA[row] * stretch
        pushed = 0.0 if structure.cables[row] else structure.EA[row] * stretch
        ops.uniaxialMaterial("InitStrainMaterial", tag, self._law(pulled, pushed), 1 - 1 / stretch)
        ends = structure.network.edges[row].tolist()
        kind = "corotTruss" if self.large else "Truss"
        ops.element(kind, tag, *ends, 1.0, tag, "-rho", self._line_mass(row))
        self.elements[row] = [tag]

    def _add_beam(self, row):
        ops, structure, section = self.ops, self.structure, self.structure.section_of(row)
        places = np.linspace(
            *structure.network.nodes[structure.network.edges[row]], self.divisions + 1
        )
        self.chains[row] = [self._end(row, 0), *map(self._node, places[1:-1]), self._end(row, 1)]
        self.elements[row] = [next(self.tags) for _ in range(self.divisions)]
        moduli = section.material.modulus, section.material.shear_modulus
        inertias = section.torsion_constant, section.inertia_y, section.inertia_z
        if structure.shear[row]:
            areas = section.shear_area_y, section.shear_area_z
            kind, values = "ElasticTimoshenkoBeam", (*moduli, section.area, *inertias, *areas)
        else:
            kind, values = "elasticBeamColumn", (section.area, *moduli, *inertias)
        ops.geomTransf("Linear", row, *structure.up[row].tolist())
        for tag, pair in zip(self.elements[row], itertools.pairwise(self.chains[row]), strict=True):
            ops.element(kind, tag, *pair, *values, row, "-mass", self._line_mass(row), "-cMass")

    def _end(self, row, end):
        """Return the node at which a beam ends: the net's own, or one behind a joint."""
        structure, net = self.structure, self.structure.network
        node, joints = int(net.edges[row, end]), structure.joint_stiffness
        if joints is None or np.isinf(stiffness := joints[row, end]).all():
            return node
        section, twin = structure.section_of(row), self._node(net.nodes[node])
        own = section.material.shear_modulus * section.torsion_constant / net.lengths[row]
        laws = [self._law(k, k) for k in np.where(np.isinf(stiffness), _RIGID * own, stiffness)]
        self._join(node, twin, laws, (4, 5, 6), self._axes(row))
        self.ops.equalDOF(node, twin, 1, 2, 3)
        self.bearers.append((node, twin, self.held[node] & (np.arange(6) < 3)))
        return twin

    def _add_springs(self, spring):
        pulls, pushes = spring.only != "compression", spring.only != "tension"
        rows = np.hstack([spring.stiffness, spring.rotational])
        for nodes, stiffness, axes in zip(spring.nodes.tolist(), rows, spring.axes, strict=True):
            if isinstance(nodes, int):
                ground = self._node(self.structure.network.nodes[nodes])
                self.ops.fix(ground, *[1] * 6)
                self.bearers.append((nodes, ground, True))
                nodes = [ground, nodes]
            laws = [self._law(k * pulls, k * pushes) for k in stiffness]
            self.springs.append(self._join(*nodes, laws, range(1, 7), axes))

    def _join(self, first, second, laws, directions, axes):
        tag, orient = next(self.tags), axes[:2].ravel().tolist()
        self.ops.element(
            "zeroLength", tag, first, second, "-mat", *laws, "-dir", *directions, "-orient", *orient
        )
        return tag

    def _law(self, pulled, pushed):
        tag = next(self.tags)
        self.ops.uniaxialMaterial("Elastic", tag, float(pulled), 0.0, float(pushed))
        return tag

    def _node(self, place):
        tag = next(self.tags)
        self.ops.node(tag, *place.tolist())
        return tag

    def _axes(self, row):
        first, second = self.structure.network.nodes[self.structure.network.edges[row]]
        across = np.cross(self.structure.up[row], second - first)
        axes = np.array([second - first, across, np.cross(second - first, across)])
        return axes / np.linalg.norm(axes, axis=1, keepdims=True)

    def _line_mass(self, row):
        section = self.structure.section_of(row)
        return section.area * (section.material.unit_weight or 0.0) / GRAVITY
