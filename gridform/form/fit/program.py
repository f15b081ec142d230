"""All aims and limits as one list of rows, and how those change with the variables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from gridform.errors import InputError, MechanismError
from gridform.form.fit.shape import Entries, Shape, equilibrate, summed
from gridform.form.fit.terms import Blocks, Cost, Layout, Range, gathering
from gridform.form.fit.variables import Variables
from gridform.form.laplacian import incidence, pull_matrix
from gridform.geometry.loading import Loading
from gridform.linalg import factorize
from gridform.model.arrays import Floats, row_dots


@dataclass(frozen=True, eq=False)
class Point:
    """One set of variables, with its shape, the values of all rows, and the objective."""

    theta: Floats
    shape: Shape
    state: Floats
    rows: Floats
    value: float


class Program:
    """Lessen Σ squares · c² + sums · c + absolutes · |c| over rows c, within lower ≤ c ≤ upper."""

    def __init__(
        self,
        layout: Layout,
        loading: Loading,
        variables: Variables,
        costs: list[Cost],
        ranges: list[Range],
    ) -> None:
        self.layout, self.loading, self.variables, self.ranges = layout, loading, variables, ranges
        self.terms = [each.term for each in costs] + [each.term for each in ranges]
        counts = [each.weights.size for each in costs] + [each.lower.size for each in ranges]
        ends = np.cumsum(counts)
        self.spans = [slice(end - count, end) for end, count in zip(ends, counts, strict=True)]
        self.squares, self.sums, self.absolutes = np.zeros((3, ends[-1]))
        self.lower, self.upper = np.full(ends[-1], -np.inf), np.full(ends[-1], np.inf)
        self._costs, self._spreads = costs, []
        for cost, span in zip(costs, self.spans, strict=False):
            kinds = {"sum": self.sums, "absolute": self.absolutes}
            kinds.get(cost.penalty, self.squares)[span] = cost.weights.ravel()
            if cost.penalty == "spread":
                self._spreads.append(span)
        for limit, span in zip(ranges, self.spans[len(costs) :], strict=True):
            self.lower[span], self.upper[span] = limit.lower.ravel(), limit.upper.ravel()

    def point(self, theta: Floats, near: Shape | None = None) -> Point | None:
        """Return None if these variables give no shape or no values. A first point raises."""
        variables, network = self.variables, self.layout.network
        drawn, moved = network.nodes - self.layout.origin, variables.coordinates
        start = (drawn if near is None else near.positions).copy()
        start.flat[moved] = drawn.flat[moved] + theta[variables.moves]
        try:
            q, added = variables.densities(theta), variables.loads.forces(theta[variables.weights])
            shape = equilibrate(network, self.loading, q, start, added + variables.loads.constant)
        except (InputError, MechanismError):
            if near is None:
                raise
            return None
        if shape is None:
            return None
        state = self.layout.state(shape)
        parts = [term.values(state) for term in self.terms]
        rows = np.concatenate(parts, axis=None)
        if not np.isfinite(rows).all():
            if near is None:
                for term, part in zip(self.terms, parts, strict=True):
                    term.require_finite(part, "no value, where the fit starts,")
            return None
        rows = self.centred(rows)
        value = self.squares @ rows**2 + self.sums @ rows + self.absolutes @ np.abs(rows)
        return Point(theta, shape, state, rows, float(value))

    def greatest_gain(self, before: Point, after: Point) -> Cost | None:
        """Return the aim that fell most between two points, if any fell."""
        first, last = (
            self.squares * rows**2 + self.sums * rows + self.absolutes * np.abs(rows)
            for rows in (before.rows, after.rows)
        )
        gains = [(first - last)[span].sum() for span in self.spans[: len(self._costs)]]
        return self._costs[np.argmax(gains)] if max(gains, default=0.0) > 0 else None

    def centred(self, rows: Floats) -> Floats:
        """Take their mean, in place, from the rows whose spread counts."""
        for span in self._spreads:
            rows[span] -= np.average(rows[span], weights=self.squares[span])
        return rows


class Tangent:
    """First-order changes at a point, in equilibrium: D dx + A dq − dp = dr."""

    def __init__(self, program: Program, point: Point) -> None:
        self.program, self.point, layout = program, point, program.layout
        network, shape = layout.network, point.shape
        self.sizes = layout.sizes(shape)
        self.slopes = [term.slopes(point.state, self.sizes) for term in program.terms]
        parts = [each.entries() if isinstance(each, Blocks) else each for each in self.slopes]
        self.entries: Entries = summed(
            [
                each._replace(rows=each.rows + span.start)
                for each, span in zip(parts, program.spans, strict=True)
            ]
        )
        self._members, self._gather = incidence(network), network._cached(gathering)
        self._held, self.following = network.fixed, None
        if program.loading.follows_shape:
            self.following = program.loading.jacobian(shape.positions)
            self._free = free = np.flatnonzero(~network.fixed)
            whole = sp.kron(-pull_matrix(network, shape.q), sp.eye_array(3)) - self.following
            stiffness = sp.csr_array(whole)[free][:, free]
            self._factors = [
                factorize(each, symmetric=False, check=False) for each in (stiffness, stiffness.T)
            ]

    @cached_property
    def units(self) -> Floats:
        """A large change of each row. One that is level here is judged by the others."""
        program, here, (rows, columns, values) = self.program, self.point.rows, self.entries
        units = np.bincount(rows, np.abs(values) * self.sizes[columns], len(here)).astype(float)
        for span in program.spans:
            bounds = np.abs(np.append(program.lower[span], program.upper[span]))
            typical = (
                units[span].mean()
                or np.abs(here[span]).mean()
                or bounds[bounds < np.inf].max(initial=0)
            )
            units[span] = np.maximum(units[span], 0.1 * typical or 1.0)
        return units

    @cached_property
    def scales(self) -> Floats:
        """A large change of each variable."""
        densities = self.program.layout.split(self.sizes)[2][:, 3]
        return self.program.variables.scales(densities, self.point.theta)

    @cached_property
    def extent(self) -> float:
        """A large movement of the whole net."""
        spread = float(np.ptp(self.point.shape.positions, axis=0).max())
        return max(spread, self.program.variables.span)

    def state_change(self, step: Floats) -> Floats:
        """Return the change of the state that a step in the variables makes."""
        variables, shape = self.program.variables, self.point.shape
        change = np.zeros(len(self.sizes))
        positions, reactions, members = self.program.layout.split(change)
        members[:, 3] = variables.base * np.append(step, 0.0)[variables.owner]
        pushes = self._gather @ (members[:, 3:] * shape.spans)
        pushes -= variables.loads.forces(step[variables.weights])
        if len(variables.coordinates):
            positions.flat[variables.coordinates] = step[variables.moves]
            positions -= self._solve(pushes + self._stiffness(positions, False), False)
        else:
            positions -= self._solve(pushes, False)
        reactions += (pushes + self._stiffness(positions, False)) * self._held
        members[:, :3] = self._members @ positions
        return change

    def row_change(self, change: Floats) -> Floats:
        """Return the change of the rows that a change of the state makes."""
        rows, columns, values = self.entries
        return self.program.centred(
            np.bincount(rows, values * change[columns], len(self.point.rows)).astype(float)
        )

    def by_state(self, multipliers: Floats) -> Floats:
        """Return the derivative of Σ multipliers · rows by the state."""
        return self.entries.times_transposed(multipliers, len(self.sizes))

    def by_variables(self, by_state: Floats) -> tuple[Floats, Floats]:
        """Return a derivative by the variables, and each member's difference of the adjoint."""
        variables = self.program.variables
        positions, reactions, members = self.program.layout.split(by_state)
        direct, adjoint = positions + self._gather @ members[:, :3], reactions * self._held
        adjoint -= self._solve(
            direct + self._stiffness(adjoint, True) if adjoint.any() else direct, True
        )
        apart = self._members @ adjoint
        gradient = np.zeros(len(variables.start))
        by_q = members[:, 3] + row_dots(apart, self.point.shape.spans)
        gradient[: variables.factors] = variables.by_factor(by_q * variables.base)
        if len(variables.coordinates):
            whole = direct + self._stiffness(adjoint, True)
            gradient[variables.moves] = whole.ravel()[variables.coordinates]
        gradient[variables.weights] = -variables.loads.work(adjoint)
        return gradient, apart

    def _stiffness(self, movement: Floats, transposed: bool) -> Floats:
        forces = self._gather @ (self.point.shape.q[:, None] * (self._members @ movement))
        if self.following is not None:
            following = self.following.T if transposed else self.following
            forces -= (following @ movement.ravel()).reshape(-1, 3)
        return forces

    def _solve(self, forces: Floats, transposed: bool) -> Floats:
        if self.following is None:
            return self.point.shape.factor.solve(forces)
        movement = np.zeros(forces.shape)
        movement.flat[self._free] = self._factors[transposed].solve(forces.ravel()[self._free])
        return movement
