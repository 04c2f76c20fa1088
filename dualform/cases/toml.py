"""TOML text to tables, with messages for the slips that engineers make."""

import json
import re
import tomllib
from typing import Any

from dualform import limits
from dualform.errors import InputError

_HINTS = {
    r"[\u201c\u201d\u2018\u2019]": 'Use straight quotes ("), not curly ones.',
    r"[\u00a0\u202f]": "The line holds a non-breaking space: type a plain one.",
    r"\u2212": "Type the minus sign as a plain -.",
    r"=\s*-?\d+,\d": "Write decimals with a point.",
    r"[=\[,]\s*-?\.\d|\d\.\s*($|[,}\]])": "A number needs a digit on each side of its point.",
    r'".*\\': "Write a path with / in place of \\, or in single quotes.",
    r"=\s*(?!true|false)[A-Za-z(]": "Put text and formulas in double quotes.",
    r"^\s*[^=\"'#]*[^\x00-\x7f][^=]*=": "Put a name with letters beyond a to z in double quotes.",
}
_TOO_DEEP = f"tables or lists are nested past the limit of {limits.NESTING}. Flatten them."


def parse(text: str) -> dict[str, Any]:
    # tomllib takes quadratic time over one key with very many dots.
    if re.search(rf"^[ \t\[]*(?:[\w\"' \t-]++\.){{{10 * limits.NESTING}}}", text, re.MULTILINE):
        raise InputError(_TOO_DEEP)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        lines = text.split("\n")
        line = (lines[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2])[:300]
        hint = next((h for pattern, h in _HINTS.items() if re.search(pattern, line)), None)
        if "overwrite" in str(error) or "twice" in str(error) or "Duplicate" in str(error):
            hint = "That name is given twice: keep one."
        raise InputError(
            f"this is not valid TOML: {str(error)[:200]}, in {line.strip()[:80]!r}. "
            + (hint or "Check its quotes, commas and brackets; 'dualform new' gives an example.")
        ) from None


def inline(value: Any) -> str:
    """A value as TOML."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {inline(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
