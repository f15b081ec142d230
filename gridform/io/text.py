"""Read files and decode their text, however it was saved. Internal."""

import codecs
import json
import os
import re
from pathlib import Path
from typing import Any

from gridform.errors import InputError
from gridform.io.reads import note_read
from gridform.model.limits import require_file_size

PathLike = str | os.PathLike[str]

# The UTF-32 marks come first, because one of them starts with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GIVE_ENCODING = "give its encoding"
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def as_path(path: Any, what: str = "path") -> Path:
    """Return a path with ``~`` expanded."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{what} must be a file name, not {type(path).__name__}.")
    if "\0" in (name := os.fsdecode(path)):
        raise InputError(f"{what} must not hold a null character.")
    return Path(os.path.expanduser(name))


def fault(source: object, line: int | None, cause: str) -> InputError:
    """Return the error for a broken or ambiguous place in a file."""
    return InputError(f"{source}{'' if line is None else f', line {line}'}: {cause}")


def quoted(value: object) -> str:
    """Write a piece of a file for a message, cut short if it is long."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def xml_safe(text: str) -> str:
    """Put a space for each character that XML forbids, half a surrogate pair among them."""
    return _NOT_XML.sub(" ", text)


def read_bytes(path: PathLike, most: int | None = None) -> bytes:
    """Return the contents of an ordinary file within the size limit."""
    path = as_path(path)
    note_read(path)
    require_file_size(path, most)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def read_text(
    path: PathLike,
    encoding: str | None = None,
    notes: list[str] | None = None,
    *,
    most: int | None = None,
    advice: str = _GIVE_ENCODING,
) -> str:
    """Return a file's text, as ``decode_text`` gives it; ``most`` is a limit in bytes."""
    return decode_text(read_bytes(path, most), path, encoding, notes, advice)


def decode_text(
    data: bytes,
    source: object,
    encoding: str | None = None,
    notes: list[str] | None = None,
    advice: str = _GIVE_ENCODING,
) -> str:
    """Return text with plain line ends and no byte-order mark.

    A mark decides the encoding, then ``encoding``, then UTF-16 or UTF-8 if the bytes fit. What is
    left is taken for a Windows code page, and a sentence in ``notes`` says so.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        if known:
            line = data[: error.start].count(b"\n") + 1
            raise fault(source, line, f"this is not {known} text. Save it as UTF-8.") from None
        text, page = _guessed(data)
        if notes is not None:
            notes.append(
                f"{Path(str(source)).name} is not UTF-8 and was read as {page}. "
                f"If names look wrong, {advice}."
            )
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"There is no encoding {encoding!r}. Try 'utf-8', 'cp1250', 'cp1251' or 'cp1252'."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (null := text.find("\0")) >= 0:
        raise fault(source, text.count("\n", 0, null) + 1, "this is binary data, not text.")
    return text


def parse_json(text: str, source: object) -> Any:
    """Return the value that JSON text holds."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON ({error.msg}, column {error.colno})."
        ended = error.pos >= len(text.rstrip()) - 10 or error.msg.startswith("Unterminated")
        raise fault(source, error.lineno, cause + " The file may be cut short." * ended) from None
    except (RecursionError, ValueError):
        raise fault(source, None, "the JSON is nested too deeply or has a huge number.") from None


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _guessed(data: bytes) -> tuple[str, str]:
    """Decode what is not UTF-8, and name the code page that was used."""
    sound = data.decode(errors="ignore")
    accented = len(sound) - len(sound.encode("ascii", errors="ignore"))
    if accented >= len(data) - len(sound.encode()):
        # Mostly UTF-8, with a few bytes pasted in from a code page.
        western = bytes(range(128, 256)).decode("cp1252", errors="replace")
        text = data.decode(errors="surrogateescape").translate(dict(enumerate(western, 0xDC80)))
        return text, "UTF-8 mixed with cp1252"
    # Western words have a few accented letters; Cyrillic words have nothing else.
    runs = [len(run) for run in re.findall(rb"[\xc0-\xff]+", data[:1_000_000])]
    page = "cp1251" if 2 * sum(run for run in runs if run > 3) > sum(runs) else "cp1252"
    return data.decode(page, errors="replace"), page
