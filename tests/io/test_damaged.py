"""A damaged file gives a result or an InputError that names it, and nothing else."""

import io
import json
import random
import re
import zipfile
from pathlib import Path

import ezdxf
import pytest
import trimesh

import gridform as gf
from tests import shapes
from tests.io.test_compas import GRAPH, MESH

FIXTURE = Path(__file__).parents[1] / "fixtures" / "result-format-1.json"
TRIALS = 100
WORDS = b'0 -1 1e400 1e49 1e-320 nan 99999999999999999999 1,5 x " \\ / # \xff \x00 \xc2\xb2'.split()
VALUES = [None, True, -1, 0, 2, 10**400, 1e308, 0.5, "", "x", [], {}, [[]], [1, 2], {"a": 1}]
NAMES = [
    *("a.obj", "plain.obj", "a.stl", "text.stl", "a.ply", "text.ply", "a.dxf", "binary.dxf"),
    *("nodes.csv", "members.csv", "a.xlsx", "graph.json", "mesh.json", "lines.json", "arrays.json"),
]


def damage_bytes(data, dice):
    at, lines = dice.randrange(len(data)), data.split(b"\n")
    row, words = dice.randrange(len(lines)), list(re.finditer(rb"[\w.-]+", data))
    match dice.randrange(8):
        case 0:
            return data[: at + 1]
        case 1:
            return data[:at] + dice.randbytes(1) + data[at + 1 :]
        case 2:
            return data[: at + 1] + data[at + dice.randrange(1, 30) :]
        case 3:
            return b"\n".join(lines[:row] + lines[row + 1 :]) or b" "
        case 4:
            return b"\n".join([*lines[:row], dice.choice(lines), *lines[row:]])
    if not words:
        return data
    word = dice.choice(words)
    return data[: word.start()] + dice.choice([*WORDS, dice.choice(words)[0]]) + data[word.end() :]


def damage_json(data, dice):
    document, places = json.loads(data), []
    waiting = [document]
    while waiting:
        parent = waiting.pop()
        for key in list(parent) if isinstance(parent, dict) else range(min(len(parent), 3)):
            places.append((parent, key))
            waiting += [parent[key]] if isinstance(parent[key], dict | list) else []
    (parent, key), (other, other_key) = dice.choice(places), dice.choice(places)
    if dice.random() < 0.2:
        del parent[key]
    else:
        parent[key] = json.loads(json.dumps(dice.choice([dice.choice(VALUES), other[other_key]])))
    return json.dumps(document).encode()


def damage_archive(data, dice):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(stream, "w") as copy:
        victim = dice.choice([name for name in source.namelist() if "sheet" in name])
        for name in source.namelist():
            part = source.read(name)
            copy.writestr(name, damage_bytes(part, dice) if name == victim else part)
    return stream.getvalue()


def damaged(name, data):
    for seed in range(TRIALS):
        dice = random.Random(f"{name} {seed}")
        inside = {"json": damage_json, "xlsx": damage_archive}.get(name.partition(".")[2])
        if inside and dice.random() < 0.8:
            yield inside(data, dice)
        else:
            once = damage_bytes(data, dice)
            yield damage_bytes(once, dice) if dice.random() < 0.3 else once


@pytest.fixture(scope="module")
def folder(tmp_path_factory, mixed):
    folder = tmp_path_factory.mktemp("sound")
    form = gf.find_form(shapes.grid(shapes.hypar, 3), 1.5, [0, 0, -1])
    for name in ("a.obj", "a.stl", "a.ply", "nodes.csv", "members.csv", "a.xlsx"):
        gf.export(form, folder / name)
    gf.export(mixed, folder / "text.ply")
    text = gf.export(mixed, folder / "plain.obj").read_text().partition("\n")[2]
    (folder / "plain.obj").write_text(text + "deg 1\ncurv 0 1 -1 -3\nend\n")
    trimesh.load(folder / "a.stl").export(folder / "text.stl", file_type="stl_ascii")
    drawing = ezdxf.new("R12")
    drawing.blocks.new("b").add_polyline2d([(0, 0), (1, 0), (1, 1)])
    space = drawing.modelspace()
    space.add_blockref("b", (0, 0)).grid((2, 2), (1, 1))
    space.add_polyface().append_face([(0, 0, 0), (1, 0, 0), (1, 1, 1)])
    space.add_line((0, 0), (0, 1))
    space.add_point((0, 0))
    drawing.saveas(folder / "binary.dxf", fmt="bin")
    drawing.saveas(folder / "a.dxf")
    text = (folder / "a.dxf").read_text()
    (folder / "a.dxf").write_text(text[text.index("  0\nSECTION\n  2\nBLOCKS") :])
    for name, document in {
        "graph": {"data": GRAPH},
        "mesh": MESH | {"edgedata": {"(0, 1)": {"q": 2}}},
        "lines": [[[0, 0, 0], [1, 0, 0]], {"data": {"start": [1, 0, 0], "end": [1, 1, 0]}}],
        "arrays": {"nodes": form.nodes.tolist(), "faces": [[0, 1, 4]], "edges": [[4, 8]]},
    }.items():
        (folder / f"{name}.json").write_text(json.dumps(document))
    return folder


def outcomes(path, sound, use):
    """Return the messages of the refusals; any other error fails the test."""
    messages = []
    try:
        for content in damaged(path.name, sound):
            path.write_bytes(content)
            try:
                use(path)
            except gf.InputError as error:
                messages.append(str(error))
    finally:
        path.write_bytes(sound)
    return messages


@pytest.mark.parametrize("name", NAMES)
def test_damaged_models(folder, name, caplog):
    # ezdxf logs the damaged bytes, which pytest-xdist cannot pass on.
    caplog.set_level("CRITICAL", logger="ezdxf")
    assert len(gf.read_network(folder / name).edges) > 1
    messages = outcomes(folder / name, (folder / name).read_bytes(), gf.read_network)
    assert messages
    assert [message for message in messages if str(folder) not in message] == []


def test_a_damaged_result_that_opens_can_be_used(tmp_path):
    def use(path):
        result = gf.load_result(path)
        gf.tabulate(result)
        gf.save_result(result, tmp_path / "again.json")

    messages = outcomes(tmp_path / "a.json", FIXTURE.read_bytes(), use)
    assert len(messages) > TRIALS / 2
    assert [message for message in messages if "a.json" not in message] == []
