"""Put the data, the style and the scripts in one file."""

import json
from base64 import b64encode
from hashlib import sha256
from html import escape
from importlib.resources import files
from string import Template

import gridform
from gridform.model.result import Result
from gridform.view.web.data import page_data

_SCRIPTS = ("model", "camera", "raster", "drawing", "reading", "controls")


def render_model(result: Result, whole: Result | None = None) -> str:
    """Return the page of a result. If that is part of a ``whole``, the verdict is the whole's."""

    def text(name: str) -> str:
        return (files(__package__) / name).read_text("utf-8")

    script = '"use strict";\n' + "\n".join(text(f"{name}.js") for name in _SCRIPTS)
    # With no "<" in it, no name of a user's can end the element that holds the data.
    data = json.dumps(page_data(result, whole or result), separators=(",", ":")).replace(
        "<", "\\u003c"
    )
    return Template(text("model.html")).substitute(
        title=escape(result.title or "gridform model"),
        version=gridform.__version__,
        digest=b64encode(sha256(script.encode()).digest()).decode(),
        script=script,
        data=data,
    )
