"""VTK meshes from arrays, and their actors. PyVista takes longer to import than a run to draw."""

from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
from vtkmodules.vtkCommonCore import vtkLookupTable, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
from vtkmodules.vtkFiltersCore import vtkGlyph3D, vtkPolyDataNormals, vtkTubeFilter
from vtkmodules.vtkFiltersSources import vtkArrowSource, vtkSphereSource
from vtkmodules.vtkRenderingCore import vtkActor, vtkPolyDataMapper

from gridform.model.arrays import Floats, Indices, row_norms


def rgb(colours: Any) -> np.ndarray:
    """Return colours such as ``#ff8000`` as rows of bytes."""
    return np.frombuffer(bytes.fromhex("".join(each[1:] for each in colours)), "u1").reshape(-1, 3)


def dots(points: Floats) -> Any:
    """Return separate points."""
    mesh = _cloud(points)
    mesh.SetVerts(_cells(np.arange(len(points)), np.arange(len(points) + 1)))
    return mesh


def lines(ends: Floats, colours: np.ndarray | None = None) -> Any:
    """Return separate lines between pairs of points."""
    mesh = _cloud(ends)
    mesh.SetLines(_cells(np.arange(2 * len(ends)), 2 * np.arange(len(ends) + 1)))
    if colours is not None:
        paint(mesh, np.repeat(colours, 2, axis=0))
    return mesh


def faces(points: Floats, corners: Indices, starts: Indices | None = None) -> Any:
    """Return polygons, which are quads unless ``starts`` says where each begins and ends."""
    mesh = _cloud(points)
    mesh.SetPolys(_cells(corners, np.arange(0, corners.size + 1, 4) if starts is None else starts))
    return mesh


def tubes(ends: Floats, radius: float, sides: int) -> Any:
    """Return closed tubes between pairs of points."""
    maker = vtkTubeFilter()
    maker.SetRadius(radius)
    maker.SetNumberOfSides(sides)
    maker.CappingOn()
    return _output(maker, lines(ends))


def coloured_tubes(ends: Floats, colours: np.ndarray, radii: Floats) -> Any:
    """Return open tubes, each of its own colour and radius."""
    proper = row_norms(ends[:, 1] - ends[:, 0]) > 1e-3 * radii
    mesh, maker = lines(ends[proper], colours[proper]), vtkTubeFilter()
    widths = _array(np.repeat(radii[proper], 2))
    widths.SetName("radii")
    mesh.GetPointData().AddArray(widths)
    maker.SetInputArrayToProcess(0, 0, 0, 0, "radii")
    maker.SetVaryRadiusToVaryRadiusByAbsoluteScalar()
    maker.SetNumberOfSides(8)
    return _output(maker, mesh)


def balls(centres: Floats, radius: float) -> Any:
    """Return a ball at each point."""
    ball = vtkSphereSource()
    ball.SetRadius(radius)
    ball.SetThetaResolution(10)
    ball.SetPhiResolution(8)
    maker = vtkGlyph3D()
    maker.SetSourceConnection(ball.GetOutputPort())
    return _output(maker, _cloud(centres))


def arrows(tails: Floats, vectors: Floats) -> Any:
    """Return an arrow from each point."""
    arrow = vtkArrowSource()
    arrow.SetTipLength(0.25)
    arrow.SetTipRadius(0.08)
    arrow.SetShaftRadius(0.022)
    arrow.SetTipResolution(8)
    arrow.SetShaftResolution(6)
    cloud, maker = _cloud(tails), vtkGlyph3D()
    cloud.GetPointData().SetVectors(_array(vectors))
    maker.SetSourceConnection(arrow.GetOutputPort())
    maker.SetScaleModeToScaleByVector()
    return _output(maker, cloud)


def paint(mesh: Any, values: np.ndarray, on_points: bool = True) -> None:
    """Give each point or cell a colour, or a number to look one up by."""
    (mesh.GetPointData() if on_points else mesh.GetCellData()).SetScalars(_array(values))


def actor(
    mesh: Any,
    colour: str | None = None,
    *,
    palette: np.ndarray | None = None,
    ambient: float = 0.0,
    diffuse: float = 1.0,
    opacity: float = 1.0,
    pixels: float = 1.0,
    lit: bool = True,
    smooth: bool = False,
) -> Any:
    """Show a mesh in one colour, or as it is painted. A palette's last colour is for NaN."""
    mapper, shown = vtkPolyDataMapper(), vtkActor()
    if smooth:
        normals = vtkPolyDataNormals()
        normals.SplittingOff()
        mesh = _output(normals, mesh)
    mapper.SetInputData(mesh)
    mapper.SetScalarVisibility(colour is None)
    if palette is not None:
        table = vtkLookupTable()
        table.SetTable(_array(np.insert(palette[:-1], 3, 255, axis=1)))
        table.SetNanColor([*palette[-1] / 255, 1.0])
        mapper.SetLookupTable(table)
        mapper.SetScalarRange(0, len(palette) - 1)
        mapper.InterpolateScalarsBeforeMappingOn()
    shown.SetMapper(mapper)
    look = shown.GetProperty()
    if colour is not None:
        look.SetColor(*rgb([colour])[0] / 255)
    look.SetAmbient(ambient)
    look.SetDiffuse(diffuse)
    look.SetOpacity(opacity)
    look.SetLineWidth(pixels)
    look.SetPointSize(pixels)
    look.SetLighting(lit)
    (look.SetInterpolationToPhong if smooth else look.SetInterpolationToFlat)()
    return shown


def _array(values: np.ndarray) -> Any:
    return numpy_to_vtk(np.ascontiguousarray(values), deep=True)


def _cloud(points: Floats) -> Any:
    places, mesh = vtkPoints(), vtkPolyData()
    places.SetData(_array(np.asarray(points, dtype=float).reshape(-1, 3)))
    mesh.SetPoints(places)
    return mesh


def _cells(corners: Indices, starts: Indices) -> Any:
    cells = vtkCellArray()
    wide = (np.ascontiguousarray(each, np.int64).ravel() for each in (starts, corners))
    cells.SetData(*(numpy_to_vtkIdTypeArray(each, deep=True) for each in wide))
    return cells


def _output(maker: Any, mesh: Any) -> Any:
    if not mesh.GetNumberOfPoints():
        return mesh
    maker.SetInputData(mesh)
    maker.Update()
    return maker.GetOutput()
