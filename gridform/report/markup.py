"""The pieces of a page. All text passes through ``tag``, which escapes what is not ``Html``."""

from base64 import b64encode
from collections.abc import Iterable
from html import escape
from typing import Any


class Html(str):
    """Text that is markup already."""


def joined(parts: Iterable[Any]) -> Html:
    """Put text and markup end to end."""
    return Html("".join(p if isinstance(p, Html) else escape(str(p), quote=False) for p in parts))


def tag(name: str, /, *parts: Any, **attributes: Any) -> Html:
    """Return an element. ``kind`` is its class, and "_" in an attribute's name stands for "-"."""
    written = "".join(
        f' {"class" if key == "kind" else key.replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
        if value != ""
    )
    closing = "" if name in ("img", "br", "meta") else f"</{name}>"
    return Html(f"<{name}{written}>{joined(parts)}{closing}")


def picture(caption: str, png: bytes) -> Html:
    """Return a figure that holds its own image."""
    source = f"data:image/png;base64,{b64encode(png).decode()}"
    return tag("figure", tag("img", alt=caption, src=source), tag("figcaption", caption))


def note(words: str) -> Html:
    """Return a sentence in small type, or nothing."""
    return tag("p", words + "." * (not words.endswith(".")), kind="caption") if words else Html()
