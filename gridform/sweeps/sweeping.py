"""Run a scene for every combination of some values, and gather one table."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from itertools import product
from pathlib import Path
from typing import Any

from gridform.errors import InputError
from gridform.io.exporting import export
from gridform.io.text import PathLike, as_path
from gridform.model.advice import worded
from gridform.model.arrays import as_count
from gridform.model.limits import require_count
from gridform.model.progress import Progress, ProgressCallback, as_callback
from gridform.model.result import Table
from gridform.scene.scene import Scene, as_scene, plain
from gridform.sweeps.designs import Designs, Row
from gridform.sweeps.journal import Journal
from gridform.sweeps.workers import run_all

MAX_DESIGNS = 1_000_000


def sweep(
    scene: Scene | PathLike,
    vary: Mapping[str, Iterable[Any]] | None = None,
    out: PathLike | None = None,
    *,
    executor: Any = None,
    workers: int | None = None,
    progress: ProgressCallback | None = None,
) -> Table:
    """Run a scene for every combination of values, and return a row for each design.

    Args:
        scene: The scene or its file.
        vary: The values to try, by keys such as ``"form.q"``; by default the scene's ``[sweep]``.
        out: A folder for ``sweep.csv``. Each row is also logged there as it finishes, so that
            the same call resumes an interrupted sweep.
        executor: A ``concurrent.futures`` executor or a Dask client; by default local processes.
        workers: The number of local processes; by default one per core.
        progress: Called as each design finishes.

    A design that fails is a row with its ``reason``.
    """
    progress = as_callback(progress)
    scene = as_scene(scene)
    lists = _checked(scene, scene._keys.sweep_values() if vary is None else vary)
    workers = None if workers is None else as_count(workers, "workers")
    choices = [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]
    designs = Designs(scene, choices)
    folder = None if out is None else as_path(out, "out")
    if folder is not None:
        _require_own(folder / "sweep.csv", rb"\W*design,.*,reason\s*")
        _require_own(folder / "sweep.jsonl", rb'(?s)\{"format".*|')
    journal = Journal(folder and folder / "sweep.jsonl")
    keys = [designs.key(index) for index in range(len(choices))]
    rows = {index: journal.rows[key] for index, key in enumerate(keys) if key in journal.rows}
    waiting = [index for index in range(len(choices)) if index not in rows]

    def tell() -> None:
        progress(Progress("designs", len(rows), len(rows) / len(choices)))

    try:
        tell()
        with closing(run_all(designs.task, waiting, executor, workers)) as finished:
            for index, row in finished:
                rows[index] = row
                if not row.retry:
                    journal.add(keys[index], row)
                tell()
    finally:
        table = _table(choices, rows)
        if folder is not None and len(rows) == len(choices):
            _write(table, folder / "sweep.csv", designs.files)
    return table


def _require_own(path: Path, first_line: bytes) -> None:
    """Refuse a file in the way that does not begin as a sweep's does."""
    with suppress(OSError), path.open("rb") as stream:
        if not re.fullmatch(first_line, stream.readline(1_000_000)):
            raise InputError(
                f"{path} was not written by a sweep, and will not be changed. Move it away, or "
                "write to another folder."
            )


def _write(table: Table, path: Path, inputs: Iterable[Path]) -> None:
    if path.exists() and any(path.samefile(each) for each in inputs):
        raise InputError(f"{path} is an input of this scene. Write to another folder.")
    export(table, path)


def _checked(scene: Scene, vary: Any) -> dict[str, list[Any]]:
    """Refuse a sweep that has a key for which no value makes a valid scene."""
    if not isinstance(vary, Mapping) or not vary:
        given = worded('vary={"form.q": [1, 2, 4]}', command="--vary form.q=1,2,4")
        raise InputError(
            f"There is nothing to vary. Give values by key, such as {given}, or in the scene's "
            "[sweep] table."
        )
    lists = {}
    for key, values in vary.items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"{key}: the values to try must be a list.")
        lists[key] = [plain(each) for each, _ in zip(values, range(MAX_DESIGNS + 1), strict=False)]
        if not lists[key]:
            raise InputError(f"{key}: there are no values to try.")
    require_count(math.prod(map(len, lists.values())), MAX_DESIGNS, "designs", "The sweep")
    faults = []
    for turn in range(min(max(map(len, lists.values())), 20)):
        try:
            scene.with_values({key: each[turn % len(each)] for key, each in lists.items()})
        except InputError as error:
            faults.append(error)
        else:
            return lists
    raise faults[0]


def _table(choices: list[dict[str, Any]], rows: Mapping[int, Row]) -> Table:
    order = sorted(rows)
    columns: dict[str, list[Any]] = {"design": order}
    for key in choices[0]:
        values = [choices[index][key] for index in order]
        numbers = all(type(each) in (int, float) for each in values)
        columns[key] = [
            each if numbers or isinstance(each, str) else json.dumps(each) for each in values
        ]
    columns["status"] = [rows[index].status for index in order]
    columns["verdict"] = [rows[index].verdict for index in order]
    for name in dict.fromkeys(name for index in order for name in rows[index].figures):
        columns[name] = [rows[index].figures.get(name, math.nan) for index in order]
    columns["reason"] = [rows[index].reason for index in order]
    return Table(columns, "One row for each design")
