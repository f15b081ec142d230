"""Form-finding of cloth, against closed forms and the figures of the method's note."""

import logging

import numpy as np
import pytest

import gridform as gf
from tests.membranes.meshes import CLOTH, disc, sail, square, tube

FILM = gf.Membrane(None, 1.0)
FIVE = [[0, 0, 2.6], [9, -1, 6.2], [13, 6, 2.6], [6, 11, 6.6], [-2, 7, 4.2]]


def radii(form):
    return np.hypot(*form.nodes[:, :2].T)


def order(errors):
    return np.log2(errors[0] / errors[1])


def five_point_sail(kind="triangles", scallop=0.1):
    net = gf.mesh_outline(FIVE, 0.8, kind=kind, scallop=scallop)
    return net.only_members("outline").replace(fixed="corners")


def imbalance(form):
    """Sum each triangle's pull by its force densities, q = -A g·n·g, and the members' by theirs."""
    total, cloth = form.loads + form.reactions + form.constraint_forces, form.cloth
    for nodes, warp, (a, b, c) in zip(cloth.triangles, cloth.warp, cloth.prestress, strict=True):
        points = form.nodes[nodes]
        normal = np.cross(points[1] - points[0], points[2] - points[0])
        axes = np.array([warp, np.cross(normal, warp) / np.linalg.norm(normal)])
        slopes = np.linalg.inv(np.column_stack([(points - points[0]) @ axes.T, np.ones(3)]))[:2]
        total[nodes] -= np.linalg.norm(normal) / 2 * slopes.T @ [[a, c], [c, b]] @ slopes @ points
    for (first, second), q in zip(form.network.edges, form.q, strict=True):
        total[[first, second]] += q * (form.nodes[[second, first]] - form.nodes[[first, second]])
    return np.abs(total).max()


@pytest.mark.parametrize("quads", [False, True])
def test_the_catenoid_converges_at_second_order(quads):
    errors, neck = [], 0.848338
    for around, along in (48, 12), (96, 24):
        form = gf.find_form(
            tube(1, np.linspace(-0.5, 0.5, along + 1), around, quads), membranes=FILM
        )
        errors.append(np.abs(radii(form) - neck * np.cosh(form.nodes[:, 2] / neck)).max())
    assert errors[1] < 1.8e-4
    assert order(errors) == pytest.approx(2, abs=0.05)
    assert form.stresses == pytest.approx(np.tile([1, 1, 0], (len(form.stresses), 1)), abs=1e-3)


def test_a_flat_sails_cables_are_arcs_of_force_over_stress():
    errors = []
    for count in 16, 32:
        form = gf.find_form(sail(count, 0), 1, None, gf.Force(30), membranes=gf.Membrane(None, 2))
        errors.append(abs((5 + form.nodes[count // 2, 0]) / (15 - np.sqrt(200)) - 1))
        assert form.forces == pytest.approx(30, rel=1e-9)
    assert errors[1] < 6.1e-5
    assert order(errors) == pytest.approx(2, abs=0.05)


def test_the_sail_has_the_shape_that_kratos_finds():
    form = gf.find_form(sail(70), 1, None, gf.Force(30), membranes=gf.Membrane(None, 2))
    assert np.linalg.norm(form.nodes[35]) == pytest.approx(4.01690, abs=6e-6)


def test_a_cap_under_pressure_is_a_sphere():
    errors = []
    for rings in 16, 32:
        form = gf.find_form(disc(rings), loads=gf.Pressure(1.6), membranes=FILM)
        errors.append(np.abs(np.linalg.norm(form.nodes - [0, 0, -0.75], axis=1) - 1.25).max())
    assert errors[1] < 8e-5
    assert order(errors) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("rise", [0.5, 1.6])
def test_a_volume_goes_beyond_the_hemisphere(rise):
    form = gf.find_form(
        disc(16), constraints=gf.Volume(np.pi * rise * (3 + rise**2) / 6), membranes=FILM
    )
    pressure = 4 * rise / (1 + rise**2)
    assert form.nodes[0, 2] == pytest.approx(rise, rel=5e-3)
    assert form.multipliers == pytest.approx([pressure], rel=3e-3)
    assert form.loads.sum(axis=0) == pytest.approx([0, 0, np.pi * pressure], abs=0.01)
    assert form.artificial_share == 0


@pytest.mark.parametrize("quads", [False, True])
def test_a_net_with_no_cloth_takes_a_volume_too(quads):
    x, y = np.meshgrid(*[np.linspace(-1, 1, 9)] * 2, indexing="ij")
    net = gf.Network.from_grid(np.stack([x, y, 0 * x], axis=-1))
    net = net if quads else gf.Network.from_mesh(net.nodes, square(8).faces)
    form = gf.find_form(net, 1.0, None, gf.Volume(0.8))
    corners = form.nodes[form.network.faces]
    plans = np.cross(corners, np.roll(corners, -1, axis=1)).sum(axis=1)[:, 2] / 2
    assert plans @ corners[..., 2].mean(axis=1) == pytest.approx(0.8, rel=1e-3 if quads else 1e-8)
    assert form.loads == pytest.approx(
        gf.nodal_loads(form.network, gf.Pressure(form.multipliers[0]))
    )


@pytest.mark.parametrize("graded", [False, True])
def test_a_cone_holds_the_ratio_of_its_stresses(graded):
    errors, c = [], 0.838496
    for around, along in (48, 16), (96, 32):
        net, prestress = (
            tube(radius := np.geomspace(5, 1, along + 1), (5 - radius) * 0.75, around),
            (2, 1),
        )
        # A graded stress goes by the radii that are found.
        for _ in range(3 if graded else 1):
            form = gf.find_form(net, membranes=gf.Membrane(None, prestress, "radial"))
            middles = np.hypot(*form.nodes[net.faces].mean(axis=1)[:, :2].T)
            prestress = np.outer(middles**-0.5, [2, 1])
        height = 2 * np.sqrt(c) * (np.sqrt(5 - c) - np.sqrt(radii(form) - c))
        errors.append(np.abs(form.nodes[:, 2] - height).max())
    assert errors[1] < (6.2e-5 if graded else 5.5e-4)
    assert order(errors) == pytest.approx(2, abs=0.2)
    warp, weft, _ = form.stresses.T
    steady = warp * middles**0.5
    assert steady == pytest.approx(steady.mean(), rel=0.02)
    assert np.median(warp / weft) == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("direction", [(1, 0, 0), (1, 1, 0), (1, 0.4, 0)])
def test_unequal_prestress_reports_a_stress_that_balances(direction, caplog):
    skin = gf.Membrane(None, (3, 1.5), direction)
    with caplog.at_level(logging.WARNING):
        form = gf.find_form(sail(12), 1, None, gf.Force(30), membranes=skin)
    assert imbalance(form) < 1e-7
    assert 1e-3 < np.abs(form.stresses[:, :2] / [3, 1.5] - 1).max() < 0.1
    assert form.membranes[0].prestress.tolist() == [3, 1.5]
    assert form.forces.mean() == pytest.approx(30, rel=0.01)
    assert "is their mean" in caplog.text


@pytest.mark.parametrize("kind", ["triangles", "quads"])
@pytest.mark.parametrize("scallop", [0.0, 0.1])
def test_a_sag_is_met_and_the_mesh_does_not_drift(kind, scallop):
    net = five_point_sail(kind, scallop)
    skin = gf.Membrane(None, (3, 1.5), (1, 1, 0))
    form = gf.find_form(net, 1, None, gf.Sag(0.1, "outline"), membranes=skin)
    for edge in range(1, 6):
        points = form.nodes[net.node_groups[f"edge_{edge}"]]
        chord = points[-1] - points[0]
        sag = np.linalg.norm(np.cross(points - points[0], chord), axis=1).max() / (chord @ chord)
        assert sag == pytest.approx(0.1, rel=1e-7)
        stretch = (form.lengths / net.lengths)[net.member_groups[f"edge_{edge}"]]
        assert stretch == pytest.approx(stretch.mean(), rel=5e-3)
    again = gf.find_form(form.network, form.q, None, gf.Sag(0.1, "outline"), membranes=skin)
    assert np.abs(again.nodes - form.nodes).max() < 0.02
    assert imbalance(form) < 1e-7


def test_masts_take_the_corners_by_their_lengths_or_by_statics():
    net = gf.add_masts(five_point_sail(), "corners", lean=12, reach=4)
    rigging, q = (
        np.setdiff1d(np.arange(len(net.edges)), net.member_groups["outline"]),
        np.ones(len(net.edges)),
    )
    q[net.member_groups["masts"]] = -10
    sag, skin = gf.Sag(0.1, "outline", ends="corners"), gf.Membrane(CLOTH, 2)
    lengths = gf.Length(net.lengths[rigging], rigging)
    whole = gf.find_form(net.replace(fixed="anchors"), q, None, [sag, lengths], membranes=skin)
    first = gf.find_form(net, q, None, sag, membranes=skin)
    held = gf.solve_force_densities(first.network.replace(fixed="anchors"), cloth=first)
    assert held.forces == pytest.approx(whole.forces, rel=1e-4)
    assert imbalance(held) < 1e-7
    response = gf.analyze(gf.Structure.from_form(held, EA=3e4))
    assert np.abs(response.displacements).max() < 1e-9
    assert response.stresses == pytest.approx(held.stresses)
    with pytest.raises(gf.InputError, match="out of balance at nodes"):
        gf.solve_force_densities(held.network, gf.Snow(1.0), cloth=first)


def test_a_ridge_between_two_fields_comes_to_a_height():
    corners = [[0, -4, 2.5], [10, -4, 2.5], [11, 0, 6], [10, 4, 2.5], [0, 4, 2.5], [-1, 0, 6]]
    net = gf.mesh_outline(corners, 0.8, lines={"ridge": [corners[5], corners[2]]})
    net = net.only_members(np.append(net.member_groups["outline"], net.member_groups["ridge"]))
    south, ridge = net.nodes[net.faces].mean(axis=1)[:, 1] < 0, net.node_groups["ridge"]
    fields = [gf.Membrane(None, 2, faces=south), gf.Membrane(None, 2.4, faces=~south)]
    wanted = [gf.Sag(0.08, "outline"), gf.Height(5, ridge[[len(ridge) // 2]], "ridge")]
    form = gf.find_form(net.replace(fixed="corners"), 50, None, wanted, membranes=fields)
    assert form.nodes[ridge[len(ridge) // 2], 2] == pytest.approx(5)
    assert (form.nodes[ridge[1:-1], 1] > 0).all()
    assert form.stresses[:, 0] == pytest.approx(np.where(south, 2, 2.4), rel=5e-3)


def test_a_quarter_on_rollers_or_on_planes_is_the_whole():
    whole = gf.find_form(
        square(32, 5, quads=True), 0, gf.Pressure(0.3), membranes=gf.Membrane(None, 2)
    )
    net = square(16, 2.5, quads=True).only_members([])
    x, y, _ = (nodes := net.nodes + np.array([2.5, 2.5, 0])).T
    rim, skin = np.maximum(x, y) > 4.999, gf.Membrane(None, 2)
    rollers = net.replace(
        nodes=nodes, fixed=np.column_stack([rim | (x < 1e-9), rim | (y < 1e-9), rim])
    )
    planes = [
        gf.OnPlane([0, 0, 0], axis, np.flatnonzero((nodes @ axis < 1e-9) & ~rim), support=True)
        for axis in np.eye(3)[:2]
    ]
    for quarter, wanted in (rollers, ()), (rollers.replace(fixed=rim), planes):
        form = gf.find_form(quarter, 0, gf.Pressure(0.3), wanted, membranes=skin)
        assert form.nodes[0] == pytest.approx([0, 0, whole.nodes[:, 2].max()], abs=1e-3)


@pytest.mark.parametrize(("scale", "shift"), [(1000, 0), (1, [5e5, 5e6, 100])])
def test_units_and_survey_coordinates_change_nothing(scale, shift):
    def found(net):
        return gf.find_form(net, 1, None, gf.Sag(0.1, "all"), membranes=gf.Membrane(None, (2, 1.5)))

    net = sail(8)
    plain, moved = found(net), found(net.with_nodes(net.nodes * scale + shift))
    assert (moved.nodes - shift) / scale == pytest.approx(plain.nodes, abs=1e-6)
    assert moved.stresses == pytest.approx(plain.stresses, abs=1e-5)


def test_only_the_supports_need_places():
    net = sail(16)
    bare = net.with_nodes(net.nodes * net.fixed)
    forms = [
        gf.find_form(each, 1, None, gf.Force(30), membranes=gf.Membrane(None, 2))
        for each in (net, bare)
    ]
    areas = [each.cloth.areas(each.nodes).sum() for each in forms]
    assert areas[1] == pytest.approx(areas[0], rel=1e-3)


def test_two_layers_share_their_rim_and_nothing_else():
    net = gf.add_layer(square(12).only_members([]))
    form = gf.find_form(net, 0, gf.Pressure(0.8), membranes=FILM)
    upper, lower = (form.nodes[net.node_groups[name]] for name in ("upper", "lower"))
    assert upper[:, 2].min() > 0
    assert lower == pytest.approx(upper * [1, 1, -1], abs=1e-7)
    assert np.abs(form.reactions[:, 2]).max() < 1e-7
    assert len(net.boundary) == 0


def steep_cone():
    eaves = [[8 * np.cos(a), 8 * np.sin(a), 3] for a in np.radians(range(0, 360, 60))]
    net = gf.mesh_outline(eaves, 0.7, {"ring": gf.Circle([0, 0, 7], 1)}, "radial", scallop=0.08)
    held = np.union1d(net.node_groups["corners"], net.node_groups["ring"])
    return net.only_members("outline").replace(fixed=held), 1, None, gf.Sag(0.08, "outline")


HEIGHTS = np.linspace(-0.5, 0.5, 17)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (
            lambda: [tube(1, 1.34 * HEIGHTS, 32)],
            r"pinches off at nodes .*near \(1, 0, 0\).*too far apart",
        ),
        (lambda: [tube(1, 3 * HEIGHTS, 32)], "too far apart"),
        (lambda: [tube(0.2351 * np.cosh(HEIGHTS / 0.2351), HEIGHTS, 32)], "unstable soap film"),
        (steep_cone, r"kink by \d+° at nodes"),
        (lambda: [disc(8), 0, gf.Pressure(2.05)], "pressure is too high.*most at node"),
        (lambda: [disc(8), 0, gf.Pressure(-40)], "pressure is too high"),
        (lambda: [sail(12), 1, None, gf.Force(4)], "draws in the cable of members"),
        (lambda: [sail(12), 1, None, gf.Sag(0.3, "all")], "Sag on the run from node .* is not met"),
    ],
)
def test_a_form_that_does_not_exist_is_refused_with_its_place(problem, words):
    with pytest.raises(gf.ConvergenceError, match=words) as caught:
        gf.find_form(*problem(), membranes=FILM)
    assert caught.value.nodes


def test_rings_just_near_enough_hold_the_wider_catenoid():
    form = gf.find_form(tube(1, 1.32 * HEIGHTS, 48), membranes=FILM)
    assert radii(form).min() > 0.5524


@pytest.mark.parametrize(
    ("membranes", "words"),
    [
        ([gf.Membrane()], "prestress above zero"),
        ([gf.Membrane(None, (1, -1))], "cannot push"),
        ([gf.Membrane(None, (1, 2, 3))], "a pair for warp and weft"),
        ([gf.Membrane(None, np.nan)], "finite"),
        ([gf.Membrane(None, 1, "radiall")], "Did you mean 'radial'"),
        ([gf.Membrane(None, (2, 1), (0, 0, 1), name="roof")], "'roof' points straight out.*face"),
        ([gf.Membrane(None, 1, faces=[99])], "out of range"),
        ([gf.Membrane("pvc", 1)], "must be a Fabric"),
        ([FILM, gf.Membrane(None, 1, faces=[3])], "twice on face 3"),
        ([gf.Membrane(None, 1, faces=[0, 1])], "No support holds"),
        ([CLOTH], "list of Membrane"),
    ],
)
def test_a_bad_membrane_is_named(membranes, words):
    with pytest.raises(gf.InputError, match=words):
        gf.find_form(square(4), 0, membranes=membranes)


def test_a_radial_warp_does_not_choose_between_two_rings():
    rings = [gf.Circle([x, 3, 1], 0.6) for x in (3, 9)]
    net = gf.mesh_outline([[0, 0, 0], [12, 0, 0], [12, 6, 0], [0, 6, 0]], 1, rings).only_members([])
    with pytest.raises(gf.InputError, match=r"several holes.*one membrane round each"):
        gf.find_form(net, membranes=gf.Membrane(None, 1, "radial"))


def test_an_edge_with_no_cable_and_a_mesh_of_idle_members_are_refused():
    with pytest.raises(gf.InputError, match="Nothing holds the edge of the cloth at nodes 1, 2"):
        gf.find_form(sail(4).only_members([]), membranes=FILM)
    with pytest.raises(gf.InputError, match="air would escape at nodes"):
        gf.find_form(sail(4), 20, None, gf.Volume(1), membranes=FILM)
    form = gf.find_form(gf.mesh_outline(FIVE, 2), 0, membranes=gf.Membrane(CLOTH, 1))
    with pytest.raises(gf.InputError, match="only_members"):
        gf.Structure.from_form(form)
