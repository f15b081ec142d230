"""The files of a run."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from gridform.io.atomic import write_file
from gridform.io.exporting import export
from gridform.io.folders import write_folder
from gridform.io.tables import table_builders
from gridform.io.text import PathLike
from gridform.model.patterns import Patterns
from gridform.model.progress import Progress, ProgressCallback
from gridform.model.result import Result
from gridform.report.page import render_report
from gridform.scene.schema.root import Output
from gridform.scene.unrecorded import released_files
from gridform.view.pictures import draw_pictures
from gridform.view.web.page import render_model

_TABLES = (
    "nodes",
    "members",
    "reactions",
    "springs",
    "beam_forces",
    "cloth",
    "cutting_list",
    "checks",
    "workshop_list",
    "clamp_marks",
    "panels",
    "seams",
)


def write_output(
    result: Result,
    folder: PathLike,
    wanted: Output | None,
    inputs: Sequence[Path],
    progress: ProgressCallback | None = None,
) -> Result:
    """Write everything or nothing, and return the result with a note if pictures are missing."""

    def tell(task: str, fraction: float) -> None:
        if progress:
            progress(Progress(task, 0, fraction))

    pictures: list[tuple[str, bytes]] = []
    no_pictures = ""
    if wanted is None or wanted.pictures:
        tell("Drawing", 0.0)
        pictures, no_pictures = draw_pictures(result)
    if no_pictures:
        result = replace(result, notes=(*result.notes, no_pictures))
    tell("Writing", 0.5)
    unrecorded = partial(released_files, file_names=_file_names)
    with write_folder(folder, protect=inputs, last="result.json", unrecorded=unrecorded) as fresh:
        _write_files(result, fresh, pictures, no_pictures)
        for each in wanted.files if wanted else ():
            with each.blame():
                export(result, fresh / each.file, **each.given("file"))
        tell("Writing", 1.0)
    return result


def _write_files(
    result: Result, fresh: Path, pictures: list[tuple[str, bytes]], no_pictures: str
) -> None:
    """Fill an empty folder. Whatever is put there, in subfolders too, is a file of the run."""
    export(result, fresh / "result.json")
    export(result, fresh / "form.obj")
    export(result, fresh / "form.stl")
    builders = table_builders(result)
    for table, name in _file_names(builders).items():
        export(result, fresh / name, table=table)
    if isinstance(result.studies.get("patterns"), Patterns):
        for name in ("patterns.dxf", "patterns.svg", "key_plan.svg"):
            export(result, fresh / name)
    if pictures:
        write_file(fresh / "form.png", pictures[0][1])
    write_file(fresh / "model.html", render_model(result))
    write_file(fresh / "report.html", render_report(result, builders, pictures, no_pictures))


def _file_names(tables: Iterable[str]) -> dict[str, str]:
    """Make names that are safe on any system, and differ from one another in more than case."""
    names, taken = {}, set()
    for table in tables:
        stem = re.sub(r"\W+", "_", table).strip("_")[:60]
        stem = stem if table in _TABLES else f"study_{stem}"
        while stem.lower() in taken:
            stem += "_"
        taken.add(stem.lower())
        names[table] = f"{stem}.csv"
    return names
