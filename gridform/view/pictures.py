"""The pictures of a run."""

from dataclasses import replace

from gridform.model.result import Result
from gridform.view.display import NO_OPENGL, has_opengl

_MOST_PICTURES = 12


def draw_pictures(result: Result) -> tuple[list[tuple[str, bytes]], str]:
    """Return the last form, the load cases and the modes, or the reason that there are none."""
    if not has_opengl():
        return [], f"No pictures were drawn. {NO_OPENGL}"
    from gridform.view.canvas import Canvas, Style
    from gridform.view.frames import frames_of
    from gridform.view.offscreen import as_png, hidden_renderer, pixels_of

    modes = {name: each for name, each in result.checks.items() if each.buckling is not None}
    lowest = sorted(modes, key=lambda name: getattr(modes[name].buckling, "factor", 0))[:1]
    frames = frames_of(replace(result, checks={name: modes[name] for name in lowest}))
    frames = frames[max(len(result.stages) - 1, 0) :]
    frames = [each for each in frames if not each.name.startswith("envelope")][:_MOST_PICTURES]
    style = Style(diagram="moment_y", units=dict(result.units))
    pictures, nodes = [], frames[0].network.nodes
    with hidden_renderer((1000, 600)) as renderer:
        canvas = Canvas(renderer, (nodes.min(axis=0) + nodes.max(axis=0)) / 2)
        for frame in frames:
            fitted = getattr(frame.source, "distances", None) is not None
            style.surface = "distance" if fitted else "auto"
            style.loads = style.reactions = frame.moves is not None
            canvas.draw(frame, style)
            canvas.aim()
            pictures.append((frame.name, as_png(pixels_of(renderer))))
    return pictures, ""
