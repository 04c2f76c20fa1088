"""From any kind of result to any format."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Group

from dualform.errors import InputError, listed
from dualform.files import PathLike, check_writable, write_whole
from dualform.models.result import Reportable, Result
from dualform.registers import DOCUMENTS, FORMATS
from dualform.reports import terminal
from dualform.reports.document import Document, Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check(path: PathLike) -> None:
    """Refuse an unknown format or an unwritable path, before any analysis."""
    if (suffix := Path(path).suffix.lower()) != ".json" and suffix not in FORMATS:
        raise InputError(
            f"{path}: a report's extension gives its format, and {suffix or 'none'} is not one. "
            f"Use one of: {listed([*FORMATS, '.json'])}."
        )
    check_writable(path)


def write(result: Reportable, path: PathLike) -> None:
    check(path)
    if (suffix := Path(path).suffix.lower()) == ".json":
        write_whole(path, as_json(result).encode())
    else:
        write_whole(path, FORMATS[suffix](document(result)))


def as_json(result: Reportable) -> str:
    """Strict JSON, in ASCII, so that it survives any console's code page."""
    return json.dumps(result.to_dict(), indent=1, allow_nan=False) + "\n"


def figures(result: Reportable) -> dict[str, "Figure"]:
    return {part.name: part.draw() for part in document(result).parts if isinstance(part, Plot)}


def for_notebook(result: Reportable) -> str:
    from dualform.reports import analysis_report, html

    tables = [analysis_report.reliability_table(result)] if isinstance(result, Result) else []
    return html.fragment(document(result), tables)


def for_terminal(result: Reportable) -> Group:
    return (
        terminal.summary(result) if isinstance(result, Result) else terminal.brief(document(result))
    )


def as_text(result: Any) -> str:
    warnings = [terminal.line(f"Warning: {warning}") for warning in result.warnings]
    return terminal.plain(Group(for_terminal(result), *warnings))


def document(result: Reportable) -> Document:
    return DOCUMENTS[type(result).__name__](result)
