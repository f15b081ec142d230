"""Joint equilibrium of a determinate truss in rational arithmetic.

Lengths are square roots, but force densities q = N/L are rational wherever coordinates and
loads are. Mohr's sum Σ N N̄ L/EA is then Σ q q̄ L³/EA, with one rational coefficient for each
slope of member.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from math import gcd, lcm
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridform.errors import EquilibriumError, InputError, MechanismError
from gridform.model.arrays import Floats, as_vectors, frozen, row_norms
from gridform.model.limits import require_count
from gridform.model.network import Network
from gridform.model.structure import Structure
from gridform.structures.induction.elimination import Elimination

Fractions = NDArray[np.object_]
Slope = tuple[int, ...]

MOST_MEMBERS = 20_000
_LARGEST_DENOMINATOR = 100_000


def _as_fractions(values: Floats, what: str, name: Callable[[Any], str] | None = None) -> Fractions:
    """Return the simple fractions that these floats stand for, such as 1/10 for 0.1."""
    distinct, places = np.unique(values, return_inverse=True)
    near = [Fraction(each).limit_denominator(_LARGEST_DENOMINATOR) for each in distinct.tolist()]
    fractions = np.array(near, dtype=object)[places].reshape(values.shape)
    wrong = np.abs(fractions.astype(float) - values) > 4e-15 * np.abs(values).max(initial=0.0)
    if wrong.any():
        place = f" at {name(np.unique(np.nonzero(wrong)[0]))}" if name else ""
        raise InputError(
            f"An exact solution needs {what} that are fractions with denominators up to "
            f"{_LARGEST_DENOMINATOR:,}, and {values[wrong][0]:.17g}{place} is not one. Work in "
            "units of the panel's width, its height and the load."
        )
    return fractions


class ExactTruss:
    """The joint equations of one truss. The unknowns are the members' q, then the reactions."""

    def __init__(self, model: Network | Structure) -> None:
        self.structure = structure = _as_truss(model)
        self.network = network = structure.network
        points = _as_fractions(network.nodes, "coordinates", network.name_nodes)
        self.spans = points[network.edges[:, 1]] - points[network.edges[:, 0]]
        self.flexibilities = 1 / _as_fractions(
            structure.EA / structure.EA[0], "ratios of EA", network.name_members
        )
        # A plane truss needs no supports across its plane.
        self._flat = ~self.spans.any(axis=0) & structure.hold_plane
        self._supports = self._support_directions()
        # A member between two supports that hold it cannot stretch, and so carries nothing.
        held = network.fixed[network.edges].all(axis=1)
        self._active = np.flatnonzero(((self.spans != 0) & ~held).any(axis=1)).tolist()
        self._elimination = Elimination(self._equations())
        self._require_determinate()

    def _support_directions(self) -> list[tuple[int, Fractions]]:
        axes = _as_fractions(np.eye(3), "axes")
        supports = [(node, axes[axis]) for node, axis in np.argwhere(self.network.fixed).tolist()]
        for roller in self.structure.rollers:
            normals = np.asarray(roller.normal)
            scaled = normals / np.abs(normals).max(axis=1, keepdims=True)
            exact = _as_fractions(scaled, "slopes of rollers")
            supports += zip(np.asarray(roller.nodes).tolist(), exact, strict=True)
        return supports

    def _equations(self) -> list[dict[int, Fraction]]:
        rows: list[dict[int, Fraction]] = [{} for _ in range(self.network.nodes.size)]
        ends = self.network.edges.tolist()
        for axis in range(3):
            for member in self._active:
                if span := self.spans[member, axis]:
                    rows[3 * ends[member][0] + axis][member] = span
                    rows[3 * ends[member][1] + axis][member] = -span
            for place, (node, direction) in enumerate(self._supports, len(ends)):
                rows[3 * node + axis][place] = direction[axis]
        return rows

    def _require_determinate(self) -> None:
        network, elimination = self.network, self._elimination
        if loose := [row for row in elimination.dependent if not self._flat[row % 3]]:
            mode = np.zeros(network.nodes.shape)
            for row, speed in elimination.vanishing_sum(loose[0]).items():
                mode.flat[row] = speed
            speeds = row_norms(mode)
            moving = np.argsort(-speeds, kind="stable")[: np.count_nonzero(speeds)]
            raise MechanismError(
                f"The truss is a mechanism: {network.name_nodes(moving)} can move with no member "
                "stretched. Add members or supports, or leave this size out of the family.",
                mode=frozen(mode / speeds.max()),
                nodes=moving,
                state=network,
            )
        if spare := len(self._active) + len(self._supports) - len(elimination.pivots):
            raise InputError(
                f"The truss has {spare} more members or supports than joint equilibrium can "
                "find. An exact solution needs a determinate truss: remove them, or use analyze."
            )

    def solve(self, loads: Fractions, what: str = "The loads") -> tuple[Fractions, Fractions]:
        """Return force densities and reactions, after summing the forces at every node."""
        right = {row: -load for row, load in enumerate(loads.ravel().tolist()) if load}
        found = self._elimination.solve(right)
        if found is None:
            across = " and ".join("xyz"[axis] for axis in np.flatnonzero(self._flat))
            raise InputError(f"{what} must lie in the truss's plane, with nothing along {across}.")
        count = len(self.spans)
        q = np.array([found.get(member, Fraction()) for member in range(count)], dtype=object)
        reactions = np.full(loads.shape, Fraction(), dtype=object)
        for place, (node, direction) in enumerate(self._supports, count):
            reactions[node] += found.get(place, 0) * direction
        left = loads + reactions
        for member, axis in zip(*np.nonzero((self.spans != 0) & (q != 0)[:, None]), strict=True):
            pull = q[member] * self.spans[member, axis]
            left[self.network.edges[member], axis] += (pull, -pull)
        if left.any():
            raise EquilibriumError("The exact solution does not balance its loads.")
        return frozen(q), frozen(reactions)

    def exact_loads(self, loads: ArrayLike) -> Fractions:
        """Check nodal loads and turn them into fractions."""
        name = self.network.name_nodes
        return _as_fractions(
            as_vectors(loads, len(self.network.nodes), "loads", name), "loads", name
        )

    def mohr_terms(self, q: Fractions, node: Any, direction: ArrayLike) -> dict[Slope, Fraction]:
        """Add up q q̄ L³ by slope, for a unit force on ``node``; see ``ExactSolution``."""
        rows = self.network.select_nodes(node)
        if len(rows) != 1:
            raise InputError(f"node must be one node, not {len(rows)}.")
        unit = np.full(self.network.nodes.shape, Fraction(), dtype=object)
        axis, sign = along_axis(direction)
        unit[rows[0], axis] = Fraction(sign)
        virtual = self.solve(unit, "direction")[0]
        terms: dict[Slope, Fraction] = defaultdict(Fraction)
        for member in np.flatnonzero((q != 0) & (virtual != 0)):
            span = self.spans[member]
            step = Fraction(
                gcd(*(each.numerator for each in span)), lcm(*(each.denominator for each in span))
            )
            share = q[member] * virtual[member] * self.flexibilities[member] * step**3
            terms[tuple(int(abs(each) / step) for each in span)] += share
        return {slope: value for slope, value in sorted(terms.items()) if value}


def along_axis(direction: ArrayLike) -> tuple[int, int]:
    """Return the axis that a direction lies along, and its sign."""
    vector = as_vectors(direction, 1, "direction")[0]
    if np.count_nonzero(vector) != 1:
        raise InputError("direction must lie along x, y or z, such as (0, 0, -1) for downward.")
    return int(np.abs(vector).argmax()), int(np.sign(vector.sum()))


def _as_truss(model: Any) -> Structure:
    structure = Structure(model) if isinstance(model, Network) else model
    if not isinstance(structure, Structure):
        raise InputError(f"The truss must be a Network or a Structure, not {type(model).__name__}.")
    require_count(len(structure.EA), MOST_MEMBERS, "members", "A truss to be solved exactly")
    if (
        others := np.flatnonzero(structure.beams | structure.cables | (structure.prestress != 0))
    ).size:
        raise InputError(
            "An exact solution is for plain rods, and there is a beam, a cable or prestress in "
            f"{structure.network.name_members(others)}. Use analyze.",
            members=others,
        )
    return structure


@dataclass(frozen=True, eq=False, repr=False)
class ExactSolution:
    """A determinate truss under one load, in ``fractions.Fraction``.

    Attributes:
        force_densities: Force over length of each member, tension positive, (m,).
        reactions: The forces of the supports on the truss, (n, 3).
    """

    force_densities: Fractions
    reactions: Fractions
    _truss: ExactTruss = field(compare=False)

    @property
    def forces(self) -> Floats:
        """The members' forces, rounded to floats."""
        return self.force_densities.astype(float) * self._truss.network.lengths

    def deflection_terms(
        self, node: Any, direction: ArrayLike = (0, 0, -1)
    ) -> dict[Slope, Fraction]:
        """Return C for each slope v, such that the node moves by Σ C |v|³ / EA.

        A slope is three whole numbers with no common factor, such as (1, 0, 3). EA is that of
        the first member, and the others count in proportion. ``direction`` lies along an axis.
        """
        return self._truss.mohr_terms(self.force_densities, node, direction)

    def __repr__(self) -> str:
        return f"ExactSolution({self._truss.network!r})"


def solve_exact(truss: Network | Structure, loads: ArrayLike) -> ExactSolution:
    """Solve a determinate plane or space truss with no rounding at all.

    Coordinates and nodal loads, (n, 3), must be simple fractions: 0.1 is read as 1/10.
    """
    equations = ExactTruss(truss)
    return ExactSolution(*equations.solve(equations.exact_loads(loads)), equations)
