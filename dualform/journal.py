"""A checkpoint: a file of keyed entries that only grows, so that a crash spoils at most its end."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dualform.errors import InputError

_FIRST_LINE = "dualform checkpoint: safe to delete\n"


def entries(path: Path) -> Iterator[tuple[str, Any]]:
    if not path.exists() or not path.stat().st_size:
        return
    with open(path, encoding="utf-8", errors="replace") as file:
        if file.readline(len(_FIRST_LINE)) != _FIRST_LINE:
            raise InputError(
                f"{path} is no checkpoint, and would be lost. Move it, or choose another name."
            )
        for line in file:
            try:
                key, entry = json.loads(line)
            except (ValueError, TypeError):
                continue
            yield str(key), entry


def append(path: Path, *entry: Any) -> None:
    """A key and its entry; or nothing, only to start the file."""
    with open(path, "a", encoding="utf-8") as file:
        # The last line may have been cut short, so start a new one.
        file.write(("\n" if file.tell() else _FIRST_LINE) + (json.dumps(entry) if entry else ""))
