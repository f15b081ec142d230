"""Gradients through form-finding, against differences and the frameworks' own checks."""

import numpy as np
import pytest

import gridform as gf
from gridform.form.gradients import adjoint, batches
from gridform.form.gradients.batches import Batches
from gridform.geometry.loading import load_terms


def saddle(count=5, corners_only=False):
    u, v = np.meshgrid(*[np.linspace(-1, 1, count)] * 2, indexing="ij")
    net = gf.Network.from_grid(np.stack([4 * u, 3 * v, u**2 - v**2 + u * v], axis=-1))
    if corners_only:
        net = net.replace(fixed=[0, count - 1, count * (count - 1), count * count - 1])
    return net


def inputs(net, seed=0):
    random = np.random.default_rng(seed)
    loads = 0.02 * random.normal(size=net.nodes.shape)
    return random.uniform(1, 1.5, len(net.edges)), loads, net.nodes.copy()


def edge_cables(net):
    on_edge = saddle().fixed.all(axis=1)
    return np.flatnonzero(on_edge[net.edges].all(axis=1))


def at_centre(net):
    return np.flatnonzero((net.edges == 12).any(axis=1))


def on_rollers():
    fixed = saddle().fixed.copy()
    fixed[[1, 2], 1] = False
    return saddle().replace(fixed=fixed)


def meshed():
    corners = [[0, 0, 0], [6, 0, 2], [7, 5, 0], [0, 4, 2]]
    net = gf.mesh_outline(corners, 1.5)
    return net.replace(fixed=net.select_nodes("boundary"))


NET, SAIL = saddle(), saddle(corners_only=True)
CASES = {
    "plain": (NET, [], None),
    "rollers": (on_rollers(), [], None),
    "own weight": (NET, [], [gf.SurfaceWeight(0.1), gf.SelfWeight(0.05)]),
    "pressure": (NET, [], gf.Pressure(0.1)),
    "H = 0": (saddle(7), [gf.MeanCurvature(0.0)], None),
    "H = 0 on triangles": (meshed(), [gf.MeanCurvature(0.0)], None),
    "H = 0, coarse": (NET, [gf.MeanCurvature(0.0)], gf.SurfaceWeight(0.05)),
    "length": (NET, [gf.Length(1.8, at_centre(NET)[:1])], None),
    "force": (NET, [gf.Force(2.5, at_centre(NET)[:2])], None),
    "rest length": (NET, [gf.RestLength(1.6, 20.0, at_centre(NET))], None),
    "equal length": (NET, [gf.EqualLength(at_centre(NET)[:2])], None),
    "equal force": (NET, [gf.EqualForce(at_centre(NET))], None),
    "sag": (SAIL, [gf.Sag(0.1, edge_cables(SAIL))], None),
    "height": (NET, [gf.Height(-1.0, [12])], gf.NodeLoad([12], [0, 0, -1])),
    "on a surface": (NET, [gf.OnSurface("x**2 + y**2 + (z + 9)**2 - 90", [7, 12])], None),
    "sliding": (NET, [gf.OnLine(NET.nodes[2], [0, 1, 0.2], [2], support=True)], None),
}


@pytest.mark.parametrize("case", CASES)
def test_gradients_agree_with_central_differences_of_find_form(case):
    net, conditions, other = CASES[case]
    given, random = inputs(net), np.random.default_rng(1)
    weights = random.normal(size=net.nodes.shape)

    def value(q, loads, nodes):
        terms = [loads, *load_terms(other)]
        return np.sum(weights * gf.find_form(net.with_nodes(nodes), q, terms, conditions).nodes)

    solver = Batches(net, conditions, other)
    assert np.sum(weights * solver.solve(*given)) == pytest.approx(value(*given), abs=1e-7)
    for index, gradient in enumerate(solver.pull_back(*given, weights)):
        step = 1e-4 * random.normal(size=gradient.shape)
        ahead, behind = (
            value(*(each + sign * step if index == own else each for own, each in enumerate(given)))
            for sign in (1, -1)
        )
        assert np.sum(gradient * step) == pytest.approx((ahead - behind) / 2, rel=1e-4)


def test_the_sag_of_a_chain_has_its_closed_form_derivatives():
    # z = p / (q1 + q2) at the middle node.
    net = gf.Network([[0, 0, 0], [1, 0, 0], [2, 0, 0]], [[0, 1], [1, 2]], fixed=[0, 2])
    only_z = np.outer([0, 1, 0], [0, 0, 1])
    by_q, by_loads, by_nodes = Batches(net, [], None).pull_back([1, 3], -2 * only_z, None, only_z)
    assert by_q == pytest.approx([2 / 16, 2 / 16])
    assert by_loads == pytest.approx(only_z / 4)
    assert by_nodes[:, 2] == pytest.approx([1 / 4, 0, 3 / 4])


def test_the_backward_pass_factors_nothing_unless_its_solution_was_let_go(monkeypatch):
    monkeypatch.setenv("GRIDFORM_KERNELS", "off")
    made, factor = [], adjoint.ForceDensityFactor
    monkeypatch.setattr(adjoint, "ForceDensityFactor", lambda *a: made.append(1) or factor(*a))
    q, loads, _ = map(np.array, zip(*(inputs(NET, seed) for seed in range(4)), strict=True))
    results = []
    for room, count in ((1024, 4), (2, 8)):
        monkeypatch.setattr(batches, "_KEPT_SOLUTIONS", room)
        solver = Batches(NET, [], None)
        made.clear()
        results.append(solver.pull_back(q, loads, None, solver.solve(q, loads, None))[0])
        assert len(made) == count
    assert results[0] == pytest.approx(results[1], abs=1e-13)


@pytest.mark.parametrize("batch", [(), (2,), (3, 7)])
@pytest.mark.parametrize("net", [NET, on_rollers()], ids=["plain", "rollers"])
def test_the_kernel_gives_the_gradients_of_the_plain_code(net, batch, monkeypatch):
    random = np.random.default_rng(2)
    q = random.uniform(1, 2, (*batch, len(net.edges)))
    loads, shifts, weights = random.normal(size=(3, *batch, *net.nodes.shape))
    given, weight = (q, loads, net.nodes + 0.1 * shifts), gf.NodeLoad([7], [0, 1, -1])
    with monkeypatch.context() as patch:
        patch.setattr(batches, "PlainSolution", None)
        solver = Batches(net, [], weight)
        found, at_once = solver.solve(*given), solver.pull_back(*given, weights)
        again = solver.pull_back(*given, weights)
        solver.solve(2 * q, *given[1:])
        later = solver.pull_back(*given, weights)
    monkeypatch.setenv("GRIDFORM_KERNELS", "off")
    np.testing.assert_allclose(found, solver.solve(*given), atol=1e-12)
    for gradients in (at_once, again, later):
        for own, expected in zip(gradients, solver.pull_back(*given, weights), strict=True):
            np.testing.assert_allclose(own, expected, atol=1e-12)


def test_a_design_that_the_kernel_leaves_has_its_gradient_too():
    # D is [[1, 1], [1, 2]] in the first and last design. The second has a pivot of nearly zero.
    net = gf.Network(np.outer(range(4), [1, 0, 0]), [[0, 1], [1, 2], [2, 3]], fixed=[0, 3])
    q = np.array([[2, -1, 3], [1 + 1e-11, -1, 1 + 1e-11], [2, -1, 3]])
    only_z = np.tile(np.outer([0, 1, 0, 0], [0, 0, 1.0]), (3, 1, 1))
    by_loads = Batches(net, [], None).pull_back(q, only_z, None, only_z)[1]
    assert by_loads[:, 1:3, 2] == pytest.approx(np.array([[2, -1], [0, 1], [2, -1]]), abs=1e-9)


def test_conditions_that_repeat_each_other_have_no_derivative():
    twice = [gf.AtHeight(0.5, [12]), gf.OnPlane([0, 0, 0.5], [0, 0, 1], [12])]
    with pytest.raises(gf.GridformError, match=r"same thing twice|conflict"):
        Batches(NET, twice, None).pull_back(*inputs(NET), np.ones(NET.nodes.shape))


def test_bad_arguments_are_named(monkeypatch):
    with pytest.raises(gf.InputError, match="'torch'"):
        gf.differentiable(NET, "pytorch")
    with pytest.raises(gf.InputError, match="no supports"):
        Batches(NET.replace(fixed=None), [], None)
    monkeypatch.setattr("gridform.form.gradients.find_spec", lambda name: None)
    with pytest.raises(gf.GridformError, match="the 'jax' extra"):
        gf.differentiable(NET, "jax")


@pytest.fixture
def jax():
    jax = pytest.importorskip("jax", reason="needs the 'jax' extra")
    before = jax.config.jax_enable_x64
    jax.config.update("jax_enable_x64", True)
    yield jax
    jax.config.update("jax_enable_x64", before)


@pytest.fixture
def torch():
    return pytest.importorskip("torch", reason="needs the 'torch' extra")


@pytest.fixture(params=["jax", "torch"])
def framework(request):
    request.getfixturevalue(request.param)
    return request.param


@pytest.mark.parametrize("conditions", [[], [gf.MeanCurvature(0.0)]], ids=["plain", "H = 0"])
def test_jax_passes_its_own_check(jax, conditions):
    from jax.test_util import check_grads

    solve = gf.differentiable(NET, "jax", conditions)
    for function in (solve, jax.jit(solve)):
        check_grads(function, inputs(NET), order=1, modes=["rev"])


@pytest.mark.parametrize("conditions", [[], [gf.MeanCurvature(0.0)]], ids=["plain", "H = 0"])
def test_torch_passes_its_own_check(torch, conditions):
    given = [torch.tensor(each, requires_grad=True) for each in inputs(NET)]
    solve = gf.differentiable(NET, "torch", conditions)
    assert torch.autograd.gradcheck(solve, given, fast_mode=bool(conditions))


def test_batches_give_what_single_solves_give(jax, torch):
    q = np.array([inputs(NET, seed)[0] for seed in range(3)])
    load, single = np.array([0.0, 0.1, -1.0]), Batches(NET, [], None)
    loads = np.broadcast_to(load, NET.nodes.shape)
    forms = np.array([gf.find_form(NET, each, load).nodes for each in q])
    expected = [
        Batches(NET, [], None).pull_back(a, loads, None, 2 * b)
        for a, b in zip(q, forms, strict=True)
    ]
    by_q, by_load = np.array([each[0] for each in expected]), sum(e[1].sum(0) for e in expected)
    assert single.solve(q, [loads] * 3, None) == pytest.approx(forms)
    for name, array, tools, compiled in (
        ("jax", jax.numpy.asarray, jax, jax.jit),
        ("torch", torch.tensor, torch.func, lambda function: function),
    ):
        solve, given = gf.differentiable(NET, name), (array(q), array(load))

        def loss(q, load, solve=solve):
            return (solve(q, load) ** 2).sum()

        each = compiled(tools.vmap(tools.grad(loss), (0, None)))(*given)
        assert np.asarray(each) == pytest.approx(by_q)
        assert np.asarray(tools.grad(loss, 1)(*given)) == pytest.approx(by_load)
        across = compiled(tools.vmap(solve, (1, None)))(array(q.T), given[1])
        assert np.asarray(across) == pytest.approx(forms)
        jacobian = np.asarray(tools.jacrev(solve)(given[0][0], given[1]))
        assert np.tensordot(2 * forms[0], jacobian, 2) == pytest.approx(by_q[0])


def test_single_precision_comes_back_as_it_went_in(jax, torch):
    expected = gf.find_form(NET, 2.0, [0, 0, -1]).nodes
    jax.config.update("jax_enable_x64", False)
    for name, q in (("jax", jax.numpy.asarray(2.0)), ("torch", torch.tensor(2.0))):
        found = np.asarray(gf.differentiable(NET, name)(q, [0, 0, -1]))
        assert found.dtype == np.float32
        assert found == pytest.approx(expected, abs=1e-6)


def test_a_bad_design_is_named(framework):
    solve, q = gf.differentiable(NET, framework), np.ones((3, len(NET.edges)))
    q[1, 7] = np.nan
    with pytest.raises(gf.InputError, match=r"Design 1 of the batch: .*member 7"):
        solve(q)
    with pytest.raises(gf.InputError, match=r"shape \(40,\), not \(3,\)"):
        solve([1, 2, 3])
    with pytest.raises(gf.InputError, match=r"loads must have shape"):
        solve(1, np.ones((4, 3)))
    with pytest.raises(gf.InputError, match="do not match"):
        solve(q, np.ones((2, 25, 3)))


def test_a_failure_under_jit_is_raised(jax):
    with pytest.raises(Exception, match="has q = 0"):
        jax.jit(gf.differentiable(NET, "jax"))(0.0).block_until_ready()


def test_forward_mode_and_second_derivatives_say_what_to_use(jax, torch):
    solve, q = gf.differentiable(NET), np.ones(len(NET.edges))

    def height(q):
        return solve(q)[12, 2]

    for transform in (jax.jacfwd, jax.hessian, lambda function: jax.jacrev(jax.grad(function))):
        with pytest.raises(gf.GridformError, match=r"first derivatives only.*jacrev"):
            transform(height)(q)
    with pytest.raises(gf.GridformError, match="reverse mode"):
        torch.func.jacfwd(gf.differentiable(NET, "torch"))(torch.tensor(q))


def test_second_derivatives_are_refused(torch):
    q = torch.ones(len(NET.edges), dtype=torch.float64, requires_grad=True)
    loss = gf.differentiable(NET, "torch")(q, [0, 0, -1]).square().sum()
    (gradient,) = torch.autograd.grad(loss, q, create_graph=True)
    with pytest.raises(gf.GridformError, match="first derivatives only"):
        gradient.sum().backward()
