"""Do a job again whenever a file that it read is saved.

The files are polled, which works alike on every system and on network drives, and follows a name
through an editor's renaming.
"""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple

from gridform.io.reads import Reads, noting_reads, stamp
from gridform.model.progress import interruptible

Job = Callable[[Callable[[], None]], Any]
"""It is given a function to call now and then, which ends it if its files have changed."""

_POLL_SECONDS = 0.05
# Files must be still for this long; or for longer, if one looks as if more were to come.
_QUIET_SECONDS = 0.2
_WARY_SECONDS = 1.5


class Outcome(NamedTuple):
    """What a job returned or raised, what it read, and how long it took."""

    value: Any
    error: Exception | None
    files: list[Path]
    seconds: float


class _Outdated(BaseException):
    """Not an Exception, so that no solver takes it for a failure to work round."""


def outcomes(
    job: Job, stop: Event, saved: Callable[[list[Path]], None] = lambda _: None
) -> Iterator[Outcome]:
    """Do a job now and after each save until ``stop``. ``saved`` is told which files changed.

    A job whose files change while it works yields nothing, for it may have read half a file.
    """
    while not stop.is_set():
        outcome, reads = _attempt(job, stop)
        failed = outcome is not None and outcome.error is not None
        hindrance_gone = _hindrance_gone(reads if failed else {})
        if outcome is not None:
            yield outcome
        changed = _next_save(reads, stop, hindrance_gone)
        if not stop.is_set():
            saved(changed)


def _attempt(job: Job, stop: Event) -> tuple[Outcome | None, Reads]:
    def require_current() -> None:
        if stop.is_set() or _changed(reads):
            raise _Outdated

    start, value, failure = time.perf_counter(), None, None
    with noting_reads() as reads, interruptible(require_current):
        try:
            value = job(require_current)
        except _Outdated:
            return None, reads
        except Exception as error:
            # A library may meet half a file with any error at all, and the watch must outlive it.
            if _changed(reads):
                return None, reads
            failure = error
    files = [path for path, seen in reads.items() if seen.size >= 0 or (failure and not seen.marks)]
    return Outcome(value, failure, files, time.perf_counter() - start), reads


def _next_save(reads: Reads, stop: Event, hindrance_gone: Callable[[], bool]) -> list[Path]:
    """Wait until the files have changed and are still again, and return those that changed."""
    while not (_changed(reads) or hindrance_gone()):
        if stop.wait(_POLL_SECONDS):
            return []
    seen, since, in_pieces = _stamps(reads), time.monotonic(), False
    while not stop.wait(_POLL_SECONDS):
        if (now := _stamps(reads)) != seen:
            in_pieces |= any(0 < seen[path].size < now[path].size for path in now)
            seen, since = now, time.monotonic()
        # Half of a drawing can be a valid drawing.
        shrunk = any(seen[path].size < 0.9 * reads[path].size > 0 for path in seen)
        if time.monotonic() - since >= (_WARY_SECONDS if in_pieces or shrunk else _QUIET_SECONDS):
            break
    return _changed(reads)


def _stamps(reads: Reads) -> Reads:
    return {path: stamp(path) for path in reads}


def _changed(reads: Reads) -> list[Path]:
    return [path for path, seen in reads.items() if stamp(path) != seen]


def _hindrance_gone(reads: Reads) -> Callable[[], bool]:
    """Return a test for what ends a failure with no save: a lock let go, or a table added."""
    # Only these are opened again, since on Windows an open file cannot be saved by renaming.
    locked = [path for path, seen in reads.items() if seen.size >= 0 and not _opens(path)]
    tables = [path for path in reads if path.suffix.lower() in (".csv", ".tsv", ".txt")]

    def beside() -> set[Path]:
        return {each for path in tables for each in path.parent.glob(f"[!.~]*{path.suffix}")}

    before = beside()
    return lambda: any(map(_opens, locked)) or not beside() <= before


def _opens(path: Path) -> bool:
    try:
        path.open("rb").close()
    except OSError:
        return False
    return True
