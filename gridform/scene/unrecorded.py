"""The files of a run by release 0.1, which left no record of them but its result.json."""

import tomllib
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from gridform.errors import InputError
from gridform.io.reads import noting_reads
from gridform.io.storage import load_result
from gridform.io.swap import digest
from gridform.io.tables import table_builders

_TABLES = ("nodes", "members", "reactions", "beam_forces", "cutting_list", "checks")
# A run wrote its files within this time of one another.
_SECONDS_APART = 60


def released_files(
    folder: Path, file_names: Callable[[Iterable[str]], dict[str, str]]
) -> dict[str, str]:
    """Return the files that came with a folder's result, and the digests of those unedited."""
    try:
        # This is no input, so a watch must not take its replacement for a save.
        with noting_reads():
            result = load_result(folder / "result.json")
        output = tomllib.loads(result.scene).get("output", {})
        further = [str(each["file"]) for each in output.get("files", ())]
        written = (folder / "result.json").stat().st_mtime
    except (InputError, OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}
    if not result.scene:
        return {}
    tables = [
        name
        for name in table_builders(result)
        if name in _TABLES or name.removesuffix(" (study)") in result.studies
    ]
    undrawn = any(note.startswith("No pictures were drawn") for note in result.notes)
    pictures = ["form.png"] * (output.get("pictures") is not False and not undrawn)
    names = ["form.obj", "form.stl", "report.html", *file_names(tables).values()]
    files = {}
    for name in (*names, *pictures, *further, "result.json"):
        with suppress(OSError):
            unedited = abs((folder / name).stat().st_mtime - written) < _SECONDS_APART
            files[name] = digest(folder / name) if unedited else ""
    return files
