"""A scene's verdict, limit states, reserve and sizing."""

import json
import tomllib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tomli_w

import gridform as gf
from tests.scene.helpers import NET, NO_PICTURES, ROOT, command, run

TRIPOD = """
units = { length = "m", force = "kN" }

[geometry]
nodes = [[3, 0, 0], [-1.5, 2.598076211353316, 0], [-1.5, -2.598076211353316, 0], [0, 0, 4]]
edges = [[0, 3], [1, 3], [2, 3]]

[[supports]]
nodes = [0, 1, 2]

[cases]
dead = [{ type = "force", force = [0, 0, -24], nodes = [3] }]
live = [{ type = "force", force = [0, 0, -48], nodes = [3] }]

[combinations]
strong = { dead = 1.5, live = 1.5 }
stiff = { dead = 1.0, live = 1.0 }

[materials]
steel = { modulus = 2.1e8, strength = 3.55e5, unit_weight = 78.5 }

[sections]
thin = { shape = "round", material = "steel", diameter = 0.04 }
thick = { shape = "round", material = "steel", diameter = 0.065, buckling_curve = "a" }

[structure]
sections = "thick"

[checks]
"""
EULER = np.pi**3 * 2.1e8 * 0.065**4 / 64 / 25


def without(*tables):
    return tomli_w.dumps({k: v for k, v in tomllib.loads(TRIPOD).items() if k not in tables})


@pytest.mark.parametrize(
    ("text", "values", "words"),
    [
        (NET, {}, "No structure was analysed"),
        (without("checks"), {}, "No checks were asked for in: strong, stiff"),
        (TRIPOD, {"checks.ultimate": ["strong", "stiff"]}, "deflection were not checked"),
        (TRIPOD, {"checks.service": ["strong", "stiff"]}, "strength and the reserve were not"),
        (TRIPOD, {"analysis.cases": ["stiff"]}, "nothing that was analysed: 'strong'"),
        (TRIPOD, {"combinations": {"one": {"dead": 1, "live": 0}}}, "analysed: 'live'"),
        (TRIPOD, {"materials.steel": {"modulus": 2.1e8}}, "In strong, stiff: stress"),
        (TRIPOD, {"checks.buckling_factor": False}, "reserve against buckling was left out"),
        (
            TRIPOD,
            {"checks.service": "stiff", "combinations.strong": {"dead": 1.5}},
            "not checked for strength: 'live'",
        ),
        (TRIPOD, {"checks.deflection_limit": 0.004}, "limits nothing"),
        (TRIPOD, {"checks.span": 5000.0}, "far more than the model"),
        (TRIPOD, {"materials.steel.strength": 3.55e8}, "above the modulus"),
        (TRIPOD, {"sections.thick.diameter": 65.0}, "larger than the model"),
    ],
    ids=range(13),
)
def test_what_is_left_out_makes_it_incomplete(text, values, words, tmp_path):
    result = gf.load_result(gf.save_result(run(text, **values), tmp_path / "result.json"))
    assert result.passed
    assert result.verdict == "incomplete"
    assert words in " ".join(result.gaps)


@pytest.mark.parametrize(
    ("setting", "statuses", "words"),
    [
        ("checks.buckling_factor=1.2", (0, 0), "Passed"),
        ("checks.buckling_factor=false", (0, 1), "INCOMPLETE"),
        ("structure.sections=thin", (1, 1), "FAILED: strong (euler"),
    ],
)
def test_the_verdict_comes_first_and_sets_the_status(setting, statuses, words, tmp_path, capsys):
    (scene := tmp_path / "a.toml").write_text(TRIPOD + NO_PICTURES)
    for flags, expected in zip(([], ["--strict"]), statuses, strict=True):
        status, printed = command(
            capsys, "run", scene, "-o", tmp_path / "o", "--set", setting, *flags
        )
        assert status == expected
        assert printed.split("\n")[3].strip().startswith(words)
    page = (tmp_path / "o/report.html").read_text("utf-8")
    assert page.index(words) < page.index("<h2>")


def test_each_limit_state_gets_its_checks():
    result = run(TRIPOD, **{"checks.ultimate": "strong", "checks.service": "stiff"})
    names = {case: {each.name for each in found.items} for case, found in result.checks.items()}
    assert result.verdict == "passed"
    assert names["stiff"] - names["strong"] == {"deflection"}
    assert names["strong"] - names["stiff"] == {"stress", "euler", "compression", "buckling"}


def test_permanent_loads_are_held_with_their_factor():
    study = {"type": "reserve", "loads": "live", "permanent": "dead"}
    result = run(TRIPOD, **{"checks.permanent": "dead", "studies.margin": study})
    assert result.checks["strong"].reserve.least == pytest.approx((EULER - 15) / 30, rel=0.01)
    assert result.studies["margin"].least == pytest.approx((EULER - 10) / 20, rel=0.01)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"checks.permanent": "strong"}, r"checks.permanent: 'strong' is not a load case"),
        ({"checks.ultimate": "strng"}, r"checks.ultimate: .*Did you mean 'strong'"),
        ({"checks.ultimate": "stiff", "checks.service": "stiff"}, "ultimate too"),
        ({"checks.imperfection": 300.0}, r"checks: imperfection is a length"),
        ({"sizing.legs": ["thin"]}, r"sizing.legs: .*no member group"),
        ({"sizing.all": ["thn"]}, r"sizing.all: .*Did you mean 'thin'"),
        ({"sizing.all": []}, "at least one section"),
        ({"sizing.all": {"material": "steel"}}, "needs a shape"),
        ({"sizing.all": {"material": "steel", "file": "a.csv", "diameter": 1}}, "without file"),
    ],
)
def test_bad_keys(values, words):
    with pytest.raises(gf.InputError, match=words):
        run(TRIPOD, **values)


def test_sizing_from_names_and_from_a_range():
    named = run(TRIPOD, **{"sizing.all": ["thick", "thin"], "structure": {}})
    assert named.studies["sizes"]["section"].tolist() == ["thick"]
    assert named.studies["sizes"]["weight"] == pytest.approx(78.5 * 15 * np.pi * 0.065**2 / 4)
    rounds = {"shape": "round", "material": "steel", "diameter": [0.05, 0.06, 0.062, 0.07]}
    ranged = run(TRIPOD, **{"sizing.all": rounds})
    # Curve c allows 47.4 kN at 60 mm and 23.3 kN at 50 mm, and each leg carries 45 kN.
    assert ranged.structure.section_of(0).dimensions["diameter"] == 0.06
    assert ranged.verdict == "passed"
    assert ranged.cases["strong"].structure is ranged.structure
    with pytest.raises(gf.SizingError, match=r"sizing: .*'all' \(thin\)"):
        run(TRIPOD, **{"sizing.all": ["thin"]})


def test_a_table_of_sections_is_converted_and_a_sweep_sees_it_change(tmp_path):
    (table := tmp_path / "tubes.csv").write_text("name,D [mm],t [mm]\nA,48.3,3\nB,88.9,4\n")
    (scene := tmp_path / "a.toml").write_text(
        TRIPOD + '[sizing]\nall = { material = "steel", file = "tubes.csv" }\n'
    )
    assert gf.run_scene(scene).structure.section_of(0).dimensions["diameter"] == pytest.approx(
        0.0889
    )

    def swept():
        with ThreadPoolExecutor(1) as pool:
            vary = {"checks.buckling_factor": [1.0, False]}
            return gf.sweep(scene, vary, tmp_path / "out", executor=pool)

    first = swept()
    assert first["verdict"].tolist() == ["passed", "incomplete"]
    table.write_text("name,D [mm],t [mm]\nC,114.3,4\n")
    assert (swept()["weight"] > first["weight"]).all()


def test_a_sweep_does_not_resume_rows_that_have_no_verdict(tmp_path):
    def swept():
        with ThreadPoolExecutor(1) as pool:
            return gf.sweep(
                gf.Scene(TRIPOD), {"structure.sections": ["thin"]}, tmp_path, executor=pool
            )

    swept()
    entry = json.loads((tmp_path / "sweep.jsonl").read_text()) | {"status": "ok"}
    del entry["verdict"]
    (tmp_path / "sweep.jsonl").write_text(json.dumps(entry) + "\n")
    assert swept()["status"].tolist() == ["check failed"]


def test_members_between_supports_are_noted_or_dropped():
    kept, dropped = run(NET), run(NET, **{"geometry.drop_between_supports": True})
    assert "16 members between two supports" in kept.notes[0]
    assert "Left out and not checked" in dropped.notes[0]
    assert len(kept.form.q) - len(dropped.form.q) == 16
    assert dropped.form.nodes == pytest.approx(kept.form.nodes)
    assert not (dropped.form.reactions + dropped.form.loads)[0].any()


def test_groups_lose_their_dropped_members_and_selectors_say_so():
    values = {"geometry.drop_between_supports": True, "member_groups.some": [0, 1]}
    assert run(NET, **values).network.member_groups["some"].tolist() == [0]
    with pytest.raises(gf.InputError, match="drop_between_supports has left out members 0"):
        run(NET, **values, **{"cases.more": [{"type": "own_weight", "members": [0]}]})


def test_braces_between_supports_are_dropped_too():
    hold = {"brace": True, "loads": "dead"}
    net = run(NET, **{"geometry.drop_between_supports": True, "hold": hold}).form.network
    assert not len(net.between_supports)
    assert len(net.member_groups["braces"]) == 14


def test_a_result_of_an_earlier_release_has_not_passed():
    old = gf.load_result(ROOT / "tests/fixtures/result-format-1.json")
    assert any("earlier release" in gap or "euler" in gap for gap in old.gaps)
    assert old.verdict != "passed"
