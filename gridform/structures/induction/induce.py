"""Kirsanov's induction: solve successive sizes exactly, and find the formula that they obey."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from numbers import Rational
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import ConvergenceError, GridformError, InputError, suggest
from gridform.model.arrays import as_number
from gridform.model.labels import FrozenMap
from gridform.model.result import Table
from gridform.structures.induction.closed_form import agrees, closed_form, divisor_form, load_sympy
from gridform.structures.induction.exact import ExactTruss, along_axis
from gridform.structures.induction.recurrence import Recurrence, find_recurrence
from gridform.structures.parameters import whole_between

_FEWEST_SIZES = 6
_LARGEST_SIZE = 100_000
_ZERO = Fraction()


@dataclass(frozen=True, eq=False, repr=False)
class SequenceFormula:
    """The formula of one sequence in the size k. ``formula(k)`` is its exact value.

    It is confirmed on the sizes listed, not proved for all.

    Attributes:
        expression: The closed form, as a SymPy expression in ``k``.
        recurrence: The weights w of u(k) = w[0] u(k − 1) + w[1] u(k − 2) + ...
        divisor: The polynomial in k that u is divided by to give the sequence; usually 1.
        valid_from: The first size that obeys the closed form.
        found_from: The sizes that gave the recurrence.
        confirmed_on: Further sizes, solved afterwards, that recurrence and closed form both give.
    """

    expression: Any
    recurrence: tuple[Fraction, ...]
    divisor: Any
    valid_from: int
    found_from: range
    confirmed_on: tuple[int, ...]
    _rule: Recurrence = field(compare=False)

    def __call__(self, k: int) -> Fraction:
        size = whole_between(k, "k", self._rule.start, _LARGEST_SIZE)
        if not (divisor := self._rule.divisor(size)):
            raise InputError(f"The formula divides by zero at k = {size}.")
        return self._rule.numerator(size) / divisor

    def __repr__(self) -> str:
        return f"SequenceFormula({self.expression}, for k >= {self.valid_from})"


@dataclass(frozen=True, eq=False, repr=False)
class DeflectionFormula:
    """The deflection of a family of trusses, as P/EA times a sum of terms.

    ``formula(k, a=4, h=2, P=1, EA=1e5)`` is its value; P and EA are 1 unless given.

    Attributes:
        expression: The whole formula, as a SymPy expression.
        terms: The coefficient of each term, under a name such as ``"a**3/h**2"``.
    """

    expression: Any
    terms: Mapping[str, SequenceFormula]
    _factors: tuple[Any, ...] = field(compare=False)
    _names: tuple[str, ...] = field(compare=False)

    def __call__(self, k: int, **values: float) -> float:
        for name in values.keys() - {*self._names, "P", "EA"}:
            raise InputError(f"The formula has no {name!r}. {suggest(name, self._names)}")
        given = {name: as_number(each, name, positive=name != "P") for name, each in values.items()}
        needed = {str(symbol) for factor in self._factors for symbol in factor.free_symbols}
        if missing := sorted(needed - given.keys()):
            raise InputError(f"The formula needs a value for {' and '.join(missing)}.")
        symbols = {load_sympy().Symbol(name): each for name, each in given.items()}
        pairs = zip(self.terms.values(), self._factors, strict=True)
        total = sum(float(term(k)) * float(factor.subs(symbols)) for term, factor in pairs)
        return total * given.get("P", 1.0) / given.get("EA", 1.0)

    def table(self) -> Table:
        """Return each term with its coefficient, recurrence and the sizes used."""
        terms = self.terms.values()
        return Table(
            {
                "term": list(self.terms),
                "coefficient": [str(each.expression) for each in terms],
                "recurrence": [", ".join(map(str, each.recurrence)) for each in terms],
                "valid_from": [each.valid_from for each in terms],
                "found_from": [f"{each.found_from[0]} to {each.found_from[-1]}" for each in terms],
                "confirmed_on": [", ".join(map(str, each.confirmed_on)) for each in terms],
            },
            "The deflection, in units of P/EA, as found by induction on the size k",
        )

    def __repr__(self) -> str:
        return f"DeflectionFormula({self.expression})"


def induce(
    sequence: Callable[[int], Any], *, start: int = 1, most: int = 60, confirm: int = 4
) -> SequenceFormula:
    """Find the recurrence and the closed form of any exact sequence, such as a chord's force.

    Args:
        sequence: Gives a whole number or a ``Fraction`` for each size k; see ``solve_exact``.
        start: The first size.
        most: How many sizes to try before giving up. An order r takes 2r + 2 of them.
        confirm: How many sizes to confirm on: the next ones, and one twice as far out.
    """
    _require_callable(sequence, "sequence")

    def value(size: int) -> dict[Hashable, Fraction]:
        found = sequence(size)
        if not isinstance(found, Rational):
            raise InputError(
                f"sequence must give whole numbers or Fractions, not {type(found).__name__}: "
                "rounded values obey no recurrence."
            )
        return {"the sequence": Fraction(int(found.numerator), int(found.denominator))}

    return _induce_all(value, start, most, confirm)["the sequence"]


def induce_deflection(
    family: Callable[[int], tuple[Any, ArrayLike, Any]],
    direction: ArrayLike = (0, 0, -1),
    *,
    scales: tuple[str, str, str] = ("a", "b", "h"),
    start: int = 1,
    most: int = 60,
    confirm: int = 4,
) -> DeflectionFormula:
    """Find the deflection of a regular family of determinate trusses, for any size and proportions.

    Stretching a truss along an axis only divides the force densities of the loads along that
    axis, so one solution in plain numbers serves for every a, b and h.

    Args:
        family: Gives ``(truss, loads, node)`` for each size k: a Network or Structure drawn in
            units of the ``scales``, nodal loads (n, 3) in units of P, and the node to watch.
            EA is that of the first member. An inclined roller is stretched as a bar would be.
        direction: The axis along which the node's movement is measured.
        scales: The names of the units of x, y and z.
        start, most, confirm: As for ``induce``.
    """
    _require_callable(family, "family")
    sympy = load_sympy()
    names = tuple(scales) if isinstance(scales, list | tuple) else ()
    usable = {each for each in names if isinstance(each, str) and each.isidentifier()}
    if len(names) != 3 or len(usable - {"k", "P", "EA"}) != 3:
        raise InputError("scales must be three different names, other than k, P and EA.")
    units = [sympy.Symbol(name) for name in names]
    watched = units[along_axis(direction)[0]]

    @cache
    def factor(axis: int, slope: tuple[int, ...]) -> Any:
        sides = [each * unit for each, unit in zip(slope, units, strict=True) if each]
        length = sympy.sqrt(sum(side**2 for side in sides)) if sides[1:] else sides[0]
        return length**3 / (units[axis] * watched)

    def terms(size: int) -> dict[Hashable, Fraction]:
        made = family(size)
        if not isinstance(made, tuple | list) or len(made) != 3:
            raise InputError("family must return (truss, loads, node).")
        truss = ExactTruss(made[0])
        loads = truss.exact_loads(made[1])
        found = {}
        for axis in np.flatnonzero(loads.any(axis=0)).tolist():
            q = truss.solve(loads * (np.arange(3) == axis))[0]
            for slope, value in truss.mohr_terms(q, made[2], direction).items():
                found[factor(axis, slope)] = value
        return found

    formulas = _induce_all(terms, start, most, confirm)
    factors = tuple(sorted(formulas, key=lambda each: (len(str(each)), str(each))))
    total = sum(formulas[each].expression * each for each in factors)
    return DeflectionFormula(
        sympy.Symbol("P") / sympy.Symbol("EA") * total,
        FrozenMap((str(each), formulas[each]) for each in factors),
        factors,
        names,
    )


def _induce_all(
    solve: Callable[[int], dict[Hashable, Fraction]], start: int, most: int, confirm: int
) -> dict[Any, SequenceFormula]:
    """Add sizes until every sequence has a recurrence that predicts sizes it has not seen."""
    load_sympy()
    start = whole_between(start, "start", 0, 1000)
    most = whole_between(most, "most", _FEWEST_SIZES, 200)
    confirm = whole_between(confirm, "confirm", 2, 100)

    @cache
    def at(size: int) -> dict[Hashable, Fraction]:
        try:
            return solve(size)
        except GridformError as error:
            error.args = (f"At size k = {size}: {error}",)
            raise

    for count in (*range(_FEWEST_SIZES, most, 2), most):
        sizes = range(start, start + count)
        names = list(dict.fromkeys(name for size in sizes for name in at(size)))
        rules = {}
        for name in names:
            rule = find_recurrence([at(size).get(name, _ZERO) for size in sizes], start)
            if rule is None:
                break
            rules[name] = rule
        else:
            fresh = (*range(sizes.stop, sizes.stop + confirm - 1), 2 * (sizes.stop + confirm) - 1)
            if all(_predicts(rules, size, at(size)) for size in fresh):
                return {
                    name: _formula(rule, sizes, {each: at(each).get(name, _ZERO) for each in fresh})
                    for name, rule in rules.items()
                }
    early = {name for size in sizes[: count // 2] for name in at(size)}
    if len(names) - len(early) >= count // 4:
        raise ConvergenceError(
            f"Each size brings members of a new slope ({len(names)} terms by k = {sizes[-1]}), so "
            "the deflection is a growing sum of roots with no closed form. A regular family "
            "repeats its panels; induce can still find single forces."
        )
    unsolved = [name for name in names if name not in rules]
    raise ConvergenceError(
        f"No linear recurrence for {unsolved[0] if unsolved else 'the family'} holds on sizes "
        f"{start} to {sizes[-1]} and beyond. Check that one rule makes every size, or raise most."
    )


def _predicts(
    rules: Mapping[Hashable, Recurrence], size: int, values: Mapping[Hashable, Fraction]
) -> bool:
    return values.keys() <= rules.keys() and all(
        rule.gives(size, values.get(name, _ZERO)) for name, rule in rules.items()
    )


def _formula(rule: Recurrence, sizes: range, fresh: Mapping[int, Fraction]) -> SequenceFormula:
    divisor = divisor_form(rule)
    expression = closed_form(rule) / divisor
    for size, value in fresh.items():
        if not agrees(expression, size, value):
            raise ConvergenceError(f"The closed form {expression} fails at size k = {size}.")
    return SequenceFormula(
        expression,
        rule.weights[: rule.order],
        divisor,
        rule.start + len(rule.weights) - rule.order,
        sizes,
        tuple(fresh),
        rule,
    )


def _require_callable(value: Any, what: str) -> None:
    if not callable(value):
        raise InputError(f"{what} must be a function of the size k, not {type(value).__name__}.")
