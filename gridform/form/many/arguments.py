"""Read the arguments of ``find_forms`` as a batch of designs."""

from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.form.many.compiled import Designs
from gridform.geometry.loading import Loading, load_terms
from gridform.model.arrays import Floats, as_floats
from gridform.model.cases import StructuralLoad
from gridform.model.loads import ShapeLoad
from gridform.model.network import Network


def as_designs(network: Network, q: Any, loads: Any, nodes: Any) -> tuple[Designs, list[Any]]:
    """Return copies of the designs' numbers, and the loads that follow the shape.

    Only shapes are judged here, since a bad number fails no more than its own design.
    """
    densities, positions = _densities(network, q), _positions(network, nodes)
    forces, following = _loads(network, loads)
    sizes = [("q", len(densities)), *(("loads", len(each)) for each in forces)]
    sizes = [(name, size) for name, size in [*sizes, ("nodes", len(positions))] if size != 1]
    if len({size for _, size in sizes}) > 1:
        counts = ", ".join(f"{size} in {name}" for name, size in sizes)
        raise InputError(f"The numbers of designs do not match: {counts}.")
    with np.errstate(all="ignore"):
        summed = sum(forces[1:], forces[0]) if forces else np.zeros((1, *network.nodes.shape))
    return Designs(sizes[0][1] if sizes else 1, densities, summed, positions), following


def _densities(network: Network, q: Any) -> Floats:
    array, members = as_floats(q, "q"), len(network.edges)
    if array.shape in ((), (members,)):
        array = array.reshape(1, array.size)
    if array.ndim != 2 or array.shape[1] not in (1, members):
        raise InputError(
            f"q must have shape (designs, {members}), or (designs, 1) for one number in each "
            f"design, or be one number or {members} numbers for them all, not shape {array.shape}."
        )
    return array if array.shape[1] == members else array.repeat(members, axis=1)


def _positions(network: Network, nodes: Any) -> Floats:
    array = network.nodes if nodes is None else as_floats(nodes, "nodes")
    if array.ndim > 3 or array.shape[-2:] != network.nodes.shape:
        count = len(network.nodes)
        raise InputError(
            f"nodes must have shape (designs, {count}, 3) or ({count}, 3), not {array.shape}."
        )
    return array if array.ndim == 3 else array[None]


def _loads(network: Network, loads: Any) -> tuple[list[Floats], list[Any]]:
    terms, count = load_terms(loads), len(network.nodes)
    if terms and not any(isinstance(term, ShapeLoad | StructuralLoad) for term in terms):
        terms = [loads]
    forces, following = [], []
    for term in terms:
        if isinstance(term, ShapeLoad | StructuralLoad):
            alone: list[Any] = [term]
            loading = Loading(network, alone)
            if loading.follows_shape:
                following.append(term)
            else:
                forces.append(loading.constant[None])
            continue
        array = as_floats(term, "loads")
        if array.shape in ((3,), (count, 3)) or (array.shape == () and array == 0):
            array = (array if array.ndim == 2 else np.full((count, 3), array))[None]
        if array.shape[1:] not in ((count, 3), (1, 3)):
            raise InputError(
                f"loads must have shape (designs, {count}, 3), or (designs, 1, 3) for one vector "
                f"in each design, or be one vector or ({count}, 3) for them all, not shape "
                f"{array.shape}."
            )
        forces.append(array if array.shape[1] == count else array.repeat(count, axis=1))
    return forces, following
