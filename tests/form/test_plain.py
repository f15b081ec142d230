import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gridform as gf
from tests.shapes import blank, chain, flat, grid, hypar, imbalance, scherk, triangulated


@pytest.mark.parametrize("q", [2.0, -2.0])
def test_equal_loads_on_a_chain_give_a_parabola_or_its_arch(q):
    form = gf.find_form(chain(10, span=10), q, [0, 0, -1])
    x = form.nodes[:, 0]
    assert form.nodes[:, 2] == pytest.approx((x**2 - 25) / (2 * q))
    assert form.reactions[0] == pytest.approx([-q, 0, 5.5])
    assert (np.sign(form.forces) == np.sign(q)).all()


def test_a_hypar_is_its_own_form():
    net = grid(hypar, 9)
    assert gf.find_form(blank(net)).nodes == pytest.approx(net.nodes, abs=1e-13)


@pytest.mark.parametrize("solver", ["auto", "superlu"])
def test_olympia_with_mixed_signs(samples, solver, monkeypatch):
    monkeypatch.setenv("GRIDFORM_SOLVER", solver)
    nodes, edges = (
        np.genfromtxt(samples / f"jax_fdm/olympia-{part}.csv", delimiter=",", names=True)
        for part in ("nodes", "edges")
    )
    start = np.column_stack([nodes[axis] for axis in "xyz"])
    net = gf.Network(start, np.column_stack([edges["a"], edges["b"]]) - 1, nodes["is_free"] == 0)
    form = gf.find_form(net, edges["q0"])
    moves = np.column_stack([nodes[axis] for axis in "uvw"])
    assert np.abs(form.nodes - start - moves).max() < 1e-7
    assert np.abs(form.forces - edges["f"]).max() < 1e-7 * np.abs(edges["f"]).max()


def test_cross_vault_shape_and_load_path(crossvault):
    net, q, loads, load_path = crossvault
    form = gf.find_form(blank(net), q, loads)
    assert np.abs(form.nodes - net.nodes).max() < 1e-11
    assert form.load_path == pytest.approx(load_path, rel=1e-12)
    assert form.reactions[:, 2].sum() == pytest.approx(1524.20356, abs=1e-5)


def test_supports_by_axis():
    net = chain(2).with_nodes([[-1, 0, 0], [0.3, 0.7, 2], [1, 0, 0]])
    fixed = np.array(net.fixed)
    fixed[1, 2] = True
    form = gf.find_form(net.replace(fixed=fixed), [1, 3], [0, 4, 0])
    assert form.nodes[1] == pytest.approx([0.5, 1, 2])
    assert form.reactions[1] == pytest.approx([0, 0, 8])


@given(st.integers(0, 10**6), st.sampled_from([1e-3, 1.0, 1e3]), st.sampled_from([0.0, 5e6]))
def test_form_follows_rotation_units_and_origin(seed, scale, offset):
    random = np.random.default_rng(seed)
    net = triangulated(grid(scherk, 6), seed)
    q, loads = 10 ** random.uniform(-1, 1, len(net.edges)), random.normal(size=(36, 3))
    turn = Rotation.random(rng=random).as_matrix()
    form = gf.find_form(net, q, loads)
    shift = offset * scale
    moved = gf.find_form(net.with_nodes(scale * net.nodes @ turn + shift), q / scale, loads @ turn)
    assert (moved.nodes - shift) / scale == pytest.approx(form.nodes @ turn, abs=1e-8)
    assert moved.forces == pytest.approx(form.forces, abs=1e-7)
    assert imbalance(form) < 1e-12


def test_results_are_apart_from_inputs_and_from_each_other():
    net, q, loads = grid(flat, 5), np.ones(40), np.full((25, 3), -1.0)
    first = gf.find_form(net, q, loads)
    kept = first.nodes.copy()
    q *= 2
    second = gf.find_form(net, q, loads)
    assert first.q.max() == 1
    assert (first.nodes == kept).all()
    assert second.nodes[:, 2] == pytest.approx(kept[:, 2] / 2)


def test_the_check_catches_a_solver_that_is_wrong(monkeypatch):
    from gridform.linalg import Factor

    # The one step of refinement squares this error, which leaves 1e-6.
    solve = Factor.solve
    monkeypatch.setattr(Factor, "solve", lambda self, rhs: solve(self, rhs) * (1 + 1e-3))
    with pytest.raises(gf.EquilibriumError, match="failed its equilibrium check"):
        gf.find_form(grid(scherk, 5))


def test_a_singular_mix_of_signs_is_a_mechanism():
    # The matrix is [[1, 1], [1, 1]], although q cancels at neither node.
    with pytest.raises(gf.MechanismError, match="nodes 1, 2") as caught:
        gf.find_form(chain(3), [2, -1, 2])
    assert np.abs(caught.value.mode.sum(axis=0)).max() < 1e-9


NAMED = chain(3).replace(node_ids=list("ABCD"))


@pytest.mark.parametrize(
    ("net", "arguments", "message"),
    [
        (NAMED, {"q": [1, -1, 2]}, "cancel at node B"),
        (NAMED, {"q": [0, 1, 0]}, "No support holds nodes B, C"),
        (NAMED, {"q": [1, np.nan, 1]}, r"NaN at member 1 \(B-C\)"),
        (NAMED, {"q": [1, 2]}, "one number or 3 numbers"),
        (NAMED, {"loads": [1, 2]}, "one vector"),
        (NAMED, {"loads": [[0, 0, 0]] * 3 + [[0, np.inf, 0]]}, "inf at node D"),
        (NAMED, {"constraints": ["H = 0"]}, "CustomConstraint"),
        (NAMED, {"solver": "newtn"}, "Did you mean 'newton'"),
        (NAMED.replace(fixed=[]), {}, "No support holds nodes A, B, C, D"),
        (NAMED.replace(fixed=np.outer([1, 0, 0, 1], [1, 0, 1])), {}, "No support in y"),
        (NAMED.replace(edges=[[0, 3], [1, 2], [2, 1]]), {}, "No support holds nodes B, C"),
        (
            NAMED.replace(nodes=[[0, 0, 0], [0, 0, 0], [1, 0, 0], [2, 0, 0]], fixed=[0, 1, 3]),
            {},
            r"Zero length in member 0 \(A-B\)",
        ),
    ],
)
def test_bad_input_names_cause_and_place(net, arguments, message):
    with pytest.raises(gf.InputError, match=message):
        gf.find_form(net, **arguments)


def test_a_large_net_numbered_at_random():
    net = grid(hypar, 101)
    order = np.random.default_rng(0).permutation(len(net.nodes))
    nodes, edges, fixed = net.nodes[order], np.argsort(order)[net.edges], net.fixed[order]
    assert gf.find_form(gf.Network(nodes * fixed, edges, fixed)).nodes == pytest.approx(nodes)

    loose = np.flatnonzero(~fixed[:, 0])[:2]
    apart = np.vstack([edges[~np.isin(edges, loose).any(axis=1)], loose])
    with pytest.raises(gf.InputError, match="No support holds") as caught:
        gf.find_form(gf.Network(nodes, apart, fixed))
    assert list(caught.value.nodes) == list(loose)


def test_rounding_at_a_hub_of_many_members_is_corrected(monkeypatch):
    monkeypatch.setenv("GRIDFORM_KERNELS", "off")
    rim = np.arange(count := 30_000)
    turns = 2 * np.pi * rim / count
    nodes = np.vstack(
        [100 * np.column_stack([np.cos(turns), np.sin(turns), 0 * rim]), np.eye(2, 3)]
    )
    others = (rim + 1) % count, 0 * rim + count, 0 * rim + count + 1
    net = gf.Network(
        nodes, np.vstack([np.column_stack([rim, each]) for each in others]), rim[::1000]
    )
    form = gf.find_form(net, 1.0, [0, 0, -0.01])
    assert form.reactions.sum(axis=0) == pytest.approx([0, 0, 0.01 * (count + 2)], abs=1e-6)


def test_a_node_that_is_all_but_loose_is_not_blamed_on_the_rest():
    net = chain(4).replace(fixed=[0, 2, 3])
    assert gf.find_form(net, [1e-14, 1e-14, 1, 1], [0, 0, -1]).nodes[1, 2] == pytest.approx(-5e13)
    with pytest.raises(gf.InputError, match="too small for the loads, which carry node 1 "):
        gf.find_form(net, [1e-60, 1e-60, 1, 1], [0, 0, -1])
    with pytest.raises(gf.InputError, match="has q = 0"):
        gf.find_form(net, 0.0)
