"""Bring a structure to equilibrium with some members' forces given. Internal.

While the forces are given, a state may be unstable that is quite safe once the members are cut to
length, as is any pinned mast. So each step is judged by the stiffness of the cut structure.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from gridform.analysis.assembly.erected import moves_of, state_at
from gridform.analysis.assembly.loading import Load
from gridform.analysis.assembly.mesh import Mesh
from gridform.analysis.assembly.state import State
from gridform.analysis.assembly.system import System
from gridform.analysis.solvers.barrier import settle_slack
from gridform.analysis.solvers.branches import largest_turn
from gridform.analysis.solvers.failures import describe_mode
from gridform.analysis.solvers.modes import unit_mode
from gridform.analysis.solvers.newton import newton
from gridform.analysis.solvers.stepping import critical_mode
from gridform.analysis.solvers.tangent import Tangent, relative_step
from gridform.analysis.stiffness import build_system, drawn_state
from gridform.elements.jacks import Jacks
from gridform.errors import StabilityError
from gridform.geometry.runs import continuous_runs
from gridform.linalg import SingularMatrixError
from gridform.model.actions import Actions
from gridform.model.arrays import Floats, Indices, row_norms, unit_rows
from gridform.model.connections import passed_nodes
from gridform.model.erection import ErectedShape
from gridform.model.progress import Progress, ProgressCallback
from gridform.model.structure import Structure

_MOST_TURN = 0.3
_FINEST_STEP = 1e-3
# Beams that meet at a greater angle are not one lath.
_KINK = 0.7
_LIFT = 0.05
_MOST_ATTEMPTS = 300
# Supports that must turn by more than this to carry the forces have given way.
_COLLAPSE = 0.6


class Stressing:
    """``values`` holds the force or, with ``densities``, the q of each member that has one."""

    def __init__(
        self, structure: Structure, values: Floats, densities: bool, loads: Actions, divisions: int
    ) -> None:
        self._structure, self._loads, self._divisions = structure, loads, divisions
        self._members = np.flatnonzero(~np.isnan(values))
        self._values, self._densities = values[self._members], densities
        plain = build_system(structure, loads, True, divisions)
        jacks = partial(Jacks, values=values, densities=densities)
        mesh = Mesh(structure, divisions, first=jacks, following=plain.mesh.layout.following)
        system = System(mesh, plain.freedoms.plane, nonlinear=True)
        self._goal = Load.of(system.freedoms, loads)
        start = state_at(system, self._goal, *moves_of(drawn_state(plain, loads)))
        self._start = start.under(replace(self._goal, forces=start.holding(start.forces)))
        self._is_bow = _is_bow(structure, self._members)

    def run(self, progress: ProgressCallback) -> Tangent:
        """Return the stiffness of the cut structure at its equilibrium."""
        # The forces that hold the drawn shape are taken away, step by step.
        now, share, cut = self._walk(self._start, self._goal, progress)
        if cut is None and self._is_bow and (lifted := self._lifted(now)) is not None:
            bent, _, done = self._walk(self._start, lifted, progress)
            cut = done and self._walk(bent, self._goal, progress)[2]
        if cut is None:
            raise self._failure(now, share)
        return cut

    def _walk(
        self, now: State, load: Load, progress: ProgressCallback
    ) -> tuple[State, float, Tangent | None]:
        """Return the last state on the way to a load, its share, and its ``_cut`` if it arrives."""
        first, share, step = now.load, 0.0, 1.0
        for attempt in range(_MOST_ATTEMPTS):
            progress(Progress("Prestressing", attempt, share))
            goal = min(share + step, 1.0)
            if (solved := self._solved(now, first.towards(load, goal))) is None:
                if (step := (goal - share) / 2) < _FINEST_STEP:
                    break
            elif not self._is_bow and largest_turn(self._start, solved[0]) > _COLLAPSE:
                break
            elif goal == 1:
                return solved[0], goal, solved[1]
            else:
                now, share, step = solved[0], goal, 2 * step
        return now, share, None

    def _solved(self, now: State, load: Load) -> tuple[State, Tangent] | None:
        """Return the next equilibrium and the cut structure's stiffness, if that is stable."""
        trial = now.under(load)
        found = newton(trial, now.elastic, tolerance=1e-13)
        if found is None and trial.system.mesh.gives_way:
            found = settle_slack(trial, 1e-2 * trial.scale)
            found = found and newton(found, tolerance=1e-13)
        if found is None or largest_turn(now, found) > _MOST_TURN:
            return None
        if (row_norms(found.chords) < 1e-3 * found.system.mesh.chord_lengths).any():
            return None
        try:
            # A lath that stays nearly straight beyond its critical load is on the wrong branch.
            if self._is_bow and Tangent(found, check=False).unstable_count:
                return None
            cut = self._cut(found)
            return None if cut is None or cut.unstable_count else (found, cut)
        except SingularMatrixError:
            return None

    def _cut(self, state: State) -> Tangent | None:
        structure, members = self._structure, self._members
        nodes, beams = moves_of(state)
        ends = structure.network.edges[members]
        apart = np.diff(structure.network.nodes[ends], axis=1) + np.diff(nodes[ends, :3], axis=1)
        lengths, rest = row_norms(apart[:, 0]), structure.rest_lengths.copy()
        forces = self._values * (lengths if self._densities else 1.0)
        stretch = 1 + forces / structure.EA[members] + self._loads.strain[members]
        if stretch.min() <= 0:
            return None
        rest[members], shortening = lengths / stretch, structure.shortening.copy()
        shortening[members] = 0.0
        prestress = np.where(rest == structure.rest_lengths, structure.prestress, 0.0)
        cut = structure.replace(
            rest_lengths=rest,
            shortening=shortening,
            prestress=prestress,
            erected=ErectedShape(nodes, beams, self._loads, members, forces),
        )
        system = build_system(cut, self._loads, True, self._divisions)
        placed = state_at(system, Load.of(system.freedoms, self._loads), nodes, beams)
        # Slips are not carried over, so the forces are: each member keeps the one that it has.
        own, rows = placed.elastic.copy(), np.flatnonzero(cut._sliding[system.mesh.members])
        rows = rows[system.mesh.members[rows] >= 0]
        own[rows] = state.system.mesh.member_forces(state.forces)[system.mesh.members[rows]]
        return Tangent(placed, own, check=False)

    def _weakest(self, state: State) -> tuple[Tangent, Floats] | None:
        try:
            if (cut := self._cut(state)) is not None:
                return cut, critical_mode(cut, cut.state.imbalance)[0]
        except SingularMatrixError:
            pass
        return None

    def _lifted(self, critical: State) -> Load | None:
        """Return the load with a push that starts a straight lath bending, as a hand would."""
        system, tangent = critical.system, Tangent(critical, check=False)
        try:
            mode = unit_mode(system, critical_mode(tangent, critical.imbalance)[0])
            leaning = np.vdot(mode, critical.shifts) / np.vdot(mode, mode)
            push = np.pad(mode, ((0, 0), (0, 3))) * (
                -1 if leaning < -1e-6 * system.mesh.length else 1
            )
            step = Tangent(self._start, check=False).step(system.freedoms.gather(push))
        except SingularMatrixError:
            return None
        push *= _LIFT / relative_step(self._start, step)
        return replace(self._goal, forces=self._goal.forces + push)

    def _failure(self, now: State, share: float) -> StabilityError:
        words, nodes, mode = "no equilibrium was found", np.zeros(0, dtype=np.intp), None
        if (weakest := self._weakest(now)) is not None:
            words, nodes, mode = describe_mode(weakest[0].state.system.freedoms, weakest[1])
        return StabilityError(
            f"The structure cannot carry this prestress. It gives way at about {share:.3g} of it: "
            f"{words}. Lower the forces, or stiffen what they pull on. Given forces must also be "
            "able to balance at every node; if they cannot, give q, or stress fewer members.",
            factor=share,
            mode=mode,
            nodes=nodes,
            state=self._structure,
        )


def _is_bow(structure: Structure, members: Indices) -> bool:
    """Say whether a stressed member is meant to bend a lath: it ties its ends, or runs along it."""
    network, beams = structure.network, np.flatnonzero(structure.beams)
    hinged = np.zeros(len(network.nodes), dtype=bool)
    hinged[network.edges[beams][structure.releases[beams, :, 1:].any(axis=2)]] = True
    ties, along = network.edges[members], structure.axes[:, 0]
    for lath in continuous_runs(network, beams, 0 * beams, hinged, _KINK):
        nodes = passed_nodes(network, lath) if len(lath) > 1 else network.edges[lath[0]]
        if nodes[0] == nodes[-1]:
            continue
        on_it = np.isin(ties, nodes)
        chord = unit_rows(network.nodes[nodes[-1]] - network.nodes[nodes[0]])
        parallel = np.abs(along[members] @ chord) > np.cos(0.1)
        if (on_it.all(axis=1) | on_it.any(axis=1) & parallel).any():
            return True
    return False
