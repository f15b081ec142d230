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
from gridform.scene.schema.base import Keys
from gridform.scene.schema.geometry import Shape, Sources
from gridform.scene.schema.root import Export
from gridform.sweeps.copies import beside_its_files


class Row(NamedTuple):
    """What became of a design. ``retry`` marks a failure that may be the machine's."""

    status: str
    reason: str
    figures: dict[str, float]
    retry: bool = False
    verdict: str = "failed"


class Task(NamedTuple):
    """All that a worker needs, with the model's files for one that cannot see them.

    The paths are written as on the sender's system, which may not be the worker's.
    """

    text: str
    path: str
    values: dict[str, Any]
    files: dict[str, bytes]


class Designs:
    """The designs of a sweep, and the files that each reads."""

    def __init__(self, scene: Scene, choices: list[dict[str, Any]]) -> None:
        self._scene, self._choices = scene, choices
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
        """Return a design with its files as they were at the start, whatever is saved since."""
        files = {str(path): self.files[path][0] for path in self._files_of(index)}
        return Task(self._scene.text, str(self._path), self._choices[index], files)

    def _files_of(self, index: int) -> list[Path]:
        paths: list[Path] = []
        # A design that cannot be read gets its reason from the worker.
        with suppress(InputError):
            if self._names_files:
                keys = self._scene.with_values(self._choices[index])._keys
                sources = Sources(self._path.parent, {})
                for table in _file_tables(keys):
                    if isinstance(table, Shape):
                        paths += self._files_read_by(table)
                    elif (path := sources.path(table.file)) in self.files or path.is_file():
                        paths.append(self._kept(path))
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
    path = Path(task.path)
    try:
        with TemporaryDirectory(prefix="gridform-") as scratch:
            scene = Scene(task.text, path).with_values(task.values)
            scene = beside_its_files(scene, task.path, task.files, Path(scratch))
            path = scene.path
            result = run_scene(scene)
    except GridformError as error:
        reason = str(error).removeprefix(f"{path}: ")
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


def _file_tables(value: Any) -> Iterator[Any]:
    """Yield each table of a scene that names a file to read."""
    if getattr(value, "file", None) is not None and not isinstance(value, Export):
        yield value
    if isinstance(value, Keys | dict):
        value = list(dict(value).values())
    if isinstance(value, list) and not (value and isinstance(value[0], list | float)):
        for item in value:
            yield from _file_tables(item)


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:32]
