"""Let cables and struts settle from the drawing to a least energy, which is a stable start.

Each member follows N = N0 (L / L0)^e, and so keeps its sign. e = 1 is a given force density,
e = 0 a given force, and a large e, negative for a strut, holds a length.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from gridform.form.balance import member_pull
from gridform.form.constraints.base import Response
from gridform.form.constraints.members import MemberEquations
from gridform.form.correction.system import System
from gridform.form.laplacian import incidence, node_sums, pull_matrix
from gridform.geometry.loading import Loading
from gridform.linalg import Factor, SingularMatrixError, factorize
from gridform.model.arrays import Floats, Mask, row_norms

_HOLDING = 20.0
_ROUNDS = 25
_STEPS = 80


@dataclass(eq=False)
class _Law:
    """N0, L0 and e for every member."""

    force: Floats
    length: Floats
    exponent: Floats

    def forces(self, lengths: Floats) -> Floats:
        return self.force * (lengths / self.length) ** self.exponent

    def energy(self, lengths: Floats) -> float:
        return float(np.sum(self.forces(lengths) * lengths / (self.exponent + 1)))


def at_scale(system: System) -> Floats:
    """Return the drawing, enlarged about its centre to suit the lengths that are asked for."""
    frame = system.frame
    law, held = _law(system, frame.drawn, np.ones(len(frame.q)))
    centre = frame.drawn.mean(axis=0)
    ratio = law.length[held].sum() / frame.network.lengths[held].sum() if held.any() else 1.0
    return centre + ratio * (frame.drawn - centre)


def settle(system: System, positions: Floats) -> tuple[Floats, Floats] | None:
    """Return positions and q that nearly meet the conditions on members, with other q as given."""
    law, held = _law(system, positions, np.ones(len(system.frame.q)))
    scaled = [
        each
        for each in system.conditions
        if each.q_spread is not None
        and not (isinstance(each, MemberEquations) and any(x is not None for x in each.targets()))
    ]
    for _ in range(_ROUNDS):
        if (lowest := _minimise(system, law, positions)) is None:
            return None
        positions, q, response = lowest
        last, tuned = law.force.copy(), q.copy()
        # As in the method of multipliers, the force reached becomes the force at the right length.
        law.force[held] = (q * row_norms(incidence(system.frame.network) @ positions))[held]
        for each in scaled:
            tuned[each.members] = each.better_q(positions, tuned, response)
        law.force *= np.where(q != 0, tuned / q, 1.0)
        if np.allclose(law.force, last, rtol=1e-3, atol=0):
            break
    return positions, q


def settle_elastic(
    system: System, positions: Floats, exponent: float
) -> tuple[Floats, Floats] | None:
    """Return positions and q in self-stress, with each member near the length it starts with."""
    law, _ = _law(system, positions, np.where(system.frame.q < 0, -_HOLDING, exponent))
    # Loads that squeeze the net would turn it over on the way to a least energy.
    unloaded = System(system.frame, Loading(system.frame.network, None), [])
    lowest = _minimise(unloaded, law, positions)
    return lowest[:2] if lowest else None


def _law(system: System, positions: Floats, exponents: Floats) -> tuple[_Law, Mask]:
    """Return the law that the conditions ask for, and the members whose length it holds."""
    q = system.frame.q
    lengths = row_norms(incidence(system.frame.network) @ positions)
    law, held = _Law(q * lengths, lengths, exponents), np.zeros(len(q), dtype=bool)
    for each in system.conditions:
        if isinstance(each, MemberEquations):
            (length, force), members = each.targets(), each.members
            if length is not None:
                held[members] = True
                law.length[members], law.force[members] = length, q[members] * length
                law.exponent[members] = np.copysign(_HOLDING, q[members])
            elif force is not None:
                law.force[members], law.exponent[members] = force, 0.0
    return law, held


def _minimise(
    system: System, law: _Law, positions: Floats
) -> tuple[Floats, Floats, Response] | None:
    """Take damped Newton steps downhill; return ``None`` if the energy has no floor."""
    network, size = system.frame.network, system.frame.size
    members, free = incidence(network), np.flatnonzero(~network.fixed)
    factor: Factor | None = None

    def response(forces: Floats) -> Floats:
        assert factor is not None
        movement = np.zeros(forces.shape)
        movement.ravel()[free] = factor.solve(forces.ravel()[free])
        return movement

    damping = 1e-2
    for _ in range(_STEPS):
        lengths = row_norms(members @ positions)
        q, loads = law.forces(lengths) / lengths, system.loading.at(positions)
        if not np.isfinite(q).all() or lengths.max() > 1e3 * size:
            return None
        along = system.pull_per_q(positions)
        stiffness = along.T @ sp.diags_array((law.exponent - 1) * q / lengths**2) @ along
        stiffness = sp.csr_array(stiffness - sp.kron(pull_matrix(network, q), sp.eye_array(3)))
        stiffness = stiffness[free][:, free]
        masses = sp.diags_array(node_sums(network, np.abs(q))[free // 3])
        imbalance = member_pull(network, q, positions)[0] + loads
        while True:
            if factor := _if_definite(stiffness + damping * masses):
                step = response(imbalance)
                if np.abs(step).max(initial=0.0) < 1e-5 * size:
                    return positions + step, q, response
                after = law.energy(row_norms(members @ (positions + step))) - np.sum(loads * step)
                if after < law.energy(lengths) and np.abs(step).max() < lengths.max() / 3:
                    break
            if (damping := 5 * damping) > 1e8:
                return None
        positions, damping = positions + step, max(damping / 4, 1e-6)
    return positions, q, response


def _if_definite(matrix: sp.sparray) -> Factor | None:
    try:
        factor = factorize(matrix, check=False)
    except SingularMatrixError:
        return None
    return factor if factor.count_negative() == 0 else None
