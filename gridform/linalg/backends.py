"""The sparse solvers, each behind the same two steps: analyse a pattern, then factor values.

Symmetric back ends take the lower triangle in CSC form. A back end that breaks down raises
``RuntimeError``; one that succeeds may still have factored a singular matrix.
"""

import os
import weakref
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from gridform.errors import InputError
from gridform.linalg import threads
from gridform.linalg.condensed import Condensed
from gridform.linalg.interface import Array, Backend, Numeric, lower_matrix, mirror
from gridform.linalg.kernels import switch

# Below this many stored entries a simplicial factorisation beats a supernodal one.
_SIMPLICIAL_ENTRIES = 45_000
# With more entries per column than a quad net has, few unknowns are free of one another.
_CHESSBOARD_ENTRIES = 3.05
# With fewer entries in all, and per column, there is too little arithmetic to share out, and each
# thread would reserve a gigabyte of address space.
_SLIGHT_ENTRIES, _THIN_ENTRIES = 120_000, 5
# Below this size a pivoting LU costs less than starting rslab's threads.
_SMALL_LU = 1_500
# From so many entries on the compiled back end is the fastest, by so many seconds for each.
_COMPILED_ENTRIES, _SAVED_PER_ENTRY = 5_000, 2e-7


def require_settings() -> None:
    """Refuse unknown values of the environment variables that choose solvers."""
    switch.is_forced()
    _wanted()


def suits_kernels(entries: int, new: bool) -> bool:
    """Say whether the compiled back end should be tried first. ``new`` patterns gain more by it."""
    return entries >= _COMPILED_ENTRIES and switch.pays((1 + new) * _SAVED_PER_ENTRY * entries)


def symmetric_choices(size: int, entries: int, definite: bool) -> list[str]:
    """Name the back ends to try for a symmetric matrix, fastest first."""
    fast = ["rslab"]
    if definite and entries < _SIMPLICIAL_ENTRIES:
        fast.insert(0, "qdldl")
    elif definite and entries <= _CHESSBOARD_ENTRIES * size:
        fast.insert(0, "rslab-condensed")
    return [*_allowed(fast), "superlu", "superlu-pivoting"]


def has_simplicial() -> bool:
    """Say whether qdldl is installed, and no other back end is asked for."""
    return bool(_allowed(["qdldl"]))


def general_choices(size: int) -> list[str]:
    """Name the back ends to try for an unsymmetric matrix, fastest first."""
    return [*_allowed(["rslab"] if size >= _SMALL_LU else []), "superlu"]


def analyse(
    name: str, indptr: NDArray[Any], indices: NDArray[Any], busy: bool, rough: bool = False
) -> Backend:
    """Bind a symmetric back end to a pattern."""
    if name == "compiled":
        from gridform.linalg.multifrontal import Multifrontal

        return Multifrontal(indptr, indices)
    if name == "qdldl":
        return _Qdldl(indptr, indices)
    if name == "rslab":
        return _Rslab(indptr, indices, busy, rough)
    if name == "rslab-condensed":
        return Condensed(indptr, indices, _Rslab)
    return _SuperLU(indptr, indices, pivoting=name == "superlu-pivoting")


def factor_general(name: str, matrix: sp.csc_array) -> Numeric:
    """Factor an unsymmetric matrix."""
    if name == "rslab":
        factor = _module("rslab").lu(matrix, ordering="amf", threads=("auto", threads.workers()))
        return Numeric(_block_solver(factor, lambda: factor_general("superlu", matrix)))
    from scipy.sparse.linalg import splu

    return Numeric(splu(matrix).solve)


def _wanted() -> str:
    wanted = os.environ.get("GRIDFORM_SOLVER") or "auto"
    if wanted not in ("auto", "superlu"):
        raise InputError(f"GRIDFORM_SOLVER is {wanted!r}; it must be 'auto' or 'superlu'.")
    return wanted


def _allowed(fast: list[str]) -> list[str]:
    wanted = _wanted()
    usable = [name for name in fast if name == "qdldl" or threads.available()]
    return [name for name in usable if wanted == "auto" and _module(name.split("-")[0])]


@cache
def _module(name: str) -> Any:
    try:
        with threads.sparing_address_space():
            return import_module(name)
    except ImportError:
        return None


def _block_solver(factor: Any, anew: Callable[[], Numeric]) -> Callable[[Array], Array]:
    """``anew`` factors without threads, for a forked child that inherits rslab's factor."""
    made: list[Numeric] = []

    def solve(rhs: Array) -> Array:
        if threads.lost():
            made[:] = made or [anew()]
            return made[0].solve(rhs)
        rhs = np.ascontiguousarray(rhs)
        return factor.solve(rhs) if rhs.ndim == 1 else factor.solve_many(rhs)

    return solve


class _Rslab:
    """Threaded supernodal LDLᵀ with Bunch-Kaufman pivots."""

    def __init__(
        self, indptr: NDArray[Any], indices: NDArray[Any], busy: bool = False, rough: bool = False
    ) -> None:
        pattern = lower_matrix(indptr, indices, np.ones(len(indices)))
        self._unthreaded = _SuperLU(indptr, indices, pivoting=True)
        ordering = "metis" if busy else "amf"
        slight = len(indices) < min(_SLIGHT_ENTRIES, _THIN_ENTRIES * len(indptr))
        workers = 1 if slight else ("auto", threads.workers())
        # Supernodes finer than the default solve faster on the patterns of nets.
        self._symbolic = _module("rslab").analyze(
            pattern,
            path="ldlt",
            ordering=ordering,
            nemin=8,
            threads=workers,
            factor_dtype="float32" if rough else None,
        )

    def factor(self, data: Array) -> Numeric:
        factor = self._symbolic.factor(data)
        solve = _block_solver(factor, lambda: self._unthreaded.factor(data))
        return Numeric(solve, lambda: int(factor.inertia[1]))


class _Qdldl:
    """Simplicial LDLᵀ without pivots, for definite and quasi-definite matrices."""

    def __init__(self, indptr: NDArray[Any], indices: NDArray[Any]) -> None:
        slots = np.arange(1.0, len(indices) + 1)
        self._upper = sp.csc_matrix(lower_matrix(indptr, indices, slots).T)
        self._order = self._upper.data.astype(np.intp) - 1
        # qdldl refactors in place, so a solver is reused only once its factor is dropped.
        self._idle: list[tuple[Any, sp.csc_matrix]] = []
        self._last: Array | None = None

    def factor(self, data: Array) -> Numeric:
        try:
            solver, upper = self._idle.pop()
        except IndexError:
            solver, upper = None, self._upper.copy()
        upper.data = data[self._order]
        if solver is None:
            solver = _module("qdldl").Solver(upper, upper=True)
        else:
            self._update(solver, upper)

        def solve(rhs: Array) -> Array:
            if rhs.ndim == 1:
                return solver.solve(rhs)
            return np.array([solver.solve(column) for column in rhs.T]).T

        numeric = Numeric(solve, lambda: int((solver.factors()[1] < 0).sum()))
        weakref.finalize(numeric, self._idle.append, (solver, upper)).atexit = False
        return numeric

    def _update(self, solver: Any, upper: sp.csc_matrix) -> None:
        """qdldl stops at a zero pivot without a word, and so leaves the last pivot as it was."""
        if self._last is None:
            self._last = (np.arange(upper.shape[0]) == solver.factors()[2][-1]).astype(float)
        # Solving for the last pivot is several times cheaper than asking for the factors.
        before = solver.solve(self._last)[last := self._last.argmax()]
        solver.update(upper, upper=True)
        after = solver.solve(self._last)[last]
        if not (after < before or after > before) and not solver.factors()[1].all():
            raise RuntimeError("A pivot is zero.")


class _SuperLU:
    """SuperLU in symmetric mode or, as the last resort, with partial pivoting."""

    def __init__(self, indptr: NDArray[Any], indices: NDArray[Any], pivoting: bool) -> None:
        self._pattern = indptr, indices
        self._pivoting = pivoting

    def factor(self, data: Array) -> Numeric:
        from scipy.sparse.linalg import splu

        matrix = mirror(lower_matrix(*self._pattern, data))
        if self._pivoting:
            return Numeric(splu(matrix).solve)
        factor = splu(
            matrix,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )

        def count_negative() -> int | None:
            if not np.array_equal(factor.perm_r, factor.perm_c):
                return None
            return int((factor.U.diagonal() < 0).sum())

        return Numeric(factor.solve, count_negative)
