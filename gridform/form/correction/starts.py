"""Shapes to start from. The equations may have several solutions, and the start picks one."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from gridform.form.constraints.curvatures import CurvatureEquations
from gridform.form.correction import conflicts, failures, one_factor, relaxation, soap_film
from gridform.form.correction.judge import distance
from gridform.form.correction.retuning import retuned
from gridform.form.correction.system import Linearisation, System, least_squares
from gridform.form.correction.tracker import Tracker
from gridform.form.laplacian import ForceDensityFactor, incidence, node_sums, pull_matrix
from gridform.model.arrays import Floats, Indices, row_norms

_BULGING_STEPS = 6
_SMOOTHING_STEPS = 12
# How steeply a free-standing net's forces grow with length while it settles: stiff, then soft.
_EXPONENTS = (8.0, 3.0)


class Start(NamedTuple):
    """Where to start, with which solver, and with what q if it has been tuned."""

    solver: Literal["one-factor", "newton", "stiffening", "given q", "any q"]
    positions: Floats
    q: Floats | None = None
    from_drawing: bool = False


class Starts:
    """The starts of one solve. Each is worked out only when its turn comes."""

    def __init__(self, system: System, factor: ForceDensityFactor | None, tracker: Tracker) -> None:
        self._system, self._frame, self._tracker = system, system.frame, tracker
        self.factor = factor
        self._curvatures = [e for e in system.conditions if isinstance(e, CurvatureEquations)]

    def in_order(self, fast: bool, found: Callable[[], bool]) -> Iterator[Start]:
        """Yield the starts, quickest first. Once a form is ``found``, only the drawing's follow."""
        system, frame = self._system, self._frame
        if frame.is_free_standing:
            yield from self._free_standing()
            return
        if fast and self.factor and one_factor.suits(system):
            # This solver can leave a solution that is near, so it does not speak for the drawing.
            yield Start("one-factor", self._shapes[0])
            if self._shapes[0] is not frame.drawn and self._drawing_differs and not found():
                yield Start("one-factor", self._smoothed)
        # Conflicts are refused before any costly start is made.
        _ = self.linearised
        if frame.has_both_signs and system.changes_q.any():
            yield from self._with_struts()
        drawing_tried = False
        if not found():
            for start in self._for_newton():
                drawing_tried |= start.from_drawing
                yield start._replace(positions=self._projected(start.positions))
                if found():
                    break
        if self._drawing_differs and not drawing_tried:
            yield Start("newton", self._projected(self._smoothed), from_drawing=True)
        if system.count and not found():
            yield Start("stiffening", frame.plain)

    @cached_property
    def linearised(self) -> tuple[Linearisation, Indices]:
        """A typical Newton matrix and its usable equations, once none is seen to conflict."""
        shaken = conflicts.general_position(self._system, self._shapes[0])
        blocks = self._system.linearise(shaken)
        return blocks, conflicts.independent_rows(self._system, shaken, blocks)

    def _free_standing(self) -> Iterator[Start]:
        _ = self.linearised
        drawn = relaxation.at_scale(self._system)
        yield Start("given q", drawn, _fitted_q(self._system, drawn), from_drawing=True)
        for exponent in _EXPONENTS:
            if settled := relaxation.settle_elastic(self._system, drawn, exponent):
                yield Start("any q", *settled)
        yield Start("any q", drawn, self._frame.q)

    def _with_struts(self) -> Iterator[Start]:
        """Start from the drawing, since the plain form of cables and struts says little."""
        system, frame = self._system, self._frame
        shape = frame.drawn if frame.is_drawn else frame.plain
        if frame.is_drawn:
            yield Start(
                "newton", self._projected(shape), _fitted_q(system, shape), from_drawing=True
            )
        if settled := relaxation.settle(system, shape):
            yield Start("newton", self._projected(settled[0]), settled[1], from_drawing=True)

    def _for_newton(self) -> Iterator[Start]:
        system, frame, factor = self._system, self._frame, self.factor
        shapes = self._shapes
        tuned = retuned(system, factor, shapes[0]) if factor and system.changes_q.any() else None
        if soap_film.has_openings(system) and (film := soap_film.minimal_nodes(system)).any():
            relaxed, neck = soap_film.shrink_area(frame.network, shapes[0], film)
            if neck.size:
                raise failures.necking(system, self._tracker, neck)
            shapes = [relaxed]
            if tuned:
                yield Start("newton", self._film_with(tuned[1], relaxed), tuned[1])
        if tuned:
            yield Start("newton", *tuned)
        if factor and any(each.gaussian for each in self._curvatures):
            bulges = self._bulges(factor, shapes[0])
            close = _miss(system, shapes[0]) < _miss(system, bulges[0]) / 10
            shapes = [*shapes, *bulges] if close else [*bulges, *shapes]
        for shape in shapes:
            drawn = shape is frame.drawn
            yield Start("newton", self._smoothed if drawn else shape, from_drawing=drawn)
        on_surface = any(e.shapes_surface and e.applies_to == "node" for e in system.conditions)
        if factor and on_surface and not self._curvatures:
            # A flat start may lie midway between two solutions, as a disc does in a sphere.
            rise = np.abs(factor.solve(np.outer(system.stiffness, [0.0, 0.0, 1.0])))
            if rise.any():
                yield Start("newton", shapes[0] + rise * frame.size / (3 * rise.max()))

    @cached_property
    def _drawing_differs(self) -> bool:
        frame = self._frame
        return bool(
            self._system.count
            and frame.is_drawn
            and np.abs(frame.drawn - frame.plain).max() > frame.rounding
        )

    @cached_property
    def _shapes(self) -> list[Floats]:
        """The plain form and, if it says more, the drawing: the more promising first."""
        system, frame = self._system, self._frame
        shapes = [frame.plain, frame.drawn] if self._drawing_differs else [frame.plain]
        if not frame.is_free_standing and soap_film.has_openings(system):
            # A thin tube leads to the unstable catenoid or pinches off, so the fullest shape leads.
            members = incidence(frame.network)
            shapes.append(_ruled(system, frame.drawn))
            return sorted(shapes, key=lambda shape: -np.log(row_norms(members @ shape)).mean())
        return sorted(shapes, key=lambda shape: _miss(system, shape)) if len(shapes) > 1 else shapes

    @cached_property
    def _smoothed(self) -> Floats:
        """The drawing, less its roughness if that brings it nearer to the curvature asked for."""
        frame = self._frame
        if not self._curvatures:
            return frame.drawn
        ones = np.ones(len(frame.q))
        pull = pull_matrix(frame.network, ones)
        shares = 0.6 * ~frame.network.fixed / np.maximum(node_sums(frame.network, ones), 1)[:, None]
        shape = frame.drawn.copy()
        for _ in range(_SMOOTHING_STEPS):
            # The second, outward step undoes the shrinking of the first (Taubin).
            shape += shares * (pull @ shape)
            shape -= 1.02 * shares * (pull @ shape)
        return min(frame.drawn, shape, key=lambda each: _miss(self._system, each))

    def _bulges(self, factor: ForceDensityFactor, shape: Floats) -> list[Floats]:
        """Return a dome and a bowl: first the one drawn, else the smoother, else the upper."""
        frame = self._frame
        bulges = [_bulged(self._system, factor, shape, side) for side in (1.0, -1.0)]
        gaussian = next(each for each in self._curvatures if each.gaussian)
        bulges.sort(key=lambda each: float(f"{gaussian.bending(each):.3g}"))
        apart = bulges[1] - bulges[0]
        leaning = np.sum((frame.drawn - frame.plain) * apart) / np.sum(apart**2)
        nearer = distance(frame.drawn, bulges[1]) < distance(frame.drawn, bulges[0])
        return bulges[::-1] if self._drawing_differs and nearer and leaning > 0.01 else bulges

    def _film_with(self, q: Floats, shape: Floats) -> Floats:
        """Return the shape that meets the conditions on curvature alone, with tuned q."""
        alone = System(replace(self._frame, q=q), self._system.loading, list(self._curvatures))
        if not one_factor.suits(alone):
            return shape
        factor = ForceDensityFactor(self._frame.network, q)
        return one_factor.solve(alone, factor, shape, Tracker(0, None), steps=40).positions

    def _projected(self, positions: Floats) -> Floats:
        for condition in self._system.conditions:
            positions = condition.project(positions)
        return positions


def _fitted_q(system: System, positions: Floats) -> Floats:
    """Return the q, of the given signs, with which the conditions best balance a shape."""
    state, given = system.evaluate(positions), system.frame.q
    directions = system.linearise(state).directions
    if not (np.isfinite(state.error) and np.isfinite(directions.data).all()):
        return given
    fitted = least_squares(directions, -state.imbalance.ravel()[system.free], 1e-13)
    q = given + system.change_of_q(fitted)
    return np.where(q * given > 0, q, given)


def _miss(system: System, positions: Floats) -> float:
    """How far a shape is from the conditions; those on members tell nothing without their q."""
    misses = [
        each.read(positions, system.frame.q, np.zeros(len(each.items))).misses.mean()
        for each in system.conditions
        if each.q_spread is None
    ]
    return float(np.nan_to_num(np.sum(misses), nan=np.inf, posinf=np.inf))


def _ruled(system: System, drawn: Floats) -> Floats:
    """Solve with the hoops slack, so that the other members run straight between the supports."""
    from scipy.sparse.csgraph import dijkstra

    network = system.frame.network
    members = abs(incidence(network))
    supports = np.flatnonzero(network.fixed.any(axis=1))
    hops = dijkstra(members.T @ members, indices=supports, unweighted=True, min_only=True)
    first, second = hops[network.edges.T]
    q = np.where(first == second, 1e-3, 1.0)
    return ForceDensityFactor(network, q).shape(drawn, np.zeros(drawn.shape))


def _bulged(system: System, factor: ForceDensityFactor, positions: Floats, side: float) -> Floats:
    """Approach K through H = ±√(H² − K + K_target), as Benamou, Froese and Oberman do.

    Newton's method alone cannot leave a flat or minimal net, where K has no slope.
    """
    frame = system.frame
    for _ in range(_BULGING_STEPS):
        stand_ins = [
            each.as_mean_curvature(positions, side)
            for each in system.conditions
            if isinstance(each, CurvatureEquations)
        ]
        simpler = System(frame, system.loading, list(stand_ins))
        state = one_factor.solve(simpler, factor, positions, Tracker(0, None), steps=8)
        positions = state.positions
    return positions
