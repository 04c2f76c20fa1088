"""The one error that users are meant to see, and help in wording it and users' text."""

import difflib
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be analysed. The message names the cause and the remedy."""


class CallError(InputError):
    """An outside function gave no number. No search may take that for data out of range."""


@contextmanager
def within(place: object) -> Iterator[None]:
    """Say where an InputError arose: in which file, or under which key."""
    try:
        yield
    except InputError as error:
        raise (CallError if isinstance(error, CallError) else InputError)(
            f"{place}: {error}"
        ) from error.__cause__


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names for a message, cut short where there are many."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def shown(value: object, most: int = 60) -> str:
    """A user's value for a message, cut short where it is long."""
    text = repr(value)
    return text if len(text) <= most else text[: most - 3] + "..."


def suggestion(name: str, known: Iterable[str]) -> str:
    """The remedy for a misspelt name: the nearest match, or else the choices."""
    known = list(known)
    folded = {choice.casefold(): choice for choice in known}
    if close := difflib.get_close_matches(name[:200].casefold(), folded, n=1, cutoff=0.55):
        return f"Did you mean {folded[close[0]]!r}?"
    return f"Choose from: {listed(known)}." if known else "None is defined."


def printable(text: str) -> str:
    """Users' text without what would move a cursor, reorder a line or break a file format."""
    return "".join(
        " " if c.isspace() else "?" if _is_control(c) else c for c in text
    ) if not text.isprintable() else text  # fmt: skip


def _is_control(character: str) -> bool:
    reorders = "\u202a" <= character <= "\u202e" or "\u2066" <= character <= "\u2069"
    return reorders or unicodedata.category(character) in ("Cc", "Cs", "Cn")
