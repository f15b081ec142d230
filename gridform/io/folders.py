"""Write a set of files all or none, and touch only what an earlier set recorded. Internal."""

import json
import logging
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gridform.errors import InputError
from gridform.io import swap
from gridform.io.atomic import (
    draft_name,
    folder_made,
    identity_of,
    reporting,
    require_replaceable,
    write_file,
)
from gridform.io.text import PathLike, as_path
from gridform.model.processes import HIDDEN, python_program

_log = logging.getLogger(__name__)

Unrecorded = Callable[[Path], dict[str, str]]


@contextmanager
def write_folder(
    folder: PathLike,
    *,
    protect: Iterable[PathLike] = (),
    last: str = "",
    unrecorded: Unrecorded = lambda _: {},
) -> Iterator[Path]:
    """Yield an empty folder to write in; when the block ends, its files replace the earlier set.

    If the block or any move fails, ``folder`` is left as it was. A file that no earlier set
    recorded is never replaced or removed, and one that was edited since is kept.

    Args:
        folder: Where the files go.
        protect: Inputs, which stay even if they are on record.
        last: The file that comes last and goes first, so that it vouches for the others.
        unrecorded: For a folder with no record, gives its earlier files and their digests.
    """
    folder, protect = as_path(folder, "folder"), list(protect)
    work = folder.absolute() / draft_name()
    with reporting(folder), folder_made(folder), swap.locked(work), _mover(work) as install:
        (fresh := work / "new").mkdir(parents=True)
        try:
            yield fresh
        except InputError as error:
            error.args = (str(error).replace(str(fresh), str(folder)),)
            raise
        paths = (path.relative_to(fresh) for path in fresh.rglob("*") if path.is_file())
        names = sorted((path.as_posix() for path in paths), key=lambda name: (name == last, name))
        if swap.RECORD in map(str.casefold, names):
            raise InputError(f"{swap.RECORD} is the run's record of its files. Use another name.")
        files = {name: swap.digest(fresh / name) for name in names}
        write_file(fresh / swap.RECORD, json.dumps({"format": 1, "files": files}, indent=1) + "\n")
        if odd := files.keys() - (swap.read_record(fresh) or {}).keys():
            raise InputError(f"{min(odd)!r} cannot be the name of a file on every system.")
        earlier = _earlier(folder, names, protect, unrecorded)
        inputs = {identity_of(as_path(path)) for path in protect} - {()}
        spared = [name for name in earlier if identity_of(folder / name) in inputs]
        reply = install({"earlier": earlier, "spared": spared})
        if "error" in reply:
            number, cause, path = reply["error"]
            blamed = Path(path or work)
            with reporting(folder if blamed.is_relative_to(work) else blamed):
                raise OSError(number, cause)
        _refuse(folder, reply.get("foreign", ()))
    for name, now in reply["kept"].items():
        fate = "stays, though this run has no such file" if now == name else f"is kept as {now}"
        _log.warning("%s was changed after an earlier run wrote it, and %s.", folder / name, fate)


def _earlier(
    folder: Path, names: Sequence[str], protect: Sequence[PathLike], unrecorded: Unrecorded
) -> dict[str, str]:
    for name in (*names, swap.RECORD):
        require_replaceable(folder / name, protect)
    recorded = swap.read_record(folder)
    return unrecorded(folder) if recorded is None else recorded


def _refuse(folder: Path, names: Sequence[str]) -> None:
    if names:
        listed = ", ".join(names[:8]) + f" and {len(names) - 8} more" * (len(names) > 8)
        raise InputError(
            f"{folder} holds {listed}, which no earlier run recorded as its own, so nothing was "
            f"written. Move {'them' if len(names) > 1 else 'it'} away, or write to another folder."
        )


@contextmanager
def _mover(work: Path) -> Iterator[Callable[[dict[str, Any]], dict[str, Any]]]:
    """Yield ``swap.install``, done if possible by a process that outlives this one."""
    process, handed_over = _start(work), False

    def install(request: dict[str, Any]) -> dict[str, Any]:
        nonlocal handed_over
        if process is not None:
            handed_over = True
            with suppress(OSError, ValueError):
                return json.loads(process.communicate(json.dumps(request).encode() + b"\n")[0])
            process.wait()
            handed_over = False
        return swap.install(work, request)

    try:
        yield install
    finally:
        if process is not None and process.returncode is None:
            # After Ctrl+C, moves that were asked for are left to end.
            if not handed_over:
                process.kill()
            with process:
                pass
        swap.discard(work)


def _start(work: Path) -> "subprocess.Popen[bytes] | None":
    python = python_program()
    if python is None or not os.path.isfile(swap.__file__):
        return None
    try:
        return subprocess.Popen(
            [python, "-I", "-S", swap.__file__, work],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=sys.platform != "win32",
            creationflags=HIDDEN,
        )
    except OSError:
        return None
