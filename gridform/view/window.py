"""The viewer: step through frames, change what is drawn, and pick members."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyvista as pv

from gridform.model.arrays import Floats
from gridform.view import fields, geometry
from gridform.view.canvas import Canvas, Style
from gridform.view.frames import Frame
from gridform.view.legends import literal
from gridform.view.offscreen import as_png
from gridform.view.symbols import INK

_PICK_PIXELS = 10
_DIAGRAMS = (None, "moment_y", "moment_z", "shear_z", "shear_y", "axial", "torsion")


class Viewer:
    """Frames on a plotter. ``interact`` adds the keys, the mouse and the slider."""

    hints = (
        "←/→ step   m colour members   c colour surface   d diagrams   l loads   a reactions   "
        "click a member   q quit"
    )

    def __init__(
        self,
        frames: Sequence[Frame],
        style: Style,
        *,
        start: int = 0,
        size: Sequence[int] = (1280, 860),
        direction: Floats | None = None,
        off_screen: bool | None = None,
    ) -> None:
        self.frames, self.style, self.place, self.stretch = list(frames), style, start, 1.0
        self.picked: int | None = None
        self.picked_face: int | None = None
        self.plotter = pv.Plotter(off_screen=off_screen, window_size=list(size), title="gridform")
        nodes = self.frame.network.nodes
        self.canvas = Canvas(self.plotter.renderer, (nodes.min(axis=0) + nodes.max(axis=0)) / 2)
        self._pick_actors: list[Any] = []
        self._pressed, self._live = np.zeros(2), False
        self.canvas.draw(self.frame, style)
        self.canvas.aim(direction)
        self.plotter.camera_set = True

    @property
    def frame(self) -> Frame:
        """The frame on show."""
        return self.frames[self.place]

    def redraw(self) -> None:
        """Draw the frame anew, and what is known of the picked member."""
        self._draw()
        self.plotter.render()

    def _draw(self) -> None:
        self.canvas.draw(self.frame, self.style, self.stretch)
        self.canvas.remove(*self._pick_actors)
        text, foot = self.canvas.legends.text, self.canvas.foot
        self._pick_actors = [text(self.hints, (14, foot + 4), 12, "#586274")] if self._live else []
        net, face, words = self.frame.network, self.picked_face, ""
        if self.picked is not None and self.picked < len(net.edges):
            words = self.describe(self.picked)
            self._pick_actors.append(self.canvas.highlight(self.picked))
        elif face is not None and face < len(net._polygons):
            own = (each for each in fields.face_values(self.frame) if not each.on_nodes)
            lines = filter(None, (each.line(face, self.canvas.units) for each in own))
            words = "\n".join([f"face {face}", *lines])
            self._pick_actors.append(self.canvas.highlight_face(self.frame, face))
        if words:
            self._pick_actors.append(label := text(words, (14, foot + 30), 15))
            label.GetTextProperty().SetBackgroundColor(1, 1, 1)
            label.GetTextProperty().SetBackgroundOpacity(0.85)
        self.plotter.renderer.ResetCameraClippingRange()

    def describe(self, member: int) -> str:
        """Return a member's values, a line each."""
        lines = (each.line(member, self.canvas.units) for each in fields.member_values(self.frame))
        return "\n".join([self.frame.network.name_members(member), *filter(None, lines)])

    def png(self) -> bytes:
        """Return the picture. It is drawn at twice the size, for smooth edges."""
        self.plotter.enable_anti_aliasing("ssaa")
        self.plotter.render()
        return as_png(self.plotter.screenshot(return_img=True))

    def interact(self) -> None:
        """Make the window respond."""
        from vtkmodules.vtkInteractionStyle import vtkInteractorStyleTrackballCamera

        self._live, self.canvas.heading_share = True, 0.77
        self._draw()
        self.mouse = mouse = vtkInteractorStyleTrackballCamera()
        self.plotter.iren.style = mouse
        self.plotter.iren.interactor.SetInteractorStyle(mouse)
        mouse.AddObserver("LeftButtonPressEvent", lambda *_: self.press(self._pointer()))
        mouse.AddObserver("LeftButtonReleaseEvent", lambda *_: self.release(self._pointer()))
        mouse.AddObserver("MouseMoveEvent", lambda *_: self.move(self._pointer()))
        # VTK's own letters would turn the picture to wireframe, or to stereo.
        mouse.AddObserver("CharEvent", lambda *_: None)
        for key, action in self.keys().items():
            self.plotter.add_key_event(key, action)
        self.add_sliders()

    def keys(self) -> dict[str, Callable[[], object]]:
        """Return what each key does."""

        def cycle(name: str, choices: Sequence[Any]) -> Callable[[], None]:
            def action() -> None:
                usable = [each for each in choices if self._offers(name, each)]
                now = getattr(self.style, name)
                if now == "auto":
                    now = "warp" if "warp" in usable else "plain"
                place = usable.index(now) + 1 if now in usable else 0
                setattr(self.style, name, usable[place % len(usable)] if usable else now)
                self.redraw()

            return action

        return {
            "q": self.plotter.iren.terminate_app,
            "r": self.recentre,
            "Right": lambda: self.step(1),
            "Left": lambda: self.step(-1),
            "m": cycle("members", fields.COLOURINGS),
            "c": cycle("surface", fields.SURFACES[1:]),
            "d": cycle("diagram", _DIAGRAMS),
            "l": cycle("loads", (True, False)),
            "a": cycle("reactions", (True, False)),
        }

    def recentre(self) -> None:
        """Go back to the first view."""
        self.canvas.aim()
        self.redraw()

    def step(self, by: int) -> None:
        """Go to a later or earlier frame."""
        self.place = (self.place + by) % len(self.frames)
        self.redraw()

    def add_sliders(self) -> None:
        """Add the slider for the deformation, if any frame moves."""

        def stretch(value: float) -> None:
            self.stretch = value
            self.redraw()

        if any(frame.moves is not None for frame in self.frames):
            self.slider("deformation", 0, (0.0, 3.0), 1.0, stretch)

    def slider(
        self,
        title: str,
        row: int,
        ends: tuple[float, float],
        value: float,
        act: Callable[[float], None],
    ) -> Any:
        """Add a slider at the upper right, and return its representation."""
        height = 0.93 - 0.075 * row
        widget = self.plotter.add_slider_widget(
            lambda _: None,
            ends,
            value=value,
            title=literal(title),
            pointa=(0.78, height),
            pointb=(0.98, height),
            color=INK,
            style=None,
            title_height=0.018,
            slider_width=0.025,
            tube_width=0.004,
        )
        shown = widget.GetRepresentation()
        shown.ShowSliderLabelOff()
        shown.SetSliderLength(0.012)
        shown.SetEndCapLength(0.0)
        shown.SetEndCapWidth(0.0)
        widget.AddObserver("InteractionEvent", lambda *_: act(shown.GetValue()))
        return shown

    def press(self, pixel: Floats) -> None:
        """Start to turn the view."""
        self._pressed = pixel
        self.mouse.OnLeftButtonDown()

    def move(self, pixel: Floats) -> None:
        """Turn the view, if a button is down."""
        self.mouse.OnMouseMove()

    def release(self, pixel: Floats) -> None:
        """Pick the member or the cloth under a click."""
        self.mouse.OnLeftButtonUp()
        ends, members = self.canvas.pieces
        if np.abs(pixel - self._pressed).max() > 3:
            return
        self.picked = self.picked_face = None
        if len(members):
            piece, distance = geometry.nearest_segment(self.canvas.on_screen(ends)[..., :2], pixel)
            self.picked = int(members[piece]) if distance <= _PICK_PIXELS else None
        if self.picked is None and self.frame.cloth is not None:
            pixels = self.canvas.on_screen(self.canvas.nodes)
            self.picked_face = geometry.face_under(self.frame.network, pixels, pixel)
        self.redraw()

    def _pointer(self) -> Floats:
        return np.array(self.plotter.iren.interactor.GetEventPosition(), dtype=float)

    def _offers(self, name: str, choice: Any) -> bool:
        if name == "members":
            return fields.member_colours(self.frame, choice) is not None
        plain = name != "surface" or choice in ("plain", "none")
        return plain or fields.surface_values(self.frame, choice) is not None
