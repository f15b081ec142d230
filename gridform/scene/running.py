"""Run a scene."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from gridform.analysis.envelopes import envelope
from gridform.analysis.stiffness import analyze_cases
from gridform.design.checks import check
from gridform.io.text import PathLike
from gridform.model.assessment import Checks
from gridform.model.equilibrium import Equilibrium
from gridform.model.progress import ProgressCallback
from gridform.model.response import Response
from gridform.model.result import Result
from gridform.scene.output import write_output
from gridform.scene.places import Places
from gridform.scene.plan import Plan
from gridform.scene.scene import Scene, as_scene


def run_scene(
    scene: Scene | PathLike,
    out: PathLike | None = None,
    *,
    progress: ProgressCallback | None = None,
) -> Result:
    """Check a scene, run it, and return everything that it produced.

    With ``out``, the files of ``gridform run`` are written there, all or none. A failed check
    raises nothing: see ``Result.passed``.
    """
    scene = as_scene(scene)
    plan = Plan(scene)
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
    studies = dict(result.studies)
    if plan.generator is not None:
        with plan.generator_table.blame():
            wanted = {"induce": True} if getattr(plan.generator_table, "induce", False) else {}
            studies |= plan.generator.tables(**wanted)
    for name, run in plan.studies(places).items():
        with keys.blame("studies", name):
            found = run(result)
        parts = found if isinstance(found, Mapping) else {"": found}
        studies |= {f"{name} {part}".strip(): study for part, study in parts.items()}
    result = replace(result, studies=studies)
    if out is not None:
        inputs: list[Path] = [scene.path, *plan.sources.files]
        result = write_output(result, out, keys.output, inputs, progress)
    return result


def _shape(plan: Plan, progress: ProgressCallback | None) -> dict[str, Equilibrium]:
    stages: dict[str, Equilibrium] = {}
    before = None
    for name, (places, solve) in plan.stages.items():
        net = plan.start if before is None else before.network
        if len(net.edges) != len(places.network.edges):
            net = places.network.replace(nodes=net.nodes, fixed=net.fixed)
        with plan.keys.blame(name):
            stages[name] = before = solve(net, before, progress)
    return stages


def _analyse(
    plan: Plan, places: Places, result: Result, progress: ProgressCallback | None
) -> Result:
    keys, options = plan.keys, plan.keys.analysis.given("cases") if plan.keys.analysis else {}
    options.setdefault("nonlinear", plan.generator is None)
    assert result.structure is not None
    with keys.blame(*["analysis"] * (keys.analysis is not None)):
        loads = {name: plan.loads(places, name) for name in plan.analysed}
        cases = analyze_cases(result.structure, loads, progress=progress, **options)
        if keys.checks is None:
            checks = {name: _unstable(each) for name, each in cases.items() if each.stable is False}
        else:
            checks = {name: check(each, **keys.checks.options()) for name, each in cases.items()}
    studies = {"envelope": envelope(cases)} if len(cases) > 1 else {}
    return replace(result, cases=cases, checks=checks, studies=studies)


def _unstable(response: Response) -> Checks:
    found = check(response, deflection_limit=None)
    return replace(found, items=(found["stability"],))
