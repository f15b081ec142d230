import math

import numpy as np
import pytest
import trimesh

import gridform as gf
from gridform.geometry.curves import Curve
from gridform.geometry.targets import ImplicitSurface, MeshSurface
from tests import shapes


@pytest.mark.parametrize("count", [1, 3, 20])
@pytest.mark.parametrize(
    "sphere",
    [
        "x^2 + y^2 + z^2 = 4",
        "(x^2 + y^2 + z^2 - 4) * exp(x/9)",
        lambda x, y, z: x**2 + y**2 + z**2 - 4,
        lambda x, y, z: math.sqrt(x * x + y * y + z * z) - 2,
        lambda p: (p**2).sum(axis=1) - 4,
        lambda p: p[0] ** 2 + p[1] ** 2 + p[2] ** 2 - 4,
        lambda p: np.linalg.norm(p) - 2,
    ],
)
def test_distance_to_a_sphere_however_it_is_written(sphere, count):
    points = np.random.default_rng(1).uniform(0.6, 1.8, (count, 3))
    radii = np.linalg.norm(points, axis=1)
    distance, normals = ImplicitSurface(sphere).locate(points)
    assert distance == pytest.approx(radii - 2, abs=1e-9)
    assert normals == pytest.approx(points / radii[:, None], abs=1e-6)


def test_a_function_of_the_wrong_kind_is_refused():
    with pytest.raises(gf.InputError, match="must take x, y and z"):
        ImplicitSurface(lambda x, y: x).estimate(np.ones((2, 3)))


def test_mesh_distance_equals_a_search_of_every_triangle():
    mesh = shapes.triangulated(shapes.grid(lambda u, v: (u**3, v, 0.5 * np.sin(3 * u * v)), 12))
    points = np.random.default_rng(2).uniform(-2, 2, (60, 3))
    solid = trimesh.Trimesh(mesh.nodes, mesh.faces, process=False)
    distance, _ = MeshSurface(mesh).locate(points)
    assert np.abs(distance) == pytest.approx(
        trimesh.proximity.closest_point_naive(solid, points)[1]
    )


def test_a_closed_spline_follows_its_circle():
    angles = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    curve = Curve(np.c_[np.cos(angles), np.sin(angles), 0 * angles], closed=True, smooth=True)
    points = np.random.default_rng(3).uniform(-2, 2, (30, 3))
    exact = np.hypot(np.hypot(*points.T[:2]) - 1, points[:, 2])
    assert np.linalg.norm(curve.estimate(points)[0], axis=1) == pytest.approx(exact, abs=1e-6)
