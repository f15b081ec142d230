import numpy as np
import pytest
import scipy.sparse as sp

from gridform.linalg.rank import RESOLUTION, Spectrum, rank


@pytest.fixture(params=["auto", "superlu"], autouse=True)
def solver(request, monkeypatch):
    monkeypatch.setenv("GRIDFORM_SOLVER", request.param)


def turning(size, rng):
    """A sparse orthogonal matrix: three layers of plane rotations."""
    product = sp.eye_array(size, format="csr")
    for layer in range(3):
        first = np.arange(layer % 2, size - 1, 2)
        angle = rng.uniform(0, 6, len(first))
        turn = sp.eye_array(size, format="lil")
        turn[first, first] = turn[first + 1, first + 1] = np.cos(angle)
        turn[first, first + 1], turn[first + 1, first] = np.sin(angle), -np.sin(angle)
        product = turn.tocsr() @ product
    return product


def with_values(shape, small):
    """A sparse matrix whose singular values are ``small`` and otherwise of order one."""
    rng = np.random.default_rng(1)
    values = rng.permutation(np.r_[small, rng.uniform(0.2, 1, min(shape) - len(small))])
    return turning(shape[0], rng) @ sp.diags_array(values, shape=shape) @ turning(shape[1], rng)


@pytest.mark.parametrize("shape", [(60, 80), (80, 60), (500, 530), (530, 500)])
@pytest.mark.parametrize("tolerance", [1e-10, 1e-8, 1e-4])
def test_a_long_tail_is_cut_at_the_tolerance(shape, tolerance):
    small = np.r_[np.zeros(5), np.logspace(-13.25, -2.25, 23)]
    matrix = with_values(shape, small)
    spectrum = Spectrum(matrix, tolerance=tolerance, scale=1.0)
    expected = min(shape) - (small < tolerance).sum()
    assert spectrum.rank == expected
    assert spectrum.tolerance == tolerance
    for basis, operator in (spectrum.null_space(), matrix), (spectrum.left_null_space(), matrix.T):
        assert len(basis) == operator.shape[1] - expected
        assert np.abs(basis @ basis.T - np.eye(len(basis))).max() < 1e-12
        assert np.linalg.norm(operator @ basis.T, 2) < tolerance


def test_a_huge_null_space_is_counted_and_sampled():
    matrix = with_values((6000, 5000), np.zeros(3000))
    spectrum = Spectrum(matrix)
    assert spectrum.rank == 2000
    assert spectrum.tolerance == pytest.approx(RESOLUTION)
    some = spectrum.left_null_space(4)
    assert np.abs(some @ some.T - np.eye(4)).max() < 1e-12
    assert np.abs(matrix.T @ some.T).max() < 1e-10


@pytest.mark.parametrize("size", [30, 700])
@pytest.mark.parametrize("unit", [1e-30, 1.0, 1e30])
def test_an_incidence_matrix_loses_one_rank_per_part(size, unit):
    ring = sp.eye_array(size) - sp.eye_array(size, k=1) - sp.eye_array(size, k=1 - size)
    assert rank(unit * sp.block_diag([ring] * 3)) == 3 * (size - 1)


@pytest.mark.parametrize("shape", [(0, 0), (0, 5), (5, 0), (4, 3), (0, 450), (450, 2)])
def test_empty_and_zero_matrices(shape):
    spectrum = Spectrum(sp.csr_array(shape))
    assert spectrum.rank == 0
    assert spectrum.null_space().shape == (shape[1], shape[1])
    assert spectrum.left_null_space().shape == (shape[0], shape[0])


def test_a_scale_makes_round_off_zero():
    assert rank(sp.csr_array([[1e-17]])) == 1
    assert rank(sp.csr_array([[1e-17]]), scale=1.0) == 0


@pytest.mark.parametrize("shape", [(60, 80), (530, 500)])
def test_the_weakest_value_that_is_not_zero(shape):
    matrix = with_values(shape, [0, 0, 0, 3e-5, 1e-2])
    value, vector = Spectrum(matrix, scale=1.0).weakest()
    assert value == pytest.approx(3e-5, rel=1e-6)
    assert np.linalg.norm(matrix @ (matrix.T @ vector) - 9e-10 * vector) < 1e-12


def test_empty_rows_and_columns_join_the_null_spaces():
    matrix = sp.block_diag([sp.csr_array((3, 2)), with_values((450, 440), [0, 0])], format="csr")
    spectrum = Spectrum(matrix)
    for basis, operator in (spectrum.null_space(), matrix), (spectrum.left_null_space(), matrix.T):
        assert len(basis) == operator.shape[1] - 438
        assert np.abs(basis @ basis.T - np.eye(len(basis))).max() < 1e-12
        assert np.abs(operator @ basis.T).max() < 1e-10
    assert len(spectrum.null_space(3)) == 3
