"""Give a worker the files of a scene from another machine."""

from collections.abc import Callable, Mapping
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath
from typing import Any

import tomli_w

from gridform.scene.scene import Scene


def beside_its_files(scene: Scene, path: str, files: Mapping[str, bytes], scratch: Path) -> Scene:
    """Lay the files out as they lay round the scene at ``path``, unless they are here too."""
    if all(_is_here(name, content) for name, content in files.items()):
        return scene
    flavour = PureWindowsPath if PureWindowsPath(path).drive else PurePosixPath
    sent = {flavour(name): content for name, content in files.items()}

    def copy_of(original: PurePath) -> Path:
        drive, parts = "".join(filter(str.isalnum, original.drive.lower())), original.parts[1:]
        return scratch.joinpath(drive or "root", *parts)

    def renamed(name: str) -> str:
        """Point a name that is not relative to the scene at its copy."""
        given = flavour(name.replace("\\", "/"))
        if given.anchor and (original := flavour(path).parent / given) in sent:
            return str(copy_of(original))
        for original in sent if name.startswith("~") else ():
            if original.parts[1 - len(given.parts) :] == given.parts[1:]:
                return str(copy_of(original))
        return name

    for original, content in sent.items():
        if (copy := copy_of(original)).resolve().is_relative_to(scratch.resolve()):
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
    text = tomli_w.dumps(_with_names(scene._data, renamed))
    return Scene(text, copy_of(flavour(path)), _lines=False)


def _is_here(name: str, content: bytes) -> bool:
    try:
        return Path(name).is_absolute() and Path(name).read_bytes() == content
    except OSError:
        return False


def _with_names(value: Any, renamed: Callable[[str], str], key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _with_names(each, renamed, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_with_names(each, renamed) for each in value]
    return renamed(value) if isinstance(value, str) and key in ("file", "members") else value
