from dataclasses import replace

import numpy as np
import pytest

import gridform as gf
from gridform.structures import BarrelVault
from tests.structures.reference import assert_close, assert_printed, load, page_table

REFERENCE = load("barrel_vault")
GABLES = ("sliding", "rigid")
QUARTER = ([[2], [3], [4]], [2, 3, 4])
SHALLOW = [(6, 6, 9, 45), (4, 2, 20, 30), (4, 8, 12, 60), (8, 4, 5, 38), (10, 10, 4, 52)]
DEEP = [(12, 12, 7.5, 45), (6, 4, 25, 40)]


def solve(vault, loads):
    return gf.analyze(vault.structure(), loads, nonlinear=False)


def test_geometry_is_the_reference_one():
    vault = BarrelVault()
    net = vault.structure().network
    assert_close(net.nodes, REFERENCE["nodes"], 1e-12)
    assert net.node_ids[net.edges].tolist() == REFERENCE["bars"]
    assert_close([vault.radius, vault.width, vault.rise], [1278.49, 2068.64, 527.01], 3e-6)
    for place, ends in {
        ("rib", 2, 3): [(2, 3), (2, 4)],
        ("post", 6, 7): [(6, 7), (7, 7)],
        ("diagonal", 2, 1): [(3, 1), (2, 2)],
    }.items():
        assert net.edges[vault.member(*place)].tolist() == [vault.node(*end) for end in ends]


@pytest.mark.parametrize("gables", GABLES)
def test_reference_forces_and_displacements(gables):
    vault, expected = BarrelVault(gables=gables), REFERENCE[gables]
    loads = {
        "uniform": "uniform",
        "unit_down_k3_j3": vault.unit_load(3, 3),
        "unit_inward_k2_j4": vault.unit_load(2, 4, (0, 1, 0)),
    }
    for name, forces in expected["bar_forces"].items():
        assert_close(vault.decompose(loads[name]).forces, forces)
    for design, key in (("given_areas", "given_areas_uniform"), ("fully_stressed",) * 2):
        for direction, values in expected[key].items():
            assert_close(replace(vault, design=design).deflection(*QUARTER, direction), values)


def test_the_published_formulas_are_kept_as_printed():
    vault = BarrelVault(design="fully_stressed")
    published = vault.published_deflection(*QUARTER)
    assert_close(published, REFERENCE["published"]["formulas_39_38_44_down"])
    assert_close(published[:, 0], vault.deflection([2, 3, 4], 2))
    assert_close(
        vault.published_deflection(2, [2, 3, 4], "inward"), [1.6593, 1.1875, -0.8166], 1e-4
    )


@pytest.mark.parametrize("edges", ["vertical", "normal"])
@pytest.mark.parametrize("gables", GABLES)
@pytest.mark.parametrize("shape", SHALLOW + DEEP, ids=str)
def test_decomposition_equals_the_3d_solve_under_any_load(shape, gables, edges):
    vault = BarrelVault(*shape, gables=gables, edges=edges, post_area=7, panel_length=250)
    loads = np.random.default_rng(1).normal(size=vault.loads().shape)
    own, general = vault.decompose(loads), solve(vault, loads)
    assert_close(own.forces, general.forces)
    assert_close(own.reactions, general.reactions)
    assert_close(own.displacements, general.displacements)


@pytest.mark.parametrize("gables", GABLES)
@pytest.mark.parametrize(
    ("shape", "design"),
    [(each, "given_areas") for each in SHALLOW + DEEP] + [(s, "fully_stressed") for s in SHALLOW],
    ids=str,
)
def test_exact_formulas_equal_the_3d_solve(shape, design, gables):
    vault = BarrelVault(*shape, gables=gables, design=design, post_area=7, diagonal_area=13)
    m, n = shape[:2]
    moved = solve(vault, vault.loads()).displacements.reshape(m + 1, n + 1, 3)[1:-1, 1:-1]
    ribs, stations = np.mgrid[2 : m + 1, 2 : n + 1]
    assert_close(vault.deflection(ribs, stations), -moved[..., 2])
    inward = moved[..., 1] * np.where(ribs > m / 2, -1, 1)
    assert_close(vault.deflection(ribs, stations, "inward"), inward)


def test_a_deep_vault_is_outside_the_fully_stressed_formulas():
    vault = BarrelVault(*DEEP[0], design="fully_stressed")
    for formula in (vault.deflection, vault.published_deflection):
        with pytest.raises(gf.InputError, match="assume tension") as caught:
            formula(3, 3)
        assert vault.member("rib", 2, 6) in caught.value.members
    assert_close(vault.decompose().displacements, solve(vault, vault.loads()).displacements)
    tables = vault.tables()
    assert "published_formulas" not in tables
    assert "down_formula" not in tables["deflections"]


@pytest.mark.parametrize("gables", GABLES)
def test_influence_surfaces_are_the_forces_under_each_unit_load(gables):
    vault = BarrelVault(4, 4, 15, 40, gables=gables)
    direction = np.array([2, -3, 6]) / 7
    loads = [vault.unit_load(k, j, direction) for k in range(1, 6) for j in range(1, 6)]
    forces = np.array([solve(vault, each).forces for each in loads])
    surfaces = [vault.influence_surface(bar, direction).ravel() for bar in range(forces.shape[1])]
    assert_close(surfaces, forces.T)


def test_loads_per_area_and_a_large_vault():
    vault = BarrelVault(200, 500, 0.2, panel_length=10)
    lifted = vault.decompose(gf.Snow(0.01)).reactions[:, 2].sum()
    assert lifted == pytest.approx(0.01 * vault.width * 5000, rel=1e-7)


def test_tables():
    tables = BarrelVault().tables()
    assert tables["decomposition"]["force_difference"].max() < 1e-9 * 11533
    assert_close(tables["deflections"]["down_formula"], tables["deflections"]["down_solver"])
    assert "comparison only" in tables["published_formulas"].caption
    assert list(tables["influence_surface"].columns) == ["station", "rib_2"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: BarrelVault(m=5), "m must be an even number from 4"),
        (lambda: BarrelVault(n=0), "n must be an even number from 2"),
        (lambda: BarrelVault(10**4, 10**4, 1e-3), "the limit is"),
        (lambda: BarrelVault(beta=30), "above 0 and below 30"),
        (lambda: BarrelVault(beta=18), "edges='normal'"),
        (lambda: BarrelVault(phi=90), "above 0 and below 90"),
        (lambda: BarrelVault(gables="ridgid"), "Did you mean 'rigid'"),
        (lambda: BarrelVault().deflection(1, 3), "rib from 2 to 6, not 1"),
        (lambda: BarrelVault().deflection(2, [3, 7]), "station from 2 to 6, not 7"),
        (lambda: BarrelVault().node(8, 1), "from 1 to 7"),
        (lambda: BarrelVault().influence_surface("ribs"), "one member, not 42"),
    ],
)
def test_parameters_out_of_range(make, message):
    with pytest.raises(gf.InputError, match=message):
        make()


def test_the_table_of_the_page():
    rows = page_table("barrel-vault", "Rib", "Direction")
    assert len(rows) == 5
    vault = BarrelVault(design="fully_stressed")
    moved = solve(vault, vault.loads()).displacements.reshape(7, 7, 3)
    for rib, direction, published, exact, solver in rows:
        assert_printed(published, *vault.published_deflection(int(rib), [2, 3, 4], direction))
        assert_printed(exact, *vault.deflection(int(rib), [2, 3, 4], direction))
        axis = (0, 0, -1) if direction == "down" else (0, 1, 0)
        assert_printed(solver, *moved[int(rib) - 1, 1:4] @ axis)
