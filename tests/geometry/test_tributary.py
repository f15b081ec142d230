"""How the load on a face is shared among the members round it."""

import numpy as np
import pytest

import gridform as gf
from gridform.geometry.tributary import side_loads
from tests.analysis.models import BAR, close
from tests.design.frames import ring

RECTANGLE = [[0, 0, 0], [6, 0, 0], [6, 2, 0], [0, 2, 0]]


def shared(corners, total, sides=None, fixed=(), backwards=False):
    """The loads on one face's sides, and the whole force on each."""
    face = np.arange(len(corners))
    edges = np.c_[face, np.roll(face, -1)][face if sides is None else sides]
    net = gf.Network(corners, edges[:, ::-1] if backwards else edges, fixed=list(fixed))
    found = side_loads(net, face[None], np.array([[0.0, 0.0, total]]))
    level = found.levels[:, 1] - found.levels[:, 0]
    return found, found.peaks[:, 2] * net.lengths[found.members] * (1 + level) / 2


def test_a_rectangle_gives_trapezia_and_triangles():
    found, totals = shared(RECTANGLE, 12)
    close(found.peaks, [[0, 0, 1]] * 4)
    close(found.levels, [[1 / 6, 5 / 6], [0.5, 0.5]] * 2)
    close(totals, [5, 1, 5, 1])


@pytest.mark.parametrize("backwards", [False, True])
def test_a_triangle_is_cut_at_the_centre_of_its_incircle(backwards):
    found, totals = shared([[0, 0, 0], [4, 0, 0], [0, 3, 0]], 6, backwards=backwards)
    touching = np.array([1 / 4, 3 / 5, 2 / 3])
    close(found.levels.T, [1 - touching if backwards else touching] * 2)
    close(totals, [2, 2.5, 1.5], 1e-8)


def test_a_regular_hexagon_gives_equal_triangles():
    found, totals = shared(ring(6, 2, 0), 6)
    close(found.levels, np.full((6, 2), 0.5))
    close(totals, np.ones(6))


@pytest.mark.parametrize(
    ("sides", "areas", "depths"),
    [
        ([0, 2], [6, 6], [1, 1]),
        ([1, 3], [6, 6], [3, 3]),
        ([0, 1, 2], [5.5, 1, 5.5], [1, 1, 1]),
        ([0, 1, 3], [8, 2, 2], [2, 2, 2]),
        ([0, 1], [10, 2], [2, 2]),
        ([0], [12], [2]),
    ],
)
@pytest.mark.parametrize("fixed", [(), range(4)])
def test_with_open_sides_each_member_takes_the_area_nearest_to_it(sides, areas, depths, fixed):
    found, totals = shared(RECTANGLE, 12, sides, fixed)
    close(totals, areas, 1e-8)
    close(found.peaks[:, 2], depths, 1e-8)


def test_a_rigid_edge_takes_the_share_of_the_member_that_it_replaces():
    close(shared(RECTANGLE, 12, [1, 2, 3], fixed=[0, 1])[1], [1, 5, 1], 1e-8)


@pytest.mark.parametrize("seed", range(24))
def test_any_face_hands_over_all_of_its_load(seed):
    random = np.random.default_rng(seed)
    count = 3 + seed % 4
    corners = ring(count, 1, 0) * random.uniform(0.3, 3, (count, 1))
    corners += random.normal(size=(count, 3)) * 0.1
    sides = None if seed < 12 else random.permutation(count)[: random.integers(1, count)]
    found, totals = shared(corners, 7, sides)
    assert totals.sum() == pytest.approx(7)
    assert (totals > 0).all()
    assert (np.diff(np.pad(found.levels, ((0, 0), (1, 1)), constant_values=(0, 1))) >= 0).all()


@pytest.mark.parametrize("kind", [gf.SurfaceWeight, gf.Snow, gf.Pressure])
def test_the_supports_take_the_force_and_the_moment_of_the_nodal_loads(kind):
    random = np.random.default_rng(3)
    u, v = np.meshgrid([0, 2, 5, 6.0], [0, 3, 4.0], indexing="ij")
    points = np.stack([u, v, 0.1 * u * v], axis=-1) + random.normal(size=(4, 3, 3)) * 0.2
    net = gf.Network.from_grid(points).replace(fixed=[0, 2, 9, 11])
    load = kind(random.uniform(1, 2, 6))
    response = gf.analyze(gf.Structure(net, sections=BAR, beams=True), load, nonlinear=False)
    applied = gf.nodal_loads(net, load)
    close(response.reactions.sum(axis=0), -applied.sum(axis=0), 1e-8)
    close(*(np.cross(net.nodes, each).sum(axis=0) for each in (response.reactions, -applied)), 1e-8)
