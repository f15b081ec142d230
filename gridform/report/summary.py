"""A result in a few lines that an engineer can read."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gridform.model.advice import term
from gridform.model.arrays import row_norms
from gridform.model.assessment import Buckling, Checks, EquilibriumPath, Reserve
from gridform.model.equilibrium import Equilibrium
from gridform.model.kinematics import Kinematics
from gridform.model.patterns import Patterns
from gridform.model.response import Response
from gridform.model.result import Result, Table
from gridform.model.statics import ForceMethod, MohrIntegral
from gridform.model.structure import Structure
from gridform.model.units import Units, number
from gridform.model.vibration import Vibration
from gridform.report.figures import (
    axial_ranges,
    case_figures,
    form_figures,
    greatest_mean_curvature,
    key_figures,
)
from gridform.report.wording import with_units


class Paragraph(NamedTuple):
    """A heading and its sentences. ``verdict`` is that of its checks, if it has any."""

    heading: str
    lines: list[str]
    verdict: str = ""


def verdict_paragraph(result: Result) -> Paragraph:
    """Give the verdict, what failed, and what was not examined."""
    failed = (
        f"{case} ({', '.join(each.name for each in checks.items if each.passed is False)})"
        for case, checks in result.checks.items()
        if not checks.passed
    )
    lead = {
        "passed": "Passed: every check was made, and none failed.",
        "failed": f"FAILED: {'; '.join(failed)}.{' Also not examined:' * bool(result.gaps)}",
        "incomplete": "INCOMPLETE: no check failed, but not everything was examined.",
    }
    gaps = (with_units(gap, Units(result.units)) for gap in result.gaps)
    return Paragraph("verdict", [lead[result.verdict], *gaps], result.verdict)


def summarise(result: Result) -> list[Paragraph]:
    """Describe the net, each stage, the structure, each load case and the studies."""
    units = Units(result.units)
    paragraphs = []
    if (net := result.network) is not None:
        sizes = len(net.nodes), len(net.edges), len(net._polygons), net.fixed.any(axis=1).sum()
        counts = list(map(counted, sizes, ("node", "member", "face", "support")))
        held = {name: f.network.fixed.any(axis=1).sum() for name, f in result.stages.items()}
        if set(held.values()) - {sizes[3]}:
            counts[3] = " and ".join(f"{counted(n, 'support')} in {at}" for at, n in held.items())
        paragraphs.append(Paragraph("net", [", ".join(counts) + "."]))
    paragraphs += [
        Paragraph(name, list(_stage(form, units))) for name, form in result.stages.items()
    ]
    if (structure := result.structure) is not None:
        kinds = {"cable": structure.cables.sum(), "beam": structure.beams.sum()}
        kinds["rigid link"] = structure.rigid.sum()
        kinds["rod"] = len(structure.EA) - sum(kinds.values())
        kinds["spring"] = len(structure._spring_rows.ends)
        weight = key_figures(result)["weight"]
        line = ", ".join(counted(count, kind) for kind, count in kinds.items() if count)
        if len(structure.EA):
            line += f"; {units.write(structure.rest_lengths.sum(), 'length')} to cut"
            line += f", weighing {units.write(weight, 'force')}" if np.isfinite(weight) else ""
        lines = [f"{line}."] * bool(line)
        if (cloth := structure.cloth) is not None:
            area = units.write(cloth.areas(structure.network.nodes).sum(), "area")
            lines.append(f"{area} of cloth in {counted(len(structure.membranes), 'field')}.")
        paragraphs.append(Paragraph("structure", [*lines, *_erected(structure, units)]))
    notes = [response.notes for response in result.cases.values()]
    common = [note for note in notes[0] if all(note in each for each in notes)] if notes[1:] else []
    for name, response in result.cases.items():
        checks, own = result.checks.get(name), [n for n in response.notes if n not in common]
        heading = name + (f" ({response.limit_state})" if response.limit_state else "")
        lines = [*_case(response, units), *(with_units(n, units) for n in (*own, *_checks(checks)))]
        paragraphs.append(Paragraph(heading, lines, checks.verdict if checks else ""))
    paragraphs += [Paragraph("every case", [with_units(n, units) for n in common])] * bool(common)
    studies = [Paragraph(name, _study(study, units)) for name, study in result.studies.items()]
    tables = {name: each for name, each in result.studies.items() if isinstance(each, Table)}
    studies.append(
        Paragraph("tables", [f"{name}: {each.caption}" for name, each in tables.items()])
    )
    return paragraphs + [each for each in studies if each.lines]


def _stage(form: Equilibrium, units: Units) -> Iterator[str]:
    figures = form_figures(form)
    yield from _forces(form, units)
    if form.conditions:
        names = ", ".join(term(each.name) for each in form.conditions)
        mean = greatest_mean_curvature(form)
        detail = "" if mean is None else f"; abs(H) is at most {mean:.2g}"
        yield f"Met {names} in {counted(len(form.history), 'step')}{detail}."
    for each in form.conditions:
        if each.name.lower().startswith("volume"):
            yield f"That volume takes a pressure of {units.write(each.multipliers[0], 'pressure')}."
    if form.artificial_share > 1e-8:
        greatest = units.write(row_norms(form.constraint_forces).max(), "force")
        yield f"This shape leans on artificial forces of up to {greatest}."
    if "rms_distance" in figures:
        rms, greatest = (
            units.write(figures[f"{each}_distance"], "small length") for each in ("rms", "greatest")
        )
        yield f"Distance from the target: {rms} RMS, {greatest} at most."
    if form.limits:
        active = (
            f"{each.name} in {each.active.sum()} of {each.active.size}"
            for each in form.limits
            if each.active.any()
        )
        yield f"Met {counted(len(form.limits), 'limit')}; active: {', '.join(active) or 'none'}."
    if (count := form.self_stress_count) is not None:
        choice = (
            f"one of many solutions ({counted(count, 'state')} of self-stress)"
            if count
            else "unique"
        )
        yield f"The shape is held with no artificial forces; q is {choice}."
    if form.movement is not None and form.movement.any():
        farthest = units.write(row_norms(form.movement).max(), "small length")
        yield f"To be held, its nodes were moved by up to {farthest}."


def _erected(structure: Structure, units: Units) -> Iterator[str]:
    if (erected := structure.erected) is not None:
        moved = row_norms(erected.moves[:, :3])
        yield (
            f"{counted(len(erected.members), 'member')} stressed to "
            f"{_range(erected.forces, units)}. That moves "
            f"{structure.network.name_nodes(moved.argmax())} by "
            f"{units.write(moved.max(), 'small length')}, which is part of the displacements "
            "but not of the deflections that are checked."
        )


def _case(response: Response, units: Units) -> Iterator[str]:
    figures = case_figures(response)
    moved = _rounded(np.array(figures["displacement"]), response.structure.network.size)
    slack = (
        f"; {counted(figures['slack_cables'], 'slack cable')}" if figures["slack_cables"] else ""
    )
    yield from _forces(response, units)
    greatest = units.write(float(moved), "small length")
    yield f"Greatest displacement {greatest} ({response.method}){slack}."


def _forces(state: Equilibrium | Response, units: Units) -> Iterator[str]:
    balance = _balance(state, units)
    if state.forces.size:
        yield f"Forces {_range(axial_ranges(state), units)}; {balance}"
    model = state if isinstance(state, Equilibrium) else state.structure
    if (cloth := model.cloth) is None or (stresses := state.stresses) is None:
        return
    # Across wrinkles the stress is zero only to the solver's tolerance.
    threads = _rounded(stresses[cloth.faces, :2], np.nanmax(stresses), 1e-4)
    warp, weft = (_range(each, units, "per length") for each in threads.T)
    line = f"Cloth: warp {warp}, weft {weft}"
    if isinstance(state, Equilibrium):
        asked = np.vstack([np.reshape(np.asarray(m.prestress), (-1, 2)) for m in state.membranes])
        line += " (asked for: {} and {})".format(*(_range(x, units, "per length") for x in asked.T))
    elif state.wrinkled is not None:
        areas = np.bincount(state.wrinkled[cloth.faces], cloth.areas(model.network.nodes), 3)
        for word, area in zip(("wrinkled", "slack"), areas[1:], strict=True):
            line += f"; {number(100 * area / areas.sum(), 2)}% {word}" * bool(area)
    yield f"{line}." if state.forces.size else f"{line}; {balance}"


def _balance(state: Equilibrium | Response, units: Units) -> str:
    total = _rounded(np.linalg.norm(state.loads.sum(axis=0)), np.abs(state.loads).sum())
    load = f"load {units.write(float(total), 'force')}" if total else "no net load"
    return f"{load}; equilibrium to {number(state.residual, 1)}."


def _checks(checks: Checks | None) -> Iterator[str]:
    items = checks.items if checks else ()
    for verdict, word in (True, "Passed"), (None, "Not examined in full"):
        names = [
            each.name if each.utilisation is None else f"{each.name} ({each.utilisation:.0%})"
            for each in items
            if each.passed is verdict
        ]
        if names:
            yield f"{word}: {', '.join(names)}."
    for each in items:
        if each.passed is False:
            yield f"FAILED {each.name}: {each.message}"
        elif each.passed and each.name == "buckling":
            yield each.message


def _study(study: Any, units: Units) -> list[str]:
    match study:
        case Buckling():
            factors = ", ".join(map(number, study.factors))
            return [f"Buckling factors: {factors}." if factors else "This load causes no buckling."]
        case Vibration():
            listed = ", ".join(map(number, study.frequencies))
            mass = units.write(study.mass, "mass")
            return [f"Frequencies: {listed} Hz, with a mass of {mass}.", *study.notes]
        case Patterns():
            worst = max(study, key=lambda panel: panel.strain)
            return [
                f"{counted(len(study), 'panel')} and {counted(len(study.seams), 'seam')}, from "
                f"{units.write(study.cloth_length, 'length')} of cloth without nesting.",
                f"The flattening strain is at most {worst.strain:.2%}, in {worst.name}.",
            ]
        case Reserve():
            return [with_units(str(study), units)]
        case EquilibriumPath():
            limit, end = study.limit_factor, f"Traced to a factor of {number(study.factors[-1])}"
            end += "" if study.complete else ", short of its goal"
            return [f"{end}; " + (f"it snaps at {number(limit)}." if limit else "no limit point.")]
        case Kinematics():
            states = counted(study.self_stress_count, "state")
            line = f"{counted(study.mechanism_count, 'mechanism')}, {states} of self-stress."
            if study.mechanism_count and study.stiffened is not None:
                line += f" The prestress stiffens {study.stiffened_count:,} of the mechanisms."
            return [line, *study.notes]
        case ForceMethod():
            removed = counted(len(study.removed), "cable")
            line = f"{counted(len(study.redundants), 'redundant')}, {removed} removed."
            return [line, *_case(study.response, units)]
        case MohrIntegral():
            most = study.response.structure.network.name_members(np.abs(study.shares).argmax())
            return [f"{study.label}: {number(study.value)}, with the largest share from {most}."]
        case Equilibrium():
            return list(_forces(study, units))
    return []


def _range(forces: np.ndarray, units: Units, kind: str = "force") -> str:
    least, greatest = _rounded(np.array([forces.min(), forces.max()]), np.abs(forces).max())
    if kind != "force" and number(least) == number(greatest):
        return units.write(greatest, kind)
    return f"{number(least)} to {units.write(greatest, kind)}"


def counted(count: float, noun: str) -> str:
    """Write a count and its noun."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def _rounded(values: Any, scale: float, share: float = 1e-10) -> Any:
    """Make round-off read as zero."""
    return np.where(np.abs(values) <= share * scale, 0.0, values)
