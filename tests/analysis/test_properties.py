"""What holds for any structure, tried on seeded random ones."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gridform as gf
from tests.analysis.models import close, random_structure

KINDS = pytest.mark.parametrize(
    ("seed", "beams", "cables"), [(seed, bool(seed % 2), seed % 4 > 1) for seed in range(16)]
)
THEORIES = pytest.mark.parametrize("nonlinear", [False, True])


@KINDS
@THEORIES
def test_reactions_balance_and_cables_behave(seed, beams, cables, nonlinear):
    structure, loads = random_structure(seed, beams, cables)
    found = gf.analyze(structure, loads[0], nonlinear)
    nodes, total = found.nodes if nonlinear else structure.network.nodes, found.reactions + loads[0]
    close(total.sum(axis=0), 0, floor=100)
    close((np.cross(nodes, total) + found.reaction_moments).sum(axis=0), 0, floor=1000)
    apart = np.diff(found.displacements[structure.network.edges], axis=1)[:, 0]
    lengths = structure.network.lengths + (apart * structure.axes[:, 0]).sum(axis=1)
    if nonlinear:
        lengths = structure.network.with_nodes(found.nodes).lengths
    elastic = structure.EA * (lengths / structure.rest_lengths - 1)
    law = np.where(structure.cables, elastic.clip(0), elastic)
    close(found.forces[~structure.beams], law[~structure.beams], 1e-8)
    assert (found.slack == (structure.cables & (elastic < 0))).all()


@KINDS
def test_the_force_method_and_mohr_equal_the_stiffness_method(seed, beams, cables):
    structure, loads = random_structure(seed, beams, cables)
    stiff, flexible = (
        gf.analyze(structure, loads, False),
        gf.force_method(structure, loads).response,
    )
    for name in ("displacements", "forces", "reactions", "rotations", "reaction_moments"):
        close(getattr(flexible, name), getattr(stiff, name), 1e-8)
    assert (flexible.slack == stiff.slack).all()
    moved = gf.mohr(structure, loads, gf.Displacement(4, [2, 3, 6])).value
    close(moved, stiff.displacements[4] @ [2, 3, 6] / 7, 1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_reciprocity_and_influence(seed):
    structure = random_structure(seed, beams=True)[0].replace(prestress=0)
    first, second = np.random.default_rng(seed).normal(size=(2, *structure.network.nodes.shape))
    moved = [gf.analyze(structure, load, False).displacements for load in (first, second)]
    close(np.vdot(first, moved[1]), np.vdot(second, moved[0]))

    beam, direction = int(np.flatnonzero(structure.beams)[0]), np.array([2, -3, 6]) / 7
    inner = [gf.MemberForce(beam, name, 0.4) for name in gf.BeamForces._fields]
    outer = [gf.Reaction(0, "x"), gf.ReactionMoment(1, "y"), gf.Displacement(5, "-y")]
    lines = gf.influence(structure, inner + outer, direction, at=[0.1, 0.7])
    places = [(gf.NodeLoad(node, direction), lines.values[:, node]) for node in (0, 3, 5)]
    for row, member in enumerate(lines.beams[:2]):
        for column, at in enumerate(lines.at):
            places.append((gf.PointLoad(member, direction, at), lines.beam_values[:, row, column]))
    for load, values in places:
        found = gf.analyze(structure, load, False)
        direct = [
            *found.beam_forces(beam, 0.4),
            found.reactions[0, 0],
            found.reaction_moments[1, 1],
        ]
        close(values[:-1], direct, floor=1)
        close(values[-1], -found.displacements[5, 1], floor=1e-6)


@KINDS
@THEORIES
def test_numbering_rotation_origin_and_units_do_not_matter(seed, beams, cables, nonlinear):
    structure, loads = random_structure(seed, beams, cables)
    net, random = structure.network, np.random.default_rng(seed)
    turn = Rotation.random(rng=seed).as_matrix().T
    node, member = random.permutation(len(net.nodes)), random.permutation(len(net.edges))
    number = np.argsort(node)
    metre, newton = 1000.0, 1e3

    def converted(section):
        material = gf.Material(section.material.modulus * newton / metre**2)
        return gf.Section.rectangle(
            *(metre * size for size in section.dimensions.values()), material
        )

    other = gf.Structure(
        gf.Network(
            net.nodes[node] @ turn * metre + 3e7, number[net.edges[member]], net.fixed[node]
        ),
        sections=[converted(structure.section_of(row)) for row in member],
        beams=structure.beams[member],
        cables=structure.cables[member],
        prestress=structure.prestress[member] * newton,
        releases=structure.releases[member],
        up=structure.up[member] @ turn,
        fixed_rotations=structure.fixed_rotations[node],
    )
    point = loads[2]
    moved = replace(
        point, members=np.argsort(member)[point.members], force=point.force @ turn * newton
    )
    found = gf.analyze(other, [loads[0][node] @ turn * newton, moved], nonlinear)
    expected = gf.analyze(structure, [loads[0], point], nonlinear)
    close(found.forces / newton, expected.forces[member], 1e-8)
    close(found.displacements / metre, expected.displacements[node] @ turn, 1e-8)


@KINDS
def test_small_loads_give_first_order_theory(seed, beams, cables):
    structure, loads = random_structure(seed, beams, cables)
    structure, case = structure.replace(prestress=0), {"all": loads}
    small, first = (
        gf.analyze_cases(structure, case, {"small": {"all": 1e-4}}, nonlinear=theory)["small"]
        for theory in (True, False)
    )
    close(small.displacements, first.displacements, 1e-5)
    rows, at = np.arange(len(structure.EA)), np.linspace(0, 1, 7)
    close(small.beam_forces(rows, at), first.beam_forces(rows, at), 1e-5)
    close(small.beam_displacements(rows, at), first.beam_displacements(rows, at), 1e-5)
