"""A failed write leaves earlier output as it was, and no write touches an input."""

import os

import pytest

import gridform as gf
from gridform.io.atomic import write_file
from tests import shapes

QUAD = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 1\nf 1 2 3 4\n"


def contents(folder):
    return {path.name: path.is_file() and path.read_text() for path in folder.iterdir()}


@pytest.fixture
def earlier(tmp_path):
    for name in ("a", "b", "old", "mine"):
        (tmp_path / name).write_text("earlier")
    return contents(tmp_path)


def test_a_file_that_fails_half_way(tmp_path, earlier):
    def parts():
        yield "half"
        raise OSError(28, "No space left on device")

    with pytest.raises(gf.InputError, match="a cannot be written: No space left"):
        write_file(tmp_path / "a", parts())
    assert contents(tmp_path) == earlier


def test_a_link_is_followed_and_permissions_stay(tmp_path, earlier):
    (tmp_path / "a").chmod(0o640)
    (tmp_path / "link").symlink_to("a")
    write_file(tmp_path / "link", "new")
    assert (contents(tmp_path)["a"], (tmp_path / "a").stat().st_mode & 0o777) == ("new", 0o640)


def test_places_that_cannot_be_written(tmp_path, earlier):
    for path, cause in ((tmp_path, "a folder"), (tmp_path / "a" / "b", "is a file")):
        with pytest.raises(gf.InputError, match=cause):
            write_file(path, "new")
    with pytest.raises(gf.InputError, match="cannot be written"):
        write_file(tmp_path / ("long" * 100) / "a", "new")


def test_a_model_never_overwrites_its_source_under_any_name(saved, tmp_path):
    path = saved("roof.obj", QUAD)
    (tmp_path / "link.stl").symlink_to(path)
    os.link(path, tmp_path / "twin.json")
    form = gf.find_form(gf.read_network(path).braced())
    for thing in (form, gf.Structure.from_form(form), gf.Result(stages={"a": form})):
        for name in ("roof.obj", "link.stl", "twin.json"):
            with pytest.raises(gf.InputError, match="is an input"):
                gf.export(thing, tmp_path / name)
    assert path.read_text() == QUAD
    path.write_text(QUAD + "# saved again")
    with pytest.raises(gf.InputError, match="is an input"):
        gf.export(form, path)


def test_both_tables_are_spared_but_looking_at_an_export_does_not_lock_it(tmp_path):
    net = shapes.chain(3)
    for _ in range(2):
        paths = [gf.export(net, tmp_path / name) for name in ("nodes.csv", "members.csv")]
        back = gf.read_network(paths[0])
    for path in paths:
        with pytest.raises(gf.InputError, match="is an input"):
            gf.export(back, path)
