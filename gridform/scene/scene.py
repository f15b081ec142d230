"""A scene: a design as a TOML file, with every key checked."""

import re
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from gridform.errors import InputError
from gridform.io.text import PathLike, as_path, read_text
from gridform.model.advice import worded
from gridform.scene import document
from gridform.scene.schema.base import KeyPath
from gridform.scene.schema.root import SceneKeys

MAX_SCENE_BYTES = 50_000_000
_STEP = re.compile(r'\.?(?:"([^"]*)"|\[(\d{1,9})\]|([^."\[\]]+))')


@dataclass(frozen=True, eq=False, repr=False)
class Scene:
    """A scene whose keys and values have been checked. ``read_scene`` makes one from a file.

    Attributes:
        text: The scene, in TOML.
        path: Its file. The paths in the scene are relative to this file's folder.
    """

    text: str
    path: Path = Path("scene.toml")
    _data: dict[str, Any] = field(init=False)
    _keys: SceneKeys = field(init=False)
    _lines: bool = field(default=True, kw_only=True)
    _notes: tuple[str, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.text, str):
            raise InputError("Scene takes a scene's text. For a file, use read_scene.")
        own = self.__dict__
        own["path"] = as_path(self.path)
        own["_data"] = document.parse(self.text, self.path)
        own["_keys"] = document.validate(self._data, self.text * self._lines, self.path)

    def with_values(self, values: Mapping[str, Any]) -> "Scene":
        """Return the scene with other values, by keys such as ``"form.conditions[0].value"``."""
        data = deepcopy(self._data)
        for key, value in values.items():
            _assign(data, key, plain(value))
        try:
            text = tomli_w.dumps(data)
        except TypeError:
            raise InputError("A scene holds only numbers, text, lists and tables.") from None
        # The new text is in no file, so its line numbers would mislead.
        return Scene(text, self.path, _lines=False, _notes=self._notes)

    def __repr__(self) -> str:
        return f"Scene({str(self.path)!r})"


def read_scene(path: PathLike) -> Scene:
    """Read a scene file and check its keys and values."""
    path = as_path(path)
    if path.suffix.lower() in (
        ".obj",
        ".stl",
        ".ply",
        ".dxf",
        ".csv",
        ".xlsx",
        ".json",
        ".3dm",
        ".rv2",
    ):
        advice = worded(
            "Read a model with read_network, and a result with load_result.",
            command="To write one for a model, use: gridform init MODEL --out SCENE.toml",
        )
        raise InputError(f"{path} is not a scene. {advice}")
    notes: list[str] = []
    text = read_text(path, None, notes, most=MAX_SCENE_BYTES, advice="save it as UTF-8")
    return Scene(text, path, _notes=tuple(notes))


def as_scene(scene: Scene | PathLike) -> Scene:
    """Take a scene or its file."""
    return scene if isinstance(scene, Scene) else read_scene(scene)


def plain(value: Any) -> Any:
    """Turn NumPy values, tuples and paths into what TOML holds."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(each) for each in value]
    return str(value) if isinstance(value, Path) else value


def _key_path(key: Any) -> KeyPath:
    steps = list(_STEP.finditer(key)) if isinstance(key, str) else []
    if not steps or "".join(step[0] for step in steps) != key:
        raise InputError(f"{key!r} is not a key such as form.q or cases.snow[0].per_area.")
    return tuple(int(step[2]) if step[2] else step[1] or step[3] or "" for step in steps)


def _assign(data: Any, key: str, value: Any) -> None:
    path = _key_path(key)
    if path[0] == "parameters" and len(path) > 1 and path[1] not in data.get("parameters", {}):
        raise InputError(f"{key}: the scene has no such parameter, so no formula would use it.")
    for depth, step in enumerate(path):
        above = document.dotted(path[:depth])
        if isinstance(data, list) and str(step).isdecimal():
            if (step := int(step)) >= len(data):
                raise InputError(f"{key}: {above} has {len(data)} entries, counted from 0.")
        elif not isinstance(data, dict) or isinstance(step, int):
            raise InputError(f"{key}: {above} has no part {step!r} in this scene.")
        if depth == len(path) - 1:
            data[step] = value
        else:
            data = data[int(step)] if isinstance(data, list) else data.setdefault(step, {})
