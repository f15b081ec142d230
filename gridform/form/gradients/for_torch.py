"""Form-finding as a PyTorch function, for autograd and for the transforms of ``torch.func``."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import torch

from gridform.errors import GridformError
from gridform.form.gradients.batches import FIRST_ORDER_ONLY, Batches


def wrap(batches: Batches) -> Callable[..., Any]:
    """Return ``solve(q, loads=None, nodes=None)``."""

    def solve(q: Any, loads: Any = None, nodes: Any = None) -> Any:
        """Return the nodes (n, 3) of the form under ``q``, ``loads`` and supports at ``nodes``."""
        tensors = [each for each in (q, loads, nodes) if torch.is_tensor(each)]
        kinds = [each.dtype for each in tensors if each.is_floating_point()]
        kind = reduce(torch.promote_types, kinds) if kinds else torch.float64
        device = tensors[0].device if tensors else None

        def tensor(values: Any) -> Any:
            if torch.is_tensor(values):
                return values.to(dtype=kind, device=device)
            return torch.tensor(np.array(values, dtype=float), dtype=kind, device=device)

        q, loads = tensor(q), tensor([0, 0, 0] if loads is None else loads)
        nodes = None if nodes is None else tensor(nodes)
        members, points = batches.shapes(
            tuple(q.shape), tuple(loads.shape), None if nodes is None else tuple(nodes.shape)
        )
        nodes = None if nodes is None else nodes.expand(points)
        return _Shape.apply(batches, q.expand(members), loads.expand(points), nodes)

    return torch.compiler.disable(solve)


class _Shape(torch.autograd.Function):
    @staticmethod
    def forward(batches: Batches, q: Any, loads: Any, nodes: Any) -> Any:
        return torch.from_numpy(batches.solve(*_arrays(q, loads, nodes))).to(q)

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], output: Any) -> None:
        context.batches = inputs[0]
        context.save_for_backward(*inputs[1:])

    @staticmethod
    def backward(context: Any, by_found: Any) -> tuple[Any, ...]:
        q, loads, nodes = context.saved_tensors
        by_q, by_loads, by_nodes = _PullBack.apply(context.batches, q, loads, nodes, by_found)
        return None, by_q, by_loads, None if nodes is None else by_nodes

    @staticmethod
    def jvp(context: Any, *changes: Any) -> Any:
        raise GridformError(FIRST_ORDER_ONLY)

    @staticmethod
    def vmap(info: Any, axes: tuple[Any, ...], batches: Batches, *tensors: Any) -> tuple[Any, int]:
        return _Shape.apply(batches, *_batch_first(info.batch_size, axes[1:], tensors)), 0


class _PullBack(torch.autograd.Function):
    """The backward pass is a function of its own, so that ``vmap`` and ``jacrev`` can batch it."""

    @staticmethod
    def forward(batches: Batches, q: Any, loads: Any, nodes: Any, by_found: Any) -> tuple[Any, ...]:
        gradients = batches.pull_back(*_arrays(q, loads, nodes, by_found))
        return tuple(torch.from_numpy(each).to(q) for each in gradients)

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], output: Any) -> None:
        """Keep nothing, as there is no backward pass."""

    @staticmethod
    def backward(context: Any, *by_gradients: Any) -> tuple[Any, ...]:
        raise GridformError(FIRST_ORDER_ONLY)

    @staticmethod
    def vmap(info: Any, axes: tuple[Any, ...], batches: Batches, *tensors: Any) -> tuple[Any, Any]:
        batched = _batch_first(info.batch_size, axes[1:], tensors)
        return _PullBack.apply(batches, *batched), (0, 0, 0)


def _arrays(*tensors: Any) -> list[Any]:
    return [None if each is None else each.detach().cpu().double().numpy() for each in tensors]


def _batch_first(size: int, axes: tuple[Any, ...], tensors: tuple[Any, ...]) -> list[Any]:
    def first(tensor: Any, axis: int | None) -> Any:
        return tensor.expand(size, *tensor.shape) if axis is None else tensor.movedim(axis, 0)

    pairs = zip(tensors, axes, strict=True)
    return [None if tensor is None else first(tensor, axis) for tensor, axis in pairs]
