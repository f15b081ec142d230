"""Solve a linear recurrence in closed form, with SymPy."""

from fractions import Fraction
from math import gcd
from typing import Any

from gridform.errors import GridformError
from gridform.structures.induction.recurrence import Recurrence


def load_sympy() -> Any:
    """Import SymPy, or say how to get it."""
    try:
        import sympy
    except ImportError:
        raise GridformError(
            "Finding formulas needs SymPy, which comes with the 'symbolic' extra: "
            "pip install 'gridform[symbolic]'."
        ) from None
    return sympy


def closed_form(recurrence: Recurrence) -> Any:
    """Return u as an expression in k: polynomials times powers of the roots.

    The power sums of each irreducible factor's roots are rational, so the constants come from a
    rational system whatever the roots are.
    """
    sympy = load_sympy()
    k, x = sympy.symbols("k x")
    order = recurrence.order
    if not order:
        return sympy.Integer(0)
    characteristic = sympy.Poly(
        [1, *(-each for each in recurrence.weights[:order])], x, domain="QQ"
    )
    factors = [(factor.monic(), times) for factor, times in characteristic.factor_list()[1]]
    first = recurrence.start + len(recurrence.weights) - order
    sizes = range(first, first + order)
    columns = []
    for factor, times in factors:
        sums = _power_sums(factor.all_coeffs(), first + 2 * order)
        for power in range(times):
            for shift in range(factor.degree()):
                columns.append([size**power * sums[size + shift] for size in sizes])
    values = sympy.Matrix([recurrence.numerator(size) for size in sizes])
    constants = iter(sympy.Matrix(columns).T.LUsolve(values))
    total = sympy.Integer(0)
    for factor, times in factors:
        for power in range(times):
            weights = [next(constants) for _ in range(factor.degree())]
            total += k**power * _sum_over_roots(factor, weights, k)
    waves = [each for each in total.atoms(sympy.Pow, sympy.Function) if not each.is_polynomial(k)]
    return sympy.collect(sympy.expand_mul(total), sorted(waves, key=str), sympy.factor)


def divisor_form(recurrence: Recurrence) -> Any:
    """Return the product of the recurrence's divisors as an expression in k."""
    sympy = load_sympy()
    divisors = (sympy.Poly(each[::-1], sympy.Symbol("k")).as_expr() for each in recurrence.divisors)
    return sympy.factor(sympy.Mul(*divisors))


def agrees(expression: Any, size: int, value: Fraction) -> bool:
    """Say whether the closed form gives this value: exactly, or to 40 digits if it has roots."""
    sympy = load_sympy()
    found, exact = expression.subs(sympy.Symbol("k"), size), sympy.Rational(value)
    if found.is_Rational:
        return bool(found == exact)
    return bool(abs((found - exact).evalf(60)) <= 1e-40 * max(abs(exact), 1))


def _power_sums(monic: list[Any], count: int) -> list[Any]:
    """Return Σ root**p for p below ``count``, by Newton's identities."""
    degree = len(monic) - 1
    sums = [degree * monic[0]]
    for power in range(1, count):
        earlier = sum(monic[i] * sums[power - i] for i in range(1, min(power - 1, degree) + 1))
        sums.append(-earlier - (power * monic[power] if power <= degree else 0))
    return sums


def _sum_over_roots(factor: Any, weights: list[Any], k: Any) -> Any:
    """Write Σ over the roots r and the shifts i of weights[i] r**(k + i)."""
    sympy = load_sympy()
    if factor.degree() > 1 and (period := _period(factor)):
        total = 0
        for turns in (each for each in range(1, period // 2 + 1) if gcd(each, period) == 1):
            angle = 2 * sympy.pi * turns / period
            for wave, sign in ((sympy.cos, 2), (sympy.sin, -2)):
                size = sum(each * wave(angle * shift) for shift, each in enumerate(weights))
                total += sympy.expand(sign * size) * wave(angle * k)
        return total
    return sum(
        sympy.expand(sum(each * root**shift for shift, each in enumerate(weights))) * root**k
        for root in factor.all_roots()
    )


def _period(factor: Any) -> int | None:
    """Return p if the factor's roots are the primitive p-th roots of one."""
    sympy = load_sympy()
    for period in range(3, 6 * factor.degree() + 1):
        if sympy.cyclotomic_poly(period, factor.gen) == factor.as_expr():
            return period
    return None
