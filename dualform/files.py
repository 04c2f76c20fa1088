"""Reading files as users save them, and writing files whole or not at all."""

import codecs
import os
import re
import secrets
import shutil
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from dualform.errors import InputError

PathLike = str | os.PathLike[str]
_NOT_TEXT = "this is not a text file. Save it as UTF-8 text."


class OtherCodePageError(InputError):
    """Text in an 8-bit code page that is not Windows-1252."""


def paths(given: PathLike | Iterable[PathLike]) -> list[PathLike]:
    """From one, or several."""
    return [given] if isinstance(given, str | os.PathLike) else list(given)


def read_bytes(path: PathLike, limit: int) -> bytes:
    try:
        with open(path, "rb") as file:
            # In pieces, since one read would set aside room for the whole limit.
            content = b"".join(islice(iter(lambda: file.read(2**18), b""), limit // 2**18 + 1))
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        cause = "it is a folder" if os.path.isdir(path) else getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot read it ({cause}). Give a readable file.") from None
    if len(content) > limit:
        raise InputError(f"{path}: the file is past the limit of {limit / 1e6:g} MB. Split it.")
    return content


def decode(content: bytes) -> str:
    """UTF-8 or UTF-16 where it is valid, else Windows-1252; every line end becomes a line feed."""
    head = content[:400]
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8" or b"\0" in content.rstrip(b"\0"):
            raise InputError(_NOT_TEXT) from None
        text = _mixed(content)
    if "\0" in text.rstrip("\0"):
        raise InputError(_NOT_TEXT)
    # A DOS end-of-file mark, or padding, may follow the last line.
    return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _mixed(content: bytes) -> str:
    """Windows-1252 for each byte that is not UTF-8, since files get pasted together."""
    text = content.decode("utf-8", errors="surrogateescape")
    # Western languages have no long runs of accented letters; other code pages are all runs.
    for run in re.finditer("[\udc81-\udcfe][^\0-\x7f]{3,}", text):
        if len(set(run[0])) > 3:
            raise OtherCodePageError(
                f"line {text.count(chr(10), 0, run.start()) + 1} is neither UTF-8 nor Windows-1252 "
                "text. Save the file as UTF-8."
            )
    return text.translate(
        {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
    )


def check_writable(path: PathLike) -> None:
    """Refuse a path before any time is spent on what should go in it."""
    if not _is_stream(path):
        _draft(path, b"").unlink()


def write_whole(path: PathLike, content: bytes) -> None:
    """An existing file is replaced only once the new one is complete."""
    if _is_stream(path):
        Path(path).write_bytes(content)
        return
    draft, target = _draft(path, content), Path(path).resolve()
    try:
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        draft.unlink()
        raise _unwritable(path, error.strerror) from None


def _is_stream(path: PathLike) -> bool:
    """A pipe or a device must be written to, not replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _draft(path: PathLike, content: bytes) -> Path:
    draft = None
    try:
        target = Path(path).resolve()
        if target.is_dir():
            raise _unwritable(path, "it is a folder")
        if not target.parent.is_dir():
            raise _unwritable(path, "its folder does not exist")
        if target.exists() and not os.access(target, os.W_OK):
            raise _unwritable(path, "it is read-only")
        with open(target.with_name(f".dualform-{secrets.token_hex(6)}.part"), "xb") as file:
            draft = Path(file.name)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except BaseException as error:
        if draft:
            draft.unlink()
        if isinstance(error, OSError):
            raise _unwritable(path, error.strerror) from None
        raise
    return draft


def _unwritable(path: PathLike, cause: str | None) -> InputError:
    return InputError(
        f"{path}: cannot write it ({cause}). Choose another path, or close the program that has "
        "it open."
    )
