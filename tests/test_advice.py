"""Messages advise scene keys in a scene, flags on the command line, and Python in Python."""

import ast
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

import gridform as gf
from gridform.model.advice import advising, term
from gridform.scene.schema.conditions import CONDITIONS
from gridform.scene.schema.fitting import AIMS
from gridform.scene.schema.loads import LOADS
from tests.scene.helpers import NET, command, run
from tests.wording import is_message, messages, python_in, scene_words, scenes_in, trees

SCENES_ONLY = (
    "scene/",
    "cli.py",
    "interactive/starter",
    "interactive/outlined",
    "interactive/console",
    "interactive/following",
)
PYTHON_ONLY = (
    "form/gradients/",
    "form/many/",
    "structures/induction/",
    "structures/plastic/fit.py",
)
NOT_MESSAGES = ("io/writers/", "io/storage/catalogue.py")
# Parts of messages that no scene can cause, and of those about a scene wherever the user is.
RIGHT_AS_THEY_ARE = (
    "to analyze_cases, with its cases",
    "size_members takes no",
    "must hold aims, such as",
    "limits must hold Limit",
    "must hold VariableLoad",
    "A CustomConstraint's function",
    "bounds must be a pair",
    "which cannot be stored",
    "section_index must be",
    "from_form sets",
    "erected does not belong",
    "has no [form] table",
    "or in the scene's [sweep] table",
)


def leaks(tree, places):
    for line, text, seen_in in messages(tree, places):
        if not is_message(text) or any(part in text for part in RIGHT_AS_THEY_ARE):
            continue
        found = python_in(text) if "scene" in seen_in else []
        found += scenes_in(text) if "python" in seen_in else []
        if seen_in == {"scene"}:
            named = re.findall(
                r'(?<![\w\]}])\[(\w{3,})\]|\b(\w+) = (?:true|false)|e = "(\w+)"', text
            )
            found += [word for word in map("".join, named) if word not in scene_words()]
        if found:
            yield f"line {line}: {found} in {text!r}"


def test_no_message_in_the_package_can_reach_the_wrong_place():
    found = []
    for name, tree in trees().items():
        places = {"scene"} if name.startswith(SCENES_ONLY) else None
        places = places or ({"python"} if name.startswith(PYTHON_ONLY) else {"scene", "python"})
        if not name.startswith(NOT_MESSAGES):
            found += [f"{name}, {leak}" for leak in leaks(tree, places)]
    assert not found, "Use gridform.model.advice for:\n" + "\n".join(found)


@pytest.mark.parametrize(
    ("source", "count"),
    [
        ('raise E(f"{n} is loose. Use solve_force_densities.")', 1),
        ('note = "Try nonlinear=False."', 1),
        ('note = "Make it with Structure.from_form."', 1),
        ('note = "It did not settle. Try analyze."', 1),
        ("mark = f\"<g transform='rotate({angle})'> and </g>\"", 0),
        ('note = "Give them a Length too."', 1),
        ('as_values(x, "LineLoad")', 1),
        ('note = "Add a [hold] table."', 1),
        ('note = "Set drop_between_supports."', 1),
        ('note = "Run it with --strict."', 1),
        ('worded("Use fit_form.", scene="Use fit_form.")', 1),
        ('worded("Use fit_form.", scene="Add [fitting].")', 1),
        ('worded("Use fit_form.", scene="Add [fit].")', 0),
        ('note = "Length and force are in your own units. Raise max_steps."', 0),
    ],
)
def test_the_search_finds_leaks(source, count):
    assert len(list(leaks(ast.parse(source), {"scene", "python"}))) == count


def test_every_class_is_named_by_its_type_in_a_scene():
    for tag, kind in (*CONDITIONS.items(), *LOADS.items(), *AIMS.items()):
        assert term(kind.__name__) == kind.__name__
        with advising("scene"):
            assert term(kind.__name__).split()[0] == tag


CURVED = {"form.conditions": [{"type": "mean_curvature", "value": 0.2}]}
MOVED = {"hold": {"loads": "dead", "moves": [{"nodes": [6], "by": [0.1, 0, 0.1]}]}}
SPRUNG = {"structure": {"EA": 1e4, "springs": [{"nodes": [12], "stiffness": [0, 0, 1]}]}}
BEAMS = {"sections": "tube", "beams": "all"}
TUBE = {
    "materials.steel": {"modulus": 2e8},
    "sections.tube": {"shape": "tube", "material": "steel", "diameter": 0.1, "thickness": 0.01},
}


@pytest.mark.parametrize(
    ("values", "advice"),
    [
        (CURVED | {"structure.EA": 1e4}, "a [hold] table and brace = true"),
        (MOVED, "with brace = true, or let the shape move a little with a [fit] table"),
        (SPRUNG | {"studies.a": {"type": "force_method"}}, "[analysis] with nonlinear = false"),
        ({"structure": BEAMS, "studies.a": {"type": "joints"}} | TUBE, 'type = "force_method"'),
        ({"form.conditions": [{"type": "at_height", "height": 9, "nodes": [0]}]}, "at_height"),
        (
            {
                "structure.EA": 1e4,
                "cases.wind": [
                    {"type": "line", "members": "all", "start": [0, 0, 1], "span": [1, 0]}
                ],
            },
            "A line load",
        ),
    ],
)
def test_a_scene_is_advised_in_keys(values, advice):
    with pytest.raises(gf.GridformError, match=re.escape(advice)) as caught:
        run(NET, **values)
    assert not python_in(str(caught.value))


def test_python_is_advised_in_python_even_after_or_beside_a_scene():
    result = run(NET, **CURVED)
    assert "drop_between_supports = true in [geometry]" in result.notes[-1]
    assert result.form.conditions[0].name == "MeanCurvature"
    with pytest.raises(gf.InputError, match=r"solve_force_densities\(") as caught:
        gf.Structure.from_form(result.form)
    assert not scenes_in(str(caught.value))
    with advising("scene"), ThreadPoolExecutor(1) as pool:
        assert str(pool.submit(gf.Structure.from_form, result.form).exception()) == str(
            caught.value
        )


def test_a_command_is_advised_in_flags(tmp_path, capsys):
    (scene := tmp_path / "a.toml").write_text(NET)
    assert "--vary form.q=1,2,4" in command(capsys, "sweep", scene)[1]
    with pytest.raises(gf.InputError, match=r'vary=\{"form.q"'):
        gf.sweep(scene)
    assert "gridform init MODEL" in command(capsys, "run", "roof.obj")[1]
    with pytest.raises(gf.InputError, match="with read_network"):
        gf.read_scene("roof.obj")


def test_nothing_is_worded_once_for_all_at_import():
    for name, tree in trees().items():
        constants = [each for each in tree.body if isinstance(each, ast.Assign | ast.AnnAssign)]
        assert not re.search(r"\b(worded|setting|term)\(", "".join(map(ast.unparse, constants))), (
            name
        )


def test_init_has_the_flag_that_a_table_asks_for(tmp_path, capsys):
    (tmp_path / "nodes.csv").write_text('id,x,y,z\n1,0,0,0\n2,"1,500",0,0\n3,3,0,0\n')
    (tmp_path / "members.csv").write_text("start,end\n1,2\n2,3\n")
    words = ["init", tmp_path / "nodes.csv", "--out", tmp_path / "a.toml"]
    assert "Give --decimal as" in command(capsys, *words)[1]
    assert command(capsys, *words, "--decimal", ",", "--encoding", "cp1250")[0] == 0
    assert gf.run_scene(tmp_path / "a.toml").network.nodes[1, 0] == 1.5
