"""Words and colour keys over a picture, laid out so that none runs into another."""

from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from textwrap import shorten
from typing import Any

import numpy as np
from vtkmodules.vtkCommonCore import VTK_FONT_FILE
from vtkmodules.vtkRenderingCore import vtkActor2D, vtkCoordinate, vtkPolyDataMapper2D, vtkTextActor

from gridform.model.colours import Bands
from gridform.view import meshes
from gridform.view.symbols import INK

_FONT = "fonts/ttf/DejaVuSans.ttf"
# The widest that this font's figures are, over its size.
_LETTER = 0.64
_MARGIN, _KEY_HEIGHT, _TICK_SIZE = 14, 62, 13


class Legends:
    """Makes the flat actors of a renderer. Places are in pixels from its lower left corner."""

    def __init__(self, renderer: Any) -> None:
        self.renderer = renderer

    @property
    def size(self) -> tuple[int, int]:
        """The picture's width and height."""
        return self.renderer.GetRenderWindow().GetSize()

    def text(
        self, words: str, place: Sequence[float], size: int, colour: str = INK, across: int = 0
    ) -> Any:
        """Write at a place, which is at the start of the words, their middle (1) or end (2)."""
        actor = vtkTextActor()
        actor.SetInput(literal(words))
        actor.GetPositionCoordinate().SetCoordinateSystemToNormalizedViewport()
        actor.SetPosition(*np.divide(place, self.size))
        look = actor.GetTextProperty()
        look.SetColor(*meshes.rgb([colour])[0] / 255)
        look.SetFontFamily(VTK_FONT_FILE)
        look.SetFontFile(_font())
        look.SetFontSize(size)
        look.SetJustification(across)
        self.renderer.AddViewProp(actor)
        return actor

    def heading(self, words: str, notes: Sequence[tuple[str, str]], share: float) -> list[Any]:
        """Write a heading within a share of the width, and coloured notes under it."""
        width, height = self.size
        room = (share * width - 2 * _MARGIN) / 0.58
        size = int(np.clip(room / max(len(words), 1), 12, 20))
        if len(words) * size > room:
            words = shorten(words, max(int(room / size), 2), placeholder="…")
        actors = [self.text(words, (_MARGIN, height - 34), size)]
        for row, (note, colour) in enumerate(notes):
            actors.append(self.text(note, (_MARGIN, height - 58 - 19 * row), 14, colour))
        return actors

    def keys(self, keys: Sequence[tuple[str, Bands]]) -> tuple[list[Any], int]:
        """Draw colour keys along the bottom, and return their actors and the height taken."""
        width = self.size[0]
        columns = 2 if len(keys) > 1 and width >= 850 else 1
        room, actors = width / columns - 4 * _MARGIN, []
        for place, (title, bands) in enumerate(keys):
            row, column = divmod(place, columns)
            left, bottom = 2 * _MARGIN + column * width / columns, 8 + row * _KEY_HEIGHT
            longest = max(len(words) for _, words in bands.ticks) * _LETTER * _TICK_SIZE
            step = min(room / len(bands.colours), max(52, longest + 12))
            actors.append(self.text(title, (left, bottom + 36), 14))
            actors.append(self._swatches(bands.colours, left, bottom + 19, step))
            for at, words in spaced(bands.ticks, step / (_LETTER * _TICK_SIZE)):
                middle = max(left + at * step, len(words) * _LETTER * _TICK_SIZE / 2 + 2)
                actors.append(self.text(words, (middle, bottom), _TICK_SIZE, across=1))
        return actors, -(-len(keys) // columns) * _KEY_HEIGHT + 8

    def _swatches(self, colours: Sequence[str], left: float, bottom: float, step: float) -> Any:
        corners = np.array([[0, 0, 0], [step, 0, 0], [step, 14, 0], [0, 14, 0]])
        corners = corners + np.outer(range(len(colours)), [step, 0, 0])[:, None] + [left, bottom, 0]
        mesh = meshes.faces(corners / [*self.size, 1], np.arange(4 * len(colours)))
        meshes.paint(mesh, np.repeat(meshes.rgb(colours), 4, axis=0))
        shares, mapper, actor = vtkCoordinate(), vtkPolyDataMapper2D(), vtkActor2D()
        shares.SetCoordinateSystemToNormalizedViewport()
        mapper.SetInputData(mesh)
        mapper.SetTransformCoordinate(shares)
        actor.SetMapper(mapper)
        self.renderer.AddViewProp(actor)
        return actor


def spaced(ticks: Sequence[tuple[float, str]], letters: float) -> list[tuple[float, str]]:
    """Keep the ticks that have room, the ends and zero first. A band is ``letters`` wide."""
    first = [ticks[-1], ticks[0], *(each for each in ticks if each[1] == "0")]
    kept: list[tuple[float, str]] = []
    for at, words in [*first, *ticks]:
        if all(abs(at - a) * letters >= (len(words) + len(w)) / 2 + 0.6 for a, w in kept):
            kept.append((at, words))
    return sorted(kept)


@cache
def _font() -> str:
    """VTK's own font has only Western letters. Matplotlib's is found without its slow import."""
    found = find_spec("matplotlib")
    path = Path(found.origin if found and found.origin else "").parent / "mpl-data" / _FONT
    if not path.is_file():
        import matplotlib

        path = Path(matplotlib.get_data_path()) / _FONT
    return str(path)


def literal(words: str) -> str:
    """Keep VTK from reading a user's text as mathematics or as a table."""
    return words.replace("$", r"\$").replace("|", "¦")
