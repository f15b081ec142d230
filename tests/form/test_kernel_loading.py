"""When the kernel is loaded, and that it works or stands aside wherever the process is."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gridform as gf
from gridform.form import forward
from gridform.form.gradients.batches import Batches
from gridform.form.many.compiled import compiled_net
from gridform.form.many.loops import LONG_LOOP
from gridform.linalg.kernels import loader, spreading, switch
from tests.form.test_many import DOWN, chain, dense_form, saddle, tangle

SCRIPT = """
import os, signal, sys, numpy as np, gridform as gf
net = gf.Network(np.outer(range(3), [1, 0, 0]), [[0, 1], [1, 2]], fixed=[0, 2])

def solve(count):
    q = np.linspace(1, 2, count)[:, None]
    assert np.allclose(gf.find_forms(net, q, [0, 0, -2]).nodes[:, 1, 2:], -1 / q)
    print("numba" in sys.modules, flush=True)

gf.find_form(net)
solve(10)
if sys.platform == "linux":
    import resource
    limits = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30, limits[1]))
solve(200 if sys.platform == "linux" else 1)
if sys.platform == "linux":
    resource.setrlimit(resource.RLIMIT_AS, limits)
solve(100_000)
if sys.platform == "linux":
    if not (child := os.fork()):
        signal.alarm(60)
        solve(100_000)
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0
"""


def test_only_a_large_job_with_room_loads_numba_and_a_forked_child_goes_on():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split()[:3] == ["False", "False", "True"]


def double(values):
    values[0] *= 2


@pytest.mark.parametrize("trouble", ["read-only", "damaged"])
def test_a_kernel_is_compiled_where_its_cache_is_of_no_use(trouble, tmp_path, monkeypatch):
    import numba
    from numba.core import caching

    from gridform.linalg.kernels.compiling import compile_kernel

    values = np.ones(1)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    if trouble == "damaged":
        compile_kernel(double, (values,))
        (index,) = tmp_path.rglob("*.nbi")
        whole = index.stat().st_size
        index.write_bytes(index.read_bytes()[:30])
    else:

        def refuse(*arguments, **keywords):
            raise PermissionError

        monkeypatch.setattr(caching.tempfile, "TemporaryFile", refuse)
    compile_kernel(double, (values,))(values)
    assert values[0] == 2
    sizes = [path.stat().st_size for path in tmp_path.rglob("*.nbi")]
    assert sizes == ([whole] if trouble == "damaged" else [])


def test_the_switch(monkeypatch):
    assert compiled_net(chain(3), 8)
    monkeypatch.setenv("GRIDFORM_KERNELS", "off")
    assert compiled_net(chain(3), 8) is None
    monkeypatch.setenv("GRIDFORM_KERNELS", "no")
    with pytest.raises(gf.InputError, match="GRIDFORM_KERNELS is 'no'"):
        compiled_net(chain(3), 8)


def test_a_missing_numba_is_noted_and_done_without(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "numba", None)
    monkeypatch.setattr(switch, "_loads", switch._loads.__wrapped__)
    assert gf.find_forms(chain(3), np.ones((120, 1)), DOWN).nodes[:, 1, 2] == pytest.approx(-0.5)
    assert "cannot be loaded" in caplog.text


@pytest.mark.parametrize("name", ["find_shapes", "pull_back"])
@pytest.mark.parametrize("batch", [(), (9,)])
def test_a_kernel_that_does_not_compile_costs_only_speed(name, batch, monkeypatch, caplog):
    others = {key: kernel for key, kernel in loader._kernels.items() if name not in key[0]}
    monkeypatch.setattr(loader, "_kernels", others)
    monkeypatch.setattr(f"gridform.form.many.kernel.{name}", None)
    solver, q = Batches(chain(3), [], None), np.ones((*batch, 2))
    loads = np.tile(DOWN, (*batch, 3, 1))
    assert solver.solve(q, loads, None)[..., 1, 2] == pytest.approx(-0.5)
    assert solver.pull_back(q, loads, None, loads)[0] == pytest.approx(-q / 4)
    assert caplog.text.count("does not compile") == 1


def test_work_is_done_without_threads_and_an_error_in_one_is_raised(monkeypatch):
    def refuse(*_):
        raise RuntimeError("can't start new thread")

    with pytest.raises(ZeroDivisionError):
        spreading.spread(lambda starts: [1 / (start - 50) for start in starts], range(99))
    monkeypatch.setattr(spreading, "start_new_thread", refuse)
    done = []
    spreading.spread(done.extend, range(9))
    assert done == list(range(9))


@pytest.mark.parametrize("net", [saddle(), tangle(0)], ids=["quads", "supports by axis"])
def test_a_long_loop_of_find_form_passes_to_the_kernel_unnoticed(net, monkeypatch):
    net, random = net.replace(), np.random.default_rng(0)
    q, loads = random.uniform(1, 9, len(net.edges)), random.normal(size=net.nodes.shape)
    moved = net.with_nodes(net.nodes + 0.1 * loads)
    first = gf.find_form(moved, q, loads)
    for _ in range(LONG_LOOP):
        gf.find_form(net)
    with monkeypatch.context() as patch:
        patch.setattr(forward, "checked_equilibrium", None)
        later, _ = gf.find_form(moved, q, loads), gf.find_form(net)
    for name in ("nodes", "q", "lengths", "loads", "reactions", "constraint_forces"):
        np.testing.assert_allclose(getattr(later, name), getattr(first, name), atol=1e-11)
        assert not getattr(later, name).flags.writeable
    assert 0 < later.residual < 1e-13
    with pytest.raises(gf.InputError, match="has q = 0"):
        gf.find_form(net, 0.0)


def test_threads_may_share_a_net_whose_supports_they_move():
    net, random = saddle(), np.random.default_rng(0)
    q = random.uniform(1, 9, (2 * LONG_LOOP, len(net.edges)))
    loads, nodes = random.normal(size=(2, len(q), *net.nodes.shape))
    designs = list(zip(q, loads, nodes, strict=True))
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda d: gf.find_form(net.with_nodes(d[2]), *d[:2]).nodes, designs)
    expected = [dense_form(net, *design) for design in designs]
    np.testing.assert_allclose(list(found), expected, atol=1e-11)
