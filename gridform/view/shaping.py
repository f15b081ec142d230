"""Live form-finding: sliders for the force densities, and supports that can be dragged."""

from collections.abc import Callable, Sequence
from textwrap import fill
from typing import Any

import numpy as np

from gridform.errors import GridformError
from gridform.form.constraints.base import Constraint
from gridform.form.reshaping import Reshaping
from gridform.model.arrays import Floats, Indices, as_values, row_norms
from gridform.model.loads import Loads
from gridform.model.membranes import Membrane
from gridform.model.network import Network
from gridform.view.canvas import Style
from gridform.view.frames import frame_of
from gridform.view.legends import literal
from gridform.view.window import Viewer

_MOST_SLIDERS = 9
_DECADES = 2.0
_GRIP_PIXELS = 12


class LiveViewer(Viewer):
    """A form that is solved again on every change. A change that fails is not kept.

    ``save`` is given the net and the force densities, and returns a sentence to show.
    """

    hints = "drag a support (Shift: only in z)   s save   c colours   click a member   q quit"

    def __init__(
        self,
        network: Network,
        q: Any,
        loads: Loads,
        constraints: Sequence[Constraint],
        save: Callable[[Network, Floats], str],
        style: Style,
        membranes: Sequence[Membrane] = (),
        **options: Any,
    ) -> None:
        self._reshaping, self._save = Reshaping(loads, constraints, membranes), save
        self.form = self._reshaping.solve(network, q)
        self.network, self.q = network, as_values(q, len(network.edges), "q")
        self._start, self.groups = self.q, slider_groups(network)
        self._dragged: int | None = None
        self._status: Any = None
        super().__init__([frame_of("live form", self.form)], style, **options)

    def keys(self) -> dict[str, Callable[[], object]]:
        """Add the key that saves."""

        def save() -> None:
            try:
                self._say(self._save(self.network, self.q))
            except GridformError as error:
                self._say(str(error))
            self.plotter.render()

        return super().keys() | {"s": save}

    def add_sliders(self) -> None:
        """Add a slider for each group, from a hundredth to a hundred times its q."""
        self._sliders = {}
        for row, name in enumerate(self.groups):

            def act(value: float, name: str = name) -> None:
                self.scale_group(name, 10**value)

            self._sliders[name] = self.slider(
                self._title(name), row, (-_DECADES, _DECADES), 0.0, act
            )

    def scale_group(self, name: str, factor: float) -> None:
        """Set the factor on a group's first force densities."""
        q = self.q.copy()
        q[self.groups[name]] = factor * self._start[self.groups[name]]
        self._solve(self.network, q)
        self._sliders[name].SetTitleText(literal(self._title(name)))

    def press(self, pixel: Floats) -> None:
        """Take hold of a support, if one is under the pointer."""
        supports = np.flatnonzero(self.network.fixed.any(axis=1))
        misses = row_norms(self.canvas.on_screen(self.canvas.nodes[supports])[:, :2] - pixel)
        if supports.size and misses.min() <= _GRIP_PIXELS:
            self._dragged = int(supports[misses.argmin()])
        else:
            super().press(pixel)

    def move(self, pixel: Floats) -> None:
        """Move the support that is held, in the plane of the screen or straight up."""
        if (node := self._dragged) is None:
            super().move(pixel)
            return
        place = self.canvas.nodes[node]
        here, above = self.canvas.on_screen(np.array([place, place + np.eye(3)[2]]))
        step = self.canvas.in_space(np.append(pixel, here[2])) - place
        if self.plotter.iren.interactor.GetShiftKey() and (up := (above - here)[:2]).any():
            step = np.array([0.0, 0.0, (pixel - here[:2]) @ up / (up @ up)])
        nodes = self.network.nodes.copy()
        nodes[node] += step * self.network.fixed[node]
        self._solve(self.network.with_nodes(nodes), self.q)

    def release(self, pixel: Floats) -> None:
        """Let go."""
        if self._dragged is None:
            super().release(pixel)
        self._dragged = None

    def _solve(self, network: Network, q: Floats) -> None:
        try:
            self.form = self._reshaping.solve(network, q)
        except GridformError as error:
            self._say(f"Not solved, so the last form stays. {error}")
        else:
            self.network, self.q = network, q
            self.frames = [frame_of("live form", self.form)]
            self._say("")
        self.redraw()

    def _say(self, words: str) -> None:
        if self._status is not None:
            self.canvas.remove(self._status)
        self.status = words
        place = np.multiply(self.plotter.window_size, (0.3, 0.94))
        self._status = self.canvas.legends.text(fill(words, 70), place, 14)
        self._status.GetTextProperty().SetVerticalJustificationToTop()

    def _title(self, name: str) -> str:
        return f"{name}: q = {self.q[self.groups[name]].mean():.3g}"


def slider_groups(network: Network) -> dict[str, Indices]:
    """Share the members that can move among the groups, each going to its smallest."""
    names = sorted(network.member_groups, key=lambda name: -len(network.member_groups[name]))
    names = names[:_MOST_SLIDERS]
    owner = np.full(len(network.edges), -1)
    for place, name in enumerate(names):
        owner[network.member_groups[name]] = place
    acting = ~network.fixed[network.edges].all(axis=(1, 2))
    rest = "other members" if names else "all"
    return {
        name: np.flatnonzero(owner == place)
        for place, name in [*enumerate(names), (-1, rest)]
        if (acting & (owner == place)).any()
    }
