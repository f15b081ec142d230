"""The values that a frame has for its members, nodes and faces, ready to colour or to read."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gridform.geometry.slopes import face_slopes
from gridform.geometry.surface import curvature
from gridform.model.arrays import Floats, row_norms
from gridform.model.colours import (
    PONDS,
    WRINKLES,
    Bands,
    second_bands,
    signed_bands,
    size_bands,
    slope_bands,
    surface_bands,
    utilisation_bands,
)
from gridform.model.equilibrium import Equilibrium
from gridform.model.governing import governing, ponding
from gridform.model.response import BeamForces, Response
from gridform.model.units import Units
from gridform.view.frames import Frame

COLOURINGS = ("force", "stress", "utilisation", "movement")
_THREADS = ("warp", "weft", "shear")
_OF_CLOTH = (*_THREADS, "wrinkles", "ponding", "utilisation")
SHARED_SURFACES = (*_OF_CLOTH, "displacement", "movement", "distance", "slope")
"""Those of ``SURFACES`` that model.html has too."""
SURFACES = ("auto", "plain", "mean", "gaussian", *SHARED_SURFACES, "none")
_ON_NODES: dict[str, Any] = {"scale": surface_bands, "on_nodes": True}
_KINDS = ("rod", "cable", "beam", "rigid link")


class Field(NamedTuple):
    """A value for each member, node or face; NaN where there is none.

    Attributes:
        kind: The key of its unit.
        words: If given, the values are places in this list.
        scale: What makes its bands, if it can colour.
        noise: The size below which a value is round-off.
    """

    name: str
    values: Floats
    kind: str = ""
    words: tuple[str, ...] = ()
    scale: Callable[[Floats, float], Bands] | None = None
    noise: float = 0.0
    figures: int = 4
    on_nodes: bool = False

    def banded(self, units: Units) -> tuple[Bands, np.ndarray]:
        """Return its bands, in the unit shown, and the band of each value."""
        assert self.scale is not None
        factor = units[self.kind].factor
        bands = self.scale(self.values * factor, self.noise * factor)
        return bands, bands.of(self.values * factor)

    def line(self, row: int, units: Units) -> str:
        """Write one value with its name, or nothing if there is none."""
        if np.isnan(value := self.values[row]):
            return ""
        name = self.name.lower().removesuffix(", tension +")
        if self.words:
            return f"{name} {self.words[int(value)]}"
        return f"{name} {units.write(value * (abs(value) > self.noise), self.kind, self.figures)}"


def member_colours(frame: Frame, name: str) -> Field | None:
    """Return the one of ``COLOURINGS`` with this name, if the frame has it."""
    structure, source = frame.structure, frame.source
    if name == "force" and frame.values is not None and frame.values.size:
        signs = ", tension +" * (frame.quantity in ("Axial force", "Prestress"))
        return _signed(frame.quantity + signs, frame.values, frame.unit)
    if name == "stress" and structure and frame.values is not None and frame.unit == "force":
        stress = frame.values / structure.section_values("area")
        known = np.isfinite(stress).any()
        return _signed("Axial stress", stress, "stress")._replace(figures=3) if known else None
    if name == "utilisation" and frame.checks:
        used = governing(frame.checks, "member", len(frame.network.edges)).utilisation
        return _utilisation(used) if not np.isnan(used).all() else None
    if name == "movement" and frame.moves is not None and len(frame.network.edges):
        moved = row_norms(frame.moves)[frame.network.edges].max(axis=1)
        if frame.beam_moves is not None and frame.beam_moves.size:
            moved[frame.beams] = row_norms(frame.beam_moves).max(axis=1)
        if frame.is_mode:
            share = moved / (moved.max() or 1.0)
            return Field("Share of the largest movement", share, "percent", scale=size_bands)
        if isinstance(source, Response):
            return _displacement("Greatest displacement", moved, frame)
    return None


def usual_colours(frame: Frame, wanted: str = "force") -> Field | None:
    """Return the colouring asked for, or else the first that the frame has."""
    found = (member_colours(frame, name) for name in (wanted, *COLOURINGS))
    return next((each for each in found if each is not None), None)


def member_values(frame: Frame) -> Iterator[Field]:
    """Yield all that is known of the members."""
    net, structure, source = frame.network, frame.structure, frame.source
    if structure is not None:
        kinds = structure.cables + 2.0 * structure.beams + 3 * structure.rigid
        yield Field("Kind", kinds, words=_KINDS)
        if names := tuple(each._label for each in structure.sections):
            places = np.where(structure.section_index < 0, np.nan, structure.section_index)
            yield Field("Section", places, words=names)
    yield Field("Length", net.lengths, "length", figures=5)
    if structure is not None:
        yield Field("Rest length", structure.rest_lengths, "length", figures=6)
    if isinstance(source, Equilibrium):
        yield Field("q", source.q, "per length")
    for name in COLOURINGS:
        if (field := member_colours(frame, name)) is not None:
            yield field
        if name == "utilisation" and field is not None:
            worst = governing(frame.checks, "member", len(net.edges))
            words = (f"{check} in {case}" for case, check in worst.sources)
            places = np.where(worst.source < 0, len(worst.sources), worst.source).astype(float)
            yield Field("Governed by", places, words=(*words, "(not examined in full)"))
    if isinstance(source, Response) and source.slack.any():
        yield Field("State", np.where(source.slack, 0.0, np.nan), words=("slack",))
    if isinstance(source, Response) and frame.beams.size:
        yield from _beam_peaks(source, frame)


def node_values(frame: Frame) -> Iterator[Field]:
    """Yield all that is known of the nodes, besides where they are."""
    source = frame.source
    if isinstance(source, Response) and not frame.is_mode:
        for axis, values in zip("xyz", source.displacements.T, strict=True):
            yield _displacement(f"Displacement {axis}", values, frame)._replace(scale=None)
    if isinstance(source, Equilibrium | Response) and not frame.is_mode:
        noise = 1e-9 * np.abs(source.reactions).max()
        for name, vectors in ("Load", source.loads), ("Reaction", source.reactions):
            shown = np.where(row_norms(vectors)[:, None] > noise, vectors, np.nan)
            for axis, values in zip("xyz", shown.T, strict=True):
                yield Field(f"{name} {axis}", values, "force", noise=noise)


def surface_values(frame: Frame, surface: str) -> Field | None:
    """Return the one of ``SURFACES`` with this name, if the frame has it."""
    net, source = frame.network, frame.source
    if not len(net._polygons):
        return None
    if surface == "auto":
        usual = ("warp", "utilisation", "movement") if frame.cloth else ()
        return next(filter(None, (surface_values(frame, name) for name in usual)), None)
    if surface == "movement" and frame.is_mode and frame.moves is not None:
        share = row_norms(frame.moves) / (row_norms(frame.moves).max() or 1.0)
        return Field("Movement of the cloth", share, "percent", **_ON_NODES)
    if surface in _OF_CLOTH:
        return _of_cloth(frame, surface)
    if surface in ("mean", "gaussian"):
        # Round-off on a minimal surface is no pattern worth showing.
        noise = 1e-3 / (net.size or 1.0) ** (1 + (surface == "gaussian"))
        name, kind = f"{surface.capitalize()} curvature", f"{surface} curvature"
        values, kind = getattr(curvature(net), surface), kind.removeprefix("mean ")
        return Field(name, values, kind, scale=second_bands, noise=noise, on_nodes=True)
    if surface == "distance" and getattr(source, "distances", None) is not None:
        distances = np.abs(source.distances)
        return _displacement("Distance from target", distances, frame)._replace(**_ON_NODES)
    if surface == "displacement" and isinstance(source, Response) and not frame.is_mode:
        moved = row_norms(source.displacements)
        return _displacement("Displacement", moved, frame)._replace(**_ON_NODES)
    if surface == "slope" and not frame.is_mode:
        slopes = face_slopes(net, source.nodes if isinstance(source, Response) else net.nodes)
        return Field("Slope", slopes, "degrees", scale=slope_bands, noise=1e-6, figures=3)
    return None


def face_values(frame: Frame) -> Iterator[Field]:
    """Yield all that is known of the faces."""
    model = frame.structure or frame.source
    if (cloth := frame.cloth) is not None:
        places = np.full(len(frame.network._polygons), np.nan)
        places[cloth.faces] = cloth.fields
        names = tuple(each.name or str(k) for k, each in enumerate(model.membranes, 1))
        yield Field("Field", places, words=names)
    yield from filter(None, (surface_values(frame, name) for name in SHARED_SURFACES))


def _of_cloth(frame: Frame, name: str) -> Field | None:
    source, cloth, count = frame.source, frame.cloth, len(frame.network._polygons)
    if cloth is None or frame.is_mode:
        return None
    if name == "utilisation":
        used = governing(frame.checks, "face", count).utilisation
        return (
            _utilisation(used)._replace(name="Utilisation of cloth")
            if np.isfinite(used).any()
            else None
        )
    if name == "wrinkles":
        if getattr(source, "wrinkled", None) is None:
            return None
        states = np.where(np.isnan(source.stresses[:, 0]), np.nan, source.wrinkled)
        return _states("Wrinkles", states, WRINKLES)
    if name == "ponding":
        wet = [each for each in map(ponding, frame.checks.values()) if each is not None]
        return _states("Ponding", np.max(wet, axis=0), PONDS) if wet else None
    stresses, title = getattr(source, "stresses", None), f"{name.capitalize()} stress"
    if stresses is None:
        if frame.quantity != "Prestress":
            return None
        stresses = cloth.by_face(cloth.prestress, frame.network.nodes, count)
    scale, noise = second_bands if name == "shear" else surface_bands, 1e-6 * np.nanmax(stresses)
    return Field(title, stresses[:, _THREADS.index(name)], "per length", scale=scale, noise=noise)


def _states(name: str, values: Floats, bands: Bands) -> Field:
    return Field(name, values, words=tuple(w for _, w in bands.ticks), scale=lambda *_: bands)


def _signed(name: str, values: Floats, kind: str) -> Field:
    noise = 1e-9 * np.fmax.reduce(np.abs(values), initial=0.0)
    return Field(name, values, kind, scale=signed_bands, noise=noise)


def _displacement(name: str, values: Floats, frame: Frame) -> Field:
    noise = 1e-9 * frame.network.size
    return Field(name, values, "small length", scale=size_bands, noise=noise, figures=3)


def _utilisation(ratios: Floats) -> Field:
    # Rounded up, so that what fails never reads as 100 %.
    shown = np.ceil(ratios * 1000 - 1e-9) / 1000
    return Field("Utilisation", shown, "percent", scale=lambda each, _: utilisation_bands(each))


def _beam_peaks(response: Response, frame: Frame) -> Iterator[Field]:
    """Yield the value of each force that is largest in size along each beam."""
    beams = frame.beams
    inner = response.beam_forces(beams, np.linspace(0, 1, 41 if len(beams) < 2000 else 11))
    for name, along in zip(BeamForces._fields[1:], inner[1:], strict=True):
        peaks = np.full(len(response.forces), np.nan)
        peaks[beams] = along[np.arange(len(beams)), np.abs(along).argmax(axis=1)]
        kind = "force" if name.startswith("shear") else "moment"
        noise = 1e-9 * max(np.abs(each).max() for each in inner)
        yield Field(f"Peak {name.replace('_', ' ')}", peaks, kind, noise=noise)
