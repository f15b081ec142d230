"""Put a finished set of files in place of the earlier set in a folder. Internal.

No system can move several files in one step, so this file is run as a process of its own, which
goes on if the run is killed. It therefore imports only the standard library. If that process dies
too, as in a power cut, the next one finishes its work.

A set waits in ``<folder>/.gridform-<hex>/new``, with a record of its files and their digests.
"""

import errno
import hashlib
import itertools
import json
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

RECORD = "gridform-files.json"
_WORK = re.compile(r"(\.gridform-[0-9a-f]{12})(\.lock)?")
# A work folder holds its request from before the first move, and is then finished, not dropped.
_BEGUN = "begun.json"
_LOCK_SECONDS = 120
_DRAFT_SECONDS = 3600
# On Windows, virus scanners and viewers hold a file for a moment.
_BUSY_SECONDS = 1.0 if sys.platform == "win32" else 0.0


def digest(path: Path) -> str:
    """Return the digest by which a record knows a file."""
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def read_record(folder: Path) -> dict[str, str] | None:
    """Return the digest of each file that a folder's record names, if it has a sound one."""
    try:
        return _within_folder(json.loads((folder / RECORD).read_bytes())["files"])
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def install(work: Path, request: dict[str, Any]) -> dict[str, Any]:
    """Move a set into place, all or none, and say what became of it.

    In ``request``, ``earlier`` stands in for a missing record, and the names in ``spared`` stay.
    The reply has ``foreign``, the files in the way, or ``error``, or else ``kept``: the new name
    of each earlier file that had been edited.
    """
    try:
        with locked(work.parent / ".gridform"):
            _tidy(work.parent, but=work)
            return _exchange(work, request)
    except OSError as error:
        return {"error": [error.errno, error.strerror or str(error), error.filename]}


def recover(folder: Path) -> None:
    """Finish or clear away what runs that died left in a folder."""
    with suppress(OSError):
        if any(_WORK.fullmatch(name) for name in os.listdir(folder)):
            with locked(folder / ".gridform"):
                _tidy(folder)


def discard(work: Path) -> None:
    """Remove a work folder, unless its moves are half done."""
    if not (work / _BEGUN).exists():
        shutil.rmtree(work, ignore_errors=True)


@contextmanager
def locked(name: Path) -> Iterator[None]:
    """Hold the lock on a name, once it is free."""
    deadline = time.monotonic() + _LOCK_SECONDS
    while time.monotonic() < deadline:
        with _claim(name) as held:
            if held:
                yield
                return
        time.sleep(0.01)
    raise OSError(errno.EBUSY, "another run has been writing there for two minutes")


@contextmanager
def _claim(name: Path) -> Iterator[bool]:
    """Yield whether a name could be locked. The system frees a lock when its process dies."""
    path = name.with_name(f"{name.name}.lock")
    handle, held = _patiently(os.open, path, os.O_RDWR | os.O_CREAT, 0o666), False
    try:
        with suppress(FileNotFoundError):
            # Its last holder may have removed the file since it was opened here.
            held = _lock(handle) and os.path.samestat(os.fstat(handle), path.stat())
        yield held
    finally:
        if sys.platform == "win32":
            os.close(handle)
        if held:
            with suppress(OSError):
                path.unlink()
        if sys.platform != "win32":
            os.close(handle)


def _lock(handle: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Some network drives have no locks, and must still take a run.
        return not isinstance(error, BlockingIOError | PermissionError)
    return True


def _tidy(folder: Path, but: Path | None = None) -> None:
    found = {match[1] for name in os.listdir(folder) if (match := _WORK.fullmatch(name))}
    for work in (folder / name for name in sorted(found) if folder / name != but):
        if (request := _begun_request(work)) is not None:
            # Moves are made only under the folder's lock, so their process is dead.
            _exchange(work, request)
        with suppress(OSError), _claim(work) as abandoned:
            if not abandoned or work.is_symlink():
                continue
            if work.is_file():
                # The draft of a single file has no lock, so only its age tells.
                if time.time() - work.stat().st_mtime > _DRAFT_SECONDS:
                    work.unlink()
            # Release 0.1 kept the files that it replaced here, and they may be the only copies.
            elif not any(path.is_file() for path in (work / "earlier").rglob("*")):
                discard(work)


def _begun_request(work: Path) -> dict[str, Any] | None:
    try:
        return json.loads((work / _BEGUN).read_bytes())
    except (OSError, ValueError):
        return None


def _exchange(work: Path, request: dict[str, Any]) -> dict[str, Any]:
    folder, fresh, begun = work.parent, work / "new", work / _BEGUN
    resumed, coming = begun.exists(), read_record(fresh)
    if resumed and coming is None:
        # The record moves last.
        begun.unlink()
        return {"kept": {}}
    waiting = [name for name in coming or () if (fresh / name).exists()]
    if coming is None or (not resumed and len(waiting) < len(coming)):
        raise OSError(errno.ENOENT, "its new files were removed before they were in place")
    recorded = read_record(folder)
    recorded = _within_folder(request["earlier"]) if recorded is None else recorded
    if in_the_way := _foreign(folder, waiting, recorded):
        begun.unlink(missing_ok=True)
        return {"foreign": in_the_way}
    leaving, kept = _clearing(work, recorded, list(coming), waiting, request["spared"])
    # All the old files go before any new one comes, so that two runs are never seen mixed.
    moves = leaving + [(fresh / name, folder / name) for name in (*waiting, RECORD)]
    if not resumed:
        with open(work / "draft", "w") as stream:
            json.dump(request, stream)
            stream.flush()
            os.fsync(stream.fileno())
        move(work / "draft", begun)
    started = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            started.append((source, target))
            move(source, target)
    except BaseException:
        if not (fresh / RECORD).exists():
            # Interrupted just as the set was whole, with the earlier record gone.
            raise
        for source, target in reversed(started):
            if not os.path.lexists(source):
                move(target, source)
        if not resumed:
            begun.unlink()
        _prune(folder, waiting)
        raise
    begun.unlink()
    _prune(folder, recorded)
    return {"kept": kept}


def _foreign(folder: Path, names: Iterable[str], recorded: dict[str, str]) -> list[str]:
    """Return those of the names that are taken by something that is not on record."""
    return [
        name
        for name in names
        if os.path.lexists(folder / name)
        and ((folder / name).is_dir() or _among(folder, name, recorded) is None)
    ]


def _clearing(
    work: Path, recorded: dict[str, str], coming: list[str], waiting: list[str], spared: list[str]
) -> tuple[list[tuple[Path, Path]], dict[str, str]]:
    """Return the moves that clear the earlier set away, and the names of its edited files."""
    folder, moves, kept = work.parent, [], {}
    for name, known in reversed(recorded.items()):
        path = folder / name
        if name in spared or path.is_dir() or not os.path.lexists(path):
            continue
        successor = _among(folder, name, coming)
        if successor is not None and successor not in waiting:
            continue
        if not path.is_symlink() and path.is_file() and digest(path) == known:
            moves.append((path, work / "old" / name))
        elif successor is None:
            kept[name] = name
        else:
            marks = (f"edited-{n}" if n > 1 else "edited" for n in itertools.count(1))
            names = (path.with_stem(f"{path.stem}.{mark}") for mark in marks)
            moves.append((path, next(each for each in names if not os.path.lexists(each))))
            kept[name] = moves[-1][1].relative_to(folder).as_posix()
    return moves, kept


def _among(folder: Path, name: str, names: Iterable[str]) -> str | None:
    """Find an existing file among names. Windows and macOS take no notice of case."""
    if name in names:
        return name
    for other in names:
        with suppress(OSError):
            if other.casefold() == name.casefold() and (folder / name).samefile(folder / other):
                return other
    return None


def _within_folder(files: dict[str, str]) -> dict[str, str]:
    """A record is a file like any other, and may name anything."""
    return {
        name: known
        for name, known in files.items()
        if name != RECORD
        and not re.search(r"[\\:\0]", name)
        and all(part.strip(". ") for part in name.split("/"))
    }


def move(source: Path, target: Path) -> None:
    """Rename a file, over another if need be, with patience for one that is busy."""
    _patiently(os.replace, source, target)


def _patiently(action: Callable[..., Any], *arguments: Any) -> Any:
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            return action(*arguments)
        except PermissionError:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.05)


def _prune(folder: Path, names: Iterable[str]) -> None:
    """Remove the subfolders that these files have left empty."""
    for parent in sorted({each for name in names for each in Path(name).parents[:-1]})[::-1]:
        with suppress(OSError):
            (folder / parent).rmdir()


def serve(work: Path) -> None:
    """Wait for a run's request and carry it out. If the run dies first, clear up after it."""
    line = sys.stdin.buffer.readline()
    if line.endswith(b"\n"):
        reply = install(work, json.loads(line))
        with suppress(OSError):
            os.write(sys.stdout.fileno(), json.dumps(reply).encode() + b"\n")
    discard(work)
    with suppress(OSError), _claim(work):
        pass


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
