"""Newton's step for the variables, from one sparse symmetric system on a fixed pattern.

The unknowns are the changes of positions and reactions, the multipliers y of equilibrium, and the
variables that are not one member's q. Those that are one member's q are eliminated member by
member, which leaves a 6 × 6 block for each pair of neighbours, whatever the number of limits.
The factor's inertia says whether the step goes downhill; conjugate gradients remove its rounding.
"""

import numpy as np

from gridform.form.fit.program import Program, Tangent
from gridform.form.fit.shape import Entries, summed
from gridform.form.fit.terms import Blocks, gathering
from gridform.linalg import SingularMatrixError, SymmetricPattern
from gridform.model.arrays import Floats, Indices

_UPPER = np.triu_indices(6)
_AXES = np.arange(3)
_DUAL_SHIFT = 1e-11
_MOST_REFINEMENTS = 12


class Curvature:
    """The Lagrangian's second derivative by the state: Jᵀ W J, and the rows' own bends.

    ``weights`` is W. ``apart`` is from ``Tangent.by_variables``; without it the bends are left out,
    as in the method of Gauss and Newton.
    """

    def __init__(
        self, tangent: Tangent, weights: Floats, multipliers: Floats, apart: Floats | None
    ) -> None:
        self.tangent, self.weights, program = tangent, weights, tangent.program
        self.members = np.zeros((len(program.layout.network.edges), 4, 4))
        if apart is not None:
            self.members[:, :3, 3] = self.members[:, 3, :3] = apart
        self._member_bends = self.members.copy()
        self.nodes: list[tuple[Indices, Floats]] = []
        self._node_bends: list[tuple[Indices, Floats]] = []
        self.sparse: list[tuple[Entries, Floats]] = []
        for term, span, slopes in zip(program.terms, program.spans, tangent.slopes, strict=True):
            if not isinstance(slopes, Blocks):
                self.sparse.append((slopes, weights[span]))
                continue
            shape = slopes.slopes.shape[:2]
            blocks = slopes.slopes.swapaxes(1, 2) @ (
                weights[span].reshape(*shape, 1) * slopes.slopes
            )
            if slopes.bends is not None and apart is not None:
                bends = np.einsum("kd,kdvw->kvw", multipliers[span].reshape(shape), slopes.bends)
                blocks += bends
                if term.applies_to == "member":
                    np.add.at(self._member_bends, term.items, bends)
                else:
                    self._node_bends.append((slopes.columns, bends))
            if term.applies_to == "member":
                np.add.at(self.members, term.items, blocks)
            else:
                self.nodes.append((slopes.columns, blocks))

    def bend(self, change: Floats) -> Floats:
        """Multiply a change of the state by the part that is not Jᵀ W J."""
        product, split = np.zeros(len(change)), self.tangent.program.layout.split
        split(product)[2][:] = np.einsum("kvw,kw->kv", self._member_bends, split(change)[2])
        for columns, bends in self._node_bends:
            pulls = np.einsum("kvw,kw->kv", bends, change[columns])
            product += np.bincount(columns.ravel(), pulls.ravel(), len(change))
        return product


class NewtonSystem:
    """Factors the system at each point, and keeps its numbering and pattern between them."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._ends = abs(program.layout.network._cached(gathering))
        self._places: list[Indices] = []

    def factor(self, curvature: Curvature, diagonal: Floats, stiffening: float) -> bool:
        """Factor with ``diagonal`` on the variables and ``stiffening`` on the positions.

        Return whether the reduced Hessian is then positive definite.
        """
        tangent, variables = curvature.tangent, self._program.variables
        shape, alone = tangent.point.shape, self._number(curvature)
        self._curvature, self._diagonal, self._stiffening = curvature, diagonal, stiffening
        hessians, base = curvature.members, variables.base
        self._couplings = np.hstack([hessians[:, :3, 3], shape.spans]) * base[:, None]
        pivots = diagonal.copy()
        pivots[: variables.factors] += variables.by_factor(hessians[:, 3, 3] * base**2)
        if not pivots[variables.owner[alone]].all():
            return False
        self._ease = np.zeros(len(base))
        self._ease[alone] = 1 / pivots[variables.owner[alone]]
        blocks = -self._couplings[:, :, None] * (self._ease[:, None] * self._couplings)[:, None]
        blocks[:, :3, :3] += hessians[:, :3, :3]
        blocks[:, _AXES, 3 + _AXES] += shape.q[:, None]
        blocks[:, 3 + _AXES, _AXES] += shape.q[:, None]
        parts = [self._ends @ blocks[:, *_UPPER], -blocks]
        further, size, duals = self._further(curvature)
        places = [further.rows, further.columns]
        if not self._places or not all(map(np.array_equal, places, self._places)):
            self._analyse(places, size)
        shifts = np.zeros(size + 1)
        own = further.rows == further.columns
        firmness = self._ends @ np.abs(hessians[:, _AXES, _AXES]).sum(axis=1) + stiffening
        firmness += np.bincount(further.rows[own] + 1, np.abs(further.values[own]), size + 1)[
            self._nodes[:, :3] + 1
        ].sum(axis=1)
        stiffness = shape.factor.stiffness
        shifts[self._nodes[:, :3]] = stiffening
        shifts[self._nodes[:, 3:]] = -_DUAL_SHIFT * (stiffness**2 / firmness)[:, None]
        reactions = self._state[self._nodes.size // 2 : self._nodes.size].reshape(-1, 3)
        shifts[reactions] = (stiffening / np.where(stiffness > 0, stiffness, 1.0) ** 2)[:, None]
        shifts[self._variables] += pivots
        shifts[size - duals : size] = -1.0
        values = np.concatenate([*parts, further.values], axis=None)
        try:
            self._factor = self._pattern.factor(values, shifts[:-1], definite=True, check=False)
        except SingularMatrixError:
            return False
        negative = self._factor.count_negative()
        wanted = (
            duals + np.count_nonzero(self._nodes[:, 3:] >= 0) - np.count_nonzero(self._ease < 0)
        )
        return negative is None or negative == wanted

    def solve(self, gradient: Floats) -> tuple[Floats, Floats] | None:
        """Return the step and its change of the state; None if the curvature is not positive."""
        curvature, tangent = self._curvature, self._curvature.tangent
        step, change, count = 0 * gradient, 0 * tangent.sizes, self._nodes.size // 2
        if not gradient.any():
            return step, change
        residual = -gradient
        direction = self._inverse(residual)
        first = now = residual @ direction
        for _ in range(_MOST_REFINEMENTS):
            moved = tangent.state_change(direction)
            pulls = curvature.bend(moved)
            pulls += tangent.by_state(curvature.weights * tangent.row_change(moved))
            pulls[:count] += self._stiffening * moved[:count]
            product = tangent.by_variables(pulls)[0] + self._diagonal * direction
            if not (now > 0 and direction @ product > 0):
                return None
            length = now / (direction @ product)
            step, change = step + length * direction, change + length * moved
            if abs(length - 1) < 1e-4:
                break
            residual = residual - length * product
            eased = self._inverse(residual)
            now, before = residual @ eased, now
            if abs(now) < 1e-6 * first:
                break
            direction = eased + now / before * direction
        return step, change

    def _inverse(self, pull: Floats) -> Floats:
        network, owner = self._program.layout.network, self._program.variables.owner
        alone = self._ease * np.append(pull, 0.0)[owner]
        rhs = np.zeros(self._pattern.size + 1)
        rhs[self._nodes] = network._cached(gathering) @ (-alone[:, None] * self._couplings)
        rhs[self._variables] += pull
        solution = np.append(self._factor.solve(rhs[:-1]), 0.0)
        first, second = solution[self._nodes][network.edges.T]
        alone -= self._ease * ((second - first) * self._couplings).sum(axis=1)
        step = solution[self._variables]
        step[owner[self._alone]] = alone[self._alone]
        return step

    def _number(self, curvature: Curvature) -> Indices:
        """Number the unknowns, with -1 for what is none, and return the members to eliminate."""
        layout, variables = self._program.layout, self._program.variables
        count, held = layout.moving.size, layout.network.fixed.ravel()
        read = np.zeros(len(curvature.tangent.sizes), dtype=bool)
        for columns in [each for each, _ in curvature.nodes] + [
            each.columns for each, _ in curvature.sparse
        ]:
            read[columns] = True
        reactions, owner = read[count : 2 * count] & held, variables.owner
        single = (owner >= 0) & (owner < variables.singles)
        self._alone = np.flatnonzero(single & ~read[2 * count + 3 :: 4])
        kept = np.ones(len(variables.start), dtype=bool)
        kept[owner[self._alone]] = kept[variables.moves] = False
        used = np.concatenate([layout.moving.ravel(), reactions, ~held | reactions, kept])
        numbers, self._count = np.where(used, np.cumsum(used) - 1, -1), int(used.sum())
        self._variables = numbers[3 * count :]
        self._variables[variables.moves] = numbers[variables.coordinates]
        self._nodes = np.hstack([numbers[at : at + count].reshape(-1, 3) for at in (0, 2 * count)])
        self._state = np.append(numbers[: 2 * count], np.full(4 * len(owner), -1))
        layout.split(self._state)[2][:, 3] = np.append(self._variables, -1)[owner]
        return self._alone

    def _further(self, curvature: Curvature) -> tuple[Entries, int, int]:
        """Return the entries beside the members' blocks, the size, and the count of added rows."""
        layout, variables = self._program.layout, self._program.variables
        state, duals, count = self._state, self._nodes[:, 3:].ravel(), layout.moving.size
        own = layout.split(state)[2][:, 3]
        kept = np.flatnonzero(own >= 0)
        parts = [
            Entries(
                np.repeat(own[kept], 6),
                self._nodes[ends].ravel(),
                sense * self._couplings[kept].ravel(),
            )
            for ends, sense in zip(layout.network.edges[kept].T, (-1, 1), strict=True)
        ]
        parts.append(Entries(duals, state[count : 2 * count], -np.ones(count)))
        coordinates, which, forces = variables.loads.entries
        parts.append(
            Entries(duals[coordinates], self._variables[variables.weights][which], -forces)
        )
        if curvature.tangent.following is not None:
            loads = curvature.tangent.following.tocoo()
            parts.append(Entries(duals[loads.row], state[loads.col], -loads.data))
        for columns, blocks in curvature.nodes:
            rows, across = np.broadcast_arrays(state[columns][:, :, None], state[columns][:, None])
            once = (rows >= across) & (across >= 0)
            parts.append(Entries(rows[once], across[once], blocks[once]))
        size, factors = self._count, np.ones(len(state))
        layout.split(factors)[2][:, 3] = variables.base
        for (rows, columns, values), weights in curvature.sparse:
            scaled = values * np.sqrt(weights)[rows] * factors[columns]
            parts.append(Entries(size + rows, state[columns], scaled))
            size += len(weights)
        return summed(parts), size, size - self._count

    def _analyse(self, places: list[Indices], size: int) -> None:
        first, second = self._nodes[self._program.layout.network.edges.T]
        between = np.broadcast_arrays(first[:, :, None], second[:, None])
        sides = [
            np.concatenate([self._nodes[:, _UPPER[side]], between[side], places[side]], axis=None)
            for side in (0, 1)
        ]
        self._places, self._pattern = places, SymmetricPattern(size, *sides, busy=True)
