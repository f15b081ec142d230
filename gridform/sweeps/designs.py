"""One design of a sweep: what identifies it, what a worker is sent, and what comes back."""

import hashlib
import json
import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import gridform
from gridform.errors import GridformError, InputError
from gridform.report.figures import key_figures
from gridform.scene.running import run_scene
from gridform.scene.scene import Scene
from gridform.scene.schema.geometry import Shape, Sources


class Row(NamedTuple):
    """What became of a design. ``retry`` marks a failure that may be the machine's."""

    status: str
    reason: str
    figures: dict[str, float]
    retry: bool = False
    verdict: str = "failed"


class Task(NamedTuple):
    """All that a worker needs, with the model's files for one that cannot see them."""

    text: str
    path: str
    values: dict[str, Any]
    files: dict[str, bytes]


class Designs:
    """The designs of a sweep, and the files that each reads."""

    def __init__(self, scene: Scene, choices: list[dict[str, Any]], travelling: bool) -> None:
        self._scene, self._choices, self._travelling = scene, choices, travelling
        self._path = scene.path.absolute()
        self._read: dict[str, list[Path]] = {}
        self.files: dict[Path, tuple[bytes, str]] = {}
        base = {key: value for key, value in scene._data.items() if key != "sweep"}
        self._base = _digest([gridform.__version__, base])
        self._names_files = "file" in scene.text + str(choices[0])

    def key(self, index: int) -> str:
        """Digest all that a design's row depends on, so that no stale row is resumed."""
        contents = [self.files[path][1] for path in self._files_of(index)]
        return _digest([self._base, sorted(self._choices[index].items()), contents])

    def task(self, index: int) -> Task:
        """Return a design as it is sent to a worker."""
        paths = self._files_of(index) if self._travelling else []
        files = {str(path): self.files[path][0] for path in paths}
        return Task(self._scene.text, str(self._path), self._choices[index], files)

    def _files_of(self, index: int) -> list[Path]:
        paths: list[Path] = []
        # A design that cannot be read gets its reason from the worker.
        with suppress(InputError):
            if self._names_files:
                keys = self._scene.with_values(self._choices[index])._keys
                for shape in _file_shapes(keys):
                    paths += self._files_read_by(shape)
                tables = (getattr(each, "file", None) for each in keys.sizing.values())
                named = map(Sources(self._path.parent, {}).path, filter(None, tables))
                paths += [self._kept(path) for path in named if path.is_file()]
        return paths

    def _files_read_by(self, shape: Shape) -> list[Path]:
        name = repr((shape.file, shape.members))
        if name not in self._read:
            sources = Sources(self._path.parent, {})
            shape.build(sources)
            self._read[name] = list(map(self._kept, sources.files))
        return self._read[name]

    def _kept(self, path: Path) -> Path:
        if path not in self.files:
            content = path.read_bytes()
            self.files[path] = content, hashlib.sha256(content).hexdigest()
        return path


def evaluate(task: Task) -> Row:
    """Run one design, in a worker."""
    try:
        with TemporaryDirectory(prefix="gridform-") as scratch:
            scene = Scene(task.text, _scene_beside_files(task, Path(scratch)))
            result = run_scene(scene.with_values(task.values))
    except GridformError as error:
        reason = str(error).removeprefix(f"{scene.path}: ")
        return Row("failed", reason, {}, retry=isinstance(error, InputError))
    failures = [
        f"{case}: {check.message}"
        for case, checks in result.checks.items()
        for check in checks.items
        if check.passed is False
    ]
    figures = {name: value for name, value in key_figures(result).items() if math.isfinite(value)}
    return Row(
        "check failed" if failures else "ok", " ".join(failures), figures, verdict=result.verdict
    )


def _scene_beside_files(task: Task, scratch: Path) -> Path:
    """Lay the files that were sent out as they lay round the scene, unless they are here too."""
    paths = {Path(name): content for name, content in task.files.items()}
    if all(path.is_file() and path.read_bytes() == content for path, content in paths.items()):
        return Path(task.path)

    def copy_of(path: Path) -> Path:
        return scratch / path.relative_to(path.anchor)

    for path, content in paths.items():
        if copy_of(path).resolve().is_relative_to(scratch.resolve()):
            copy_of(path).parent.mkdir(parents=True, exist_ok=True)
            copy_of(path).write_bytes(content)
    return copy_of(Path(task.path))


def _file_shapes(value: Any) -> Iterator[Shape]:
    if isinstance(value, Shape) and value.file is not None:
        yield value
    if isinstance(value, list) or hasattr(value, "model_fields_set"):
        for item in value if isinstance(value, list) else vars(value).values():
            yield from _file_shapes(item)


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:32]
