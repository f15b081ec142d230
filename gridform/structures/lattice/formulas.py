"""Closed forms of the lattice truss, in the index k of its stable sizes and s = (−1)^k.

Kirsanov gives the deflections, and the rest for the lower load; his C2 of that load is corrected.
The others come from the same induction.
"""

from fractions import Fraction
from typing import NamedTuple


class LatticeCoefficients(NamedTuple):
    """The exact numbers in the lattice truss's formulas, for one size and load.

    Attributes:
        C1, C2, C3, C4: The deflection is P (C1 a³ + C2 c³ + C3 d³ + C4 f³) / (h² EA).
        upper_chord, lower_chord: The chords' forces at mid-span, over P a / h.
        outer_reaction, inner_reaction: The upward reactions, over P.
        shift: The outward movement of the sliding end, over P a² / (h EA).
    """

    C1: Fraction
    C2: Fraction
    C3: Fraction
    C4: Fraction
    upper_chord: Fraction
    lower_chord: Fraction
    outer_reaction: Fraction
    inner_reaction: Fraction
    shift: Fraction


def panel_count(k: int) -> int:
    """Return the k-th stable n: 6, 7, 11, 12, 16, ..."""
    return (10 * k - 3 * (-1) ** k + 11) // 4


def size_index(n: int) -> int:
    """Return k for a stable n."""
    return 2 * (n // 5) + n % 5 - 2


def coefficients(index: int, case: str) -> LatticeCoefficients:
    """Evaluate the closed forms of one load case."""
    k, s = Fraction(index), Fraction((-1) ** index)
    if case == "point":
        return _point(k, s)
    if case == "lower":
        return _lower(k, s)
    upper = _upper(k, s)
    if case == "upper":
        return upper
    return upper._replace(
        C4=upper.C4 + (1 + s) / 16,
        outer_reaction=upper.outer_reaction + Fraction(3, 4),
        inner_reaction=upper.inner_reaction + Fraction(1, 4),
        shift=upper.shift + 1,
    )


def _upper(k: Fraction, s: Fraction) -> LatticeCoefficients:
    leading = 250 * k**4 + 4 * (263 - 35 * s) * k**3
    return LatticeCoefficients(
        C1=(leading + 2 * (823 - 255 * s) * k**2 + 4 * (229 - 205 * s) * k - 333 * s + 189) / 48,
        C2=(10 * k**2 + 2 * (1 - 9 * s) * k - 29 * s - 19) / 8,
        C3=(1 + s) * (4 * k - 1) / 16,
        C4=(1 + s) * (k + 1) / 4,
        upper_chord=-(10 * k**2 + 2 * (11 - 7 * s) * k - 17 * s + 13) / 8,
        lower_chord=(10 * k**2 + 2 * (9 - s) * k + s + 15) / 8,
        outer_reaction=(8 * k - 3 * s + 13) / 4,
        inner_reaction=(k + 1) / 2,
        shift=(50 * k**3 + (153 - 45 * s) * k**2 + (235 - 81 * s) * k + 132 - 48 * s) / 6,
    )


def _lower(k: Fraction, s: Fraction) -> LatticeCoefficients:
    leading = 250 * k**4 + 4 * (263 - 35 * s) * k**3
    return LatticeCoefficients(
        C1=(leading + 2 * (745 - 243 * s) * k**2 + 8 * (89 - 83 * s) * k - 195 * s + 147) / 48,
        C2=(10 * k**2 + 2 * (11 + s) * k + 27 * s + 37) / 8,
        C3=(1 + s) * (k + 1) / 4,
        C4=(1 + s) * (k + 1) / 4,
        upper_chord=-(10 * k**2 + 2 * (11 - 7 * s) * k - 9 * s + 17) / 8,
        lower_chord=(10 * k**2 + 2 * (9 - s) * k - 5 * s + 1) / 8,
        outer_reaction=(4 * k - s + 3) / 2,
        inner_reaction=(2 * k - s - 1) / 4,
        shift=(k + 1) * (50 * k**2 + (103 - 45 * s) * k + 18 - 30 * s) / 6,
    )


def _point(k: Fraction, s: Fraction) -> LatticeCoefficients:
    return LatticeCoefficients(
        C1=(20 * k**3 + 6 * (11 + s) * k**2 + 14 * (8 + 3 * s) * k - 21 * s + 9) / 12,
        C2=(10 * (2 + s) * k + 11 * s + 21) / 4,
        C3=(1 + s) / 4,
        C4=(1 + s) / 4,
        upper_chord=-(2 * k + s + 3) / 4,
        lower_chord=(2 * k - s - 1) / 4,
        outer_reaction=(1 + s) / 2,
        inner_reaction=-s / 2,
        shift=(10 * k**2 + 2 * (11 + s) * k - 9 * s + 1) / 4,
    )
