"""A window, or a picture, that follows a file as it changes."""

import signal
import textwrap
import time
from collections.abc import Iterator
from contextvars import copy_context
from pathlib import Path
from queue import SimpleQueue
from threading import Event, Thread
from typing import Any

import numpy as np

from gridform.errors import GridformError
from gridform.interactive.console import explained, say, watched
from gridform.interactive.showing import colours_lacking, show, sight_of, viewer_of
from gridform.interactive.watching import Job, Outcome
from gridform.model.network import Network
from gridform.view import display

_TICK_MILLISECONDS = 20
_RED = "#b2182b"


def follow(job: Job, screenshot: Path | None, look: dict[str, Any]) -> None:
    """Show what a job returns after each save, until the window is closed."""
    if screenshot is not None:
        return _follow_in_picture(job, screenshot, look)
    display.require_screen()
    stop, working, waiting = Event(), Event(), SimpleQueue[Outcome]()

    def work(check: Any) -> Any:
        working.set()
        try:
            return job(check)
        finally:
            working.clear()

    outcomes = watched(work, "The window waits for a result that it can show.", stop)
    first = next(each for each in outcomes if each.error is None)
    follower = Follower(viewer_of(first.value, **look))
    # Solving in a thread of its own leaves the model free to be turned meanwhile.
    worker = Thread(target=copy_context().run, args=(_pass_on, outcomes, waiting), daemon=True)

    def tick(*_: object) -> None:
        # Some builds of VTK hold Python's lock between ticks, so the worker gets its time here.
        time.sleep(_TICK_MILLISECONDS / 1000 if working.is_set() else 0.001)
        while not waiting.empty():
            follower.take(waiting.get())

    viewer = follower.viewer
    viewer.interact()
    # On Windows and macOS a timer needs its window. The style's own use of timers is not wanted.
    viewer.plotter.iren.initialize()
    viewer.mouse.AddObserver("TimerEvent", tick)
    viewer.plotter.iren.interactor.CreateRepeatingTimer(_TICK_MILLISECONDS)
    # VTK would turn Ctrl+C into an abrupt exit.
    before = signal.signal(signal.SIGINT, lambda *_: viewer.plotter.iren.terminate_app())
    worker.start()
    try:
        viewer.plotter.show()
    finally:
        signal.signal(signal.SIGINT, before)
        stop.set()
        worker.join(5)


def _follow_in_picture(job: Job, screenshot: Path, look: dict[str, Any]) -> None:
    display.require_opengl()

    def draw(check: Any) -> None:
        show(job(check), screenshot=screenshot, **look)
        say(f"Written to {screenshot}.")

    for _ in watched(draw, f"{screenshot} was not changed."):
        pass


def _pass_on(outcomes: Iterator[Outcome], waiting: SimpleQueue[Outcome]) -> None:
    for outcome in outcomes:
        waiting.put(outcome)


class Follower:
    """Puts each new result in a viewer, and keeps the user's view of it."""

    def __init__(self, viewer: Any) -> None:
        self.viewer, self._warning = viewer, None
        self._has_slider = any(frame.moves is not None for frame in viewer.frames)

    def take(self, outcome: Outcome) -> None:
        """Show a result, or else say over the last good one that it is out of date."""
        viewer, error = self.viewer, outcome.error
        if self._warning is not None:
            viewer.canvas.remove(self._warning)
            self._warning = None
        try:
            if error is None:
                self._replace(outcome.value)
        except GridformError as refusal:
            error = refusal
        if error is not None:
            width, height = viewer.plotter.window_size
            words = f"This is out of date. {explained(error)}"
            lines = textwrap.wrap(words, max(width // 11, 20), max_lines=5)
            place = (14, height - 130 - 19 * len(lines))
            self._warning = text = viewer.canvas.legends.text("\n".join(lines), place, 16, _RED)
            text.GetTextProperty().SetBackgroundColor(1, 1, 1)
            text.GetTextProperty().SetBackgroundOpacity(0.85)
        viewer.redraw()

    def _replace(self, thing: Any) -> None:
        viewer, style, sight = self.viewer, self.viewer.style, sight_of(thing)
        before, names = viewer.frame, [frame.name for frame in sight.frames]
        viewer.place = names.index(before.name) if before.name in names else sight.start
        viewer.frames, style.units, style.title = sight.frames, sight.units, sight.title
        for name in colours_lacking(viewer.frame, style.surface, style.members):
            setattr(style, name, getattr(type(style), name))
        old, new = before.network, viewer.frame.network
        if not np.array_equal(old.edges, new.edges):
            viewer.picked = None
        if not self._has_slider and any(frame.moves is not None for frame in viewer.frames):
            self._has_slider = True
            viewer.add_sliders()
        was_whole = self._whole_in_view()
        if elsewhere := not _alike_in_place(old, new):
            viewer.canvas.origin = _centre(new)
        viewer.canvas.draw(viewer.frame, style, viewer.stretch)
        # A user who has zoomed in on a part stays there.
        if elsewhere or (was_whole and not self._whole_in_view()):
            viewer.canvas.aim(np.negative(viewer.plotter.camera.direction))

    def _whole_in_view(self) -> bool:
        pixels = self.viewer.canvas.on_screen(self.viewer.canvas.nodes)[:, :2]
        return bool(((pixels >= 0) & (pixels <= self.viewer.plotter.window_size)).all())


def _centre(network: Network) -> Any:
    return (network.nodes.min(axis=0) + network.nodes.max(axis=0)) / 2


def _alike_in_place(old: Network, new: Network) -> bool:
    """Say whether a camera that showed one net shows the other."""
    near = np.linalg.norm(_centre(new) - _centre(old)) <= old.size / 2
    return bool(near and old.size / 2 <= new.size <= 2 * old.size)
