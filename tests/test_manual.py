"""The README, the manual and the examples run, and their links lead somewhere."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from gridform.view.display import has_opengl
from tests.scene.helpers import ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(python|sh|toml)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def require_frameworks(path):
    for name in re.findall("^import (jax|torch)$", path.read_text("utf-8"), re.M):
        pytest.importorskip(name, reason=f"needs the {name!r} extra")


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for folder in ("scenes", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_a_pages_code_runs(page, checkout, capsys):
    require_frameworks(page)
    names = {}
    for number, (language, code) in enumerate(blocks(page)):
        if language == "toml":
            Path(code.split("\n")[0].removeprefix("# ")).write_text(code, encoding="utf-8")
        for part in code.splitlines() if language == "sh" else [code] * (language == "python"):
            if "screenshot" in part and not has_opengl():
                continue
            if language == "python":
                Path(f"block{number}.py").write_text(part, encoding="utf-8")
                names = runpy.run_path(f"block{number}.py", names)
            else:
                status, printed = command(capsys, *shlex.split(part)[1:])
                assert status == 0, printed


def test_the_readmes_chain_is_a_sound_roof(checkout):
    Path("chain.py").write_text(blocks(PAGES[0])[0][1], encoding="utf-8")
    response = runpy.run_path("chain.py")["response"]
    assert response.stable
    assert not response.slack.any()
    assert Path("roof.stl").stat().st_size == 84 + 50 * 2 * 14 * 12


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_an_example_runs(script, checkout, capsys):
    require_frameworks(script)
    runpy.run_path(str(script))
    assert "FAILED" not in capsys.readouterr().out
    assert list(Path("out").iterdir())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in {each.lower().replace(" ", "-") for each in headings}


def test_the_reference_pages_are_current():
    for name, text in runpy.run_path(str(ROOT / "docs/tools/reference.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text("utf-8") == text, "run docs/tools/reference.py"
