"""Everything that one run produced, and plain tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridform.errors import InputError, suggest
from gridform.model.arrays import frozen
from gridform.model.assessment import Checks
from gridform.model.equilibrium import Equilibrium
from gridform.model.labels import FrozenMap
from gridform.model.network import Network
from gridform.model.response import Response
from gridform.model.structure import Structure


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Named columns of equal length. ``table["force"]`` is a column and ``len(table)`` the rows.

    Attributes:
        columns: Arrays of numbers, truth values or text. NaN marks a missing number.
        caption: What the table shows.
        plot: The column for x and the columns for y, if the table is worth drawing.
    """

    columns: Mapping[str, Any]
    caption: str = ""
    plot: tuple[str, Sequence[str]] | None = None

    def __post_init__(self) -> None:
        own = self.__dict__
        given = _named(self.columns, object, "columns")
        own["columns"] = FrozenMap((name, _column(name, rows)) for name, rows in given.items())
        _require(self.caption, str, "caption")
        if len({len(rows) for rows in self.columns.values()}) > 1:
            lengths = ", ".join(f"{name} {len(rows)}" for name, rows in self.columns.items())
            raise InputError(f"The columns of a table must be of equal length, not {lengths}.")
        if self.plot is not None:
            try:
                across, up = self.plot
                own["plot"] = plot = (across, (up,) if isinstance(up, str) else tuple(up))
            except (TypeError, ValueError):
                raise InputError("plot must be (x column, y columns).") from None
            for name in (plot[0], *plot[1]):
                self[str(name)]

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self.columns:
            raise InputError(f"There is no column {name!r}. {suggest(str(name), self.columns)}")
        return self.columns[name]

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __repr__(self) -> str:
        return f"Table({len(self)} rows: {', '.join(self.columns)})"


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The whole outcome of a run, as ``result.json`` holds it. Every part is optional.

    Attributes:
        title: The name of the design.
        units: Labels for ``"length"`` and ``"force"``. Nothing is converted.
        scene: The text of the scene that was run.
        network: The net as drawn.
        stages: The forms found, in order.
        structure: What was analysed.
        cases: The response to each load case and combination.
        checks: The checks of each case.
        studies: Further results by name, such as a ``Kinematics``, ``Buckling``,
            ``EquilibriumPath``, ``Envelope`` or ``Table``.
        notes: What the reader should know, as sentences.
        omissions: What the run left out that only its input shows, as sentences. See ``gaps``.
        loading: A scene's ``"loads"`` and ``"combinations"``, as the report lists them.
    """

    title: str = ""
    units: Mapping[str, str] = field(default_factory=FrozenMap)
    scene: str = ""
    network: Network | None = None
    stages: Mapping[str, Equilibrium] = field(default_factory=FrozenMap)
    structure: Structure | None = None
    cases: Mapping[str, Response] = field(default_factory=FrozenMap)
    checks: Mapping[str, Checks] = field(default_factory=FrozenMap)
    studies: Mapping[str, Any] = field(default_factory=FrozenMap)
    notes: tuple[str, ...] = ()
    omissions: tuple[str, ...] = ()
    loading: Mapping[str, Table] = field(default_factory=FrozenMap)

    def __post_init__(self) -> None:
        own = self.__dict__
        _require(self.title, str, "title")
        _require(self.scene, str, "scene")
        for name, kind in (("network", Network), ("structure", Structure)):
            if own[name] is not None:
                _require(own[name], kind, name)
        own["units"] = _named(self.units, str, "units")
        own["stages"] = _named(self.stages, Equilibrium, "stages")
        own["cases"] = _named(self.cases, Response, "cases")
        own["checks"] = _named(self.checks, Checks, "checks")
        own["studies"] = _named(self.studies, object, "studies")
        own["loading"] = _named(self.loading, Table, "loading")
        for name in ("notes", "omissions"):
            if not isinstance(own[name], list | tuple):
                raise InputError(f"{name} must be a list of sentences.")
            own[name] = tuple(_require(note, str, "Each note") for note in own[name])

    @property
    def form(self) -> Equilibrium | None:
        """The last stage."""
        return next(reversed(list(self.stages.values())), None)

    @property
    def passed(self) -> bool:
        """Whether no check failed. One that was not made does not count: see ``verdict``."""
        return all(checks.passed for checks in self.checks.values())

    @property
    def verdict(self) -> str:
        """``"failed"``, ``"incomplete"`` if there are ``gaps``, or else ``"passed"``."""
        return "failed" if not self.passed else "incomplete" if self.gaps else "passed"

    @property
    def gaps(self) -> tuple[str, ...]:
        """What was not examined, as sentences."""
        if not self.cases and not self.checks:
            return ("No structure was analysed, so nothing was checked.", *self.omissions)
        gaps = list(self.omissions)
        if unchecked := [name for name in self.cases if name not in self.checks]:
            gaps.append(f"No checks were asked for in: {', '.join(unchecked)}.")
        states = {checks.limit_state for checks in self.checks.values()}
        if states == {"ultimate"}:
            gaps.append("Every case is ultimate, so slack and deflection were not checked.")
        if states == {"service"}:
            gaps.append("Every case is for service, so strength and the reserve were not checked.")
        cases: dict[str, list[str]] = {}
        for name, checks in self.checks.items():
            for gap in checks.gaps:
                cases.setdefault(gap, []).append(name)
        return (*gaps, *(f"In {', '.join(names)}: {gap}" for gap, names in cases.items()))

    def __repr__(self) -> str:
        parts = (
            f", {name}={list(getattr(self, name))}"
            for name in ("stages", "cases", "studies")
            if getattr(self, name)
        )
        return f"Result({self.title!r}{''.join(parts)})"


def _require(value: Any, kind: type, what: str) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"{what} must be of type {kind.__name__}, not {type(value).__name__}.")
    return value


def _named(given: Any, kind: type, what: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError(f"{what} must be a dict whose keys are names.")
    return FrozenMap(
        (str(name), _require(value, kind, f"{what}[{name!r}]")) for name, value in given.items()
    )


def _column(name: str, values: Any) -> NDArray[Any]:
    try:
        array = np.array(values)
    except ValueError:
        array = np.array(None)
    if array.ndim != 1 or array.dtype.kind not in "biufUO":
        raise InputError(f"Column {name!r} must be a flat list of numbers or text.")
    if array.dtype.kind == "O":
        if all(isinstance(cell, int | float | np.number | None) for cell in array):
            array = array.astype(np.float64)
        else:
            array = np.array(["" if cell is None else str(cell) for cell in array])
    kind = {"i": np.int64, "u": np.int64, "f": np.float64}.get(array.dtype.kind, array.dtype)
    return frozen(array.astype(kind, copy=False))
