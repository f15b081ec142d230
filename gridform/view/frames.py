"""The things that one can step through in the viewer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gridform.errors import GridformError, InputError
from gridform.geometry.cloth_lines import located, seam_pieces
from gridform.model.arrays import Floats, Indices
from gridform.model.assessment import Buckling, Checks, Envelope, EquilibriumPath, Reserve
from gridform.model.cloth import Cloth
from gridform.model.equilibrium import Equilibrium
from gridform.model.kinematics import Kinematics
from gridform.model.network import Network
from gridform.model.patterns import Patterns
from gridform.model.response import Response
from gridform.model.result import Result
from gridform.model.statics import ForceMethod, Influence, MohrIntegral
from gridform.model.structure import Structure
from gridform.model.vibration import Vibration

_MOST_MODES = 6
BEAM_POINTS = 13


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture's worth of a result.

    Attributes:
        name: What chooses it, and its heading.
        network: The net, before it moves.
        values: What colours the members.
        quantity: Their name, and ``unit`` the key of their unit.
        moves: Displacements or a mode, (n, 3); ``beam_moves`` has them along each beam.
        is_mode: Whether the size of ``moves`` means nothing.
        source: The form, structure or response, for everything else.
        marked: Nodes to point out.
        checks: The checks that its utilisations come from, by case.
        seams: The ends of their pieces, as the nodes of a triangle and weights on those.
    """

    name: str
    network: Network
    values: Floats | None = None
    quantity: str = "Axial force"
    unit: str = "force"
    moves: Floats | None = None
    beam_moves: Floats | None = None
    is_mode: bool = False
    source: Any = None
    marked: tuple[int, ...] = ()
    checks: Mapping[str, Checks] = field(default_factory=dict)
    seams: tuple[Indices, Floats] | None = None

    @property
    def structure(self) -> Structure | None:
        """What was analysed, if anything was."""
        source = self.source
        return source if isinstance(source, Structure) else getattr(source, "structure", None)

    @property
    def cloth(self) -> Cloth | None:
        """The triangles of its membranes, if it has any."""
        return getattr(self.structure or self.source, "cloth", None)

    @property
    def beams(self) -> Indices:
        """The members that can be drawn bent."""
        structure = self.structure
        return np.flatnonzero(structure.beams if structure else [])


def frames_of(result: Result) -> list[Frame]:
    """Return the stages, load cases, buckling modes and studies of a result."""
    frames = [frame_of(name, form) for name, form in result.stages.items()]
    for name, response in result.cases.items():
        own = {name: result.checks[name]} if name in result.checks else {}
        frames.append(replace(frame_of(name, response), checks=own))
    for name, checks in result.checks.items():
        if checks.buckling is not None:
            forecast = getattr(checks.reserve, "event", "") == "stopped"
            frames += _study(f"{name}: buckling{' forecast' * forecast}", checks.buckling)
    for name, study in result.studies.items():
        whole = isinstance(study, Envelope) and set(study.cases) == set(result.checks)
        frames += [replace(f, checks=result.checks if whole else {}) for f in _study(name, study)]
    drawn = result.structure or result.network
    if not frames and drawn is not None:
        frames.append(frame_of("drawn", drawn))
    if not frames:
        raise InputError("There is no net here to show.")
    patterns = next((each for each in result.studies.values() if isinstance(each, Patterns)), None)
    return frames if patterns is None else _with_seams(frames, patterns)


def _with_seams(frames: list[Frame], patterns: Patterns) -> list[Frame]:
    """Give the seams to each frame that has the cloth which was cut, in whatever shape."""
    cloth, nodes = patterns.structure.cloth, patterns.structure.network.nodes
    if cloth is None or not patterns.seams:
        return frames
    seams = located(seam_pieces(patterns), nodes, cloth.triangles)
    return [
        replace(each, seams=seams)
        if each.cloth and np.array_equal(each.cloth.triangles, cloth.triangles)
        else each
        for each in frames
    ]


def frame_of(name: str, state: Network | Structure | Equilibrium | Response) -> Frame:
    """Return the frame of a model, a form or a response."""
    if isinstance(state, Network):
        return Frame(name, state)
    if isinstance(state, Structure):
        prestress = state.prestress if state.prestress.any() else None
        return Frame(name, state.network, prestress, "Prestress", source=state)
    if isinstance(state, Equilibrium):
        return Frame(name, state.network, state.forces, source=state)
    beams = np.flatnonzero(state.structure.beams)
    return Frame(
        name,
        state.structure.network,
        state.forces,
        moves=state.displacements,
        beam_moves=state.beam_displacements(beams, np.linspace(0, 1, BEAM_POINTS)),
        source=state,
    )


def frame_of_error(error: GridformError) -> Frame:
    """Return the movement or the state that an error carries, with the nodes at fault."""
    state, mode = error.state, getattr(error, "mode", None)
    if not isinstance(state, Network | Structure | Equilibrium | Response):
        raise InputError(f"This error carries nothing to draw: {error}")
    frame = replace(frame_of("FAILED: the best state reached", state), marked=error.nodes)
    if getattr(mode, "shape", None) != frame.network.nodes.shape:
        return frame
    return replace(
        frame, name="FAILED: how it gives way", moves=mode, beam_moves=None, is_mode=True
    )


def _study(name: str, study: Any) -> Iterator[Frame]:
    match study:
        case Equilibrium() | Response():
            yield frame_of(name, study)
        case ForceMethod():
            yield frame_of(name, study.response)
        case EquilibriumPath():
            yield frame_of(f"{name}: factor {study.factors[-1]:.4g}", study.final)
        case Kinematics():
            modes = [
                (f"mechanism {n}", mode) for n, mode in enumerate(study.modes[:_MOST_MODES], 1)
            ]
            modes += [("near mechanism", study.near_mode)] if study.near_mode is not None else []
            for label, mode in modes:
                yield Frame(f"{name}: {label}", study.network, moves=mode, is_mode=True)
            for number, state in enumerate(study.states[:_MOST_MODES], 1):
                yield Frame(f"{name}: self-stress {number}", study.network, state, unit="")
        case Buckling():
            for factor, mode, inner in zip(
                study.factors, study.modes, study.beam_modes, strict=True
            ):
                shown = frame_of(f"{name} at {factor:.4g}", study.structure)
                yield replace(shown, values=None, moves=mode, beam_moves=inner, is_mode=True)
        case Reserve() if study.mode is not None:
            shown = frame_of(f"{name}: {study.event} at {study.factor:.4g}", study.structure)
            moves, inner = study.mode, study.beam_mode
            yield replace(shown, values=None, moves=moves, beam_moves=inner, is_mode=True)
        case Vibration():
            each = zip(study.frequencies, study.modes, study.beam_modes, strict=True)
            for number, (frequency, mode, inner) in enumerate(each, 1):
                shown = frame_of(f"{name}: mode {number} at {frequency:.4g} Hz", study.structure)
                yield replace(shown, values=None, moves=mode, beam_moves=inner, is_mode=True)
        case Envelope():
            for end in ("greatest", "least")[: 1 + bool(study.slack.size)]:
                shown = frame_of(f"{name}: {end}", study.structure)
                yield replace(shown, values=getattr(study.forces, end), quantity="Axial force")
        case MohrIntegral():
            shown = frame_of(f"{name}: {study.label}", study.response.structure)
            yield replace(shown, values=study.shares, quantity="Share of the movement", unit="")
        case Influence():
            net = study.structure.network
            shapes = study.shapes.reshape(-1, *net.nodes.shape)
            for label, shape in zip(study.labels[:_MOST_MODES], shapes, strict=False):
                ordinates = -np.outer(shape @ study.direction, study.direction)
                yield Frame(f"{name}: {label}", net, moves=ordinates, is_mode=True)
