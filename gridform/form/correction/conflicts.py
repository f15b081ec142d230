"""Refuse conditions that conflict with the supports, or with or repeat one another."""

import numpy as np
import scipy.sparse as sp

from gridform.errors import InputError
from gridform.form.correction.system import Linearisation, State, System
from gridform.form.laplacian import incidence
from gridform.linalg import SingularMatrixError, factorize
from gridform.model.advice import setting
from gridform.model.arrays import Floats, Indices, row_norms, unit_rows


def general_position(system: System, start: Floats) -> State:
    """Shake a start a little, since a flat or symmetric one hides what depends on what."""
    frame = system.frame
    lengths = row_norms(incidence(frame.network) @ start)
    length = (np.median(lengths) or frame.size) if lengths.size else frame.network._shortest_side
    shake = np.random.default_rng(0).uniform(-length, length, start.shape) * frame.free
    for amount in (0.1, 1e-3, 0.0):
        state = system.evaluate(start + amount * shake)
        if np.isfinite(state.error):
            return state
    names, nodes = system.places(np.flatnonzero(~np.isfinite(state.values)))
    raise InputError(
        f"There is no value or no direction for {' and '.join(names) or 'the loads'} at the start. "
        "Check the formula there, and draw the net nearer to the shape that you expect.",
        nodes=nodes,
    )


def independent_rows(system: System, state: State, blocks: Linearisation) -> Indices:
    """Return the equations that the solver can act on, once none is seen to depend on others."""
    own = blocks.by_multiplier
    effects = sp.hstack([blocks.by_position, own @ sp.diags_array(_per_length(system, own))], "csr")
    causes = sp.hstack([blocks.directions, own.T], "csr")
    movable = (abs(effects).sum(axis=1) > 1e-7) & (abs(causes).sum(axis=1) > 0)
    stuck = np.flatnonzero(~movable & (state.misses > 5e-10))
    if stuck.size:
        names, nodes = system.places(stuck)
        raise InputError(
            f"{' and '.join(names)} conflicts with the supports, which hold the nodes elsewhere. "
            f"Leave those nodes out, free them, or let them slide with {setting('support', True)}.",
            nodes=nodes,
        )
    active = np.flatnonzero(movable)
    if len(system.conditions) > 1 or any(each.applies_to != "node" for each in system.conditions):
        for matrix in (causes, effects):
            _refuse_dependent(system, matrix[active], active)
    return active


def _per_length(system: System, own: sp.csr_array) -> Floats:
    """Scale a multiplier's direct effect on its equation to order one."""
    return np.full(system.count, 1 / (abs(own).max() or 1.0)) if system.count else np.zeros(0)


def _refuse_dependent(system: System, matrix: sp.csr_array, rows: Indices) -> None:
    unit = sp.diags_array(1 / np.sqrt(matrix.multiply(matrix).sum(axis=1))) @ matrix
    try:
        factorize(unit @ unit.T, definite=True)
    except SingularMatrixError as error:
        share = np.abs(unit_rows(error.mode))
        involved = np.flatnonzero(share > 1e-4 * share.max())
        names, nodes = system.places(rows[involved])
        raise InputError(
            f"The conditions conflict or repeat: {' and '.join(names)} "
            f"{'ask' if len(names) > 1 else 'asks'} for more than the nodes there are free to do, "
            "or for the same thing twice. Remove one, or give them separate nodes or members.",
            nodes=nodes,
        ) from None
