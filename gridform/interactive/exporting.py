"""``export``, with the two pages added to the formats that ``io`` writes."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import Any, ParamSpec

from gridform.errors import InputError
from gridform.io import exporting
from gridform.io.atomic import write_file
from gridform.io.subjects import as_result, networks_in
from gridform.io.tables import table_builders
from gridform.io.text import as_path

_P = ParamSpec("_P")


def _with_pages(write: Callable[_P, Path]) -> Callable[_P, Path]:
    @wraps(write)
    def export(*given: _P.args, **named: _P.kwargs) -> Path:
        arguments = signature(write).bind(*given, **named).arguments
        if as_path(arguments["path"]).suffix.lower() not in (".html", ".htm"):
            return write(*given, **named)
        return _write_page(**arguments)

    return export


def _write_page(thing: Any, path: Any, case: str | None = None, **options: Any) -> Path:
    from gridform.report.page import render_report
    from gridform.view.web.page import render_model

    result, path = as_result(thing, case), as_path(path)
    for name, value in options.items():
        if value is not None and value is not False:
            raise InputError(f"{name} does not apply to {path.suffix.lower()} files.")
    if "report" not in path.stem.lower():
        page = render_model(result, whole=as_result(thing))
    elif case is None:
        page = render_report(result, table_builders(result), [], "")
    else:
        raise InputError("case does not apply to a report, whose verdict is that of all cases.")
    return write_file(path, page, networks=networks_in(result))


export = _with_pages(exporting.export)
