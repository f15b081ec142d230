"""Find the linear recurrence that a sequence of fractions obeys."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import lcm, prod

from gridform.structures.induction.elimination import Elimination

Polynomial = tuple[Fraction, ...]
"""Coefficients, lowest power first."""

_SPARE_VALUES = 2
_MOST_POLES = 4


@dataclass(frozen=True)
class Recurrence:
    """u(k) = Σ weights[i] u(k − 1 − i), where u is the sequence times its ``divisors``.

    Attributes:
        weights: The coefficients. Zeros at the end stand for first sizes that obey no rule.
        first: The first values of u, one for each weight.
        start: The size of the first value.
        divisors: Polynomials in k. There are none unless the sequence is a ratio.
    """

    weights: tuple[Fraction, ...]
    first: tuple[Fraction, ...]
    start: int
    divisors: tuple[Polynomial, ...] = ()

    @property
    def order(self) -> int:
        """The number of weights, less the zeros at the end."""
        return max((place for place, each in enumerate(self.weights, 1) if each), default=0)

    def numerator(self, size: int) -> Fraction:
        """Run the recurrence up to ``size``."""
        values = list(self.first)
        if size - self.start < len(values):
            return values[size - self.start]
        for _ in range(size - self.start - len(values) + 1):
            values = [*values[1:], _dot(self.weights, values[::-1])]
            values = values[: len(self.weights)]
        return values[-1] if values else Fraction()

    def divisor(self, size: int) -> Fraction:
        """Return the product of the divisors at ``size``."""
        return prod((_value(each, size) for each in self.divisors), start=Fraction(1))

    def gives(self, size: int, value: Fraction) -> bool:
        """Say whether the recurrence gives exactly this value at this size."""
        divisor = self.divisor(size)
        return bool(divisor) and self.numerator(size) == value * divisor


def find_recurrence(values: Sequence[Fraction], start: int) -> Recurrence | None:
    """Return the shortest recurrence, if there are more values than it takes to fix one."""
    return _fixed_by(values, start, ()) or _for_ratio(values, start)


def _fixed_by(
    values: Sequence[Fraction], start: int, divisors: tuple[Polynomial, ...]
) -> Recurrence | None:
    scale = Recurrence((), (), start, divisors).divisor
    scaled = [value * scale(size) for size, value in enumerate(values, start)]
    weights = _berlekamp_massey(scaled)
    if 2 * len(weights) + _SPARE_VALUES > len(values):
        return None
    return Recurrence(weights, tuple(scaled[: len(weights)]), start, divisors)


def _berlekamp_massey(values: Sequence[Fraction]) -> tuple[Fraction, ...]:
    current, previous = [Fraction(1)], [Fraction(1)]
    length, lag, last_miss = 0, 1, Fraction(1)
    for place in range(len(values)):
        if miss := _dot(current, values[place::-1]):
            updated = current + [Fraction()] * (lag + len(previous) - len(current))
            for power, each in enumerate(previous, lag):
                updated[power] -= miss / last_miss * each
            if 2 * length <= place:
                previous, last_miss, length, lag = current, miss, place + 1 - length, 0
            current = updated
        lag += 1
    return tuple(-each for each in (current + [Fraction()] * length)[1 : length + 1])


def _for_ratio(values: Sequence[Fraction], start: int) -> Recurrence | None:
    """A load off the centre brings in reactions such as 1/k. Find the divisor, then the rest."""
    sizes = range(start, start + len(values))
    for period in (1, 2):
        found = [_poles(sizes[first::period], values[first::period]) for first in range(period)]
        divisors = tuple(dict.fromkeys(each for each in found if each and len(each) > 1))
        if divisors and all(found) and (recurrence := _fixed_by(values, start, divisors)):
            return recurrence
    return None


def _poles(sizes: range, values: Sequence[Fraction]) -> Polynomial | None:
    """Return the polynomial of least degree that turns the values into those of a polynomial."""
    differences: list[list[Fraction]] = []
    for power in range(_MOST_POLES + 1):
        column = [value * size**power for size, value in zip(sizes, values, strict=True)]
        while len(column) > _MOST_POLES + _SPARE_VALUES:
            column = [after - before for before, after in pairwise(column)]
        rows = [dict(enumerate(row)) for row in zip(*differences, strict=True)] or [{}] * len(
            column
        )
        lower = Elimination(rows).solve({row: -each for row, each in enumerate(column)})
        if lower is not None and len(sizes) > _MOST_POLES + _SPARE_VALUES:
            monic = [*(lower.get(each, Fraction()) for each in range(power)), Fraction(1)]
            whole = lcm(*(each.denominator for each in monic))
            return tuple(each * whole for each in monic)
        differences.append(column)
    return None


def _dot(first: Sequence[Fraction], second: Sequence[Fraction]) -> Fraction:
    return sum((a * b for a, b in zip(first, second, strict=False) if a), Fraction())


def _value(polynomial: Polynomial, at: int) -> Fraction:
    return sum((each * at**power for power, each in enumerate(polynomial)), Fraction())
