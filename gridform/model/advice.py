"""Word a message for the place where the user is: Python, a scene or the command line.

Errors, warnings, notes and the findings of checks all use these, as they are made.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

Place = Literal["python", "scene", "command"]

_place: ContextVar[Place] = ContextVar("place", default="python")
_OTHER_TERMS = {"NodeLoad": "force load", "NodeMoment": "moment load"}


@contextmanager
def advising(place: Place) -> Iterator[None]:
    """Word the messages of a block, or of a function that this decorates, for a place."""
    token = _place.set(place)
    try:
        yield
    finally:
        _place.reset(token)


def worded(python: str, *, scene: str | None = None, command: str | None = None) -> str:
    """Return the wording for the present place. A command's is by default the scene's."""
    scene = python if scene is None else scene
    command = scene if command is None else command
    return {"python": python, "scene": scene, "command": command}[_place.get()]


def setting(name: str, value: bool | float | str) -> str:
    """Write an argument that is also a key: ``local=True``, or in a scene ``local = true``."""
    return worded(f"{name}={value!r}", scene=f"{name} = {json.dumps(value, ensure_ascii=False)}")


def term(name: str) -> str:
    """Name the class of a load, condition or aim, or in a scene its ``type``.

    Words may follow the name, as in ``"LineLoad's span"``.
    """
    return worded(name, scene=re.sub(r"^[A-Za-z]+", lambda kind: _type_of(kind[0]), name))


def linear_analysis() -> str:
    """Say how to ask for a first-order analysis."""
    return worded(
        "analyze(structure, loads, nonlinear=False)", scene="[analysis] with nonlinear = false"
    )


def _type_of(kind: str) -> str:
    snake = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", kind).lower()
    return _OTHER_TERMS.get(kind) or re.sub("_(load|aim)$", r" \1", snake)
