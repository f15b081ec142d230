"""Bring whatever is exported into one form: a Result. Internal."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gridform.errors import InputError, suggest
from gridform.model.assessment import Checks
from gridform.model.equilibrium import Equilibrium
from gridform.model.network import Network
from gridform.model.response import Response
from gridform.model.result import Result, Table
from gridform.model.structure import Structure

State = Network | Equilibrium | Structure | Response


def as_result(thing: Any, case: str | None = None) -> Result:
    """Wrap a model or a result of any kind; ``case`` keeps one stage or load case."""
    result = _wrapped(thing)
    if case is None:
        return result
    known = named_states(result)
    if not isinstance(case, str) or case not in known:
        raise InputError(f"There is no stage or load case {case!r}. {suggest(str(case), known)}")
    state = known[case]
    if isinstance(state, Equilibrium):
        return replace(result, stages={case: state}, cases={}, checks={})
    checks = {name: each for name, each in result.checks.items() if name == case}
    return replace(result, stages={}, cases={case: state}, checks=checks)


def named_states(result: Result) -> dict[str, Equilibrium | Response]:
    """Return the stages and then the load cases. A stage named like a case gets a suffix."""
    states: dict[str, Equilibrium | Response] = {}
    for name, form in result.stages.items():
        while name in result.cases or name in states:
            name += " (form)"
        states[name] = form
    return {**states, **result.cases}


def structure_of(result: Result) -> Structure | None:
    """Return what was analysed, if anything was."""
    return result.structure or next((each.structure for each in result.cases.values()), None)


def network_of(state: State) -> Network:
    """Return the net of a state; for a response, the net before it moved."""
    if isinstance(state, Response):
        return state.structure.network
    return state if isinstance(state, Network) else state.network


def networks_in(result: Result) -> list[Network]:
    """Return the nets of all states."""
    states = [*named_states(result).values(), result.structure, result.network]
    return [network_of(state) for state in states if state is not None]


def _wrapped(thing: Any) -> Result:
    if isinstance(thing, Result):
        return thing
    if isinstance(thing, Network):
        return Result(network=thing)
    if isinstance(thing, Equilibrium):
        return Result(stages={"form": thing})
    if isinstance(thing, Structure):
        return Result(structure=thing)
    if isinstance(thing, Response):
        return Result(structure=thing.structure, cases={thing.case or "load": thing})
    if isinstance(thing, Checks):
        return Result(checks={thing.case or "load": thing})
    if isinstance(thing, Table):
        return Result(studies={"table": thing})
    if isinstance(thing, Mapping) and thing:
        if all(isinstance(each, Response) for each in thing.values()):
            return Result(structure=next(iter(thing.values())).structure, cases=thing)
        return Result(studies=thing)
    if type(thing).__module__.startswith("gridform.model."):
        return Result(
            network=getattr(thing, "network", None),
            structure=getattr(getattr(thing, "response", thing), "structure", None),
            studies={type(thing).__name__.lower(): thing},
        )
    advice = " The model comes first and the path second." * isinstance(thing, str)
    raise InputError(
        "Expected a Network, Equilibrium, Structure, Response, Table or Result, not "
        f"{type(thing).__name__}.{advice}"
    )
