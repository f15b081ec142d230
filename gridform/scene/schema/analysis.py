"""A scene's analysis, checks and further studies."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

import gridform as gf
from gridform.analysis.assembly.actions import Factored
from gridform.errors import InputError, suggest
from gridform.model import quantities
from gridform.model.result import Result, Table
from gridform.scene.places import Places
from gridform.scene.schema.base import Keys, Names, Point, Positive, Selector, Values
from gridform.scene.schema.checks import gravity_in

_Count = Annotated[int, Field(ge=1, le=10_000)]
_Direction = Literal["x", "y", "z", "-x", "-y", "-z"] | Point


class Analysis(Keys):
    """How the structure is analysed. It is done whenever there is a structure."""

    nonlinear: bool | None = None
    """Large displacements; by default on, and off for the published structures."""
    cases: list[str] | None = None
    """What to analyse; by default every combination or, if there is none, every load case."""
    divisions: _Count | None = None
    """Elements per beam, for large displacements; by default 8, or more where they are needed."""


class Quantity(Keys):
    """One number of a response."""

    type: Literal["force", "reaction", "reaction_moment", "displacement", "rotation"]
    """A force or moment inside a member, or something at a node."""
    member: Selector | None = None
    """For a force: the member."""
    component: Literal["axial", "shear_y", "shear_z", "torsion", "moment_y", "moment_z"] = "axial"
    """For a force: which."""
    at: float = 0.5
    """For a force in a beam: where, as a share of its length."""
    node: Selector | None = None
    """For the rest: the node."""
    direction: _Direction | None = None
    """Its direction or axis; by default z for a force or displacement, and y otherwise."""
    relative_to: Selector | None = None
    """For a displacement or rotation: a node whose own is taken off."""

    def build(self, places: Places) -> Any:
        """Make the quantity."""
        inside, moving = self.type == "force", self.type in ("displacement", "rotation")
        allowed = ["member", "component", "at"] if inside else ["node", "direction"]
        for key in self.model_fields_set - {"type", *allowed, *["relative_to"] * moving}:
            with self.blame(key):
                raise InputError(f"does not go with the type {self.type!r}.")
        place = self._one(allowed[0], places)
        if inside:
            return quantities.MemberForce(place, self.component, self.at)
        makes = getattr(quantities, self.type.title().replace("_", ""))
        other = {"relative_to": self._one("relative_to", places)} if self.relative_to else {}
        return makes(place, *[self.direction] * (self.direction is not None), **other)

    def _one(self, key: str, places: Places) -> int:
        with self.blame(key):
            if getattr(self, key) is None:
                raise InputError("this key is needed.")
            rows = places.select("member" if key == "member" else "node", getattr(self, key))
            if len(rows) != 1:
                raise InputError(f"must choose one, not {len(rows)}.")
        return int(rows[0])


class Subject(NamedTuple):
    """What a study is checked against: the net, its loads, and the cases that will be analysed."""

    places: Places
    loads: Callable[[Names | None], list[Factored]]
    analysed: list[str]
    has_structure: bool


Runner = Callable[[Result], Any]


class _Study(Keys):
    needs_structure: ClassVar[bool] = True

    def prepare(self, subject: Subject) -> Runner:
        """Check the study."""
        if self.needs_structure and not subject.has_structure:
            with self.blame():
                raise InputError("this study needs a [structure].")
        return self._prepare(subject)

    @abstractmethod
    def _prepare(self, subject: Subject) -> Runner: ...

    def _loads(self, key: str, subject: Subject) -> list[Factored]:
        with self.blame(key):
            return subject.loads(getattr(self, key))


class _Loaded(_Study):
    loads: Names | None = None
    """The load cases or combinations that act, added up."""


class _OfCase(_Study):
    case: str
    """An analysed load case or combination."""

    def _require_case(self, subject: Subject) -> None:
        if self.case not in subject.analysed:
            with self.blame("case"):
                advice = suggest(self.case, subject.analysed)
                raise InputError(f"{self.case!r} is not analysed. {advice}")


def _model(result: Result) -> Any:
    return result.structure or result.form or result.network


def _net(result: Result) -> Any:
    return getattr(_model(result), "network", result.network)


class Kinematics(_Study):
    """Mechanisms and states of self-stress, as `kinematics`."""

    needs_structure = False
    type: Literal["kinematics"]
    plane: bool | None = None
    """Whether a model that lies in one plane is held in it."""
    tolerance: Positive | None = None
    """The singular value that counts as zero."""

    def _prepare(self, subject: Subject) -> Runner:
        return lambda result: gf.kinematics(_model(result), **self.given("type"))


class Curvature(_Study):
    """A table of the curvature at each node of the last shape, as `curvature`."""

    needs_structure = False
    type: Literal["curvature"]
    cotangent: bool = False
    """Use the cotangent formula even where four quads meet."""

    def _prepare(self, subject: Subject) -> Runner:

        def run(result: Result) -> Table:
            net = _net(result)
            found = gf.curvature(net, cotangent=self.cotangent)
            columns = {
                name: getattr(found, name) for name in ("mean", "gaussian", "k1", "k2", "kind")
            }
            kinds, counts = np.unique(found.kind, return_counts=True)
            listed = ", ".join(f"{n:,} {kind}" for kind, n in zip(kinds, counts, strict=True))
            return Table({"node": net.node_ids, **columns}, f"Curvature at the nodes: {listed}.")

        return run


class Joints(_Loaded):
    """The forces of a determinate truss, as `solve_joints`. It needs no `[structure]`."""

    needs_structure = False
    type: Literal["joints"]

    def _prepare(self, subject: Subject) -> Runner:
        loads = self._loads("loads", subject)
        return lambda result: gf.solve_joints(result.structure or _net(result), loads)


class Buckling(_OfCase):
    """Buckling factors and modes, as `buckling`."""

    type: Literal["buckling"]
    count: _Count = 1
    """How many to seek."""
    divisions: _Count = 8
    """Elements per beam."""

    def _prepare(self, subject: Subject) -> Runner:
        self._require_case(subject)
        return lambda result: gf.buckling(result.cases[self.case], **self.given("type", "case"))


class Reserve(_Study):
    """The factor on some loads at which the structure snaps or buckles, as `reserve`."""

    type: Literal["reserve"]
    loads: Names
    """The load cases or combinations that are raised, added up."""
    permanent: Names | None = None
    """Those that are held."""
    imperfection: Annotated[float, Field(ge=0)] = 0.0
    """A length: the size of the buckling modes that are built into the shape, in both signs."""
    modes: Annotated[int, Field(ge=1, le=100)] = 1
    """How many modes are tried as imperfections."""
    braced: bool = False
    """Whether a plane model is braced out of its plane."""
    divisions: _Count | None = None
    """Elements per beam; by default as many as it takes."""

    def _prepare(self, subject: Subject) -> Runner:
        loads, held = self._loads("loads", subject), self._loads("permanent", subject)
        options = self.given("type", "loads", "permanent")
        return lambda result: gf.reserve(_model(result), loads, held, **options)


class Vibration(_OfCase):
    """Natural frequencies and modes about an analysed case, as `vibration`."""

    type: Literal["vibration"]
    count: _Count = 6
    """How many to seek."""
    loads: Names | None = None
    """The load cases or combinations whose weight is mass, besides the members' own."""
    masses: Values | None = None
    """Further mass at the nodes: tonnes with kN and m. Those outside a table's groups get none."""
    gravity: Positive | None = None
    """Its acceleration; by default 9.81 m/s², in the scene's unit of length."""
    braced: bool = False
    """Whether a plane model is braced out of its plane."""
    divisions: _Count | None = None
    """Elements per beam; by default as many as the modes need."""

    def _prepare(self, subject: Subject) -> Runner:
        self._require_case(subject)
        options: dict[str, Any] = self.given("type", "case") | {
            "loads": self._loads("loads", subject) or None
        }
        if self.masses is not None:
            with self.blame("masses"):
                options["masses"] = subject.places.values("node", self.masses, default=0.0)

        def run(result: Result) -> Any:
            options.setdefault("gravity", gravity_in(result.units))
            return gf.vibration(result.cases[self.case], **options)

        return run


class Path(_Loaded):
    """The path through limit points under a multiple of `loads`, as `trace_path`."""

    type: Literal["path"]
    base: Names | None = None
    """Loads that stay on throughout."""
    factor: Positive = 1.0
    """Stop at this multiple."""
    displacement: Positive | None = None
    """Or when a node has moved this far."""
    most_steps: _Count = 500
    """Or after this many steps."""
    divisions: _Count | None = None
    """Elements per beam; by default 8, or more where they are needed."""

    def _prepare(self, subject: Subject) -> Runner:
        loads, base = self._loads("loads", subject), self._loads("base", subject)
        options = self.given("type", "loads", "base")
        return lambda result: gf.trace_path(_model(result), loads, base=base, **options)


class ForceMethod(_Loaded):
    """A solution by the force method, as `force_method`."""

    type: Literal["force_method"]
    members: Selector | None = None
    """Members to cut."""
    redundants: list[Quantity] = Field([])
    """Other forces to cut. With neither key they are chosen for you."""

    def _prepare(self, subject: Subject) -> Runner:
        loads, cuts = self._loads("loads", subject), []
        if self.members is not None:
            with self.blame("members"):
                cuts = subject.places.select("member", self.members).tolist()
        cuts += [each.build(subject.places) for each in self.redundants]
        return lambda result: gf.force_method(_model(result), loads, cuts or None)


class Mohr(_Loaded):
    """Each member's share of a movement, as `mohr`."""

    type: Literal["mohr"]
    quantity: Quantity
    """The displacement or rotation."""

    def _prepare(self, subject: Subject) -> Runner:
        loads, quantity = self._loads("loads", subject), self.quantity.build(subject.places)
        return lambda result: gf.mohr(_model(result), loads, quantity)


class Influence(_Study):
    """Influence lines or surfaces, as `influence`."""

    type: Literal["influence"]
    quantities: Annotated[list[Quantity], Field(min_length=1)]
    """What is measured."""
    direction: _Direction = "-z"
    """That of the unit load."""
    nodes: Selector = "all"
    """Where it stands."""

    def _prepare(self, subject: Subject) -> Runner:
        nodes = subject.places.arguments(self)["nodes"]
        measured = [each.build(subject.places) for each in self.quantities]
        return lambda result: gf.influence(_model(result), measured, self.direction, nodes=nodes)


class Plastic(_OfCase):
    """An analysed I-member at limited plastic strain, as `PlasticMember.from_response`."""

    type: Literal["plastic_member"]
    members: Selector
    """The member, or several in a line."""
    position: float = 0.5
    """Where the transverse force acts, as a share of the length."""
    load: Positive | None = None
    """That force; by default the greatest allowed."""
    strain_limit: Positive = 0.002
    """The largest plastic strain."""
    web_strength: Positive | None = None
    """The web's yield stress, if it is not that of the material."""
    metre: Positive = 1.0
    """One metre in your units."""

    def _prepare(self, subject: Subject) -> Runner:
        self._require_case(subject)
        options = subject.places.arguments(self)
        case, members = options.pop("case"), options.pop("members")

        def run(result: Result) -> Mapping[str, Table]:
            take = gf.structures.PlasticMember.from_response
            return take(result.cases[case], members, **options).tables()

        return run


Study = Annotated[
    Kinematics
    | Curvature
    | Joints
    | Buckling
    | Reserve
    | Vibration
    | Path
    | ForceMethod
    | Mohr
    | Influence
    | Plastic,
    Field(discriminator="type"),
]
