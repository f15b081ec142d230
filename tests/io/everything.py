"""A small result with every class that can be stored. The numbers are awkward, not solved."""

from dataclasses import replace

import numpy as np

import gridform as gf
from gridform.model import assessment, cases, quantities, statics
from gridform.model.actions import Actions, SpanLoads
from gridform.model.erection import ErectedShape
from gridform.model.kinematics import Kinematics
from gridform.model.response import BeamCurves, BeamForces, Response
from gridform.model.rollers import Roller
from gridform.model.sections import Material, Section
from gridform.model.structure import Structure


def numbers(first, *shape):
    return (first + np.arange(np.prod(shape)).reshape(shape)) / 7


def extremes(first, *shape):
    least, case = numbers(first, *shape), np.zeros(shape, np.intp)
    return assessment.Extremes(least, least + 1, case, case + 1)


def network():
    return gf.Network(
        [[0, 0, 0], [4, 0, 0], [4, 3, 0.1], [0, 3, -0.0]],
        [[0, 1], [1, 2], [2, 3], [3, 0]],
        [[1, 1, 1], [0, 0, 0], [0, 0, 0], [0, 0, 1]],
        [[0, 1, 2, 3], [0, 2, 1]],
        node_ids=["A", "B", "Ç", "D"],
        member_ids=[10, 20, 30, 40],
        node_groups={"$type": [2, 0]},
        member_groups={"stay": [1]},
        node_data={"loads": numbers(1, 4, 3)},
        member_data={"q": [np.nan, np.inf, -np.inf, 5e-324]},
    )


def structure(net):
    steel = Material(2.1e8, strength=3.55e5, poisson=0.28, unit_weight=78.5, expansion=1.2e-5)
    return Structure(
        net,
        {2: 1e3, 3: 2e3},
        "stay",
        sections={0: Section.tube(0.1, 0.005, steel, name="CHS"), 1: Section.cable(0.01, steel)},
        beams=[0],
        prestress={"stay": 1 / 3},
        releases={0: "end"},
        up={0: [0, 1, 3]},
        fixed_rotations=[0],
        rollers=Roller([1], along=[1, 2, 3]),
        hold_plane=False,
        design_loads=numbers(2, 4, 3),
    )


def response(built):
    forces = np.zeros((1, 6, 6))
    forces[0, 4, 1:3] = 8, -8
    return Response(
        built,
        displacements=numbers(3, 4, 3),
        forces=numbers(4, 4),
        reactions=numbers(5, 4, 3),
        slack=np.array([False, True, False, False]),
        residual=1e-16,
        loads=numbers(6, 4, 3),
        moments=numbers(7, 4, 3),
        rotations=numbers(8, 4, 3),
        reaction_moments=numbers(9, 4, 3),
        loose=np.array([False, False, True, False]),
        curves=BeamCurves(np.array([0]), np.array([[0.0, 1.0]]), forces, numbers(10, 1, 3, 6)),
        case="snow",
        method="nonlinear",
        stable=True,
        notes=("Ç is loose.",),
    )


def loads():
    acting = [
        gf.SelfWeight(0.5, "stay"),
        gf.SurfaceWeight(0.25, [0]),
        gf.Snow(0.75),
        gf.Pressure(np.array([1.0, -1.0])),
        cases.NodeLoad([2], [0, 0, -1]),
        cases.NodeMoment(0, [0, 1, 0]),
        cases.LineLoad([0], [0, 0, -1], [0, 0, -2], per="plan", span=(0.25, 1.0), local=True),
        cases.PointLoad([0], [1, 0, 0], 0.3, local=True),
        cases.OwnWeight("stay"),
        cases.Temperature(30, expansion=1e-5),
        cases.Settlement([0], [0, 0, -0.01]),
    ]
    return cases.LoadCase("all", acting), cases.Combination("ULS", {"all": 1.35})


def statics_studies(snow):
    cuts = (quantities.MemberForce("stay"), quantities.ReactionMoment(0, [0, 1, 0]))
    parting = quantities.Displacement(2, relative_to=0)
    asked = (quantities.Reaction(3, "-z"), quantities.Rotation(1, "x", relative_to=0))

    def series(*shapes):
        return [numbers(first, *shape) for first, shape in enumerate(shapes)]

    return {
        "kinematics": Kinematics(
            snow.structure.network,
            *(2, 1, 1, 3, 1e-9),
            *series((2, 4, 3), (1, 4), (2, 4, 3), (1, 4, 2, 3), (3,)),
            *(1, numbers(9, 4, 3), False, 1, numbers(8, 2), ("Nearly flat.",)),
        ),
        "force method": statics.ForceMethod(
            *(snow, cuts, ("N 20", "M A")),
            *series((2,), (2, 2), (2,), (2, 4), (4,), (2, 4, 2, 3), (4, 2, 3), (2, 2)),
            *(np.array([1]), np.array([True]), numbers(9, 4)),
        ),
        "mohr": statics.MohrIntegral(snow, parting, "A-Ç", *series(*[(4,)] * 6, (4, 2, 3))),
        "influence": statics.Influence(
            *(snow.structure, asked, ("R D", "turn B"), np.array([0, 0, -1.0]), np.array([1, 2])),
            *series((2, 2), (2, 4, 3)),
            *(np.array([0]), np.array([0.5]), numbers(7, 2, 1, 1)),
        ),
    }


def examined(snow, items, buckling):
    """Return a response and checks with the fields that the stored fixture lacks."""
    along = SpanLoads(np.array([0]), np.array([0.25]), numbers(1, 1, 3, 3))
    held = Actions(numbers(2, 4, 6), numbers(3, 4, 3), numbers(4, 4))
    actions = replace(
        held, on_beams=along, permanent=held, pressure=numbers(5, 2), own_weight=numbers(6, 4)
    )
    modes = buckling.modes[0], buckling.beam_modes[0]
    reserve = gf.Reserve(snow.structure, 1.5, "snaps", *modes, 1.25, 2, 1.125, 0.1, ("Plane.",))
    items = (replace(items[1], unexamined=np.array([2, 3])),)
    return (
        replace(snow, actions=actions, limit_state="ultimate"),
        assessment.Checks("snow", items, buckling, reserve, "ultimate"),
    )


def fitted(form):
    """Return a form with the fields of a fit within limits."""
    active = np.array([True, False])
    limit = gf.LimitResult("depth", "node", np.array([1, 2]), numbers(1, 2), active, numbers(3, 2))
    return replace(form, objective=0.5, limits=(limit,), load_factors=numbers(2, 3))


def patterns():
    net = gf.Network([[0, 0, 0], [1, 0, 0], [1, 1, 1], [0, 1, 0]], [[0, 1]], faces=[[0, 1, 2, 3]])
    structure = gf.Structure(net, membranes=[gf.Membrane(gf.Fabric(6.0, 5.0, 0.3, 1.0))])
    return gf.cut_patterns(structure, 2, 0.01, roll_width=2, seam_allowance=0.05, unit="m")


def cushion():
    net = gf.Network(
        [[0, 0, 0], [2, 0, 0], [1, 2, 0], [1, 1, 1]],
        [],
        [0, 1, 2],
        [[0, 1, 3], [1, 2, 3], [2, 0, 3]],
    )
    skin = gf.Membrane(gf.Fabric(6.0, 5.0, 0.3, 1.0, warp_strength=2.0), 1.0, "radial", name="foil")
    loads = [gf.SealedAir(2.0, 100.0), gf.Water(0.1, 0.5, [0])]
    return [loads, gf.analyze(gf.Structure(net, membranes=skin), loads)]


def everything():
    net = network()
    built = structure(net)
    snow = response(built)
    first = gf.Equilibrium(net, numbers(1, 4), net.lengths, *numbers(2, 3, 4, 3), 1e-15)
    second = gf.Equilibrium(
        net.with_nodes(net.nodes + 0.1),
        numbers(3, 4),
        net.lengths,
        *numbers(4, 3, 4, 3),
        2e-15,
        (gf.ConditionResult("H = 0", "node", np.array([2]), numbers(5, 1), 3e-12),),
        "newton",
        np.array([1e-1, 1e-9]),
        np.array([0.0, np.nan, 0.5, np.nan]),
        2,
    )
    buckling = assessment.Buckling(
        built, numbers(30, 1), numbers(1, 1, 4, 3), numbers(2, 1, 1, 2, 3)
    )
    items = (
        assessment.Check("stress", False, np.inf, "Fails.", "member", numbers(6, 4), np.array([3])),
        assessment.Check(
            "euler", None, None, "No data.", "member", numbers(7, 4), np.zeros(0, int)
        ),
    )
    by_node = [extremes(start, 4, 3) for start in (2, 3, 4)]
    studies = {
        "envelope": assessment.Envelope(
            built, ("snow", "wind"), extremes(1, 4), *by_node, extremes(5, 4, 6), snow.slack
        ),
        "buckling": buckling,
        "path": assessment.EquilibriumPath(
            built,
            np.array([0, 1.5]),
            numbers(1, 2, 4, 3),
            numbers(2, 2, 4),
            np.array([True, False]),
            np.array([1]),
            False,
            snow,
        ),
        "sizes": gf.Table(
            {"n": [1, 2], "span": [0.1, np.nan], "ok": [True, False], "name": ["=a", "é"]},
            "Sizes",
            ("n", ["span"]),
        ),
        **statics_studies(snow),
        "at midspan": BeamForces(*numbers(1, 6, 1)),
        "springs": [gf.Spring([1], [1.0, 0.0, np.inf], rotational=[0.0, 2.0, 0.0])],
        "wind": gf.Wind(0.5, {"all": "nx", "$type": 0.25}, outside=[1, 0, 0], follow=True),
        "erected": ErectedShape(
            numbers(1, 4, 6),
            numbers(2, 1, 3, 6),
            examined(snow, items, buckling)[0].actions,
            np.array([1]),
            numbers(3, 1),
        ),
        "vibration": gf.Vibration(
            built,
            numbers(1, 1),
            buckling.modes,
            buckling.beam_modes,
            numbers(2, 1),
            numbers(3, 1, 3),
            2.5,
            1.5,
            2,
            ("Light.",),
        ),
        "examined": examined(snow, items, buckling),
        "fitted": fitted(first),
        "cushion": cushion(),
        "patterns": patterns(),
        "loads": loads(),
        "plain": {"$ref": np.nan, "count": 10**20, "nested": [None, -np.inf]},
    }
    return gf.Result(
        'Roof "é"',
        {"length": "m", "force": "kN"},
        "format = 1\n",
        net,
        {"first": first, "snow": second},
        built,
        {"snow": snow},
        {"snow": assessment.Checks("snow", items, buckling)},
        studies,
        ("One note.",),
    )
