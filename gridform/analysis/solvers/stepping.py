"""Large displacements: go from the drawn state to the load, in steps that stay on one branch."""

from dataclasses import replace

import numpy as np

from gridform.analysis.assembly.loading import Load
from gridform.analysis.assembly.state import State
from gridform.analysis.responses import respond
from gridform.analysis.solvers import branches
from gridform.analysis.solvers.barrier import settle_slack
from gridform.analysis.solvers.catching import caught
from gridform.analysis.solvers.failures import describe_mode, let_go, mechanism, too_stiff
from gridform.analysis.solvers.newton import ROUND_OFF, TOLERANCE, newton
from gridform.analysis.solvers.tangent import Tangent, relative_step
from gridform.errors import ConvergenceError, GridformError, StabilityError
from gridform.linalg import SingularMatrixError
from gridform.model.advice import worded
from gridform.model.arrays import Floats
from gridform.model.progress import Progress, ProgressCallback

_BALANCED = 1e-9
_FINEST_STEP = 1e-4
_MOST_ATTEMPTS = 600
# Members that can push first settle under this share of the load if they start as a mechanism.
_SETTLING_SHARE = 1e-3
_MOST_SWING = np.pi / 4
_PUSHED = "The cables would have to push to carry this load, so they go slack"
_SLACK_CLOTH_ADVICE = (
    "Check its supports. If it is a stiff bag that wrinkles nearly all over, give it some "
    "prestress, or try a coarser mesh."
)
_PUSHED_ADVICE = "Add prestress or weight, or make the members rods."


def follow(drawn: State, load: Load, progress: ProgressCallback | None = None) -> Tangent:
    """Return the stiffness at the equilibrium under ``load``, or raise what ``approach`` meets."""
    found, failure = approach(drawn, load, progress)
    if failure is not None:
        raise failure
    return found


def approach(
    drawn: State, load: Load, progress: ProgressCallback | None = None
) -> tuple[Tangent, StabilityError | None]:
    """Return the last equilibrium on the way to ``load``, and the loss of stability if any.

    ``drawn`` is the prestressed state under its design loads. Whatever force is needed to hold
    it there is taken away as the load comes on.
    """
    target = drawn.under(load)
    network = drawn.system.mesh.network
    rounding = 4 * np.finfo(float).eps * np.abs(network.nodes).max() / network._shortest_side
    if target.error <= min(_BALANCED + rounding, ROUND_OFF):
        return _as_it_stands(target), None
    now, mode = _footing(_held(drawn))
    is_form = drawn.system.mesh.structure.design_loads is not None and drawn.error <= 1e-6
    if now is not None and now.unstable_count and not is_form:
        # A lack of fit so large that it buckles the members in place comes on gradually.
        unstressed = replace(drawn.load, misfit=0 * load.misfit)
        drawn = drawn.under(unstressed)
        now, mode = _footing(_held(drawn))
    path = _Path(_held(drawn), load, progress)
    end = path.climb(now or path.settle(mode))
    if path.share < 1:
        return end, path.limit(end)
    if branches.turned_inside_out(drawn, end.state):
        raise mechanism(
            drawn.system.freedoms,
            drawn.system.freedoms.gather(end.state.moves * [1, 1, 1, 0, 0, 0]),
            f"{_PUSHED} and the net turns inside out",
            _PUSHED_ADVICE,
        )
    return end, None


def solve_step(
    state: State, load: Load, tangent: Tangent | None, tolerance: float = TOLERANCE
) -> Tangent | None:
    """Return the stiffness at an equilibrium near ``state``, whose own is ``tangent``, or None."""
    trial = state.under(load)
    tension = _typical_force(trial)
    if tangent is None:
        found = None if state.system.mesh.wrinkles else newton(trial, damping=tension, most=60)
    else:
        found = newton(trial, state.elastic, first=tangent, most=16, tolerance=tolerance)
    if found is None and state.system.mesh.gives_way:
        found = settle_slack(trial, tension, near=tangent is not None)
    if found is None:
        return None
    result = Tangent(found)
    try:
        if result.unstable_count and not (tangent and tangent.unstable_count):
            return caught(result) or result
    except SingularMatrixError:
        return None
    return result


def critical_mode(tangent: Tangent, load: Floats) -> tuple[Floats, bool]:
    """Return the movement that is least resisted, and whether more of the load drives it.

    It does at a limit point, and not at a bifurcation.
    """
    system = tangent.state.system
    unknowns = np.random.default_rng(0).normal(size=system.freedoms.size)
    for _ in range(6):
        unknowns = tangent.factor.solve(system.scale * unknowns)
        unknowns /= np.abs(unknowns).max()
    driven = tangent.factor.solve(load)
    reach = np.linalg.norm(driven) * np.linalg.norm(unknowns)
    return unknowns, bool(abs(driven @ unknowns) > 0.9 * reach)


class _Path:
    """The loads between a state that is held in place and the load wanted."""

    def __init__(self, start: State, load: Load, progress: ProgressCallback | None) -> None:
        self.start, self.load, self.progress = start, load, progress
        self.system, self.share = start.system, 0.0
        # With a convex energy there is one equilibrium, and nothing can snap.
        self.convex = start.system.mesh.convex

    def settle(self, mode: Floats) -> Tangent:
        """Let a mechanism move until the first of the load tautens it."""
        mesh, shares = self.system.mesh, [_SETTLING_SHARE, 0.05]
        if self.convex:
            shares = [1.0, _SETTLING_SHARE]
        elif mesh.wrinkles:
            # Cloth is hardest to solve under a small load, and only what can push can snap.
            shares = [1.0, 0.05] if (mesh.sense[mesh.chords.rows] > 0).all() else [0.05, 0.3]
        for share in shares:
            found = self._solve(self.start, share, None)
            if found is None or found.unstable_count:
                continue
            if branches.largest_turn(self.start, found.state) < _MOST_SWING:
                self.share = share
                return found
        if not mesh.wrinkles:
            raise mechanism(self.system.freedoms, mode)
        cause = "No shape was found in which the slack cloth carries this load"
        raise mechanism(self.system.freedoms, mode, cause, _SLACK_CLOTH_ADVICE)

    def climb(self, now: Tangent) -> Tangent:
        """Take the longest steps that can be trusted, as far as there is a stable path."""
        step, growth = 1 - self.share, 2.0
        for attempt in range(_MOST_ATTEMPTS):
            if self.share == 1:
                return now
            share = min(1.0, self.share + step)
            found = self._solve(now.state, share, now)
            if (
                found is not None
                and found.unstable_count == now.unstable_count
                and branches.continuous(now, found)
            ):
                now, self.share, step, growth = found, share, growth * step, 2.0
            else:
                step, growth = (share - self.share) / 2, 1.0
                if not self.share and step < 1e-2:
                    self._require_seated(now)
                if step < max(_FINEST_STEP * self.share, 1e-12):
                    if self.convex:
                        break
                    return now
            if self.progress:
                self.progress(Progress("Applying the load", attempt + 1, self.share))
        raise self._lost(now)

    def _solve(self, state: State, share: float, tangent: Tangent | None) -> Tangent | None:
        return solve_step(state, self.start.load.towards(self.load, share), tangent)

    def limit(self, now: Tangent) -> StabilityError:
        """Describe the end of the stable path."""
        unknowns, driven = critical_mode(now, now.state.under(self.load).imbalance)
        words, nodes, mode = describe_mode(self.system.freedoms, unknowns)
        event = "reaches a limit point and snaps through" if driven else "buckles"
        if now.unstable_count:
            event = "is unstable as it stands, and its equilibrium ends"
        path = worded("trace_path", scene='A study of type = "path"')
        return StabilityError(
            f"The structure {event} {self._where()}: {words}. Reduce the load, or stiffen or "
            f"brace it there. {path} follows what happens beyond.{too_stiff(self.system.mesh)}",
            factor=self.share,
            mode=mode,
            nodes=nodes,
            state=respond(now, partial=True),
        )

    def _require_seated(self, now: Tangent) -> None:
        """Refuse a load that lifts the structure off what can only push it, from the first."""
        sense, trial = self.system.mesh.sense, now.state.under(self.load)
        if not (sense < 0).any():
            return
        tangent, first = now, np.abs(now.solve(trial.imbalance)).max()
        for _ in range(25):
            unknowns = tangent.solve(trial.imbalance)
            if np.abs(unknowns).max() > max(1e4 * first, self.system.mesh.network.size):
                raise let_go(self.system.freedoms, unknowns, ~tangent.taut)
            forces = trial.predicted(self.system.freedoms.spread(unknowns))
            tangent = Tangent(
                trial, np.where(sense * forces < 0, forces, now.state.elastic), check=False
            )

    def _lost(self, now: Tangent) -> GridformError:
        trial = now.state.under(self.load)
        left = trial.imbalance
        slackened = Tangent(trial, trial.predicted(now.step(left)), check=False)
        escape = slackened.solve(left)
        if relative_step(trial, self.system.freedoms.spread(escape)) > 1e4 * relative_step(
            trial, now.step(left)
        ):
            return mechanism(self.system.freedoms, escape, _PUSHED, _PUSHED_ADVICE)
        nodes = describe_mode(self.system.freedoms, left)[1]
        return ConvergenceError(
            f"The analysis stopped {self._where()}, with most force left over at "
            f"{self.system.mesh.network.name_nodes(nodes[:3])}. Check the units of EA and the "
            "loads, and the rest lengths.",
            nodes=nodes,
            state=respond(now, partial=True),
        )

    def _where(self) -> str:
        held = np.abs(self.system.freedoms.gather(self.start.load.forces)).max(initial=0.0)
        if held <= 1e-6 * self.start.scale:
            return f"at {self.share:.4g} times the load"
        return f"at {self.share:.4g} of the way from the prestressed state to this load"


def _held(state: State) -> State:
    """Return the state under just the forces that keep it where it is."""
    return state.under(replace(state.load, forces=state.holding(state.forces), actions=None))


def _footing(state: State) -> tuple[Tangent | None, Floats]:
    """Return the stiffness of the starting state or, if it has none, the way it can move."""
    tangent = Tangent(state, check=False, steady=False)
    if tangent.held_by_tension:
        return tangent, np.zeros(0)
    tangent = Tangent(state, steady=False)
    try:
        return tangent, np.asarray(tangent.factor.mode)
    except SingularMatrixError as error:
        return None, error.mode


def _as_it_stands(state: State) -> Tangent:
    tangent = Tangent(state)
    try:
        _ = tangent.unstable_count
    except SingularMatrixError as error:
        raise mechanism(state.system.freedoms, error.mode) from None
    return tangent


def _typical_force(state: State) -> float:
    """Guess the tension that will carry the imbalance."""
    pushes = state.forces[state.system.mesh.chords.rows].min(initial=0.0)
    return max(float(np.linalg.norm(state.imbalance)), 1e-3 * state.scale, -float(pushes))
