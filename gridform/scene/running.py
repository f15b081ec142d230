"""Run a scene."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gridform.analysis.envelopes import envelope
from gridform.analysis.handover import share_of_reactions
from gridform.analysis.stiffness import analyze_cases
from gridform.design.checks import check
from gridform.design.cloth import stress_table
from gridform.io.text import PathLike
from gridform.linalg import backends
from gridform.model.advice import advising
from gridform.model.assessment import Checks
from gridform.model.equilibrium import Equilibrium
from gridform.model.progress import ProgressCallback
from gridform.model.response import Response
from gridform.model.result import Result, Table
from gridform.model.structure import Structure
from gridform.scene.listing import load_tables
from gridform.scene.output import write_output
from gridform.scene.places import Places
from gridform.scene.plan import Plan
from gridform.scene.scene import Scene, as_scene
from gridform.view.display import start_probe


@advising("scene")
def run_scene(
    scene: Scene | PathLike,
    out: PathLike | None = None,
    *,
    progress: ProgressCallback | None = None,
) -> Result:
    """Check a scene, run it, and return everything that it produced.

    With ``out``, the files of ``gridform run`` are written there, all or none. A failed check
    raises nothing: see ``Result.verdict``.
    """
    # Met later, a bad setting would be blamed on a line of the scene.
    backends.require_settings()
    scene = as_scene(scene)
    plan = Plan(scene)
    keys = plan.keys
    if out is not None and (keys.output is None or keys.output.pictures):
        start_probe()
    with plan.sources.explaining():
        result = _solve(plan, scene, progress)
    if out is not None:
        inputs: list[Path] = [scene.path, *plan.sources.files]
        result = write_output(result, out, keys.output, inputs, progress)
    return result


def _solve(plan: Plan, scene: Scene, progress: ProgressCallback | None) -> Result:
    keys = plan.keys
    stages = _shape(plan, progress)
    form = next(reversed(stages.values()), None)
    places = plan.signed(form)
    result = Result(
        title=keys.title,
        units={name: label for name, label in keys.units or () if label},
        scene=scene.text,
        network=plan.start,
        stages=stages,
        structure=plan.structure(places, form),
        notes=tuple(dict.fromkeys(plan.sources.notes)),
    )
    if result.structure is not None:
        result = _analyse(plan, places, result, progress)
    elif form is not None:
        shared = share_of_reactions(form.network, form.forces, form.network.between_supports)
        result = replace(result, notes=(*result.notes, *shared))
    studies = stress_table(form, result.cases) | dict(result.studies)
    if keys.workshop is not None and result.structure is not None:
        from gridform.design.workshop import workshop_list

        with keys.blame("workshop"):
            options = keys.workshop.arguments(places)
            studies |= workshop_list(result.structure, cases=result.cases, **options)
    if keys.patterns is not None and result.structure is not None:
        from gridform.design.patterns.cutting import cut_patterns

        with keys.blame("patterns"):
            options = keys.patterns.arguments(places) | {"unit": result.units.get("length", "")}
            studies["patterns"] = cut_patterns(result.structure, **options)
    if plan.generator is not None:
        with plan.generator_table.blame():
            wanted = {"induce": True} if getattr(plan.generator_table, "induce", False) else {}
            studies |= plan.generator.tables(**wanted)
    for name, run in plan.studies(places).items():
        with keys.blame("studies", name):
            found = run(result)
        parts = found if isinstance(found, Mapping) else {"": found}
        studies |= {f"{name} {part}".strip(): study for part, study in parts.items()}
    return replace(result, studies=studies, loading=load_tables(plan, places, result))


def _shape(plan: Plan, progress: ProgressCallback | None) -> dict[str, Equilibrium]:
    stages: dict[str, Equilibrium] = {}
    before = None
    for name, (places, solve) in plan.stages.items():
        net = plan.start if before is None else before.network
        if len(net.edges) != len(places.network.edges):
            net = places.network.replace(nodes=net.nodes, fixed=net.fixed)
        if name in plan.resupported:
            net = net.replace(fixed=places.network.fixed)
        with plan.keys.blame(name):
            stages[name] = before = solve(net, before, progress)
    return stages


def _analyse(
    plan: Plan, places: Places, result: Result, progress: ProgressCallback | None
) -> Result:
    keys, options = plan.keys, plan.keys.analysis.given("cases") if plan.keys.analysis else {}
    options.setdefault("nonlinear", plan.generator is None)
    structure, combinations = result.structure, plan.combinations()
    assert structure is not None
    loads = {name: plan.loads(places, name) for name in plan.analysed}
    studies: dict[str, Any] = {}
    wanted = keys.checks.options(result.units) if keys.checks else {}
    if keys.prestress is not None:
        from gridform.design.prestress import find_prestress

        with keys.blame("prestress"):
            arguments: dict[str, Any] = plan.prestress(places, result.form) | {
                "divisions": options.get("divisions")
            }
            structure = find_prestress(structure, **arguments, progress=progress)
    if plan.choices:
        cloth = keys.checks.for_cloth(places, plan.analysed).values() if keys.checks else [{}]
        # The members are sized for the strictest of the fabric's factors.
        strictest = max(cloth, key=lambda each: each.get("fabric_factor") or 0.0)
        structure, studies["sizes"] = _size(
            plan, places, structure, loads, progress, options | wanted | strictest
        )
    with keys.blame(*["analysis"] * (keys.analysis is not None)):
        cases = analyze_cases(structure, loads, combinations, progress=progress, **options)
    if keys.checks is None:
        checks = {name: _unstable(each) for name, each in cases.items() if each.stable is False}
    else:
        with keys.blame("checks"):
            own = keys.checks.for_cloth(places, plan.analysed)
            checks = {name: check(each, **wanted, **own[name]) for name, each in cases.items()}
    studies |= {"envelope": envelope(cases)} if len(cases) > 1 else {}
    return replace(
        result,
        structure=structure,
        cases=cases,
        checks=checks,
        studies=studies,
        omissions=tuple(plan.omissions()),
    )


def _size(
    plan: Plan,
    places: Places,
    structure: Structure,
    loads: Mapping[str, Any],
    progress: ProgressCallback | None,
    options: Mapping[str, Any],
) -> tuple[Structure, Table]:
    from gridform.design.sizing import size_members, sizes_table

    # A scene has groups that its net lacks, such as "tension", and those may turn out empty.
    found = places.by_group("member", {name: name for name in plan.choices})
    groups = {name: rows for rows, name in found if len(rows)}
    net = structure.network
    named = structure.replace(network=net.replace(member_groups={**net.member_groups, **groups}))
    choices = {name: plan.choices[name] for name in groups}
    with plan.keys.blame("sizing"):
        sized = size_members(
            named, loads, choices, plan.combinations(), progress=progress, **options
        )
    return sized, sizes_table(sized, choices)


def _unstable(response: Response) -> Checks:
    found = check(response, deflection_limit=None)
    return replace(found, items=(found["stability"],))
