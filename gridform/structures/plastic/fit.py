"""A least-squares polynomial for the deflection factor k, in place of the paper's (17)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError
from gridform.model.arrays import Floats, as_floats, require_finite
from gridform.model.labels import FrozenMap
from gridform.model.limits import require_count
from gridform.model.result import Table

_MOST_POINTS = 20_000
_NAMES = ("position", "axial_ratio", "length")


@dataclass(frozen=True, eq=False)
class FactorFit:
    """The factor k of one section at its strain limit. Call it with position, ratio and length.

    Errors are shares of k, taken at the fitted points and also midway between them.

    Attributes:
        coefficients: By term, such as ``"YYZ"``: X is the position, Y the axial ratio, and Z the
            length over ``reference_length``.
        reference_length: Six metres.
        ranges: The least and greatest position, axial ratio and length. Outside, it is refused.
        largest_error, rms_error: How far the polynomial is from the full method.
        points: How many members were fitted.
        left_out: How many of those tried buckle before the strain limit. The fit is void there.
    """

    coefficients: Mapping[str, float]
    reference_length: float
    ranges: Mapping[str, tuple[float, float]]
    largest_error: float
    rms_error: float
    points: int
    left_out: int

    def __call__(self, position: ArrayLike, axial_ratio: ArrayLike, length: ArrayLike) -> Floats:
        given = list(map(as_floats, (position, axial_ratio, length), _NAMES))
        given[0] = np.minimum(given[0], 1 - given[0])
        for values, (name, (low, high)) in zip(given, self.ranges.items(), strict=True):
            slack = 1e-12 * max(abs(low), abs(high))
            if (outside := values[~((values >= low - slack) & (values <= high + slack))]).size:
                raise InputError(
                    f"The fit holds for {name} from {low:g} to {high:g}, not {outside[0]:g}. "
                    "Fit again over a wider range."
                )
        try:
            points = np.stack(np.broadcast_arrays(*given), axis=-1)
        except ValueError:
            raise InputError("The three arguments must have shapes that broadcast.") from None
        columns = _monomials(points, list(self.coefficients), self.reference_length)
        return columns @ list(self.coefficients.values())

    def table(self) -> Table:
        """Return the coefficients, with the range and the error in the caption."""
        ranges = ", ".join(f"{name} {a:g} to {b:g}" for name, (a, b) in self.ranges.items())
        void = f". Void for {self.left_out} members tried, which buckle first" * bool(self.left_out)
        return Table(
            {"term": list(self.coefficients), "coefficient": list(self.coefficients.values())},
            f"Least-squares fit of k for this section ({ranges}; Z = length / "
            f"{self.reference_length:g}). Its error is at most {self.largest_error:.1%}, and "
            f"{self.rms_error:.1%} rms{void}",
        )


def fit_factor(
    factor: Callable[[float, float, float], float],
    ranges: Sequence[ArrayLike],
    terms: Sequence[str] | None,
    reference_length: float,
) -> FactorFit:
    """Fit ``factor(position, axial_ratio, length)``, which is NaN where the member buckles."""
    axes = _checked_axes(ranges)
    terms = _cubic_terms(axes) if terms is None else _checked_terms(terms)
    between = [(axis[1:] + axis[:-1]) / 2 if len(axis) > 1 else axis for axis in axes]
    fitted, unseen = _grid(axes), _grid(between)
    points = np.concatenate([fitted, unseen])
    # In order of axial ratio, so that each section law is made once.
    exact = np.empty(len(points))
    for row in np.argsort(np.abs(points[:, 1]), kind="stable"):
        exact[row] = factor(*points[row])
    sound = ~np.isnan(exact)
    used = sound & (np.arange(len(points)) < len(fitted))
    columns = _monomials(points, terms, reference_length)
    sizes = np.abs(columns).max(axis=0).clip(1e-300)
    scaled, _, rank, _ = np.linalg.lstsq(columns[used] / sizes, exact[used], rcond=1e-10)
    if rank < len(terms):
        raise InputError(
            f"The {used.sum()} members that reach the strain limit cannot fix {len(terms)} terms. "
            "Give more positions, axial_ratios and lengths, less compression, or fewer terms."
        )
    errors = np.abs((columns / sizes) @ scaled / exact - 1)[sound]
    return FactorFit(
        FrozenMap(zip(terms, (scaled / sizes).tolist(), strict=True)),
        reference_length,
        FrozenMap(
            (name, (float(a[0]), float(a[-1]))) for name, a in zip(_NAMES, axes, strict=True)
        ),
        float(errors.max()),
        float(np.sqrt(np.mean(errors**2))),
        int(used.sum()),
        int((~sound).sum()),
    )


def _checked_axes(ranges: Sequence[ArrayLike]) -> list[Floats]:
    axes = [
        np.unique(as_floats(each, f"{name}s")) for each, name in zip(ranges, _NAMES, strict=True)
    ]
    for axis, name in zip(axes, _NAMES, strict=True):
        require_finite(axis, f"{name}s")
    if not all(map(len, axes)) or not (
        0 < axes[0][0] <= axes[0][-1] <= 0.5 and np.abs(axes[1]).max() < 1 and axes[2][0] > 0
    ):
        raise InputError(
            "The fit needs positions above 0 and up to 0.5, axial_ratios above -1 and below 1, "
            "and lengths above 0, with at least one of each."
        )
    require_count(len(axes[0]) * len(axes[1]) * len(axes[2]), _MOST_POINTS, "members", "The fit")
    return axes


def _cubic_terms(axes: list[Floats]) -> list[str]:
    words = (word for size in range(4) for word in combinations_with_replacement("XYZ", size))
    return [
        "".join(word) or "1"
        for word in words
        if all(word.count(letter) < len(axis) for letter, axis in zip("XYZ", axes, strict=True))
    ]


def _checked_terms(terms: Any) -> list[str]:
    if not (isinstance(terms, list | tuple) and terms) or not all(
        isinstance(term, str) and (term == "1" or (0 < len(term) <= 8 and set(term) <= set("XYZ")))
        for term in terms
    ):
        raise InputError(
            "terms must be a list of products of X, Y and Z, such as ['1', 'YY', 'YZ']."
        )
    return list(dict.fromkeys("".join(sorted(term)) for term in terms))


def _grid(axes: list[Floats]) -> Floats:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)


def _monomials(points: Floats, terms: list[str], reference_length: float) -> Floats:
    powers = np.array([[term.count(letter) for letter in "XYZ"] for term in terms])
    return np.prod((points / [1, 1, reference_length])[..., None, :] ** powers, axis=-1)
