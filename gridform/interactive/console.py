"""What the commands print."""

import re
import shlex
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from threading import Event
from typing import TYPE_CHECKING, Any

import typer

from gridform.errors import GridformError

if TYPE_CHECKING:
    from gridform.interactive.watching import Job, Outcome
    from gridform.model.result import Result

_COLOURS = {"failed": "red", "incomplete": "yellow"}


def say(words: str, **style: Any) -> None:
    """Print text from users' files without its control characters."""
    typer.secho(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", words), **style)


def explained(error: Exception) -> str:
    """Return what to tell the user of an error."""
    if isinstance(error, MemoryError):
        return "there is not enough memory for this model. Use a coarser one."
    if not isinstance(error, GridformError):
        return f"{type(error).__name__}: {error}"
    return "\n".join([str(error), *(f"Note: {each}" for each in getattr(error, "__notes__", ()))])


def command_line(*words: str | PurePath) -> str:
    """Write a command that can be pasted into this system's shells."""
    # A file whose name starts with a dash would be taken for an option.
    texts = [f"./{w}" if isinstance(w, PurePath) and str(w)[0] == "-" else str(w) for w in words]
    quote = _windows_word if sys.platform == "win32" else shlex.quote
    return " ".join(["gridform", *map(quote, texts)])


def _windows_word(word: str) -> str:
    if re.fullmatch(r"[\w.:/\\+-]+", word):
        return word
    # cmd and PowerShell share only double quotes, and each acts on some signs within them.
    if re.search(r'["“”„`]|\$[\w({$?^]|%.+%|\\$', word):
        return "..."
    return f'"{word}"'


def print_run(result: "Result", scene: Path, out: Path, strict: bool) -> int:
    """Print the summary of a run, and return its exit status."""
    from gridform.report.summary import summarise, verdict_paragraph

    say(result.title or scene.name, bold=True)
    paragraphs = [verdict_paragraph(result), *summarise(result), ("notes", result.notes, "")]
    for heading, lines, verdict in paragraphs:
        if lines:
            say(f"\n{heading}", bold=True, fg=_COLOURS.get(verdict))
            say("\n".join(f"  {line}" for line in lines))
    say(f"\nWritten to {out}. Open {out / 'report.html'} for the report.")
    if not result.passed:
        failed = ", ".join(name for name, checks in result.checks.items() if not checks.passed)
        say(f"Checks failed in: {failed}.", err=True, fg="red")
        return 1
    if strict and result.verdict != "passed":
        say("The verdict is incomplete, which --strict does not accept.", err=True, fg="red")
        return 1
    return 0


def watched(job: "Job", on_failure: str, stop: Event | None = None) -> Iterator["Outcome"]:
    """Yield a job's outcome after each save, and print the saves and the errors."""
    from gridform.interactive.watching import outcomes

    def saved(paths: list[Path]) -> None:
        what = f"{_names(paths)} changed" if paths else "trying again"
        say(f"\n{time.strftime('%H:%M:%S')} {what}", bold=True)

    for outcome in outcomes(job, stop or Event(), saved):
        if outcome.error is not None:
            say(f"Error: {explained(outcome.error)}\n{on_failure}", err=True, fg="red")
        yield outcome
        say(f"That took {outcome.seconds:.1f} s. Watching {_names(outcome.files)}; Ctrl+C stops.")


def _names(paths: list[Path]) -> str:
    return ", ".join(path.name for path in paths)


@contextmanager
def progress_bar(check: Callable[[], None] = lambda: None) -> Iterator[Any]:
    """Yield a callback that calls ``check`` and draws a bar, if a person is there to see it."""
    if not sys.stderr.isatty():
        # Older releases of rich print an empty line even for a bar that is switched off.
        yield lambda _: check()
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    words = TextColumn("{task.description}", markup=False)
    columns = words, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=1.0)

        def advance(step: Any) -> None:
            check()
            bar.update(task, description=step.task, completed=step.fraction)

        yield advance
