"""The force method."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from gridform.analysis.assembly.actions import read_actions
from gridform.analysis.assembly.loading import Load
from gridform.analysis.assembly.state import State
from gridform.analysis.responses import checked_response
from gridform.analysis.solvers.failures import describe_mode, mechanism
from gridform.analysis.solvers.tangent import NOISE, Tangent
from gridform.analysis.statics.equations import Equations
from gridform.analysis.statics.slackening import CollapseError, Slackening
from gridform.analysis.stiffness import build_system
from gridform.errors import InputError, MechanismError
from gridform.linalg import Factor, SingularMatrixError, factorize
from gridform.linalg.rank import Spectrum, affordable
from gridform.model.advice import linear_analysis
from gridform.model.arrays import Floats
from gridform.model.cases import LoadCase
from gridform.model.quantities import Force, MemberForce
from gridform.model.statics import ForceMethod
from gridform.model.structure import Structure, require_structure

_NATURAL = [("axial", 0.5), ("torsion", 0.5)] + [
    (f"moment_{a}", e) for a in "yz" for e in (0.0, 1.0)
]


def force_method(structure: Structure, loads: Any = None, redundants: Any = None) -> ForceMethod:
    """Solve by first-order theory with forces as the unknowns: δ X + Δ = 0.

    Compressed cables are removed one at a time, the most compressed first, and taken up again if
    their ends come apart.

    Args:
        redundants: What to cut: members (indices or a group's name), or a list of ``MemberForce``,
            ``Reaction`` and ``ReactionMoment``. By default they are chosen so that the primary
            structure is far from a mechanism, cables first.
    """
    actions = read_actions(require_structure(structure), loads)
    structure._require_plain("force_method")
    system = build_system(structure, actions, nonlinear=False)
    equations, load = Equations(system), Load.of(system.freedoms, actions)
    spectrum = equations.require_stiff()
    degree = equations.matrix.shape[1] - spectrum.rank
    if not affordable(equations.matrix.shape[1], degree):
        raise InputError(
            f"The structure has {degree:,} redundants, too many for a dense flexibility matrix. "
            f"Use {linear_analysis()}, which gives the same answer."
        )
    cuts = _chosen(equations, spectrum) if redundants is None else _given(structure, redundants)
    if len(cuts) != degree:
        raise InputError(
            f"The structure is indeterminate to degree {degree}, so it needs that many redundants, "
            f"not {len(cuts)}."
        )
    primary = _Primary(equations, cuts, load)
    units, flexibility = primary.unit_states, equations.flexibility
    imposed = equations.free_strains(load) - equations.everywhere.T @ _settlement(load)
    delta = units @ (flexibility @ units.T)
    terms = units @ (flexibility @ primary.loaded + imposed)

    from scipy.linalg import solve_triangular

    root = np.linalg.cholesky(delta)
    reduced = -solve_triangular(root, terms, lower=True)
    first = primary.loaded + solve_triangular(root.T, reduced) @ units
    cables = np.flatnonzero(system.mesh.sense[equations.kept] > 0)
    drawn = State.drawn(system, load)
    search = Slackening(
        first[cables],
        solve_triangular(root, units[:, cables], lower=True).T,
        system.mesh.stiffness[equations.kept][cables],
        NOISE * max(np.abs(first).max(), drawn.scale),
    )
    try:
        search.run()
    except CollapseError as collapse:
        raise _collapse(primary, cables, collapse) from None
    passes = np.array([reduced, *(reduced + step[2] for step in search.steps)])
    passes = solve_triangular(root.T, passes.T).T
    forces, slack = primary.loaded + passes[-1] @ units, np.zeros(len(first))
    forces[cables] = np.where(search.unloaded(), 0.0, forces[cables].clip(0))
    slack[cables] = search.slack
    state = drawn.moved(primary.movement(flexibility @ forces + imposed - slack))
    limp = forces.copy()
    limp[cables[search.unloaded()]] = -state.scale
    loose = Tangent(state, equations.unpack(limp), check=False).loose_points()
    case = loads.name if isinstance(loads, LoadCase) else ""
    response = checked_response(state, equations.unpack(forces), "force method", case, loose)
    unit_forces, unit_moments = equations.by_member(units)
    primary_forces, primary_moments = equations.by_member(primary.loaded[None])
    return ForceMethod(
        response=response,
        redundants=tuple(cuts),
        labels=tuple(primary.labels),
        values=passes[-1].copy(),
        flexibility=delta,
        load_terms=terms,
        unit_forces=unit_forces,
        primary_forces=primary_forces[0],
        unit_moments=unit_moments,
        primary_moments=None if primary_moments is None else primary_moments[0],
        passes=passes,
        step_cables=equations.members[cables[[step[0] for step in search.steps]]],
        step_removed=np.array([step[1] for step in search.steps], dtype=bool),
        slack_lengths=equations.by_member(slack[None])[0][0],
    )


class _Primary:
    """The determinate structure in which the cut forces are given."""

    def __init__(self, equations: Equations, cuts: Sequence[Force], load: Load) -> None:
        self.equations, rows = equations, equations.matrix.shape[0]
        forms = [equations.form(cut) for cut in cuts]
        self.labels = [form.label for form in forms]
        sizes = np.array([np.abs(form.forces).max() or 1.0 for form in forms])
        cut_rows = [
            sp.csr_array(form.forces[None] / size) for form, size in zip(forms, sizes, strict=True)
        ]
        matrix = sp.vstack([equations.matrix, *cut_rows], format="csr")
        try:
            self._transposed: Factor = factorize(matrix.T, symmetric=False)
            if (self._transposed.rcond or 1.0) < 1e-10:
                raise SingularMatrixError("Nearly singular.", mode=self._transposed.mode)
        except SingularMatrixError as error:
            raise self._bad_choice(error.mode[:rows]) from None
        factor = factorize(matrix, symmetric=False, check=False)
        terms = [equations.load_term(*pair, load) for pair in zip(cuts, forms, strict=True)]
        wanted = np.zeros((matrix.shape[0], len(cuts) + 1))
        wanted[:, 0] = np.append(equations.freedoms.gather(load.forces), -np.array(terms) / sizes)
        wanted[rows:, 1:] = np.diag(1 / sizes)
        states = factor.solve(wanted)
        states += factor.solve(wanted - matrix @ states)
        self.loaded, self.unit_states = states[:, 0], states[:, 1:].T

    def movement(self, deformations: Floats) -> Floats:
        """Return the movement of the nodes, (n, 6), that compatible deformations make."""
        freedoms = self.equations.freedoms
        return freedoms.spread(self._transposed.solve(deformations)[: freedoms.size])

    def _bad_choice(self, unknowns: Floats) -> InputError:
        how = "they are not independent"
        if np.abs(unknowns).max(initial=0.0) > 1e-6:
            how = describe_mode(self.equations.freedoms, unknowns)[0]
        return InputError(
            f"Cutting these redundants leaves no stable primary structure: {how}. Choose others, "
            "or give none, and they are chosen for you."
        )


def _settlement(load: Load) -> Floats:
    return np.pad(load.settlement, ((0, 0), (0, 3))).ravel()


def _chosen(equations: Equations, spectrum: Spectrum) -> list[Force]:
    """Cut the forces that a pivoted QR of the states of self-stress finds most independent."""
    from scipy.linalg import qr

    states, mesh = spectrum.null_space(), equations.mesh
    if not len(states):
        return []
    kinds, structure = equations.kinds, mesh.structure
    preference = np.where(structure.cables, 100.0, np.where(structure.beams, 1.0, 10.0))
    weighted = states * preference[equations.members] * (1 - 1e-9 * np.linspace(0, 1, len(kinds)))
    places = np.sort(qr(weighted, mode="r", pivoting=True)[1][: len(states)])
    return [MemberForce(int(equations.members[place]), *_NATURAL[kinds[place]]) for place in places]


def _given(structure: Structure, redundants: Any) -> list[Force]:
    listed = redundants if isinstance(redundants, list | tuple) else [redundants]
    cuts: list[Force] = []
    for each in listed:
        if isinstance(each, Force):
            cuts.append(each)
        else:
            cuts += [MemberForce(int(row)) for row in structure.network.select_members(each)]
    return cuts


def _collapse(primary: _Primary, cables: np.ndarray, collapse: CollapseError) -> MechanismError:
    equations = primary.equations
    shortening = np.zeros(len(equations.members))
    shortening[cables] = -collapse.slack
    moves = primary.movement(shortening) * np.repeat([1.0, equations.length**2], 3)
    member = equations.members[cables[collapse.cable]]
    error = mechanism(
        equations.freedoms,
        equations.freedoms.gather(moves),
        f"This load compresses {equations.network.name_members(member)}, and without that cable "
        "the structure is a mechanism",
        "Add prestress, or make it a rod.",
    )
    error.members = (int(member),)
    return error
