import numpy as np
import pytest
import scipy.sparse as sp

import gridform as gf
from gridform.linalg import SingularMatrixError, SymmetricPattern, backends, factorize


@pytest.fixture(params=["auto", "superlu"], autouse=True)
def solver(request, monkeypatch):
    monkeypatch.setenv("GRIDFORM_SOLVER", request.param)
    return request.param


def laplacian(n, held=True):
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)).tolil()
    if not held:
        line[0, 0] = line[-1, -1] = 1
    return sp.csr_array(sp.kronsum(line, line))


def eigenvalues(n):
    line = 2 - 2 * np.cos(np.arange(1, n + 1) * np.pi / (n + 1))
    return np.add.outer(line, line).ravel()


@pytest.mark.parametrize(("n", "fast"), [(10, "qdldl"), (130, "rslab-condensed")])
def test_solves_with_the_fast_back_end_unless_told_otherwise(n, fast, solver):
    matrix = laplacian(n)
    expected = np.random.default_rng(0).normal(size=(n * n, 3))
    factor = factorize(matrix, definite=True)
    assert factor.backend == (fast if solver == "auto" else "superlu")
    assert factor.solve(matrix @ expected) == pytest.approx(expected, abs=1e-9)
    assert factor.solve(matrix @ expected[:, 0]) == pytest.approx(expected[:, 0], abs=1e-9)
    assert factor.rcond == pytest.approx(eigenvalues(n).min() / 4, rel=0.5)


def test_superlu_stands_in_for_missing_back_ends(monkeypatch):
    monkeypatch.setattr(backends, "_module", lambda name: None)
    assert factorize(laplacian(5), definite=True).backend == "superlu"


@pytest.mark.parametrize("n", [6, 130])
def test_singular_matrix_is_refused_with_its_null_vector(n):
    with pytest.raises(SingularMatrixError) as caught:
        factorize(laplacian(n, held=False), definite=True)
    assert np.abs(caught.value.mode) == pytest.approx(1, abs=1e-6)


def test_nearly_singular_is_told_from_badly_scaled():
    with pytest.raises(SingularMatrixError):
        factorize(laplacian(8, held=False) + 1e-15 * sp.eye_array(64))
    units = sp.diags_array(10.0 ** np.linspace(-8, 8, 64))
    assert factorize(units @ laplacian(8) @ units).rcond > 1e-2


def test_negative_eigenvalues_are_counted():
    shifted = laplacian(12) - 1.05 * sp.eye_array(144)
    assert factorize(shifted).count_negative() == (eigenvalues(12) < 1.05).sum()


def test_saddle_point_matrix_with_a_zero_block():
    ties = sp.eye_array(5, 36) - sp.eye_array(5, 36, k=7)
    matrix = sp.block_array([[None, ties], [ties.T, laplacian(6)]], format="csr")
    expected = np.arange(41.0)
    assert factorize(matrix).solve(matrix @ expected) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("n", [7, 45])
def test_unsymmetric_matrix(n):
    matrix = laplacian(n) + 0.7 * sp.eye_array(n * n, k=1)
    expected = np.cos(np.arange(n * n))
    found = factorize(matrix, symmetric=False).solve(matrix @ expected)
    assert found == pytest.approx(expected, abs=1e-9)


def test_pattern_sums_repeats_drops_negatives_and_is_analysed_once(monkeypatch):
    calls, analyse = [], backends.analyse
    monkeypatch.setattr(backends, "analyse", lambda *given: calls.append(1) or analyse(*given))
    pattern = SymmetricPattern(2, np.array([0, 1, -1, 1]), np.array([1, 0, 0, 1]))
    values = np.array([1.0, 2.0, 99.0, 4.0])
    assert pattern.matrix(values, 10.0).toarray().tolist() == [[10, 3], [3, 14]]
    first, second = (pattern.factor(k * values, k * 10.0, definite=True) for k in (1, 2))
    assert first.solve([13, 17]) == pytest.approx([1, 1])
    assert second.solve([13, 17]) == pytest.approx([0.5, 0.5])
    assert len(calls) == 1


def test_unknown_solver_setting(monkeypatch):
    monkeypatch.setenv("GRIDFORM_SOLVER", "cholmod")
    with pytest.raises(gf.InputError, match="GRIDFORM_SOLVER"):
        factorize(laplacian(3))


def test_condensing_copes_with_zeros_triangles_and_separate_parts():
    random = np.random.default_rng(0)
    links = sp.tril(sp.block_diag([laplacian(125), laplacian(9)]), -1, format="coo")
    rows, cols = np.append(links.row, [126, 700]), np.append(links.col, [0, 698])
    pattern = SymmetricPattern(links.shape[0], rows, cols)
    expected = random.normal(size=pattern.size)
    for share_of_zeros, sign in (0.1, 1), (0, 1), (0.3, -1):
        values = -sign * (random.random(len(rows)) >= share_of_zeros) * random.random(len(rows))
        factor = pattern.factor(values, sign * 6.0, definite=True)
        assert factor.backend in ("rslab-condensed", "superlu")
        assert factor.solve(pattern.matrix(values, sign * 6.0) @ expected) == pytest.approx(
            expected
        )
        assert factor.count_negative() == (sign < 0) * pattern.size


@pytest.mark.parametrize("zero", range(3))
def test_a_zero_pivot_is_noticed_when_a_pattern_is_used_again(zero):
    rows, cols = np.tril_indices(3)
    pattern = SymmetricPattern(3, rows, cols)
    sound = np.ones((3, 3)) + 3 * np.eye(3)
    # Whichever unknown comes first, one of these has a zero there.
    awkward = sound - 4 * np.diag(np.arange(3) == zero)
    for matrix in (sound, sound, awkward, sound, awkward):
        factor = pattern.factor(matrix[rows, cols], definite=True, check=False)
        assert matrix @ factor.solve(np.arange(3.0)) == pytest.approx(np.arange(3.0))
        assert factor.count_negative() in (None, (np.linalg.eigvalsh(matrix) < 0).sum())
        del factor
