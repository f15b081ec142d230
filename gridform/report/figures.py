"""The few numbers by which one design is compared with another."""

import numpy as np

from gridform.analysis.envelopes import force_ranges
from gridform.geometry.loading import area_vectors
from gridform.geometry.surface import curvature
from gridform.model.arrays import Floats, row_norms
from gridform.model.equilibrium import Equilibrium
from gridform.model.response import Response
from gridform.model.result import Result


def key_figures(result: Result) -> dict[str, float]:
    """Return the figures of a result's last form, its structure and its worst load cases."""
    figures: dict[str, float] = {}
    if (form := result.form) is not None:
        figures |= form_figures(form)
    if (structure := result.structure) is not None:
        per_length = structure.section_values("area") * structure.section_values("unit_weight")
        figures["weight"] = float(per_length @ structure.network.lengths)
    cases = {name: case_figures(response) for name, response in result.cases.items()}
    for name in next(iter(cases.values()), ()):
        worst = min if name.startswith("least") else max
        figures[name] = worst(each[name] for each in cases.values())
    ratios = [
        item.utilisation
        for each in result.checks.values()
        for item in each.items
        # A search that was stopped gives only a bound, which would hide the members' figures.
        if item.name != "buckling" or getattr(each.reserve, "event", "") != "stopped"
    ]
    if known := [ratio for ratio in ratios if ratio is not None]:
        figures["utilisation"] = max(known)
    if len(cases) > 1:
        figures |= {f"displacement: {name}": each["displacement"] for name, each in cases.items()}
    return figures


def form_figures(form: Equilibrium) -> dict[str, float]:
    """Return the size, forces and quality of a form."""
    net, forces = form.network, form.forces if form.forces.size else np.zeros(1)
    figures = {
        "height": np.ptp(form.nodes[:, 2]),
        "member_length": form.lengths.sum(),
        "load_path": form.load_path,
        "form_least_force": forces.min(),
        "form_greatest_force": forces.max(),
        "artificial_share": form.artificial_share,
    }
    if len(net._polygons):
        faces = (area_vectors(net.nodes[nodes]) for _, nodes in net._polygons.by_size())
        figures["area"] = sum(row_norms(each).sum() for each in faces)
    if form.distances is not None and np.isfinite(form.distances).any():
        figures["rms_distance"] = np.sqrt(np.nanmean(form.distances**2))
        figures["greatest_distance"] = np.nanmax(np.abs(form.distances))
    return {name: float(value) for name, value in figures.items()}


def case_figures(response: Response) -> dict[str, float]:
    """Return the extremes of one load case."""
    forces = axial_ranges(response) if response.forces.size else np.zeros(1)
    return _cloth_figures(response.stresses) | {
        "displacement": float(_movements(response).max()),
        "least_force": float(forces.min()),
        "greatest_force": float(forces.max()),
        "reaction": float(row_norms(response.reactions).max()),
        "slack_cables": int(response.slack.sum()),
    }


def axial_ranges(state: Equilibrium | Response) -> Floats:
    """Return the least and the greatest axial force anywhere along each member, (2, m)."""
    if isinstance(state, Equilibrium):
        return np.array([state.forces, state.forces])
    return force_ranges(state)[..., 0]


def greatest_mean_curvature(form: Equilibrium) -> float | None:
    """Return the largest abs(H) where a condition sets it; None if none does."""
    held = [each.items for each in form.conditions if each.name.startswith("MeanCurvature")]
    return float(np.abs(curvature(form).mean[np.concatenate(held)]).max()) if held else None


def _cloth_figures(stresses: Floats | None) -> dict[str, float]:
    if stresses is None:
        return {}
    warp, weft, _ = np.nanmax(stresses, axis=0).tolist()
    return {"greatest_warp_stress": warp, "greatest_weft_stress": weft}


def _movements(response: Response) -> Floats:
    """Beams can move most between their nodes."""
    beams = np.flatnonzero(response.structure.beams)
    along = response.beam_displacements(beams, np.linspace(0, 1, 21)).reshape(-1, 3)
    return row_norms(np.concatenate([response.displacements, along]))
