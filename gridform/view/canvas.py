"""Draw one frame on a PyVista plotter."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pyvista as pv
from matplotlib.colors import LinearSegmentedColormap

from gridform.model.arrays import Floats, row_norms
from gridform.model.equilibrium import Equilibrium
from gridform.model.response import Response
from gridform.view import geometry
from gridform.view.frames import Frame

INK = "#1d2430"
_PLAIN, _GHOST, _SKIN = "#59657a", "#b9c0cc", "#b4bfd1"
_LOAD, _REACTION, _SLACK, _MARK = "#d98200", "#1e8e3e", "#e6c700", "#c2189b"
# The middle is a grey that shows on white, so that members with little force stay visible.
_FORCES = LinearSegmentedColormap.from_list(
    "forces", ["#1a3aa8", "#4f8fe6", "#a4a8b0", "#ee7d52", "#b2182b"]
)
_MOST_TUBES = 12_000
_MOST_ARROWS = 250
# VTK's own font has only Western letters.
_FONT = str(Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf")


@dataclass
class Style:
    """What to draw of a frame. ``scale`` None is a round factor that shows the movement."""

    scale: float | None = None
    surface: str = "plain"
    diagram: str | None = None
    loads: bool = True
    reactions: bool = True
    units: dict[str, str] = field(default_factory=dict)
    title: str = ""


class Canvas:
    """A plotter, and the actors of the frame on it. Coordinates are kept near the origin."""

    def __init__(self, plotter: Any, origin: Floats) -> None:
        self.plotter, self.origin = plotter, origin
        self._actors: list[Any] = []
        self._legend: list[tuple[str, str]] = []
        self.pieces = geometry.Segments(np.zeros((0, 2, 3)), np.zeros(0, np.intp))
        plotter.set_background("white")

    def draw(self, frame: Frame, style: Style, stretch: float = 1.0) -> None:
        """Replace what is drawn. ``stretch`` is a further factor on the movement."""
        for actor in self._actors:
            self.plotter.remove_actor(actor, reset_camera=False, render=False)
        for title in list(self.plotter.scalar_bars.keys()):
            self.plotter.remove_scalar_bar(title, render=False)
        self._actors, self._legend, self._style = [], [], style
        drawn = frame.network.nodes - self.origin
        usual = frame.is_mode or style.scale is None
        scale = stretch * (geometry.usual_scale(frame) if usual else style.scale or 0.0)
        self.nodes = drawn if frame.moves is None else drawn + scale * frame.moves
        self.pieces = geometry.segments(frame, drawn, scale)
        self._size = frame.network.size or 1.0
        lengths = frame.network.lengths
        typical = float(np.median(lengths)) if lengths.size else self._size
        self._radius = min(0.07 * typical, 0.0035 * self._size) or 1e-3 * self._size
        heading = f"{style.title}: {frame.name}" if style.title else frame.name
        if np.abs(self.nodes - drawn).max() > 1e-6 * self._size or len(self.pieces.ends) > len(
            lengths
        ):
            self._add(_lines(drawn[frame.network.edges]), color=_GHOST, line_width=1)
            heading += "" if frame.is_mode or not scale else f"   (displacements × {scale:.3g})"
        self._members(frame)
        self._surface(frame)
        self._diagram(frame, drawn, scale)
        self._supports(frame)
        if isinstance(frame.source, Equilibrium | Response) and not frame.is_mode:
            noise = 1e-9 * np.abs(frame.source.forces).max(initial=0.0)
            self._arrows(frame.source.loads * style.loads, noise, "load", _LOAD)
            self._arrows(frame.source.reactions * style.reactions, noise, "reaction", _REACTION)
        if frame.is_mode and frame.beam_moves is None and len(drawn) <= _MOST_ARROWS:
            self._glyphs(drawn, self.nodes - drawn, _LOAD)
        if frame.marked:
            self._points(self.nodes[list(frame.marked)], _MARK, 13)
            self._legend.append(("nodes at fault", _MARK))
        line = 20 / self.plotter.window_size[1]
        self._actors.append(self.text(heading, (0.015, 1 - 1.7 * line), 20))
        for row, (words, colour) in enumerate(self._legend):
            self._actors.append(self.text(words, (0.015, 1 - (3 + row) * line), 14, colour))

    def text(self, words: str, place: tuple[float, float], size: int, colour: str = INK) -> Any:
        """Write at a place given as shares of the window."""
        actor = self.plotter.add_text(
            literal(words),
            position=place,
            color=colour,
            viewport=True,
            font_file=_FONT,
            render=False,
        )
        actor.GetTextProperty().SetFontSize(size)
        return actor

    def with_unit(self, value: float, unit: str) -> str:
        """Write a number and its unit."""
        return f"{value:.4g} {self._style.units.get(unit, '')}".strip()

    def highlight(self, member: int) -> Any:
        """Mark a member, and return the actor."""
        ends = self.pieces.ends[self.pieces.members == member]
        tube = _lines(ends).tube(radius=1.3 * self._radius, n_sides=10)
        return self.plotter.add_mesh(tube, color=_MARK, reset_camera=False, render=False)

    def aim(self, direction: Floats | None = None) -> None:
        """Point the camera at what is drawn, and fill the window with it."""
        usual, flat = geometry.view_direction(self.nodes)
        towards = usual if direction is None else direction
        upright = np.hypot(towards[0], towards[1]) > 1e-6
        self.plotter.enable_parallel_projection()
        self.plotter.view_vector(towards, (0, 0, 1) if upright else (0, 1, 0), render=False)
        camera = self.plotter.camera
        axes = np.asarray(camera.model_transform_matrix) @ pv.array_from_vtkmatrix(
            camera.GetViewTransformMatrix()
        )
        seen = (
            np.vstack([self.nodes, self.pieces.ends.reshape(-1, 3)]) @ axes[:2, :3].T + axes[:2, 3]
        )
        low, high = seen.min(axis=0), seen.max(axis=0)
        shift = (low + high) / 2 @ axes[:2, :3]
        camera.position, camera.focal_point = camera.position + shift, camera.focal_point + shift
        width, height = self.plotter.window_size
        reach = (high - low + (0.12 if flat else 0.06) * self._size) / 2
        camera.parallel_scale = max(reach[0] * height / width / 0.94, reach[1] / 0.78)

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
        return np.append(np.array(self.plotter.window_size) / 2, 1.0)

    def _projection(self) -> Floats:
        aspect = self.plotter.renderer.GetTiledAspectRatio()
        matrix = self.plotter.camera.GetCompositeProjectionTransformMatrix(aspect, -1, 1)
        return pv.array_from_vtkmatrix(matrix)

    def _add(self, mesh: Any, **options: Any) -> None:
        if mesh.n_points:
            options.setdefault("show_scalar_bar", False)
            self._actors.append(
                self.plotter.add_mesh(mesh, reset_camera=False, render=False, **options)
            )

    def _coloured(self, values: Floats, title: str, unit: str, colours: Any) -> dict[str, Any]:
        """Return the options that colour a mesh by its array "values", with a scale bar."""
        largest = float(np.abs(values[np.isfinite(values)]).max(initial=0.0)) or 1.0
        label = self._style.units.get(unit)
        place = len(self.plotter.scalar_bars)
        left, bottom = ((0.06, 0.02), (0.56, 0.02), (0.56, 0.11))[place]
        self._actors.append(
            self.text(
                f"{title} [{label}]" if label else title,
                (left, bottom + 0.03 + 22 / self.plotter.window_size[1]),
                15,
            )
        )
        bar = {
            # The bar's own title would run into its numbers, and it only has to be unique.
            "title": " " * (place + 1),
            "position_x": left,
            "position_y": bottom,
            "width": 0.38,
            "height": 0.06,
            "color": INK,
            "fmt": "%.0f" if 100 <= largest < 1e6 else "%.3g",
            "title_font_size": 16,
            "label_font_size": 14,
            "vertical": False,
        }
        limits = (0.0 if colours == "viridis" else -largest, largest)
        return {"scalars": "values", "cmap": colours, "clim": limits, "scalar_bar_args": bar}

    def _members(self, frame: Frame) -> None:
        ends, members = self.pieces
        slack = getattr(frame.source, "slack", np.zeros(len(frame.network.edges), bool))[members]
        if slack.any():
            self._add(_lines(ends[slack]), color=_SLACK, line_width=3)
            self._legend.append((f"slack cables: {len(np.unique(members[slack]))}", "#a38d00"))
        ends, members = ends[~slack], members[~slack]
        colouring: dict[str, Any] = {"color": _PLAIN}
        values, widths = np.zeros(len(members)), np.full(len(members), 0.5)
        if frame.values is not None:
            signs = ", tension +" * (frame.quantity in ("Axial force", "Prestress"))
            colouring = self._coloured(frame.values, frame.quantity + signs, frame.unit, _FORCES)
            values = frame.values[members]
            widths = 0.28 + 0.72 * np.sqrt(np.abs(values) / colouring["clim"][1])
        if len(members) <= _MOST_TUBES:
            parts = [(_tubes(ends, values, self._radius * widths), {"smooth_shading": False})]
        else:
            pixels = np.ceil(3 * widths)
            parts = [
                (_lines(ends[pixels == width], values[pixels == width]), {"line_width": width})
                for width in np.unique(pixels)
            ]
        for place, (mesh, options) in enumerate(parts):
            bar = frame.values is not None and not place
            self._add(mesh, ambient=0.25, show_scalar_bar=bar, **options, **colouring)

    def _surface(self, frame: Frame) -> None:
        polygons, surface = frame.network._polygons, self._style.surface
        if not len(polygons) or surface == "none":
            return
        cells = np.insert(polygons.corners, polygons.starts[:-1], np.diff(polygons.starts))
        mesh = pv.PolyData(self.nodes, faces=cells)
        if (found := geometry.surface_values(frame, surface)) is None:
            self._add(mesh, color=_SKIN, opacity=0.4, ambient=0.35)
            return
        mesh["values"], title = found
        signed = surface in ("mean", "gaussian")
        if signed and (label := self._style.units.get("length")):
            title += f" [1/{label}{'^2' * (surface == 'gaussian')}]"
        options = self._coloured(
            found[0], title, "" if signed else "length", "PuOr_r" if signed else "viridis"
        )
        if signed:
            # Round-off on a minimal surface is no pattern worth showing.
            least = 1e-3 / self._size ** (1 + (surface == "gaussian"))
            options["clim"] = tuple(
                np.sign(each) * max(abs(each), least) for each in options["clim"]
            )
        self._add(mesh, nan_color=_SKIN, ambient=0.4, diffuse=0.6, show_scalar_bar=True, **options)

    def _diagram(self, frame: Frame, drawn: Floats, scale: float) -> None:
        name = self._style.diagram
        if name is None or (found := geometry.diagram(frame, drawn, scale, name)) is None:
            return
        strips, values = found
        index = np.arange(strips.size // 3).reshape(strips.shape[:3])
        quads = np.stack([index[:, :-1, 0], index[:, 1:, 0], index[:, 1:, 1], index[:, :-1, 1]], -1)
        mesh = pv.PolyData.from_regular_faces(strips.reshape(-1, 3), quads.reshape(-1, 4))
        mesh["values"] = np.repeat(values.ravel(), 2)
        units = self._style.units
        label = " ".join(units.get(each, "") for each in ("force", "length")[: 1 + ("o" in name)])
        title = name.replace("_", " ").capitalize() + (f" [{label}]" if label.strip() else "")
        self._add(
            mesh, lighting=False, show_scalar_bar=True, **self._coloured(values, title, "", "PiYG")
        )
        outline = np.stack([strips[:, :-1, 1], strips[:, 1:, 1]], axis=2).reshape(-1, 2, 3)
        self._add(_lines(outline), color=INK, line_width=1)

    def _supports(self, frame: Frame) -> None:
        fixed = frame.network.fixed
        held = frame.structure.supported if frame.structure else fixed.any(axis=1)
        size = 11 if held.sum() <= 100 else 5
        self._points(self.nodes[fixed.all(axis=1)], INK, size)
        self._points(self.nodes[held & ~fixed.all(axis=1)], "#8ea0bd", size)

    def _points(self, points: Floats, colour: str, size: int) -> None:
        if len(points) > 2000:
            self._add(pv.PolyData(points), color=colour, point_size=3)
        elif len(points):
            ball = pv.Sphere(
                radius=size * 0.17 * max(self._radius, 0.002 * self._size),
                theta_resolution=10,
                phi_resolution=8,
            )
            self._add(pv.PolyData(points).glyph(geom=ball, scale=False, orient=False), color=colour)

    def _arrows(self, vectors: Floats, noise: float, name: str, colour: str) -> None:
        sizes = row_norms(vectors)
        rows = np.flatnonzero(sizes > max(1e-3 * sizes.max(), noise))
        if not rows.size:
            return
        self._legend.append((f"largest {name} {self.with_unit(sizes.max(), 'force')}", colour))
        rows = np.random.default_rng(0).permutation(rows)[:_MOST_ARROWS]
        length = self._size * (0.07 if len(rows) < 30 else 0.035)
        arrows = vectors[rows] * length / sizes.max()
        # A load points at its node. A reaction does too if it pushes from below.
        behind = (name == "load") | (arrows[:, 2] > 0.9 * row_norms(arrows))
        self._glyphs(self.nodes[rows] - arrows * np.reshape(behind, (-1, 1)), arrows, colour)

    def _glyphs(self, tails: Floats, arrows: Floats, colour: str) -> None:
        cloud = pv.PolyData(tails)
        cloud["arrows"] = arrows
        shape = pv.Arrow(tip_radius=0.08, shaft_radius=0.022, tip_resolution=8, shaft_resolution=6)
        self._add(
            cloud.glyph(orient="arrows", scale="arrows", geom=shape), color=colour, ambient=0.4
        )


def literal(words: str) -> str:
    """Keep VTK from reading a user's text as mathematics or as a table."""
    return words.replace("$", r"\$").replace("|", "¦")


def _lines(ends: Floats, values: Floats | None = None) -> Any:
    """Return separate lines between pairs of points."""
    if not len(ends):
        return pv.PolyData()
    pairs = np.arange(2 * len(ends)).reshape(-1, 2)
    mesh = pv.PolyData(ends.reshape(-1, 3), lines=np.insert(pairs, 0, 2, axis=1).ravel())
    if values is not None:
        mesh.point_data["values"] = np.repeat(values, 2)
    return mesh


def _tubes(ends: Floats, values: Floats, radii: Floats) -> Any:
    proper = row_norms(ends[:, 1] - ends[:, 0]) > 1e-3 * radii
    mesh = _lines(ends[proper], values[proper])
    if not mesh.n_points:
        return mesh
    mesh.point_data["radii"] = np.repeat(radii[proper], 2)
    return mesh.tube(scalars="radii", absolute=True, n_sides=8, capping=False)
