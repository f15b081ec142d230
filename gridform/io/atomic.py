"""Write a file whole or not at all, and never over an input. Internal."""

import hashlib
import os
import secrets
import shutil
import stat
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gridform.errors import InputError
from gridform.io.reads import note_read
from gridform.io.swap import move
from gridform.io.text import PathLike, as_path
from gridform.model.network import Network

# A network does not know its file, so each file that was read is kept with its net's topology.
_read_from: dict[object, set[tuple[int, bytes]]] = {}
_written_from: weakref.WeakValueDictionary[tuple[int, ...], Any] = weakref.WeakValueDictionary()


def remember_sources(paths: Iterable[Path], network: Network) -> None:
    """Note the files that a network came from, so that ``write_file`` spares them."""
    count = len(network.edges)
    mark = (count, _topology(network, count))
    for path in paths:
        note_read(path)
        # The name outlasts a fresh save of the drawing, and the identity finds hard links.
        for key in (os.path.realpath(path), identity_of(path)):
            _read_from.setdefault(key, set()).add(mark)


def write_file(
    path: PathLike,
    content: str | bytes | Iterable[str | bytes],
    *,
    networks: Iterable[Network] = (),
    protect: Iterable[PathLike] = (),
) -> Path:
    """Put text (as UTF-8), bytes or a run of them in a file, in one step. Folders are made.

    The files in ``protect``, and those that ``networks`` were read from, are refused.
    """
    path = as_path(path)
    networks = list(networks)
    require_replaceable(path, protect, networks)
    target = Path(os.path.realpath(path))
    draft = target.with_name(draft_name())
    with reporting(path), folder_made(target.parent):
        try:
            with open(draft, "xb") as stream:
                for part in [content] if isinstance(content, str | bytes) else content:
                    stream.write(part.encode(errors="replace") if isinstance(part, str) else part)
                stream.flush()
                os.fsync(stream.fileno())
            with suppress(OSError):
                shutil.copymode(target, draft)
            move(draft, target)
        finally:
            with suppress(OSError):
                draft.unlink()
    if networks:
        _written_from[identity_of(target)] = networks[0].node_ids
    return path


def draft_name() -> str:
    """Return a new name for a file or folder that is not ready."""
    return f".gridform-{secrets.token_hex(6)}"


def require_replaceable(
    path: Path, protect: Iterable[PathLike], networks: Sequence[Network] = ()
) -> None:
    """Refuse what is not a file, a file in ``protect``, and one that ``networks`` came from."""
    if not (identity := identity_of(path)):
        return
    if not stat.S_ISREG(identity[0]):
        raise InputError(f"{path} cannot be written: it is a folder or a device.")
    marks = _read_from.get(identity, set()) | _read_from.get(os.path.realpath(path), set())
    if any(_written_from.get(identity) is network.node_ids for network in networks):
        # These networks made the file, so they did not come from it.
        marks = set()
    if any(identity == identity_of(as_path(each)) for each in protect) or any(
        _topology(network, count) == digest for network in networks for count, digest in marks
    ):
        raise InputError(
            f"{path} is an input of this model and will not be overwritten. "
            "Write to another name or folder."
        )


def identity_of(path: Path) -> tuple[int, ...]:
    """Tell a file from others under any of its names; empty if there is none."""
    try:
        status = path.stat()
    except OSError:
        return ()
    return (
        stat.S_IFMT(status.st_mode),
        status.st_dev,
        status.st_ino,
        status.st_size,
        status.st_mtime_ns,
    )


def _topology(network: Network, members: int) -> bytes:
    """Digest what solving and bracing leave unchanged."""
    return hashlib.sha256(network.node_ids.tobytes() + network.edges[:members].tobytes()).digest()


@contextmanager
def folder_made(folder: Path) -> Iterator[None]:
    """Make a folder, and take it away again if the block fails."""
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    if folder.is_file():
        raise InputError(f"{folder} is a file, so it cannot be used as a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        for each in missing:
            with suppress(OSError):
                each.rmdir()
        raise


@contextmanager
def reporting(path: Path) -> Iterator[None]:
    """Turn the system's errors into one that says that ``path`` cannot be written."""
    try:
        yield
    except OSError as error:
        advice = " Is a file open in another program?" * isinstance(error, PermissionError)
        raise InputError(f"{path} cannot be written: {error.strerror or error}.{advice}") from error
