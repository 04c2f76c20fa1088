"""One call of a user's function: what it read, and what it gave or why it gave nothing."""

import math
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from dualform.errors import shown, suggestion


@dataclass(frozen=True)
class Call:
    read: dict[str, float]
    g: float
    seconds: float
    fault: str = ""
    """What went wrong, and its remedy."""


def call(function: Callable[[Any], Any], timeout: float, values: Mapping[str, float]) -> Call:
    x, start, g, fault = _Watched(values), time.monotonic(), math.nan, ""
    try:
        given = _within(timeout, lambda: function(x))
        given = given.item() if getattr(given, "size", 0) == 1 else given
        if isinstance(given, Real) and not isinstance(given, bool) and math.isfinite(given):
            g = float(given)
        else:
            fault = f"returned {shown(given)}. Return the margin g, a finite number."
    except _TimeoutError:
        fault = f"gave no answer in {timeout:.4g} s. If it needs longer, give it a timeout."
    except (Exception, SystemExit) as error:
        fault = _raised(error, function, values)
    # One that seems to have read nothing has found a way past the watch.
    read = {name: value for name, value in values.items() if name in x.read or not x.read}
    return Call(read, g, time.monotonic() - start, fault)


def _raised(error: BaseException, function: Any, values: Mapping[str, float]) -> str:
    file = getattr(getattr(function, "__code__", None), "co_filename", None)
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    if isinstance(error, _UnknownError):
        name = str(error.args[0])
        return (
            f"reads {name!r}{place}, which is no variable or constant. {suggestion(name, values)}"
        )
    return (
        f"raised {type(error).__name__}: {' '.join(str(error).split())[:300].rstrip('.')}{place}. "
        "Correct it; or, where such values mean failure, have it return a negative margin."
    )


class _UnknownError(KeyError):
    pass


class _Watched(dict[str, float]):
    """Whatever looks at the whole of it has read every value."""

    def __init__(self, values: Mapping[str, float]) -> None:
        super().__init__(values)
        self.read: set[str] = set()

    def __getitem__(self, name: str) -> float:
        self.read.add(name)
        return super().__getitem__(name)

    def __missing__(self, name: str) -> float:
        raise _UnknownError(name)

    def __iter__(self) -> Iterator[str]:
        # With this defined, dict(x) and **x go through __getitem__.
        return super().__iter__()

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self.copy(),)


def _watching(method: str, whole: bool) -> Callable[..., Any]:
    def watched(self: _Watched, *args: Any) -> Any:
        self.read.update(self if whole else args[:1])
        return getattr(dict, method)(self, *args)

    return watched


for _method in ("get", "pop", "setdefault"):
    setattr(_Watched, _method, _watching(_method, whole=False))
for _method in ("items", "values", "copy", "popitem", "__repr__", "__or__", "__ror__"):
    setattr(_Watched, _method, _watching(_method, whole=True))


class _TimeoutError(BaseException):
    """Not an Exception, lest the function catch it."""


def _within(seconds: float, work: Callable[[], Any]) -> Any:
    """An alarm where there is one: it keeps the work in this thread, and ends what that started."""
    if not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
        return _in_a_thread(seconds, work)

    def ring(*_: Any) -> None:
        raise _TimeoutError

    handler = signal.signal(signal.SIGALRM, ring)
    earlier = signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        return work()
    finally:
        signal.setitimer(signal.ITIMER_REAL, *earlier)
        signal.signal(signal.SIGALRM, handler or signal.SIG_DFL)


def _in_a_thread(seconds: float, work: Callable[[], Any]) -> Any:
    outcome: list[tuple[Any, BaseException | None]] = []

    def run() -> None:
        try:
            outcome.append((work(), None))
        except BaseException as error:
            outcome.append((None, error))

    (thread := threading.Thread(target=run, daemon=True)).start()
    thread.join(seconds)
    value, error = outcome[0] if outcome else (None, _TimeoutError())
    if error:
        raise error
    return value
