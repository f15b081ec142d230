"""Check a whole scene against its net, before anything is solved. Internal."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gridform.analysis.assembly.actions import Factored
from gridform.errors import InputError, suggest
from gridform.form.constraints.volume import Volume
from gridform.model.arrays import Floats, Mask
from gridform.model.cases import Combination, LoadCase, SealedAir
from gridform.model.equilibrium import Equilibrium
from gridform.model.loads import Pressure
from gridform.model.membranes import Membrane
from gridform.model.sections import Section
from gridform.model.structure import Structure
from gridform.model.weaving import as_membranes
from gridform.scene.losses import unit_clashes
from gridform.scene.places import Places
from gridform.scene.scene import Scene
from gridform.scene.schema.analysis import Runner, Subject
from gridform.scene.schema.base import Names
from gridform.scene.schema.geometry import Restraints, Sources, Support, mover, restraints
from gridform.scene.schema.loads import LoadBook
from gridform.scene.schema.membranes import mesh_lines, with_fields
from gridform.scene.schema.stages import Setting, Solver
from gridform.scene.schema.structure import find_section

_STAGES = ("form", "fit", "hold")
_SIGNS = ("tension", "compression")


class Plan:
    """A scene with its files read and its names resolved.

    Attributes:
        drawn: The net as drawn, with its supports and groups.
        start: The same after the moves of the geometry.
        final: The drawn net with the braces that a stage adds.
        stages: For each stage, its net as drawn and its solver.
        analysed: The load cases and combinations to analyse.
        choices: The sections to size from, by member group.
        resupported: The stages that have supports of their own.
        membranes: The fields of cloth.
        generator: The published structure, if the scene is one.
    """

    def __init__(self, scene: Scene) -> None:
        self.keys = scene._keys
        self.sources = Sources(scene.path.parent, self.keys.parameters)
        self.sources.notes += scene._notes
        self._losses: list[str] = []
        with self.sources.explaining():
            self._resolve()

    def _resolve(self) -> None:
        keys = self.keys
        self.book = LoadBook(keys.cases, keys.combinations, self._weights)
        self.generator: Any = None
        stages = {name: getattr(keys, name) for name in _STAGES}
        self.resupported = {
            name for name in stages if getattr(stages[name], "supports", None) is not None
        }
        self.membranes: tuple[Membrane, ...] = ()
        self._given: dict[str, Any] = {}
        if keys.geometry is None:
            self._generate()
        else:
            self._draw()
        self._check_combinations()
        self.library = {
            name: each.build(name, keys.materials) for name, each in keys.sections.items()
        }
        self.choices = {group: self._choices(group) for group in keys.sizing}
        self.stages: dict[str, tuple[Places, Solver]] = {}
        places = self.drawn
        for name in _STAGES:
            if (stage := getattr(keys, name)) is not None:
                places = self.final if getattr(stage, "brace", False) else places
                if stage.supports is not None:
                    self.restraints = self._supports(stage.supports)
                if name in self.resupported or self.resupported & self.stages.keys():
                    places = places.changed(fixed=self.restraints.fixed)
                self.stages[name] = places, stage.prepare(self.setting(places))
        # Signs are known only after solving, so until then every member has both.
        unsolved = self.signed(None)
        for group in keys.sizing:
            with keys.blame("sizing", group):
                unsolved.select("member", group)
        if keys.structure is not None:
            keys.structure.options(unsolved, self.restraints, self.library, self.choices)
        self.analysed = self._analysed()
        if keys.checks is not None:
            keys.checks.require_known(self.book, self.analysed)
            keys.checks.for_cloth(unsolved, self.analysed)
        self.loads(unsolved, list(keys.cases))
        if keys.prestress is not None:
            self.prestress(unsolved, None)
        if keys.workshop is not None:
            keys.workshop.arguments(unsolved)
        if keys.patterns is not None:
            keys.patterns.arguments(unsolved)
        self.studies(unsolved)

    def setting(self, places: Places) -> Setting:
        """Return what a stage is checked against."""
        return Setting(places, self.book, self.sources, self.membranes)

    def signed(self, form: Equilibrium | None) -> Places:
        """Return the final net with the groups ``tension`` and ``compression``."""
        if not self.stages:
            return self.final
        net = self.final.network
        groups = dict.fromkeys(_SIGNS, np.ones(len(net.edges), dtype=bool))
        if form is not None:
            pulled = form._signs > 0
            groups = dict(zip(_SIGNS, (pulled, ~pulled), strict=True))
        return self.final.changed(member_groups={**groups, **net.member_groups})

    def structure(self, places: Places, form: Equilibrium | None) -> Structure | None:
        """Make the structure, if the scene has one."""
        if self.generator is not None:
            return self.generator.structure()
        if (table := self.keys.structure) is None:
            return None
        shape = form or self.start
        return table.build(
            places, shape, self.restraints, self.library, self.choices, self.membranes
        )

    def loads(self, places: Places, names: Names | None) -> list[Factored]:
        """Return the sum of some cases and combinations, as analysis takes it."""
        return [
            Factored(factor, self._case(places, case))
            for case, factor in self.book.factors(names).items()
        ]

    def prestress(self, places: Places, form: Equilibrium | None) -> dict[str, Any]:
        """Return the arguments of ``find_prestress``."""
        table = self.keys.prestress
        assert table is not None
        with table.blame("loads"):
            loads = self.loads(places, table.loads)
        return table.arguments(places, form, bool(self.stages)) | {"loads": loads}

    def combinations(self) -> list[Combination]:
        """Return each thing to analyse as a combination of itself, with its limit state."""
        states = {name: state for state in ("ultimate", "service") for name in self._marked(state)}
        return [
            Combination(name, {name: 1.0}, limit_state=states.get(name, ""))
            for name in self.analysed
        ]

    def omissions(self) -> list[str]:
        """Name what reading lost, and the loads that are defined and not examined in full."""
        factors = [self.book.factors(name) for name in self.analysed]
        acting = {case for each in factors for case, factor in each.items() if factor}
        shaping = [getattr(self.keys, stage).loads for stage in self.stages]
        shaping += [self.keys.prestress.loads] if self.keys.prestress else []
        used = {
            name for each in shaping for name in ([each] if isinstance(each, str) else each or ())
        }
        left = [name for name in self.book.cases if name not in acting]
        left += [name for name in self.book.combinations if name not in (*used, *self.analysed)]
        strong = [name for name in self.analysed if name not in self._marked("service")]
        tested = {
            case for name in strong for case, factor in self.book.factors(name).items() if factor
        }
        untested = [name for name in self.book.cases if strong and name in acting - tested]
        found = {
            "Analysed without the air that the cloth was shaped by": self._deflated(),
            "Defined, but in nothing that was analysed": left,
            "In service combinations alone, and so not checked for strength": untested,
        }
        unused = [f"{why}: {', '.join(map(repr, names))}." for why, names in found.items() if names]
        return [*dict.fromkeys(self._losses), *unused]

    def studies(self, places: Places) -> Mapping[str, Runner]:
        """Return the studies, ready to run."""
        built = self.generator is not None or self.keys.structure is not None
        subject = Subject(places, lambda names: self.loads(places, names), self.analysed, built)
        return {name: study.prepare(subject) for name, study in self.keys.studies.items()}

    def _deflated(self) -> list[str]:
        """Name what is analysed with no pressure, if the cloth's form stands on one."""

        def has_air(names: Names | None) -> bool:
            acting = [case for case, factor in self.book.factors(names).items() if factor]
            kinds = {load.makes for case in acting for load in self.book.cases[case]}
            return bool(kinds & {Pressure, SealedAir})

        form = self.keys.form
        if not self.membranes or form is None:
            return []
        inflated = has_air(form.loads) or any(each.makes is Volume for each in form.conditions)
        return [name for name in self.analysed if inflated and not has_air(name)]

    def _supports(self, listed: list[Support]) -> Restraints:
        found = restraints(listed, self.drawn)
        return found if listed else found._replace(fixed=np.zeros_like(found.fixed))

    def _weights(self, places: Places) -> Floats:
        if self.keys.structure is None:
            return np.full(len(places.network.edges), np.nan)
        weights = self.keys.structure.weights(self.final, self.library, self.choices)
        return weights[: len(places.network.edges)]

    def _marked(self, key: str) -> list[str]:
        return self.keys.checks.marked(key) if self.keys.checks else []

    def _case(self, places: Places, name: str) -> LoadCase:
        loads = self._given.get(name) or [each.build(places) for each in self.book.cases[name]]
        return LoadCase(name, loads, permanent=name in self._marked("permanent"))

    def _choices(self, group: str) -> list[Section]:
        keys, given = self.keys, self.keys.sizing[group]
        with keys.blame("sizing", group):
            if not isinstance(given, list):
                return given.build(keys.materials, self.sources, dict(keys.units or ()))
            if not given:
                raise InputError("needs at least one section.")
            return [find_section(name, self.library) for name in given]

    def _generate(self) -> None:
        from gridform.scene.schema import published

        name = next(name for name in published.CLASSES if getattr(self.keys, name) is not None)
        table = getattr(self.keys, name)
        with table.blame():
            self.generator = published.CLASSES[name](**table.given("induce"))
            self._given = {case.name: case for case in self.generator.load_cases()}
        self.generator_table = table
        if clash := self._given.keys() & {*self.keys.cases, *self.keys.combinations}:
            with self.keys.blame("cases" if clash & self.keys.cases.keys() else "combinations"):
                raise InputError(f"The structure has a load case {min(clash)!r} already.")
        self.book = replace(self.book, cases={name: [] for name in self._given} | self.keys.cases)
        self.drawn = self.final = Places(self.generator.structure().network, self.keys.parameters)
        self.start = self.drawn.network

    def _draw(self) -> None:
        keys, geometry = self.keys, self.keys.geometry
        assert geometry is not None
        places = Places(geometry.assemble(self.sources), keys.parameters)
        self._review_readings()
        if geometry.brace:
            with geometry.blame("brace"):
                places = places.braced()
        for name, selector in keys.node_groups.items():
            with keys.blame("node_groups", name):
                found = {name: places.select("node", selector)}
            places = places.changed(node_groups={**places.network.node_groups, **found})
        places = with_fields(places, keys.membranes)
        self.restraints = restraints(keys.supports, places)
        final = places = places.changed(fixed=self.restraints.fixed)
        for stage in (keys.fit, keys.hold):
            if stage is not None and stage.brace:
                with stage.blame("brace"):
                    final = places.braced()
        for name, selector in keys.member_groups.items():
            with keys.blame("member_groups", name):
                found = {name: final.select("member", selector)}
            final = final.changed(member_groups={**final.network.member_groups, **found})
        count = len(places.network.edges)
        groups = {name: rows[rows < count] for name, rows in final.network.member_groups.items()}
        self.drawn, self.final = places.changed(member_groups=groups), final
        if keys.membranes:
            self._clothe()
        if geometry.drop_between_supports:
            with geometry.blame("drop_between_supports"):
                held = self._always_fixed()
                self.drawn, self.final = self.drawn.trimmed(held), self.final.trimmed(held)
            if self.final.dropped:
                self.sources.notes.append(
                    f"Left out and not checked, with any loads along them: {self.final.dropped}, "
                    "between two supports."
                )
        self.start = mover(geometry.moves, places).apply(self.drawn.network)

    def _review_readings(self) -> None:
        """Find what the drawings lost, and drop the notes on supports that the scene replaces."""
        keys, notes, units = self.keys, self.sources.notes, dict(self.keys.units or ())
        loaded = any(
            getattr(load, "force", None) == "loads" for case in keys.cases.values() for load in case
        )
        replaced = keys.supports and not any("'supports'" in repr(s.nodes) for s in keys.supports)
        for file, reading in self.sources.readings:
            lost = [each.note for each in reading._losses if loaded or not each.loads]
            for name, note in unit_clashes(reading, units):
                notes.append(f"{file}: {note}")
                lost += [note] * (loaded and name == "loads")
            self._losses += [f"{file}: {note}" for note in lost]
            if replaced:
                stale = {f"{file}: {note}" for note in reading._support_notes}
                notes[:] = [note for note in notes if note not in stale]

    def _clothe(self) -> None:
        keys = self.keys
        built = [
            each.build(name, self.drawn, keys.fabrics) for name, each in keys.membranes.items()
        ]
        with keys.blame("membranes"):
            self.membranes = as_membranes(self.drawn.network, built)
        for each in keys.membranes.values() if keys.structure is not None else ():
            if each.fabric is None:
                with each.blame():
                    raise InputError("needs a fabric, to be part of the [structure].")
        lines = mesh_lines(self.final, keys.membranes, self._always_fixed())
        self.drawn = self.drawn.without_mesh(lines[: len(self.drawn.network.edges)])
        self.final = self.final.without_mesh(lines)

    def _always_fixed(self) -> Mask:
        keys, held = self.keys, self.restraints.fixed
        for table in (keys.form, keys.fit, keys.hold, keys.structure):
            if table is not None and table.supports is not None:
                held = held & self._supports(table.supports).fixed
        return held

    def _check_combinations(self) -> None:
        for name, factors in self.keys.combinations.items():
            with self.keys.blame("combinations", name):
                Combination(name, factors)
            for case in factors.keys() - self.book.cases.keys():
                with self.keys.blame("combinations", name, case):
                    advice = suggest(case, self.book.cases)
                    raise InputError(f"There is no load case {case!r}. {advice}")

    def _analysed(self) -> list[str]:
        analysis = self.keys.analysis
        if analysis is not None and analysis.cases is not None:
            with analysis.blame("cases"):
                self.book.factors(analysis.cases)
            return list(dict.fromkeys(analysis.cases))
        if not self.book.cases and not self.book.combinations:
            self.book = replace(self.book, cases={"prestress": []})
        return list(self.book.combinations or self.book.cases)
