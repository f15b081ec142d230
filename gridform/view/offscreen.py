"""Draw with no window, and make PNG files of what is drawn."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import vtkmodules.vtkRenderingFreeType
import vtkmodules.vtkRenderingOpenGL2  # noqa: F401
from PIL import Image
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkUnsignedCharArray
from vtkmodules.vtkRenderingCore import vtkLightKit, vtkRenderer, vtkRenderWindow


@contextmanager
def hidden_renderer(size: Sequence[int]) -> Iterator[Any]:
    """Yield a renderer that is lit as the viewer's is, and draws smooth edges."""
    window, renderer = vtkRenderWindow(), vtkRenderer()
    window.SetOffScreenRendering(True)
    window.SetMultiSamples(8)
    window.SetSize(*size)
    window.AddRenderer(renderer)
    vtkLightKit().AddLightsToRenderer(renderer)
    try:
        yield renderer
    finally:
        window.Finalize()


def pixels_of(renderer: Any) -> np.ndarray:
    """Draw, and return the rows of colours from the top."""
    window, colours = renderer.GetRenderWindow(), vtkUnsignedCharArray()
    window.Render()
    width, height = window.GetSize()
    window.GetPixelData(0, 0, width - 1, height - 1, 1, colours, 0)
    return vtk_to_numpy(colours).reshape(height, width, 3)[::-1].copy()


def as_png(pixels: np.ndarray) -> bytes:
    """Return a picture's file."""
    stream = io.BytesIO()
    Image.fromarray(pixels).save(stream, format="png", compress_level=3)
    return stream.getvalue()
