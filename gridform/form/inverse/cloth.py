"""Hold a shape by its members while its cloth keeps the stresses of a form."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.form.balance import checked_equilibrium
from gridform.model.arrays import Floats, row_norms
from gridform.model.equilibrium import Equilibrium
from gridform.model.network import Network


def hold_with_cloth(
    network: Network, loads: Floats, form: Any, solve: Callable[[Network, Floats], Equilibrium]
) -> Equilibrium:
    """Return the form that ``solve`` finds with the cloth's pull as a load."""
    if not isinstance(form, Equilibrium) or form.cloth is None:
        raise InputError("cloth must be a form that was found with membranes.")
    faces = network._polygons.corners, form.network._polygons.corners
    if not (np.array_equal(network.nodes, form.nodes) and np.array_equal(*faces)):
        raise InputError(
            "The cloth's stresses belong to the shape that was found, and this net has other nodes "
            "or faces. Change only its supports and members."
        )
    pulls = loads + form.cloth.pull(network.nodes)
    alone = ~np.isin(np.arange(len(pulls)), network.edges)
    misses = row_norms(pulls * ~network.fixed) * alone
    if (nodes := np.flatnonzero(misses > 1e-7 * form.cloth.largest_force(network.nodes))).size:
        raise InputError(
            f"The cloth is out of balance at {network.name_nodes(nodes)}, where no member can "
            "help. Keep the loads and supports that it was shaped with there, and conditions that "
            "add no artificial forces.",
            nodes=nodes,
        )
    held = solve(network.replace(fixed=network.fixed | alone[:, None]), pulls)
    kept = ("method", "history", "self_stress_count", "movement")
    details = {name: getattr(held, name) for name in kept}
    return checked_equilibrium(
        network, held.q, loads, membranes=form.membranes, cloth=form.cloth, **details
    )
