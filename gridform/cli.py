"""The command line. Exit status: 0 for success, 1 for a failed solve or check, 2 for bad input."""

import logging
import re
import sys
import tomllib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import typer

import gridform as gf
from gridform.errors import GridformError, InputError
from gridform.interactive.console import command_line, explained, print_run, progress_bar, watched
from gridform.interactive.console import say as _say
from gridform.interactive.startup import lasting, started, trim_start
from gridform.model.advice import advising

app = typer.Typer(
    help="Form-finding, geometry correction and analysis of cable-rod networks.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_Scene = Annotated[Path, typer.Argument(help="The scene, a TOML file.", show_default=False)]
_Out = Annotated[Path, typer.Option("--out", "-o", help="The folder to write in.")]
_Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a value, such as form.q=2."),
]


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _say(f"Warning: {record.getMessage()}", err=True)


_WARNINGS = _Warnings(logging.WARNING)


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"gridform {gf.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Print the version.")
    ] = False,
) -> None:
    """Take the options that come before a command."""
    started()


@app.command()
def run(
    scene: _Scene,
    out: _Out = Path("out"),
    settings: _Settings = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if the verdict is incomplete, too.")
    ] = False,
    watch: Annotated[
        bool, typer.Option("--watch", help="Run again whenever the scene or its files are saved.")
    ] = False,
) -> None:
    """Run a scene, print a summary, and write results, geometry and a report."""

    def job(check: Callable[[], None] = lambda: None) -> Any:
        try:
            with progress_bar(check) as progress:
                read = _read(scene, settings)
                return gf.run_scene(read, out, progress=progress)
        except GridformError as error:
            if not isinstance(error, InputError) and error.state is not None:
                words = [word for each in settings or () for word in ("--set", each)]
                error.args = (f"{error}\nTo see where: {command_line('view', scene, *words)}",)
            raise

    _look_for_opengl(scene, settings)
    if not watch:
        raise typer.Exit(print_run(job(), scene, out, strict))
    with suppress(KeyboardInterrupt):
        for outcome in watched(job, f"Nothing in {out} was changed."):
            if outcome.error is None:
                print_run(outcome.value, scene, out, strict)


@app.command()
def view(
    file: Annotated[Path, typer.Argument(help="A scene, a result or its folder, or a model.")],
    screenshot: Annotated[
        Path | None, typer.Option(help="Write this PNG file and open no window.")
    ] = None,
    case: Annotated[str | None, typer.Option(help="The stage, load case or mode.")] = None,
    scale: Annotated[float | None, typer.Option(help="The factor on displacements.")] = None,
    surface: Annotated[
        str, typer.Option(help="Such as warp, weft, wrinkles, slope, mean, displacement or none.")
    ] = "auto",
    members: Annotated[str, typer.Option(help="force, stress, utilisation or movement.")] = "force",
    diagram: Annotated[str | None, typer.Option(help="Along beams, such as moment_y.")] = None,
    live: Annotated[bool, typer.Option("--live", help="Shape a scene's form by hand.")] = False,
    watch: Annotated[
        bool, typer.Option("--watch", help="Show it anew whenever it, or what it reads, changes.")
    ] = False,
    settings: _Settings = None,
) -> None:
    """Show a scene, a saved result or a model. A failed solve shows where it failed."""
    from gridform.interactive.following import follow
    from gridform.interactive.showing import open_file

    if live:
        from gridform.interactive.shaping import live_scene

        if screenshot is not None:
            raise InputError("--live needs a window, so it does not go with --screenshot.")
        if watch:
            raise InputError("--live does not go with --watch: a save would undo your shaping.")
        live_scene(_read(file, settings))
        return

    def job(check: Callable[[], None] = lambda: None) -> Any:
        with progress_bar(check) as progress:
            scene = _read(file, settings) if settings or file.suffix.lower() == ".toml" else None
            thing = gf.run_scene(scene, progress=progress) if scene else open_file(file)
        check()
        return thing

    look: dict[str, Any] = {"case": case, "scale": scale, "diagram": diagram}
    look |= {"surface": surface, "members": members}
    if watch:
        with suppress(KeyboardInterrupt):
            follow(job, screenshot, look)
        return
    try:
        thing = job()
    except GridformError as error:
        if isinstance(error, InputError) or error.state is None:
            raise
        _say(f"Error: {explained(error)}", err=True)
        gf.show(error, screenshot=screenshot)
        raise typer.Exit(1) from None
    gf.show(thing, screenshot=screenshot, **look)
    if screenshot is not None:
        _say(f"Written to {screenshot}.")


@app.command()
def init(
    model: Annotated[
        Path | None, typer.Argument(help="A drawing, mesh or table of nodes.", show_default=False)
    ] = None,
    out: Annotated[Path, typer.Option("--out", "-o", help="The scene.")] = Path("scene.toml"),
    example: Annotated[str | None, typer.Option(help="With no model: the bundled scene.")] = None,
    members: Annotated[str | None, typer.Option(help="The table of members.")] = None,
    scale: Annotated[float | None, typer.Option(help="0.001 turns mm into m.")] = None,
    up: Annotated[str | None, typer.Option(help="The model's vertical axis: z or y.")] = None,
    weld: Annotated[float | None, typer.Option(help="Merge points this close.")] = None,
    only: Annotated[list[str] | None, typer.Option(help="A layer or group to read.")] = None,
    objects: Annotated[list[str] | None, typer.Option(help="lines, meshes or surfaces.")] = None,
    hidden: Annotated[bool, typer.Option("--hidden", help="Read what is hidden too.")] = False,
    divide: Annotated[float | None, typer.Option(help="The size of members on curves.")] = None,
    join_ends: Annotated[bool | None, typer.Option(help="Join lines that end on others.")] = None,
    merge_overlaps: Annotated[bool | None, typer.Option(help="Merge lines that overlap.")] = None,
    join_crossings: Annotated[bool | None, typer.Option(help="Join lines that cross.")] = None,
    diagram: Annotated[str | None, typer.Option(help="RhinoVAULT's thrust, form, ...")] = None,
    encoding: Annotated[str | None, typer.Option(help="Of a text file, such as cp1250.")] = None,
    decimal: Annotated[str | None, typer.Option(help="A table's decimal mark.")] = None,
) -> None:
    """Write a commented scene for a model, or with no model a bundled one."""
    from gridform.interactive.starter import write_starter

    options: dict[str, object] = {"members": members, "scale": scale, "up": up, "weld": weld}
    options |= {"only": only or None, "objects": objects or None, "hidden": hidden or None}
    options |= {"divide": divide, "diagram": diagram, "join_ends": join_ends}
    options |= {"merge_overlaps": merge_overlaps, "join_crossings": join_crossings}
    options |= {"encoding": encoding, "decimal": decimal}
    given = {key: value for key, value in options.items() if value is not None}
    _say("\n".join(write_starter(model, out, example, given)))
    _say(f"Written to {out}. Next: {command_line('run', out, '--out', 'out')}")


@app.command()
def sweep(
    scene: _Scene,
    out: _Out = Path("out"),
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUES", help="A list, form.q=1,2,4, or FROM:TO:COUNT."),
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Processes; by default one per core.")] = None,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    settings: _Settings = None,
) -> None:
    """Run a scene for every combination of values. The same command resumes it."""
    from gridform.sweeps.workers import dask_client

    lists = {key: _values(text) for key, text in map(_pair, vary or ())}
    read = _read(scene, settings)
    with dask_client(dask) as client, progress_bar() as progress:
        table = gf.sweep(
            read, lists or None, out, executor=client, workers=workers, progress=progress
        )
    statuses = table["status"].tolist()
    counts = ", ".join(f"{statuses.count(each)} {each}" for each in dict.fromkeys(statuses))
    if incomplete := table["verdict"].tolist().count("incomplete"):
        counts += f"; {incomplete} not examined in full"
    _say(f"{len(table)} designs: {counts}. Written to {out / 'sweep.csv'}.")
    if set(statuses) == {"failed"}:
        _say(f"Error: every design failed. The first: {table['reason'][0]}", err=True)
        raise typer.Exit(1)


@app.command()
def schema() -> None:
    """Print the JSON Schema of scenes, for an editor."""
    from gridform.scene.document import json_schema

    typer.echo(json_schema(), nl=False)


def main() -> None:
    """Run a command, and turn every gridform error into one message and an exit status."""
    trim_start()
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="replace")
    # Analysis puts its warnings into the summary, and other libraries' are of no use here.
    logging.basicConfig(handlers=[logging.NullHandler()])
    for name in ("gridform.form", "gridform.io", "gridform.design.prestress"):
        logging.getLogger(name).addHandler(_WARNINGS)
    try:
        with advising("command"):
            app(prog_name="gridform")
    except (GridformError, MemoryError) as error:
        _say(f"Error: {explained(error)}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        started()


def _look_for_opengl(scene: Path, settings: list[str] | None) -> None:
    """Start the search while the solvers load, unless the scene may switch its pictures off."""
    from gridform.view.display import start_probe

    with suppress(OSError, ValueError):
        if scene.is_file() and scene.stat().st_size < 1e6:
            text = scene.read_text("latin-1") + "".join(settings or ())
            if not re.search(r"pictures\s*=\s*false", text):
                start_probe()


@cache
def _load_solvers() -> None:
    with lasting():
        import gridform.scene.running  # noqa: F401


def _read(path: Path, settings: list[str] | None) -> Any:
    _load_solvers()
    scene = gf.read_scene(path)
    values = {key: _value(text) for key, text in map(_pair, settings or ())}
    return scene.with_values(values) if values else scene


def _pair(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{text!r} must be KEY=VALUE, such as form.q=2.")
    return key.strip(), value.strip()


def _value(text: str) -> Any:
    """Read a TOML value; anything else is text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _values(text: str) -> list[Any]:
    from gridform.scene.schema.root import value_range

    if re.fullmatch(r"[-+\d.eE]+(:[-+\d.eE]+){2}", text):
        return value_range(*map(_value, text.split(":")))
    for written in (text, f"[{text}]"):
        if isinstance(listed := _value(written), list):
            return listed
    return [_value(each.strip()) for each in text.split(",")]
