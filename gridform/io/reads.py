"""Note which files a job reads, and as they were then, so that they can be watched. Internal."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple


class Stamp(NamedTuple):
    """What changes when a file is saved, in place or by renaming another. -1 is no file."""

    size: int = -1
    marks: tuple[int, ...] = ()


Reads = dict[Path, Stamp]

_reads: ContextVar[Reads | None] = ContextVar("reads", default=None)


def stamp(path: Path) -> Stamp:
    """Return a file's stamp. That of a folder says only that it is there."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return Stamp()
    if not stat.S_ISREG(status.st_mode):
        return Stamp(marks=(stat.S_IFMT(status.st_mode),))
    return Stamp(status.st_size, (status.st_ino, status.st_mtime_ns, status.st_ctime_ns))


def note_read(path: Path) -> None:
    """Say that a file is about to be read, whether or not it is there."""
    if (reads := _reads.get()) is not None and (path := path.absolute()) not in reads:
        reads[path] = stamp(path)


@contextmanager
def noting_reads() -> Iterator[Reads]:
    """Yield a dict that gathers the reads of a block. An outer block does not get them."""
    reads: Reads = {}
    token = _reads.set(reads)
    try:
        yield reads
    finally:
        _reads.reset(token)
