"""Many designs on one net, against closed forms, a dense solve and ``find_form``."""

import copy
import logging

import numpy as np
import pytest

import gridform as gf
from gridform.form.many import finding
from gridform.form.many.compiled import Designs, compiled_net

DOWN = [0.0, 0.0, -1.0]


def saddle(count=6):
    u, v = np.meshgrid(*[np.linspace(-1, 1, count)] * 2, indexing="ij")
    return gf.Network.from_grid(np.stack([4 * u, 3 * v, u**2 - v**2 + u * v], axis=-1))


def tangle(seed, count=30):
    """A net with much fill, doubled members, and other supports on each axis."""
    random = np.random.default_rng(seed)
    tree = np.column_stack([np.arange(1, count), random.integers(np.arange(1, count))])
    more = random.integers(count, size=(2 * count, 2))
    edges = np.concatenate([tree, more[more[:, 0] != more[:, 1]], tree[:3, ::-1]])
    fixed = random.random((count, 3)) < 0.15
    fixed[:2] = True
    if seed % 2:
        fixed[:, 2] = fixed[:, 0]
    return gf.Network(random.normal(size=(count, 3)), edges, fixed)


def chain(count):
    nodes = np.outer(np.arange(count), [1.0, 0, 0])
    return gf.Network(nodes, np.arange(count - 1)[:, None] + [0, 1], fixed=[0, count - 1])


def dense_form(net, q, loads, nodes):
    members = np.zeros((len(q), len(nodes)))
    members[np.arange(len(q))[:, None], net.edges] = [-1, 1]
    matrix, found = members.T * q @ members, nodes.copy()
    for axis, held in enumerate(net.fixed.T):
        side = loads[~held, axis] - matrix[~held][:, held] @ nodes[held, axis]
        found[~held, axis] = np.linalg.solve(matrix[~held][:, ~held], side)
    return found


@pytest.fixture(autouse=True)
def no_job_is_small(monkeypatch):
    monkeypatch.setattr(finding, "_SMALL_JOB", 0)


@pytest.fixture(params=["auto", "off"])
def either_way(request, monkeypatch):
    monkeypatch.setenv("GRIDFORM_KERNELS", request.param)


def assert_agrees_with_find_form(net, q, loads, tolerance=1e-6):
    forms = gf.find_forms(net, q, loads)
    for index, each in enumerate(q):
        try:
            expected = gf.find_form(net, each, loads[index] if np.ndim(loads) == 3 else loads)
        except gf.GridformError as error:
            expected = error
        if isinstance(expected, gf.GridformError):
            assert not forms.solved[index]
            assert repr(forms.errors[index]) == repr(expected)
            assert np.isnan(forms.nodes[index]).all()
            assert np.isnan(forms.forces[index]).all()
        else:
            assert forms.solved[index]
            miss = np.abs(forms.nodes[index] - expected.nodes).max()
            assert miss <= tolerance * expected.network.size
    assert sorted(forms.errors) == list(np.flatnonzero(~forms.solved))
    return forms


def test_a_chain_hangs_as_a_parabola(either_way):
    q, x = np.arange(1.0, 12)[:, None], np.arange(9)
    forms = gf.find_forms(chain(9), q, DOWN)
    assert forms.solved.all()
    assert forms.nodes[:, :, 2] == pytest.approx(-x * (8 - x) / (2 * q), abs=1e-12)
    assert forms.forces[:, 0] == pytest.approx(np.hypot(q[:, 0], 3.5))


@pytest.mark.parametrize("count", [1, 2, 3, 8, 21])
@pytest.mark.parametrize("net", [saddle(12), tangle(0), tangle(1), chain(3)], ids=range(4))
def test_the_kernel_itself_agrees_with_a_dense_solve(net, count):
    random = np.random.default_rng(count)
    q = random.uniform(1, 9, (count, len(net.edges))) * random.choice([-1, 1], (count, 1))
    q[::2, 0] *= -0.01
    loads, shifts = random.normal(size=(2, count, *net.nodes.shape))
    nodes = net.nodes + 0.1 * shifts
    shapes = compiled_net(net, count).solve(Designs(count, q, loads, nodes))
    assert shapes.vouched.all()
    expected = np.array([dense_form(net, *each) for each in zip(q, loads, nodes, strict=True)])
    np.testing.assert_allclose(shapes.nodes, expected, atol=1e-11)
    assert (shapes.nodes[:, net.fixed] == nodes[:, net.fixed]).all()
    spans = expected[:, net.edges[:, 1]] - expected[:, net.edges[:, 0]]
    np.testing.assert_allclose(shapes.forces, q * np.linalg.norm(spans, axis=2), atol=1e-10)


def test_a_long_batch_is_shared_out_whole():
    net, q = saddle(20), np.linspace(1, 5, 203)[:, None]
    unloaded, unit = (gf.find_form(net, 1.0, load).nodes for load in (None, DOWN))
    forms = gf.find_forms(net, q, DOWN)
    np.testing.assert_allclose(forms.nodes, unloaded + (unit - unloaded) / q[..., None], atol=1e-10)


def test_the_kernels_check_catches_a_wrong_matrix():
    net = saddle()
    compiled = copy.copy(compiled_net(net, 8))
    compiled._plan = compiled._plan._replace(links=compiled._plan.links[:-2])
    q = np.ones((8, len(net.edges)))
    shapes = compiled.solve(Designs(8, q, np.zeros((1, 36, 3)), net.nodes[None]))
    assert not shapes.vouched.any()


def test_bad_designs_are_flagged_and_the_rest_go_on(either_way, caplog):
    net = saddle()
    q, loads = np.ones((13, len(net.edges))), np.tile(DOWN, (13, 36, 1))
    at_node = np.flatnonzero((net.edges == 14).any(axis=1))
    pair = np.isin(net.edges, [14, 15]).sum(axis=1)
    q[1, 20], q[2, net.between_supports[0]], q[3, 20], q[4] = np.nan, np.nan, np.inf, 0.0
    q[5, at_node] = [1, -1, 1, -1]
    q[6, pair == 1] = 0.0
    q[7, pair == 1] = 1e-17
    loads[8, 0, 1], loads[9, 14, 2], q[10, 20] = np.nan, 1e60, 0.0
    q[11] = 1e-60
    forms = assert_agrees_with_find_form(net, q, loads)
    assert list(np.flatnonzero(forms.solved)) == [0, 10, 12]
    assert "designs 1, 2, 3, 4, 5, 6 and 4 more, out of 13" in caplog.text
    with pytest.raises(gf.InputError, match="cancel at node 14") as caught:
        forms.form(5)
    assert caught.value.nodes == (14,)


def test_a_singular_design_is_flagged_even_where_its_loads_are_balanced(either_way):
    # D is [[0.5, 0.5], [0.5, 0.5]], and the pulls of the supports lie in its range.
    net = gf.Network([[0, 0, 0], [1, 0, 0], [2, 0, 0], [0, 0, 0]], chain(4).edges, fixed=[0, 3])
    q = np.array([[1, -0.5 + gap, 1] for gap in [0, 1e-16, 1e-15, 1e-12, 1e-9, 1e-3]])
    forms = assert_agrees_with_find_form(net, q, DOWN)
    assert not forms.solved[:2].any()
    assert forms.solved[3:].all()


@pytest.mark.parametrize("seed", range(4))
def test_hard_designs_are_solved_just_where_find_form_solves_them(seed):
    net, random = tangle(seed, 12), np.random.default_rng(seed)
    size = 24, len(net.edges)
    whole_numbers = random.integers(-1, 4, size)
    wide = 10 ** (random.uniform(-1, 1, size) * np.linspace(2, 14, 24)[:, None])
    q = np.concatenate([whole_numbers, random.normal(size=size), wide])
    forms = assert_agrees_with_find_form(net, q, DOWN)
    assert 24 < forms.solved.sum() < len(q)


def test_survey_coordinates_stay_in_the_kernel():
    net, shift = saddle(), np.array([4e5, 5e6, 300.0])
    q = np.random.default_rng(0).uniform(1, 9, (8, len(net.edges)))
    loads = np.tile(DOWN, (1, 36, 1))
    shapes = compiled_net(net, 8).solve(Designs(8, q, loads, net.nodes[None] + shift))
    assert shapes.vouched.all()
    np.testing.assert_allclose(shapes.nodes - shift, gf.find_forms(net, q, DOWN).nodes, atol=2e-9)


@pytest.mark.parametrize("fixed", [None, [0], [0, 1, 2, 3]])
def test_nets_with_too_few_supports_or_nothing_else(fixed):
    net = gf.Network(chain(4).nodes, [[0, 1], [2, 3]], fixed)
    forms = assert_agrees_with_find_form(net, np.ones((3, 2)), DOWN)
    assert forms.solved.all() == (fixed == [0, 1, 2, 3])


def test_a_warning_is_given_once_for_all_its_designs(caplog):
    net = gf.Network(chain(3).nodes, chain(3).edges, fixed=[0, 1])
    with caplog.at_level(logging.WARNING):
        assert gf.find_forms(net, np.ones((9, 2))).solved.all()
    (record,) = caplog.records
    assert "and 3 more: Nothing pulls the ends of member 1" in record.getMessage()


def test_any_argument_may_be_the_batch(either_way):
    net, factors = saddle(), np.array([1.0, 2.0, 3.0])[:, None, None]
    each_node = np.tile(DOWN, (36, 1))
    expected = np.array([gf.find_form(net, 2.0, load).nodes for load in factors * each_node])
    point = gf.NodeLoad(np.arange(36), DOWN)
    for loads in (
        factors * each_node,
        factors * DOWN,
        list(factors * each_node),
        np.asfortranarray(factors * each_node, dtype=np.float32),
        [point, (factors - 1) * DOWN],
    ):
        forms = gf.find_forms(net, 2, loads)
        np.testing.assert_allclose(forms.nodes, expected, atol=1e-12)
        assert forms.q.shape == forms.forces.shape == (3, 60)
    lifted = gf.find_forms(net, np.full(60, 2), point, nodes=net.nodes + factors)
    np.testing.assert_allclose(lifted.nodes, expected[0] + factors, atol=1e-12)
    assert gf.find_forms(net).nodes.shape == (1, 36, 3)
    assert gf.find_forms(net, np.ones((0, 60))).nodes.shape == (0, 36, 3)


def test_one_design_comes_in_full_and_is_safe_from_later_changes(either_way):
    net, q = saddle(), np.random.default_rng(0).uniform(1, 9, (5, 60))
    forms, expected = gf.find_forms(net, q, DOWN), gf.find_form(net, q[-1], DOWN)
    q[:] = 0
    form = copy.deepcopy(forms).form(-1)
    assert (form.nodes == forms.nodes[4]).all()
    np.testing.assert_allclose(form.reactions, expected.reactions, atol=1e-11)
    assert form.reactions.sum(axis=0) == pytest.approx([0, 0, 36])
    assert "5 of 5 designs" in repr(forms)
    with pytest.raises(gf.InputError, match="no design 5"):
        forms.form(5)


def test_conditions_and_loads_that_follow_the_shape():
    net, weight = saddle(), gf.SelfWeight(0.2)
    forms = gf.find_forms(net, [[2.0], [0.0], [3.0]], weight)
    assert list(forms.solved) == [True, False, True]
    np.testing.assert_allclose(forms.nodes[2], gf.find_form(net, 3.0, weight).nodes, atol=1e-12)
    held = gf.find_forms(net, [[2.0], [3.0]], DOWN, gf.AtHeight(0.7, [14]))
    assert held.nodes[:, 14, 2] == pytest.approx([0.7, 0.7])
    assert held.form(1).constraint_forces[14, 2] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"q": np.ones((60, 4))}, r"\(designs, 60\).*not shape \(60, 4\)"),
        ({"q": np.ones(4)}, r"\(designs, 1\)"),
        ({"q": "one"}, "real numbers"),
        ({"loads": np.ones((4, 3))}, r"\(designs, 1, 3\)"),
        ({"nodes": np.ones((4, 3))}, "nodes must have shape"),
        ({"q": np.ones((4, 60)), "loads": np.ones((5, 1, 3))}, "4 in q, 5 in loads"),
        ({"constraints": [1]}, "must hold conditions"),
    ],
)
def test_a_wrong_argument_is_refused(arguments, message):
    with pytest.raises(gf.InputError, match=message):
        gf.find_forms(saddle(), **arguments)


def test_a_misspelt_group_is_one_error():
    with pytest.raises(gf.InputError, match=r"Length: .*rigde"):
        gf.find_forms(saddle(), np.ones((3, 1)), constraints=gf.Length(1.0, members="rigde"))
