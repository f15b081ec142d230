"""Show anything: in a window, in a notebook or as a picture."""

import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from gridform.errors import GridformError, InputError, suggest
from gridform.io.atomic import write_file
from gridform.io.reading import read_network
from gridform.io.reads import note_read
from gridform.io.storage import load_result
from gridform.io.subjects import as_result
from gridform.io.swap import recover
from gridform.io.text import PathLike, as_path, read_text
from gridform.model.advice import worded
from gridform.model.arrays import as_count, as_direction, as_number
from gridform.model.limits import MAX_RESULT_BYTES
from gridform.model.response import BeamForces
from gridform.model.result import Result
from gridform.view import display
from gridform.view.fields import COLOURINGS, SURFACES, member_colours, surface_values
from gridform.view.frames import Frame, frame_of_error, frames_of


def show(
    thing: Any,
    *,
    screenshot: PathLike | None = None,
    case: str | None = None,
    scale: float | None = None,
    surface: str = "auto",
    members: str = "force",
    diagram: str | None = None,
    loads: bool = True,
    reactions: bool = True,
    units: Mapping[str, str] | None = None,
    camera: ArrayLike | None = None,
    size: Sequence[int] = (1280, 860),
) -> Path | None:
    """Open a window on a model or result, show it in a notebook, or save a picture of it.

    Args:
        thing: Anything that ``export`` takes; a ``Kinematics``, ``Buckling`` or other study; or
            an error, for the mechanism or the state that it carries.
        screenshot: A PNG file to write in place of opening a window. It needs no display.
        case: The stage, load case or mode to start at; by default the last form.
        scale: The factor on displacements; by default a round one that makes them plain.
        surface: What colours the faces: ``"plain"``, ``"mean"`` or ``"gaussian"`` curvature,
            ``"distance"`` from a target, ``"displacement"``, a mode's ``"movement"``, ``"slope"``,
            or ``"none"`` to hide them. Cloth has ``"warp"``, ``"weft"`` and ``"shear"`` stress,
            ``"wrinkles"``, ``"ponding"`` and ``"utilisation"``. ``"auto"`` is the warp, or plain
            where there is no cloth.
        members: What colours the members: ``"force"``, ``"stress"``, ``"utilisation"`` or
            ``"movement"``.
        diagram: The one of ``BeamForces`` to draw along beams, such as ``"moment_y"``.
        loads, reactions: Whether to draw them.
        units: Labels for ``"length"`` and ``"force"``; by default those of a ``Result``.
        camera: The direction to look from.
        size: The width and height in pixels.
    """
    path = None if screenshot is None else as_path(screenshot, "screenshot")
    if path is not None and path.suffix.lower() != ".png":
        raise InputError(f"{path}: a screenshot is a PNG file, so its name must end in .png.")
    viewer = viewer_of(
        thing,
        off_screen=path is not None,
        case=case,
        scale=scale,
        surface=surface,
        members=members,
        diagram=diagram,
        loads=loads,
        reactions=reactions,
        units=units,
        camera=camera,
        size=size,
    )
    if path is None:
        open_window(viewer)
        return None
    try:
        return write_file(path, viewer.png())
    finally:
        viewer.plotter.close()


class Sight(NamedTuple):
    """What there is to see of a thing, and the frame to start at."""

    frames: list[Frame]
    start: int
    units: dict[str, str]
    title: str


def sight_of(thing: Any) -> Sight:
    """Return the frames of anything that ``show`` takes."""
    if isinstance(thing, GridformError):
        return Sight([frame_of_error(thing)], 0, {}, "")
    result, title = as_result(thing), thing.title if isinstance(thing, Result) else ""
    return Sight(frames_of(result), max(len(result.stages) - 1, 0), dict(result.units), title)


def viewer_of(
    thing: Any,
    *,
    off_screen: bool = False,
    case: str | None = None,
    scale: float | None = None,
    surface: str = "auto",
    members: str = "force",
    diagram: str | None = None,
    loads: bool = True,
    reactions: bool = True,
    units: Mapping[str, str] | None = None,
    camera: ArrayLike | None = None,
    size: Sequence[int] = (1280, 860),
) -> Any:
    """Check the arguments of ``show``, and return a viewer that is not yet open."""
    frames, start, labels, title = sight_of(thing)
    start = start if case is None else _place_of(case, frames)
    _require_choice("surface", surface, SURFACES)
    _require_choice("members", members, COLOURINGS)
    if lacking := colours_lacking(frames[start], surface, members):
        name, choice = lacking[0], {"surface": surface, "members": members}[lacking[0]]
        asked = worded(f"{name}={choice!r}", command=f"--{name} {choice}")
        raise InputError(f"{frames[start].name!r} has no values for {asked}.")
    if diagram is not None:
        _require_choice("diagram", diagram, BeamForces._fields)
    if (
        not isinstance(size, Sequence)
        or len(size) != 2
        or max(as_count(n, "size", 50) for n in size) > 8000
    ):
        raise InputError("size must be a width and a height, from 50 to 8,000 pixels.")
    factor = None if scale is None else as_number(scale, "scale")
    direction = None if camera is None else as_direction(camera, "camera")
    display.require_opengl() if off_screen else _require_somewhere_to_show()

    from gridform.view.canvas import Style
    from gridform.view.window import Viewer

    labels |= units or {}
    style = Style(factor, surface, diagram, loads, reactions, labels, title, members)
    hidden = True if off_screen else None
    return Viewer(frames, style, start=start, size=size, direction=direction, off_screen=hidden)


def colours_lacking(frame: Frame, surface: str, members: str) -> list[str]:
    """Say for which of ``"surface"`` and ``"members"`` a frame lacks the values asked for."""
    no_surface = surface not in ("auto", "plain", "none") and surface_values(frame, surface) is None
    no_members = members != "force" and member_colours(frame, members) is None
    return ["surface"] * no_surface + ["members"] * no_members


def open_file(path: Path) -> Any:
    """Return the result in a file or a run's folder, or else the model in a file."""
    note_read(path)
    if path.is_dir():
        if not (path / "result.json").exists():
            recover(path)
        path = path / "result.json"
    if path.suffix.lower() == ".json":
        text = read_text(path, most=MAX_RESULT_BYTES)
        if re.search(r'"\$type"\s*:\s*"Result"', text):
            return load_result(path)
    return read_network(path)


def open_window(viewer: Any) -> None:
    """Show a viewer, with its controls if there is a screen."""
    if not viewer.plotter.off_screen:
        viewer.interact()
    viewer.plotter.show()


def _require_somewhere_to_show() -> None:
    import pyvista

    if pyvista.OFF_SCREEN or "ipykernel" in sys.modules:
        display.require_opengl()
    else:
        display.require_screen()


def _place_of(case: str, frames: Sequence[Frame]) -> int:
    names = [frame.name for frame in frames]
    matches = [name for name in names if name == case or name.startswith(str(case))]
    if not matches:
        raise InputError(
            f"There is no stage, load case or mode {case!r}. {suggest(str(case), names)}"
        )
    return names.index(case if case in names else matches[0])


def _require_choice(what: str, word: Any, choices: Sequence[str]) -> None:
    if not isinstance(word, str) or word not in choices:
        raise InputError(f"There is no {what} {word!r}. {suggest(str(word), choices)}")
