"""Draw one frame with a VTK renderer."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridform.model.arrays import Floats
from gridform.model.colours import SLACK, UNKNOWN, Bands, second_bands
from gridform.model.units import Units, number
from gridform.view import fields, geometry, meshes, symbols
from gridform.view.frames import Frame
from gridform.view.legends import Legends
from gridform.view.meshes import rgb
from gridform.view.symbols import GHOST, INK, MARK, PLAIN, SKIN

_MOST_TUBES = 12_000


@dataclass
class Style:
    """What to draw of a frame. ``scale`` None is a round factor that shows the movement."""

    scale: float | None = None
    surface: str = "auto"
    diagram: str | None = None
    loads: bool = True
    reactions: bool = True
    units: dict[str, str] = field(default_factory=dict)
    title: str = ""
    members: str = "force"


class Canvas:
    """A renderer, and the actors of the frame on it. Coordinates are kept near the origin.

    Attributes:
        heading_share: How much of the width the heading may take.
        foot: The height in pixels that the colour keys take.
    """

    def __init__(self, renderer: Any, origin: Floats) -> None:
        self.renderer, self.origin, self.legends = renderer, origin, Legends(renderer)
        self.heading_share, self.foot = 1.0, 0
        self._actors: list[Any] = []
        self._notes: list[tuple[str, str]] = []
        self._keys: list[tuple[str, Bands]] = []
        self._extent: list[Floats] = []
        self.pieces = geometry.Segments(np.zeros((0, 2, 3)), np.zeros(0, np.intp))
        renderer.SetBackground(1, 1, 1)

    def draw(self, frame: Frame, style: Style, stretch: float = 1.0) -> None:
        """Replace what is drawn. ``stretch`` is a further factor on the movement."""
        self.remove(*self._actors)
        self._actors, self._notes, self._keys, self._extent = [], [], [], []
        self._style, self.units = style, Units(style.units)
        drawn = frame.network.nodes - self.origin
        usual = frame.is_mode or style.scale is None
        scale = stretch * (geometry.usual_scale(frame) if usual else style.scale or 0.0)
        self.nodes = drawn if frame.moves is None else drawn + scale * frame.moves
        self.pieces = geometry.segments(frame, drawn, scale)
        self._size, self._radius = frame.network.size or 1.0, geometry.radius(frame.network)
        bent = len(self.pieces.ends) > len(frame.network.edges)
        if bent or np.abs(self.nodes - drawn).max() > 1e-6 * self._size:
            self._add(meshes.lines(drawn[frame.network.edges]), GHOST)
            if scale and not frame.is_mode:
                self._notes.append((f"displacements × {number(scale, 3)}", PLAIN))
        self._members(frame)
        self._surface(frame)
        self._diagram(frame, drawn, scale)
        self._symbols(frame)
        if frame.is_mode and frame.beam_moves is None and len(drawn) <= symbols.MOST_ARROWS:
            self._glyphs(drawn, self.nodes - drawn, PLAIN)
        heading = f"{style.title}: {frame.name}" if style.title else frame.name
        keys, self.foot = self.legends.keys(self._keys)
        self._actors += keys + self.legends.heading(heading, self._notes, self.heading_share)

    def remove(self, *actors: Any) -> None:
        """Take actors out of the picture."""
        for actor in actors:
            self.renderer.RemoveViewProp(actor)

    def highlight(self, member: int) -> Any:
        """Mark a member, and return the actor."""
        ends = self.pieces.ends[self.pieces.members == member]
        return self._show(meshes.tubes(ends, 1.3 * self._radius, 10), MARK)

    def highlight_face(self, frame: Frame, face: int) -> Any:
        """Mark a face, and return the actor."""
        polygons = frame.network._polygons
        sides = self.nodes[polygons.sides()[polygons.face_of == face]]
        return self._show(meshes.tubes(sides, 0.6 * self._radius, 6), MARK)

    def aim(self, direction: Floats | None = None) -> None:
        """Point the camera at what is drawn, and fill the window with it."""
        usual, flat = geometry.view_direction(self.nodes)
        towards = usual if direction is None else direction
        upright = np.hypot(towards[0], towards[1]) > 1e-6
        camera = self.renderer.GetActiveCamera()
        camera.ParallelProjectionOn()
        camera.SetFocalPoint(0, 0, 0)
        camera.SetPosition(*towards)
        camera.SetViewUp((0, 0, 1) if upright else (0, 1, 0))
        self.renderer.ResetCamera()
        axes = _as_array(camera.GetModelViewTransformMatrix())
        points = np.vstack([self.nodes, self.pieces.ends.reshape(-1, 3), *self._extent])
        seen = points @ axes[:2, :3].T + axes[:2, 3]
        low, high = seen.min(axis=0), seen.max(axis=0)
        width, height = self.legends.size
        # The model keeps clear of the words above it and the keys below.
        top, foot = np.minimum([44 + 19 * len(self._notes), self.foot], 0.3 * height)
        reach = high - low + (0.06 if flat else 0.03) * self._size
        pixel = max(reach[0] / (0.96 * width), reach[1] / (height - top - foot))
        shift = ((low + high) / 2 + [0, (top - foot) / 2 * pixel]) @ axes[:2, :3]
        camera.SetPosition(*camera.GetPosition() + shift)
        camera.SetFocalPoint(*camera.GetFocalPoint() + shift)
        camera.SetParallelScale(pixel * height / 2)
        self.renderer.ResetCameraClippingRange()

    def on_screen(self, points: Floats) -> Floats:
        """Return the pixel and the depth of each point."""
        clip = points @ self._projection()[:, :3].T + self._projection()[:, 3]
        return (clip[..., :3] / clip[..., 3:] + [1, 1, 0]) * self._half_window()

    def in_space(self, pixel: Floats) -> Floats:
        """Undo ``on_screen`` for one point."""
        clip = np.append(pixel / self._half_window() - [1, 1, 0], 1.0)
        point = np.linalg.solve(self._projection(), clip)
        return point[:3] / point[3]

    def _half_window(self) -> Floats:
        return np.append(np.array(self.legends.size) / 2, 1.0)

    def _projection(self) -> Floats:
        aspect, camera = self.renderer.GetTiledAspectRatio(), self.renderer.GetActiveCamera()
        return _as_array(camera.GetCompositeProjectionTransformMatrix(aspect, -1, 1))

    def _add(self, mesh: Any, colour: str | None = None, **look: Any) -> None:
        if mesh.GetNumberOfPoints():
            self._actors.append(self._show(mesh, colour, **look))

    def _show(self, mesh: Any, colour: str | None, **look: Any) -> Any:
        self.renderer.AddActor(actor := meshes.actor(mesh, colour, **look))
        return actor

    def _keyed(self, values: fields.Field) -> tuple[Bands, np.ndarray]:
        """Give a field a key, and return its bands and the band of each value."""
        bands, places = values.banded(self.units)
        self._keys.append((self.units[values.kind].heading(values.name), bands))
        return bands, places

    def _members(self, frame: Frame) -> None:
        ends, members = self.pieces
        count = len(frame.network.edges)
        colours, widths = rgb([PLAIN])[np.zeros(count, np.intp)], geometry.widths(frame)
        if (values := fields.usual_colours(frame, self._style.members)) is not None:
            bands, places = self._keyed(values)
            colours = rgb([*bands.colours, UNKNOWN])[places]
            if np.isnan(values.values).any():
                self._notes.append(("pale members have no value", PLAIN))
        if (slack := getattr(frame.source, "slack", np.zeros(count, bool))).any():
            colours[slack], widths[slack] = rgb([SLACK]), 0.55
            self._notes.append((f"slack cables: {slack.sum()}", "#4c8f00"))
        if frame.structure is not None and (rigid := frame.structure.rigid).any():
            self._add(meshes.tubes(ends[rigid[members]], 1.8 * self._radius, 4), INK, ambient=0.3)
            self._notes.append((f"rigid links: {rigid.sum()}", INK))
            ends, members = ends[~rigid[members]], members[~rigid[members]]
        colours, widths = colours[members], widths[members]
        options: dict[str, Any] = {"ambient": 0.45, "diffuse": 0.6}
        if len(members) <= _MOST_TUBES:
            self._add(meshes.coloured_tubes(ends, colours, self._radius * widths), **options)
            return
        pixels = np.ceil(2.5 * widths)
        for width in np.unique(pixels):
            lines = meshes.lines(ends[pixels == width], colours[pixels == width])
            self._add(lines, pixels=width, lit=False, **options)

    def _surface(self, frame: Frame) -> None:
        polygons, surface = frame.network._polygons, self._style.surface
        if not len(polygons) or surface == "none":
            return
        mesh = meshes.faces(self.nodes, polygons.corners, polygons.starts)
        if (values := fields.surface_values(frame, surface)) is None:
            self._add(mesh, SKIN, opacity=0.3 if frame.cloth is None else 0.8, ambient=0.35)
        else:
            smooth = frame.cloth is not None
            self._paint(mesh, values, ambient=0.5, diffuse=0.55, smooth=smooth)
        for each in symbols.traces(frame):
            radius = each.width * 0.2 * self._radius
            self._add(meshes.tubes(each.pieces(self.nodes), radius, 4), each.colour, lit=False)
            self._notes += [(each.name, each.colour)] * bool(each.name)

    def _paint(self, mesh: Any, values: fields.Field, **options: Any) -> None:
        """Add faces in bands of colour. Between nodes, the bands' limits are contour lines."""
        bands, places = self._keyed(values)
        count = len(bands.colours)
        at = np.where(places < count, places + 0.5, np.nan)
        if values.on_nodes and count > 1:
            shown = values.values * self.units[values.kind].factor
            at = np.interp(shown, bands.edges, range(count + 1)).clip(places + 0.01, places + 0.99)
        meshes.paint(mesh, at, values.on_nodes)
        self._add(mesh, palette=rgb([*bands.colours, UNKNOWN]), **options)

    def _diagram(self, frame: Frame, drawn: Floats, scale: float) -> None:
        name = self._style.diagram
        if name is None or (found := geometry.diagram(frame, drawn, scale, name)) is None:
            return
        strips, values = found
        index = np.arange(strips.size // 3).reshape(strips.shape[:3])
        quads = np.stack([index[:, :-1, 0], index[:, 1:, 0], index[:, 1:, 1], index[:, :-1, 1]], -1)
        mesh = meshes.faces(strips, quads)
        title = name.replace("_", " ").capitalize()
        kind = "moment" if name.startswith(("moment", "torsion")) else "force"
        along = fields.Field(title, np.repeat(values.ravel(), 2), kind, on_nodes=True)
        self._paint(mesh, along._replace(scale=second_bands), lit=False)
        outline = np.stack([strips[:, :-1, 1], strips[:, 1:, 1]], axis=2).reshape(-1, 2, 3)
        self._add(meshes.lines(outline), INK)
        self._extent.append(strips.reshape(-1, 3))

    def _symbols(self, frame: Frame) -> None:
        held, partly = symbols.supports(frame)
        size = 11 if len(held) + len(partly) <= 100 else 5
        self._points(self.nodes[held], INK, size)
        self._points(self.nodes[partly], symbols.PART_HELD, size)
        if (coils := symbols.coils(frame)) is not None:
            pieces = coils.pieces(self.nodes)
            self._add(meshes.lines(pieces), symbols.SPRING, pixels=3, lit=False)
            self._notes.append(("springs", symbols.SPRING))
            self._extent.append(pieces.reshape(-1, 3))
        for each in symbols.arrows(frame):
            if getattr(self._style, f"{each.name}s"):
                tails = self.nodes[each.nodes] + each.offsets
                self._glyphs(tails, each.vectors, each.colour)
                self._extent += [tails, tails + each.vectors]
                largest = self.units.write(each.largest, "force")
                self._notes.append((f"largest {each.name} {largest}", each.colour))
        if frame.marked:
            self._points(self.nodes[list(frame.marked)], MARK, 13)
            self._notes.append(("nodes at fault", MARK))

    def _points(self, points: Floats, colour: str, size: int) -> None:
        if len(points) > 2000:
            self._add(meshes.dots(points), colour, pixels=3)
        else:
            radius = size * 0.17 * max(self._radius, 0.002 * self._size)
            self._add(meshes.balls(points, radius), colour)

    def _glyphs(self, tails: Floats, arrows: Floats, colour: str) -> None:
        self._add(meshes.arrows(tails, arrows), colour, ambient=0.4)


def _as_array(matrix: Any) -> Floats:
    return np.array([[matrix.GetElement(row, column) for column in range(4)] for row in range(4)])
