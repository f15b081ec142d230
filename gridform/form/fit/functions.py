"""A function of a few nodes or of a member as a term, with sparse derivatives by differences.

Each row depends on its own item alone, so one call moves the same input of every row at once.
The number of calls does not grow with the net.
"""

from collections.abc import Callable, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.form.fit.quantities import MemberQuantities, NodeQuantities, no_quantity
from gridform.form.fit.terms import Blocks, Layout, Term
from gridform.geometry.differences import coordinates_of
from gridform.model.advice import worded
from gridform.model.arrays import Floats, Indices, as_floats, listing

_STEP = 1e-5
# Second differences take a call for each pair of inputs. Wider rows learn them from the steps.
_MOST_PAIRED = 6
# After a step of this share of a large change, one-sided differences are exact enough.
_FAR = 3e-3


class FunctionTerm(Term):
    """``function`` of the quantities of ``items``: members (k,), or nodes (k,) or (k, s)."""

    def __init__(
        self,
        layout: Layout,
        name: str,
        applies_to: str,
        items: Indices,
        function: Callable[[Any], Any],
        gradient: Callable[[Any], Any] | None = None,
    ) -> None:
        super().__init__(layout, name, applies_to, items)
        if not items.size:
            raise InputError(f"{name} is given no {applies_to}s.")
        self._function, self._gradient = function, gradient
        self._last: tuple[Floats, Blocks] | None = None
        state = layout.state(layout.start)
        self._hold(NodeQuantities.names)
        probe = self._view(state[self._columns] + self._offsets)
        self.shape = self._call(probe).shape
        self.read = tuple(each for each in probe.names if each in vars(probe))
        if not self.read:
            raise InputError(f"{name}: its function must read {' or '.join(probe.names)}.")
        self._hold(self.read)

    def values(self, state: Floats) -> Floats:
        return self._at(state[self._columns] + self._offsets)

    def slopes(self, state: Floats, sizes: Floats) -> Blocks:
        inputs, sizes = state[self._columns] + self._offsets, sizes[self._columns]
        # Powers of two add exactly, even to survey coordinates.
        steps = np.exp2(
            np.round(np.log2(np.maximum(_STEP * sizes, 1e-13 * np.abs(inputs)) + 1e-300))
        )
        steps *= sizes > 0
        paired = inputs.shape[1] <= _MOST_PAIRED
        if self._gradient is None or paired or self._last is None:
            shift = np.zeros(inputs.shape)
            if self.applies_to == "member":
                # Stay on one side of q = 0, where a function of abs(q) has its kink.
                q = inputs[:, 3]
                shift[:, 3] = np.copysign(np.maximum(np.abs(q), 2 * steps[:, 3]), q) - q
            far = self._last is not None and (np.abs(inputs - self._last[0]) > _FAR * sizes).any()
            slopes, bends = self._differences(
                inputs + shift, steps, paired, bool(far and not paired)
            )
            slopes -= np.einsum("kdvw,kw->kdv", np.nan_to_num(bends), shift)
        if self._gradient is not None:
            given = np.where(sizes[:, None] > 0, self._given(inputs), 0.0)
            if self._last is None:
                self._check_gradient(inputs, steps, sizes)
            slopes = given
        self.require_finite(slopes, "no slope")
        if self._last is not None and not paired:
            bends = _secant(*self._last, inputs, slopes, sizes)
        bends[~np.isfinite(bends)] = 0.0
        self._last = inputs, Blocks(self._columns, slopes, bends)
        return self._last[1]

    def require_separate_rows(self) -> None:
        """Refuse a function whose rows share inputs: its differences would be wrong."""
        layout, random = self.layout, np.random.default_rng(0)
        inputs = layout.state(layout.start)[self._columns] + self._offsets
        nudges = 1e-2 * layout.sizes(layout.start)[self._columns] * random.random(inputs.shape)
        still, moved = self._at(inputs), self._at(inputs + nudges)
        for half in (np.arange(len(inputs)) % 2 == 0, random.random(len(inputs)) < 0.5):
            mixed = self._at(inputs + nudges * half[:, None])
            apart = np.abs(mixed - np.where(half[:, None], moved, still))
            shared = (
                apart > 1e-6 * np.abs(moved - still) + 1e-11 * np.abs(np.nan_to_num(still)).max()
            )
            if (rows := np.flatnonzero(shared.any(axis=1))).size:
                raise InputError(
                    f"{self.name}: each row must depend on its own {self.applies_to}s alone, but "
                    f"others change {listing('row', rows, len(rows))}. Give rows of nodes for a "
                    f"function of several, or use {worded('EvenAim', scene='an even aim')} for a "
                    "spread about the mean.",
                    **self.places(rows),
                )

    def _hold(self, names: tuple[str, ...]) -> None:
        """Choose the entries of the state that are the function's inputs."""
        layout, items, self._held = self.layout, self.items, names
        self._offsets: Floats | float = 0.0
        if self.applies_to == "member":
            self._columns = layout.member_columns(items)
            return
        columns = {"positions": coordinates_of(items), "reactions": layout.reaction_columns(items)}
        self._columns = np.hstack([columns[each] for each in names])
        origin = np.tile(layout.origin, items.size // len(items))
        self._offsets = np.concatenate([origin * (each == "positions") for each in names])
        self._drawn = layout.network.nodes[items]

    def _view(self, inputs: Floats) -> MemberQuantities | NodeQuantities:
        if self.applies_to == "member":
            return MemberQuantities(inputs)
        return NodeQuantities(inputs, self._drawn, self._held)

    def _call(self, view: MemberQuantities | NodeQuantities) -> Floats:
        try:
            with np.errstate(all="ignore"):
                values = as_floats(self._function(view), "its values")
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        except AttributeError as error:
            if error.obj is not view:
                raise
            raise InputError(f"{self.name}: {no_quantity(str(error.name), view.names)}") from None
        count = len(self.items)
        sound = values.ndim in (1, 2) and len(values) == count and values.size
        if not sound or values.shape != (self.shape or values.shape):
            wanted = self.shape or f"({count},) or ({count}, d)"
            raise InputError(
                f"{self.name}: its function is given {count} rows, for "
                f"{self.place(np.arange(count))}, so it must return shape {wanted}, not "
                f"{values.shape}."
            )
        return values

    def _at(self, inputs: Floats) -> Floats:
        return self._call(self._view(inputs)).reshape(len(inputs), -1).copy()

    def _differences(
        self, inputs: Floats, steps: Floats, paired: bool, one_sided: bool = False
    ) -> tuple[Floats, Floats]:
        here, width = self._at(inputs), inputs.shape[1]
        used = np.flatnonzero(steps.any(axis=0)).tolist()
        if self.applies_to == "member" and not {"q", "forces"} & {*self.read}:
            used = used[:3]

        def change(sense: float, *entries: int) -> Floats:
            moved = inputs.copy()
            for entry in entries:
                moved[:, entry] += sense * steps[:, entry]
            return self._at(moved) - here

        ahead, behind = np.zeros((2, *here.shape, width))
        for entry in used:
            ahead[..., entry] = change(1, entry)
            behind[..., entry] = -ahead[..., entry] if one_sided else change(-1, entry)
        widths = np.where(steps > 0, steps, np.inf)[:, None]
        bends = np.zeros((*ahead.shape, width))
        if paired:
            bends[..., np.arange(width), np.arange(width)] = ahead + behind
            for one, other in combinations(used, 2):
                both = change(1, one, other) - ahead[..., one] - ahead[..., other]
                bends[..., one, other] = bends[..., other, one] = both
            # Rounding must not pass for curvature.
            noise = 2e-15 * (np.abs(here) + np.abs(ahead * inputs[:, None] / widths).sum(axis=2))
            bends *= np.abs(bends) > noise[..., None, None]
            bends /= widths[..., None] * widths[..., None, :]
        return (ahead - behind) / (2 * widths), bends

    def _given(self, inputs: Floats) -> Floats:
        assert self._gradient is not None
        given, view = self._gradient(self._view(inputs)), self._view(inputs)
        if not isinstance(given, Mapping) or {*given} != {*self.read}:
            raise InputError(
                f"{self.name}: its gradient must return a dict with the derivatives by "
                f"{' and '.join(self.read)}, which its function reads."
            )
        parts = []
        for name, value in given.items():
            slopes = as_floats(value, f"{self.name}'s gradient")
            if slopes.shape != (wanted := self.shape + getattr(view, name).shape[1:]):
                raise InputError(
                    f"{self.name}: its gradient by {name} must have shape {wanted}, not "
                    f"{slopes.shape}."
                )
            depth = int(np.prod(self.shape[1:]))
            parts.append(view._chain(name, slopes.reshape(len(inputs), depth, -1)))
        return np.sum(parts, axis=0)

    def _check_gradient(self, inputs: Floats, steps: Floats, sizes: Floats) -> None:
        # A symmetric start hides some errors, and may sit on a kink.
        inputs = inputs + 1e-2 * sizes * np.random.default_rng(0).random(inputs.shape)
        expected = self._differences(inputs, steps, paired=False)[0] * sizes[:, None]
        apart = np.abs(self._given(inputs) * sizes[:, None] - expected).sum(axis=(1, 2))
        size = np.abs(expected).sum(axis=(1, 2))
        if (rows := np.flatnonzero(apart > 1e-3 * size + 1e-6 * np.nanmax(size))).size:
            raise InputError(
                f"{self.name}: its gradient is not its function's derivative at "
                f"{self.place(rows)}. Correct it, or leave it out.",
                **self.places(rows),
            )


def _secant(before: Floats, last: Blocks, inputs: Floats, slopes: Floats, sizes: Floats) -> Floats:
    """Update each row's second derivatives from its last step: Powell's symmetric formula."""
    assert last.bends is not None
    step = inputs - before
    dual = step / np.where(sizes > 0, sizes, np.inf) ** 2
    length = (step * dual).sum(axis=1, keepdims=True)
    dual /= np.where(length > 1e-12, length, np.inf)
    miss = slopes - last.slopes - np.einsum("kdvw,kw->kdv", last.bends, step)
    miss -= 0.5 * np.einsum("kdv,kv->kd", miss, step)[..., None] * dual[:, None]
    half = miss[..., None] * dual[:, None, None]
    return last.bends + half + half.swapaxes(2, 3)
