"""The compiled Cholesky against SuperLU, on patterns that suit its dissection and that do not."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay

from gridform.linalg import backends, multifrontal
from gridform.linalg.factor import SingularMatrixError
from gridform.linalg.kernels import loader, switch
from gridform.linalg.pattern import SymmetricPattern

pytestmark = pytest.mark.skipif(not switch.allowed(), reason="The kernels are not available.")


@pytest.fixture(autouse=True)
def _at_any_size(monkeypatch):
    monkeypatch.setenv("GRIDFORM_KERNELS", "on")
    monkeypatch.setattr(backends, "_COMPILED_ENTRIES", 0)


def lattice(*counts):
    numbers = np.arange(np.prod(counts)).reshape(counts)
    pairs = [
        np.column_stack([np.delete(numbers, end, axis).ravel() for end in (0, -1)])
        for axis in range(len(counts))
    ]
    return np.vstack(pairs)


def triangles(count):
    corners = Delaunay(np.random.default_rng(1).random((count, 2))).simplices
    return np.column_stack([corners.ravel(), np.roll(corners, 1, axis=1).ravel()])


def spokes(count, hub):
    return np.column_stack([np.arange(count), np.full(count, hub)])


def in_threes(links):
    """Each node has three unknowns, which are all linked to those of its neighbours."""
    return np.vstack([3 * links + [a, b] for a in range(3) for b in range(3)])


PATTERNS = {
    "one link": lambda: np.array([[0, 1]]),
    "chain": lambda: lattice(5000),
    "strip": lambda: lattice(3, 700),
    "grid": lambda: lattice(61, 47),
    "solid": lambda: lattice(9, 10, 11),
    "triangles": lambda: triangles(3000),
    "truss": lambda: in_threes(triangles(500)),
    "pieces": lambda: np.vstack([lattice(20, 20), 400 + lattice(9, 30), 900 + lattice(50)]),
    "loose unknowns": lambda: np.array([[0, 999]]),
    "wheel": lambda: np.vstack([lattice(30, 30), spokes(900, 900), spokes(450, 901)]),
    "star": lambda: spokes(2000, 2000),
    "full": lambda: np.column_stack(np.triu_indices(41, 1)),
}


def springs(links, seed=0):
    """A pattern, values and a diagonal that make it definite, and the same by SciPy."""
    random, size = np.random.default_rng(seed), links.max() + 1
    rows, columns = random.permutation(size)[links].T
    values = -random.uniform(0.1, 10, len(links))
    half = sp.coo_array((values, (rows, columns)), shape=(size, size))
    diagonal = 0.01 - (half + half.T).sum(axis=0)
    matrix = sp.csc_array(half + half.T + sp.diags_array(diagonal))
    return SymmetricPattern(size, rows, columns), values, diagonal, matrix


def assert_solves(factor, matrix, *sides):
    rhs = np.random.default_rng(2).normal(size=(matrix.shape[0], *sides))
    expected = splu(matrix, permc_spec="MMD_AT_PLUS_A").solve(rhs)
    given = rhs.copy()
    assert np.abs(factor.solve(given) - expected).max() < 1e-10 * np.abs(expected).max()
    assert np.array_equal(given, rhs)


@pytest.mark.parametrize("threaded", [False, True])
@pytest.mark.parametrize("name", PATTERNS)
def test_it_agrees_with_superlu(name, threaded, monkeypatch):
    monkeypatch.setattr(multifrontal, "_THREADED", 0 if threaded else np.inf)
    pattern, values, diagonal, matrix = springs(PATTERNS[name]())
    for sign in (1, -1):
        factor = pattern.factor(sign * values, sign * diagonal)
        assert factor.backend == "compiled"
        assert factor.count_negative() == (pattern.size if sign < 0 else 0)
        for sides in [(), (1,), (3,), (19,)]:
            assert_solves(factor, sign * matrix, *sides)


@pytest.mark.parametrize("seed", range(40))
def test_any_pattern_is_solved_by_it_or_by_the_next_back_end(seed):
    random = np.random.default_rng(seed)
    size = random.integers(2, 400)
    links = random.integers(size, size=(int(size * random.uniform(0.3, 4)) + 1, 2))
    links = np.vstack([links[links[:, 0] != links[:, 1]], [0, size - 1]])
    pattern, values, diagonal, matrix = springs(links, seed)
    assert_solves(pattern.factor(values, diagonal), matrix, 2)


def test_a_pattern_without_short_cuts_is_left_to_the_others():
    links = np.random.default_rng(0).integers(2000, size=(5000, 2))
    pattern, values, diagonal, _ = springs(links[links[:, 0] != links[:, 1]])
    assert pattern.factor(values, diagonal).backend != "compiled"


def test_an_indefinite_matrix_with_a_positive_diagonal_goes_to_a_back_end_that_pivots():
    pattern, values, diagonal, matrix = springs(lattice(12, 13))
    factor = pattern.factor(values, 0.8 * diagonal)
    matrix.setdiag(0.8 * diagonal)
    assert factor.backend != "compiled"
    assert factor.count_negative() == (np.linalg.eigvalsh(matrix.toarray()) < 0).sum() > 0
    assert_solves(factor, matrix)


@pytest.mark.parametrize("seed", range(6))
def test_a_singular_matrix_is_refused_whichever_way_its_last_pivot_rounds(seed):
    pattern, values, diagonal, _ = springs(lattice(20, 20), seed)
    with pytest.raises(SingularMatrixError) as caught:
        pattern.factor(values, diagonal - 0.01, definite=True)
    assert np.abs(caught.value.mode) == pytest.approx(1, abs=1e-6)


def test_factors_that_are_kept_or_made_at_once_share_no_memory():
    pattern, values, diagonal, matrix = springs(lattice(120, 120))
    rhs = np.ones(pattern.size)
    with ThreadPoolExecutor(4) as pool:
        scales = np.arange(1.0, 13)
        factors = pool.map(lambda k: pattern.factor(k * values, k * diagonal), scales)
        solvers = [factor.solve for factor in factors]
        found = list(pool.map(lambda solve: solve(rhs), solvers))
    assert np.array(found) * scales[:, None] == pytest.approx(np.tile(100 * rhs, (12, 1)))
    assert matrix @ found[0] == pytest.approx(rhs)


@pytest.mark.parametrize("name", ["dissection.dissect", "cholesky.factor", "substitution.backward"])
def test_a_kernel_that_does_not_compile_costs_only_speed(name, monkeypatch, caplog):
    others = {key: kernel for key, kernel in loader._kernels.items() if name not in key[0]}
    monkeypatch.setattr(loader, "_kernels", others)
    monkeypatch.setattr(f"gridform.linalg.kernels.{name}", None)
    pattern, values, diagonal, matrix = springs(lattice(9, 9))
    assert_solves(pattern.factor(values, diagonal, check=False), matrix)
    assert "does not compile" in caplog.text


def test_it_is_loaded_only_once_the_work_has_added_up(monkeypatch):
    monkeypatch.delenv("GRIDFORM_KERNELS")
    pattern, values, diagonal, _ = springs(lattice(100, 100))
    used = [pattern.factor(values, diagonal, check=False).backend for _ in range(100)]
    assert used.index("compiled") > 20
    assert set(used[used.index("compiled") :]) == {"compiled"}


FORKING = """
import os, signal, numpy as np
from tests.linalg.test_multifrontal import assert_solves, lattice, springs
pattern, values, diagonal, matrix = springs(lattice(220, 220))
factor = pattern.factor(values, diagonal)
assert factor.backend == "compiled" and len(pattern._backends["compiled"]._waves) > 1
if not (child := os.fork()):
    signal.alarm(60)
    for each in (factor, pattern.factor(values, diagonal)):
        assert np.allclose(each.solve(np.ones(pattern.size)), 100)
    os._exit(0)
assert os.waitpid(child, 0)[1] == 0
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks safely.")
def test_a_forked_child_goes_on(request):
    command = [sys.executable, "-c", FORKING]
    done = subprocess.run(command, cwd=request.config.rootpath, capture_output=True, env=os.environ)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("shift", [-0.1, 0.013, 0.21, 1.37, 4.0, 9.0])
def test_it_counts_the_eigenvalues_of_a_grid_below_a_shift(shift, monkeypatch):
    links, waves = (
        lattice(60, 47),
        [2 * np.cos(np.arange(1, n + 1) * np.pi / (n + 1)) for n in (60, 47)],
    )
    expected = np.count_nonzero(4 - np.add.outer(*waves) < shift)
    pattern, values = SymmetricPattern(60 * 47, *links.T), -np.ones(len(links))
    assert pattern.factor(values, 4.0).backend == "compiled"
    if shift != 4:  # A zero diagonal is left to a back end that pivots.
        monkeypatch.setattr(pattern, "factor", None)
    assert pattern.count_negative(values, np.full(60 * 47, 4 - shift)) in (
        [expected] if shift != 4 else [expected, None]
    )
